import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from elasticities.errors import DataWarning, InputError
from elasticities.files.writing import write_table
from elasticities.models.incidence.model import incidence
from tests.helpers import assert_balanced, entry

CUT = {"experiments": {"cut": {"tariff_cut": 0.5}}}


def run(data, **sections):
    return incidence({"data": data, **CUT, **sections})


@pytest.fixture(scope="module")
def expected(economy):
    return run(economy.data).gains


def without(table, **cells):
    return table[~np.logical_and.reduce([table[name] == value for name, value in cells.items()])]


def changed(row, **cells):
    def change(table):
        for name, value in cells.items():
            table[name] = table[name].astype(object).mask(table.index == row, value)
        return table

    return change


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "dta"])
def test_every_format_gives_the_same_gains(data, economy, expected, tmp_path, suffix):
    for name, table in economy.tables.items():
        data[name] = tmp_path / f"{name}.{suffix}"
        write_table(table.sample(frac=1, random_state=0), data[name])
    assert_frame_equal(run(data).gains, expected, rtol=1e-9)


def test_groups_may_be_wide_and_in_percent(data, expected):
    wide = 100 * data["groups"].pivot(index="country", columns="group", values="income_share")
    result = run(data | {"groups": wide.add_prefix("q")})
    assert_frame_equal(result.gains, expected, rtol=1e-9)
    assert entry(result.audit, "read as percent")["rows"] == 30


def test_totals_for_the_world_are_set_aside(data, expected):
    for name in ("groups", "production"):
        total = data[name].query("country == 'XAA'").assign(country="World")
        data[name] = pd.concat([data[name], total.iloc[:2]])
    result = run(data)
    assert_frame_equal(result.gains, expected)
    assert result.audit.query("rule == 'totals for the world'")["rows"].tolist() == [2, 2]


def test_countries_may_have_groups_of_any_number_and_size(data, expected):
    groups = data["groups"].astype({"group": str})
    halves = groups.iloc[[2, 2]].assign(group=["3a", "3b"])
    halves[["income_share", "population_share"]] *= np.array([[0.25], [0.75]])
    gains = run(data | {"groups": pd.concat([groups.drop(2), halves])}).gains
    assert gains["gain"].to_numpy() == pytest.approx(expected["gain"][[0, 1, 2, *range(2, 30)]])


def test_domestic_sales_can_come_from_output(data, expected):
    result = run(data | {"trade": data["trade"].query("importer != exporter")})
    assert_frame_equal(result.gains, expected, rtol=1e-8)
    assert entry(result.audit, "as output less exports")["rows"] == 12
    assert_balanced(result.audit.query("table == 'trade'"))


def test_headers_can_be_mapped_and_facts_spread_over_tables(data, expected):
    countries = data["countries"].rename(columns={"population": "Einwohner"})
    elsewhere = pd.DataFrame({"country": ["FRA"], "Einwohner": [6e7]})
    data["countries"] = [
        pd.concat([countries[["country", "Einwohner"]], elsewhere]),
        countries.drop(columns="Einwohner"),
    ]
    data["trade"] = (
        data["trade"].assign(tariff=100 * data["trade"]["tariff"]).rename(columns={"tariff": "MFN"})
    )
    result = run(
        data, columns={"countries": {"population": "Einwohner"}, "trade": {"tariff_pct": "MFN"}}
    )
    assert_frame_equal(result.gains, expected, rtol=1e-9)
    assert entry(result.audit, "not in the trade table")["rows"] == 1
    for _, audit in result.audit.query("table != 'parameters'").groupby("table"):
        assert_balanced(audit)


def test_distances_given_one_way_count_both_ways(data):
    asked = {"parameters": {"theta_agriculture": "estimate"}}
    half = run(data | {"distances": data["distances"].query("importer <= exporter")}, **asked)
    assert_frame_equal(half.gravity, run(data, **asked).gravity)
    foreign = run(data | {"distances": data["distances"].query("importer < exporter")}, **asked)
    thetas = [result.gravity["theta"].dropna().tolist() for result in (foreign, half)]
    assert thetas[0] == pytest.approx(thetas[1])
    assert entry(foreign.audit, "no distance within")["rows"] == 6


def test_a_rest_of_the_world_needs_no_groups_or_population(data):
    for name in ("groups", "countries", "distances"):
        data[name] = data[name][~data[name].eq("XAF").any(axis="columns")]
    result = run(data | {"rest_of_world": "XAF"}, parameters={"mu": "estimate"})
    assert "XAF" not in set(result.gains["country"])
    assert result.baseline.query("country == 'XAF'")["food_share"].tolist() == pytest.approx(
        [0.29] * 3
    )


def test_what_was_assumed_is_in_the_audit(data):
    data["trade"] = data["trade"].drop(1)
    data["countries"] = data["countries"][["country", "population"]]
    with pytest.warns(DataWarning, match="sales differ from output.*agriculture in XAB"):
        audit = incidence({"data": data, "parameters": {"beta": 0.5}}).audit
    assert entry(audit, "taken not to trade")["rows"] == 1
    assert (
        entry(audit, "no price_nontradable")["rows"]
        == entry(audit, "no skilled_share")["rows"]
        == 6
    )
    borrowed = entry(audit, "the paper's values")["detail"].split(", ")
    assert "rho" in borrowed
    assert "beta" not in borrowed


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("groups", changed(7, income_share=0.5), r"income shares do not sum to 1 in XAB \(1\.3"),
        ("groups", changed(7, population_share=0.3), "population shares do not sum to 1 in XAB"),
        ("groups", changed(7, income_share=0), "row 7, column 'income_share'.*not a positive"),
        (
            "groups",
            lambda t: t.replace("XAC", "Xac."),
            "XAC is in .* has Xac.: check for another spelling",
        ),
        ("groups", changed(7, group=1), "row 7.*given twice"),
        (
            "groups",
            lambda t: without(t, country="XAC"),
            "XAC is in the trade table, but with no income groups",
        ),
        (
            "countries",
            lambda t: without(t, country="XAC"),
            "XAC is in the trade table, but with no population",
        ),
        (
            "production",
            lambda t: without(t, country="XAC"),
            "XAC is in the trade table, but with no production",
        ),
        (
            "production",
            lambda t: without(t, country="XAC", sector="nontradable"),
            "lacks nontradable for XAC",
        ),
        (
            "trade",
            lambda t: without(without(t, importer="XAC"), exporter="XAC"),
            "has XAC, which the trade table lacks",
        ),
        (
            "distances",
            lambda t: without(without(t, importer="XAC"), exporter="XAC"),
            "distances lack XAA-XAC",
        ),
        ("trade", changed(7, value=-5), "row 7, column 'value'.*domestic sales negative in XAB"),
        (
            "trade",
            lambda t: t.query("importer != exporter").eval("value = value * 100"),
            "Domestic sales are negative for agriculture in XA",
        ),
        ("trade", changed(1, value=-5), "row 1, column 'value'.*is negative"),
        ("trade", changed(1, tariff=None), "row 1, column 'tariff'.*is missing"),
        ("trade", changed(0, tariff=0.1), "tariff on domestic sales"),
        ("trade", lambda t: t.eval("tariff = tariff * 100"), "looks like percent.*tariff_pct"),
        ("trade", lambda t: t.drop(columns="tariff"), "no column 'tariff' or 'tariff_pct'"),
        ("trade", changed(1, sector="mining"), "'mining' is not a sector"),
        ("trade", changed(1, sector="Services"), "is sold abroad"),
        ("trade", changed(1, exporter="XAC"), "row 2.*repeats an earlier row"),
        ("trade", lambda t: t.eval("value = value / 1000"), "0.001 times output.*same units"),
        ("trade", lambda t: t.query("exporter != 'XAC' or importer == 'XAC'"), "does not link XAC"),
        (
            "trade",
            lambda t: t.assign(value=t["value"].mask(t.index < 6, 0)),
            "Nothing is bought of agriculture in XAA",
        ),
        (
            "production",
            changed(3, output=1e15),
            "row 3, column 'output'.*differs from value added plus inputs",
        ),
        ("countries", changed(2, food_share=35), "row 2, column 'food_share'.*food_share_pct"),
        ("countries", changed(2, price_nontradable=None), "XAC .* no price_nontradable"),
        ("countries", lambda t: [t, t], "also given in an earlier file"),
        ("reference", lambda _: "USA", "USA, which is not among the countries"),
    ],
)
def test_inconsistent_input_is_refused_by_name(data, name, change, message):
    with pytest.raises(InputError, match=message):
        run(data | {name: change(data[name])})


def test_without_production_gdp_and_domestic_sales_must_be_given(data):
    gdp = data.pop("production").groupby("country")["value_added"].sum().to_numpy()
    with pytest.raises(InputError, match="with no gdp"):
        run(data)
    with pytest.raises(InputError, match="gdp in the units of the trade table"):
        run(data | {"countries": data["countries"].assign(gdp=gdp / 1e6)})
    with pytest.raises(InputError, match="Domestic sales are missing for agriculture in XAA"):
        run(data | {"countries": data["countries"].assign(gdp=gdp), "trade": data["trade"].drop(0)})
