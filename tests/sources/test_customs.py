"""A country's own records, and mapped columns in any layout."""

import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, cells, command, entry
from tests.sources.downloads import comtrade

RECORDS = """Yr,Line,Origin,Amount,Qty,Unit
2018,020130010,105.0,2200,10,KG
2018,020130020,304,4400,2,MT
2018,000000099,304,110,1,KG
2019,020130010,105,1000,4,NO
2019,020130010,324,3000,30,KG
"""
COLUMNS = {"year": "Yr", "good": "Line", "exporter": "Origin", "value": "Amount", "quantity": "Qty"}
PARTNERS = {
    "code": [105, 304, 324],
    "name": ["People's Republic of China", "United States", "Puerto Rico (USA)"],
}
PER_USD = {"year": [2018, 2019], "per_usd": [110.0, 100.0]}
JAPAN = {
    "columns": COLUMNS,
    "importer": "Japan",
    "value_scale": 1000,
    "local_currency": True,
    "exchange_rates": PER_USD,
    "partner_codes": PARTNERS,
}
FLOWS = [
    ["JPN", "USA", 2018, "000000", "000000099", 1000, 1, "kg"],
    ["JPN", "CHN", 2018, "020130", "020130010", 20_000, 10, "kg"],
    ["JPN", "CHN", 2019, "020130", "020130010", 10_000, 4, "items"],
    ["JPN", "PRI", 2019, "020130", "020130010", 30_000, 30, "kg"],
    ["JPN", "USA", 2018, "020130", "020130020", 40_000, 2000, "kg"],
]
RATES = {
    "plain": PER_USD,
    "plain, by country": {
        "country": ["JPN", "JPN", "KOR"],
        "year": [2018, 2019, 2019],
        "per_usd": [110, 100, 1200],
    },
    "PWT": {"countrycode": "JPN", "year": [2018, 2019], "rnna": 1.5, "xr": [110, 100]},
    "WDI": {
        "Country Code": "JPN",
        "Indicator Code": ["PA.NUS.FCRF", "SP.POP.TOTL"],
        "2018": [110, 9],
        "2019": [100, 9],
    },
    "PWT and a later year": [
        {"countrycode": "JPN", "year": [2018], "rnna": 1.5, "xr": 110},
        {"year": [2019], "per_usd": 100},
    ],
}


@pytest.fixture
def records(save):
    return save(RECORDS)


def listed(flows):
    return flows.round(6).to_numpy().tolist()


@pytest.mark.parametrize("source", RATES)
def test_records_become_flows_in_dollars(records, source):
    flows = el.read_flows(records, **JAPAN | {"exchange_rates": RATES[source]})
    assert listed(flows) == FLOWS
    assert entry(flows, "chapters outside the HS")["detail"] == "chapter 00 (1.0%)"
    assert entry(flows, "change their unit")["detail"].startswith("1 code, of which 1 ")
    assert not el.audit(flows)["warning"].any()
    assert_balanced(el.audit(flows))


def test_the_flags_of_clean(records, save, tmp_path):
    flags = [part for name, header in COLUMNS.items() for part in ("--column", f"{name}={header}")]
    flags += ["--importer", "JPN", "--value-scale", 1000, "--local-currency"]
    for flag, table in {"--exchange-rates": PER_USD, "--partner-codes": PARTNERS}.items():
        flags += [flag, save(pd.DataFrame(table).to_csv(index=False), f"{flag[2:]}.csv")]
    assert (
        command("clean", records, *flags, "--by-origin", "--out", tmp_path / "flows.csv").returncode
        == 0
    )
    assert listed(el.read_flows(tmp_path / "flows.csv")) == FLOWS


def test_records_join_to_tariffs(records):
    trade = el.read_trade(
        records, {"importer": ["JPN"], "good": "020130", "tariff": 0.3}, year=2019, **JAPAN
    )
    assert trade[["exporter", "value", "tariff"]].to_numpy().tolist() == [
        ["CHN", 10_000, 0.3],
        ["PRI", 30_000, 0.3],
    ]


def test_a_year_without_a_rate_is_left_out_with_a_warning(records):
    with pytest.warns(
        el.DataWarning, match="years without an exchange rate: JPN 2019. Add their rates"
    ):
        imports = el.read_imports(
            records, **JAPAN | {"exchange_rates": {"year": [2018], "per_usd": 110}}
        )
    assert imports["year"].unique().tolist() == [2018]
    assert_balanced(el.audit(imports))


def test_an_offices_code_never_passes_for_isos_unnoticed(records):
    with pytest.warns(el.DataWarning, match=r"of trade: 105.*name them in partner_codes"):
        el.read_flows(records, **JAPAN | {"partner_codes": None})
    with pytest.warns(el.DataWarning, match=r"of trade: code 304 "):  # ISO's 304 is Greenland.
        flows = el.read_flows(
            records, **JAPAN | {"partner_codes": pd.DataFrame(PARTNERS).query("code != 304")}
        )
    assert set(flows["exporter"]) == {"CHN", "PRI", "code 304"}


def test_two_codes_for_one_country_add_up(save):
    twice = save(RECORDS + "2019,020130010,999,3000,30,KG\n")
    partners = {"code": [*PARTNERS["code"], 999], "iso3": ["CHN", "USA", "PRI", "PRI"]}
    assert listed(el.read_flows(twice, **JAPAN | {"partner_codes": partners}))[3][5:7] == [
        60_000,
        60,
    ]


def test_months_take_their_own_rates_and_each_year_its_own_revision():
    rows = {
        "year": [2016, 2017, 2017],
        "month": ["Dec", "1", "02"],
        "good": "010121",
        "value": 100,
        "weight_kg": 5,
    }
    rates = {"year": ["2016", "2017", "2017-02"], "per_usd": [1, 2, 4]}
    with pytest.warns(el.DataWarning, match=r"JPN 2017 \(2 of 12 months\)"):
        imports = el.read_imports(
            rows,
            importer="JPN",
            local_currency=True,
            exchange_rates=rates,
            source_revision="by year",
            concordances={"H5": ["010121"], "H4": "010110"},
        )
    assert cells(imports) == {("JPN", 2016, "010121"): 100, ("JPN", 2017, "010110"): 75}


ROW = {"importer": ["JPN"], "year": 2019, "good": "010121", "value": 100, "quantity": 5}
EUROS = {
    "reporter": ["AT"],
    "partner": "CN",
    "product": "010121",
    "flow": 1,
    "indicators": "VALUE_IN_EUROS",
    "TIME_PERIOD": 2019,
    "OBS_VALUE": 80,
}
BULK = {
    "REPORTER": ["AT"],
    "PARTNER": "0720",
    "PRODUCT_NC": "010121",
    "FLOW": 1,
    "PERIOD": 201952,
    "VALUE_EUR": 80,
}
DOLLARS_A_EURO = {"exchange_rates": {"year": [2019], "usd_per_eur": 1.25}}
AT_PAR = {"local_currency": True, "exchange_rates": {"year": [2019], "per_usd": 1}}
HALVES = ROW | {"importer": ["JPN", "JPN"], "value": 50}
FROM_105 = ROW | {"origin": 105}


def without(table, name):
    return pd.DataFrame(table).drop(columns=name)


# A refusal, and what following its advice changes: the table, or the options.
ADVICE = {
    r"set importer \(--importer\)": (without(ROW, "importer"), {}, None, {"importer": "JPN"}),
    r"is not KOR. Leave importer": (ROW, {"importer": "KOR"}, None, {"importer": None}),
    r"set sum_records \(--sum-records\)": (HALVES, {}, None, {"sum_records": True}),
    r"local_currency needs exchange_rates.*year and per_usd": (ROW, {"local_currency": True}, None, AT_PAR),
    r"Give exchange_rates .* for the importer and years": (ROW, AT_PAR | {"exchange_rates": {"year": [2000], "per_usd": 1}}, None, AT_PAR),
    r"Add a column 'country' to the rates": (
        HALVES | {"importer": ["JPN", "KOR"]}, AT_PAR, None, {"exchange_rates": {"country": ["JPN", "KOR"], "year": 2019, "per_usd": 1}},
    ),
    r"is given twice. Keep one rate": (ROW, AT_PAR | {"exchange_rates": {"year": [2019, 2019], "per_usd": 1}}, None, AT_PAR),
    r"--column exporter=HEADER": (FROM_105, {"partner_codes": PARTNERS}, None, {"columns": {"exporter": "origin"}}),
    r"two partners. Keep one row": (ROW | {"exporter": 105}, {"partner_codes": PARTNERS | {"code": [105, 105, 1]}}, None, {"partner_codes": PARTNERS}),
    r"Name the columns code, and name": (ROW | {"exporter": 105}, {"partner_codes": {"a": [105], "b": "China"}}, None, {"partner_codes": PARTNERS}),
    r"value_scale can describe only a table of your own.*Leave that out": (comtrade({}), {"value_scale": 1000}, None, {"value_scale": 1}),
    r"Give a positive number": (ROW, {"value_scale": 0}, None, {"value_scale": 1}),
    r"is not a month. Write 1 to 12": (ROW | {"month": 13}, {}, ROW | {"month": 12}, {}),
    r"year and usd_per_eur": (EUROS, {}, None, DOLLARS_A_EURO),
    r"no usd_per_eur for 2019. Add a row": (EUROS, {"exchange_rates": {"year": [2018], "usd_per_eur": 1}}, None, DOLLARS_A_EURO),
    r"VALUE_IN_EUROS ticked": (EUROS | {"indicators": "QUANTITY_IN_100KG"}, DOLLARS_A_EURO, EUROS, {}),
    r"Keep the columns of ISO codes": (BULK, DOLLARS_A_EURO, BULK | {"PARTNER_ISO": "CN"}, {}),
    r"with codes, or with both": (EUROS | {"product": "Horses"}, DOLLARS_A_EURO, EUROS | {"product": "010121:Horses"}, {}),
    r"--column good=HEADER": (comtrade({}).rename(columns={"cmdCode": "hs6"}), {}, None, {"columns": {"good": "hs6"}}),
    r"--column year=HEADER": (comtrade({}).rename(columns={"period": "when"}), {}, None, {"columns": {"year": "when"}}),
    r"--column value=HEADER": ({"t": [2019], "i": 4, "j": 392, "k": 10121, "usd": 0.1}, {}, None, {"columns": {"value": "usd"}}),
    r"map them with \[columns\]": (without(ROW | {"hs": "010121"}, "good"), {}, None, {"columns": {"good": "hs"}}),
    r"with a name from .*good": (ROW, {"columns": {"product": "good"}}, None, {"columns": {"good": "good"}}),
    r"with level \(--level\)": (comtrade({"cmdCode": "0101"}), {}, None, {"level": 4}),
    r"Leave them out, or use level 6": (ROW, {"level": 8, "revision": "H5", "source_revision": "H5"}, None, {"level": 6}),
    r"source_revision \(--source-revision\): a revision, or 'by year'": (ROW, {"revision": "H5"}, None, {"source_revision": "by year"}),
    r"Add the UN's conversion table": (comtrade({}), {"revision": "H4"}, None, {"concordances": {"H5": ["010121"], "H4": "010110"}}),
    r"Name it with revision": (comtrade({}), {"concordances": [{"H5": ["010121"], older: "010110"} for older in ("H4", "H0")]}, None, {"revision": "H0"}),
    r"set on_conflict .* to 'first'": ([comtrade({}), comtrade({"primaryValue": 7})], {}, None, {"on_conflict": "first"}),
    r"Use Import or Export": (ROW | {"flow": "in"}, {}, ROW | {"flow": "Import"}, {}),
    r"Write it as 2019, or 2019-03": (ROW | {"year": "March 2019"}, {}, ROW | {"year": "2019-03"}, {}),
    r"write NAM": (ROW | {"importer": [None]}, {}, ROW | {"importer": ["NAM"]}, {}),
}  # fmt: skip


@pytest.mark.parametrize("advice", ADVICE)
def test_following_a_refusals_advice_succeeds(advice):
    table, options, mended_table, mended_options = ADVICE[advice]
    with pytest.raises(el.InputError, match=advice):
        el.read_imports(table, **options)
    imports = el.read_imports(
        table if mended_table is None else mended_table, **options | mended_options
    )
    assert imports["value"].sum() == pytest.approx(100)


QUERY = {
    "Reporter": [392],
    "Product": "010121",
    "Tariff Year": 2019,
    "DutyType": "MFN",
    "Simple Average": 5,
    "Imports Value in 1000 USD": 2,
}
TARIFF_ADVICE = {
    r"--column good=HEADER": (
        pd.DataFrame(QUERY).rename(columns={"Product": "hs"}),
        {},
        {"columns": {"good": "hs"}},
    ),
    r"--column tariff_pct=HEADER": (
        pd.DataFrame(QUERY).rename(columns={"Simple Average": "rate"}),
        {},
        {"columns": {"tariff_pct": "rate"}},
    ),
    r"Set duty_type .* it has: MFN": (QUERY, {"duty_type": "AHS"}, {"duty_type": "MFN"}),
    r"Choose a year that it has: 2019": (QUERY, {"year": 2000}, {"year": 2019}),
    r"set on_conflict": ([QUERY, QUERY | {"Simple Average": 9}], {}, {"on_conflict": "first"}),
    r"or set year": ({"importer": ["EU"], "good": "010121", "tariff": 0.05}, {}, {"year": 2019}),
}


@pytest.mark.parametrize("advice", TARIFF_ADVICE)
def test_following_the_advice_on_tariffs_succeeds(advice):
    table, options, mended = TARIFF_ADVICE[advice]
    with pytest.raises(el.InputError, match=advice):
        el.read_tariffs(table, **options)
    assert set(el.read_tariffs(table, **options | mended)["tariff"]) == {0.05}


def test_a_mapping_chooses_among_a_publishers_columns_and_keeps_their_units():
    assert el.read_imports(comtrade({"fobvalue": 90}), columns={"value": "fobvalue"})[
        "value"
    ].tolist() == [90]
    with pytest.warns(
        el.DataWarning,
        match="'usd' in the DataFrame is in thousands of dollars, as in any BACI file",
    ):
        el.read_imports(
            {"t": [2019], "i": 4, "j": 392, "k": 10121, "usd": 0.1}, columns={"value": "usd"}
        )
    wdi = {"iso": ["JPN"], "Indicator Code": "NY.GDP.MKTP.CD", "2019": 5}
    assert el.read_countries(wdi, columns={"country": "iso"})["gdp"].tolist() == [5]


def test_a_mapping_does_not_turn_a_plain_table_into_a_publishers():
    own = {"a": [392], "b": 156, "t": 2019, "d": "010121", "v": 100, "q": 5}
    mapping = {
        "importer": "a",
        "exporter": "b",
        "year": "t",
        "good": "d",
        "value": "v",
        "quantity": "q",
    }
    assert el.read_imports(own, columns=mapping)[["value", "unit_value"]].to_numpy().tolist() == [
        [100, 20]
    ]


def test_a_plain_table_with_some_of_comtrades_headers_stays_plain():
    own = {
        "Reporter": ["JPN"],
        "Year": 2019,
        "hs": "010121",
        "flow": "Import",
        "Value": 100,
        "quantity": 5,
    }
    mapping = {"importer": "Reporter", "good": "hs", "flow": "flow"}
    assert el.read_imports(own, columns=mapping)["unit_value"].tolist() == [20]


@pytest.mark.parametrize(("table", "options", "warning"), [
    (ROW, {"exchange_rates": PER_USD}, "not used.*set local_currency"),
    (without(ROW | {"Value ('000)": 100}, "value"), {"columns": {"value": "Value ('000)"}}, "set value_scale"),
])  # fmt: skip
def test_money_that_may_be_misread_draws_a_warning(table, options, warning):
    with pytest.warns(el.DataWarning, match=warning):
        el.read_imports(table, **options)


def test_a_publishers_new_column_is_named_in_the_audit():
    assert (
        entry(el.read_imports(comtrade({"port": "LAX"})), "not known")["detail"]
        == "port in a Comtrade Plus download"
    )


@pytest.mark.real_data
def test_every_column_of_the_real_downloads_is_settled(real):
    files = [
        *real.glob("layouts/comtrade_[lo]*"),
        *real.glob("layouts/comtrade_plus*csv"),
        *real.glob("layouts/kaggle*"),
    ]
    audits = [el.audit(el.read_imports(file, level=2)) for file in files]
    audits.append(
        el.audit(el.read_tariffs(real / "tariffs" / "JobID-65637_MFN_H5_EUN_2019.CSV.gz"))
    )
    assert len(audits) > 6
    assert [
        row
        for audit in audits
        for row in audit.loc[audit["rule"].str.contains("not known"), "detail"]
    ] == []


@pytest.mark.real_data
def test_japans_records_match_the_ministrys_totals(real):
    columns = {
        "good": "HS",
        "exporter": "Country",
        "value": "Value-Year",
        "quantity": "Quantity2-Year",
        "unit": "Unit2",
    }
    pwt = real / "countries" / "pwt1001.dta"
    flows = el.read_flows(
        next(real.glob("customs/*.parquet")), columns=columns, importer="JPN", value_scale=1000, local_currency=True,
        exchange_rates=pwt, partner_codes=real / "customs" / "japan_country_codes.csv",
    )  # fmt: skip
    per_usd = pd.read_stata(pwt).query("countrycode == 'JPN'").set_index("year")["xr"]
    trillion_yen = flows.groupby("year")["value"].sum() * per_usd / 1e12
    assert trillion_yen[[2008, 2019]].round(1).tolist() == [79.0, 78.6]
    shares = flows.groupby("exporter")["value"].sum() / flows["value"].sum()
    assert shares[~shares.index.astype("str").str.fullmatch("[A-Z]{3}")].max() < 1e-4
    assert entry(flows, "without an exchange rate")["detail"].startswith("JPN 2020")
    assert_balanced(el.audit(flows))
