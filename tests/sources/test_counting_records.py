"""Totals, lines and copies in tables of one's own, where only the figures tell them apart."""

import io

import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, cells
from tests.sources.downloads import comtrade

HEADER = "importer,year,good,value,quantity"
WITS = "Reporter,TradeFlow,ProductCode,Year,Partner,Trade Value 1000USD,Quantity,Quantity Unit"


def table(*lines):
    return pd.read_csv(io.StringIO("\n".join(lines)), dtype="str")


def own(*rows, more=""):
    """Return Japan's imports of 2020, from rows of good, value and further columns."""
    split = (row.split(",", 2) for row in rows)
    return table(
        HEADER + more, *(",".join(["JPN,2020", *row[:2], "10", *row[2:]]) for row in split)
    )


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (own("61091010,100", "6109102010,200", "6109102090,300"), {}, {"610910": 600}),
        (own("61091020,500", "6109102010,200", "6109102090,300"), {}, {"610910": 500}),
        (own("1001,100", "100199,100", "100590,70"), {"level": 2}, {"10": 170}),
        (own("610910,100,10", "610910,70,90", more=",line"), {}, {"610910": 170}),
        (
            own("610910,170,", "610910,100,61091010", "610910,70,61091090", more=",line"),
            {},
            {"610910": 170},
        ),
        (own("610910,100", "Grand Total,100", "All commodities,100"), {}, {"610910": 100}),
        (own("6109.10-000,100", "6109.10.00.12,5"), {}, {"610910": 105}),
        (own("30211000,100", "30617200,50"), {}, {"030211": 100, "030617": 50}),
        (own("610910,100,Imports for consumption", more=",flow"), {}, {"610910": 100}),
        ([own("610910,100"), own("610910,50")], {"sum_records": True}, {"610910": 150}),
    ],
)
def test_each_dollar_is_counted_once(rows, options, expected):
    imports = el.read_imports(rows, **options)
    assert imports.set_index("good")["value"].to_dict() == expected
    assert el.read_flows(rows, **options)["value"].sum() == sum(expected.values())
    assert_balanced(el.audit(imports))


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (own("610910,100,2", "610910,7,1", more=",flow"), "flows given as numbers"),
        (own("610910,100,156", "610910,5,0", more=",exporter"), "less than their partners"),
        (own("610910,100", "Subtotal,100"), "no HS code.*Subtotal"),
        (own("610910,500,", "610910,100,61091010", more=",line"), "rows without a line"),
        (
            comtrade({"cmdCode": "100199"}, {"cmdCode": "100590", "classificationCode": "H4"}),
            "no code is in both",
        ),
    ],
)
def test_what_the_figures_cannot_settle_draws_a_warning(rows, warning):
    with pytest.warns(el.DataWarning, match=warning):
        el.read_imports(rows)


def test_a_line_gets_back_the_zero_of_its_good():
    flows = el.read_flows(own("10121,100,1012100,CAN", more=",line,exporter"))
    assert flows[["good", "line"]].values.tolist() == [["010121", "01012100"]]


def test_a_download_pasted_twice_counts_its_unnamed_partners_once():
    rows = [
        f"Portugal,Import,100590,2021,{each},Kg" for each in ("Spain,900,36", "Unspecified,50,2")
    ]
    assert cells(el.read_imports(table(WITS, *rows, *rows))) == {("PRT", 2021, "100590"): 950_000}


def test_months_fall_beside_their_year_though_the_revision_changed_within_it():
    old = {"classificationCode": "H4", "cmdCode": "690890"}
    months = [
        {"period": 201900 + month, "cmdCode": "690721", "primaryValue": 10}
        | (old if month < 7 else {})
        for month in range(1, 13)
    ]
    rows = comtrade({"cmdCode": "690721", "primaryValue": 120}, *months)
    assert cells(el.read_imports(rows)) == {("USA", 2019, "690721"): 120}


def test_origins_lost_with_their_revision_draw_a_warning():
    partner = {"classificationCode": "H4", "primaryValue": 50}
    rows = comtrade({}, partner | {"partnerCode": 32}, partner | {"partnerCode": 36})
    with pytest.warns(el.DataWarning, match="has no origins"):
        el.read_flows(rows)


def test_euros_never_take_the_rate_of_a_local_currency():
    comext = table(
        "DATAFLOW,freq,reporter,partner,product,flow,indicators,TIME_PERIOD,OBS_VALUE",
        "ESTAT:DS-045409(1.0),A,AT,WORLD,10059000,1,VALUE_IN_EUROS,2020,10000",
    )
    yen = {"year": [2020], "per_usd": [100]}
    with pytest.raises(el.InputError, match="no usd_per_eur for 2020"):
        el.read_imports([comext, own("610910,1000")], local_currency=True, exchange_rates=yen)


def test_rates_of_the_euro_serve_a_member_and_rates_by_month_their_months():
    german = own("610910,100").assign(importer="DEU")
    euro = {"year": [2020], "usd_per_eur": [1.2]}
    assert el.read_flows(german, local_currency=True, exchange_rates=euro)["value"].sum() == 120
    monthly = {"year": 2020, "month": range(1, 13), "per_usd": [100] * 6 + [200] * 6}
    dated = own(*["610910,200"] * 12).assign(year=[f"2020-{month:02}-15" for month in range(1, 13)])
    assert el.read_flows(dated, local_currency=True, exchange_rates=monthly)["value"].sum() == 18


@pytest.mark.parametrize("route", ["customs", "read_flows"])
def test_tariff_lines_meet_their_own_rates(route):
    flows = own("61091010,900,CHN", "61091090,100,Unspecified", more=",exporter")
    tariffs = {"importer": "JPN", "good": ["61091010", "61091090"], "tariff": [0.0, 0.2]}
    if route == "customs":
        trade = el.read_trade(flows, tariffs, importer="JPN")
    else:
        trade = el.read_trade(el.read_flows(flows), tariffs)
    assert trade[["value", "tariff"]].values.tolist() == [[900, 0.0], [100, 0.2]]


def test_much_trade_without_an_origin_leaves_the_models_with_a_warning():
    rows = comtrade({}, {"partnerCode": 32, "primaryValue": 40})
    with pytest.warns(el.DataWarning, match="not one country: 60.0% of trade"):
        el.read_trade(rows, {"importer": ["USA"], "good": ["010121"], "tariff": [0.1]})
