"""From flows, tariffs and country files to every model, under one rule."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import ROOT, assert_balanced, entry

SPECS = ROOT / "estimation_runs"
FILES = SPECS / "tables" / "simulated_world"
RULE = "cut 50% on 10,17"
ISO = {842: "USA", 392: "JPN", 484: "MEX", 156: "CHN", 699: "IND", 404: "KEN", 834: "TZA"}


@pytest.fixture
def spec(monkeypatch):
    monkeypatch.chdir(SPECS)
    return tomllib.loads((SPECS / "incidence_downloads.toml").read_text())


@pytest.fixture(scope="module")
def lines():
    """The flows with their rates before and after the rule, joined by hand."""
    flows = pd.read_csv(FILES / "flows.csv", dtype={"k": str}).rename(columns={"k": "good"})
    flows = flows.assign(
        importer=flows["j"].map(ISO), exporter=flows["i"].map(ISO), value=1e3 * flows["v"]
    )
    lines = flows.merge(pd.read_csv(FILES / "tariffs.csv", dtype={"good": str}))
    lines["tariff"] = lines["tariff_pct"] / 100
    lines["new_tariff"] = lines["tariff"].mask(
        lines["good"].str[:2].isin(["10", "17"]), lines["tariff"] / 2
    )
    return lines[["importer", "exporter", "good", "value", "tariff", "new_tariff"]]


def mean(rows, rate, keys):
    return (
        rows.eval(f"value * {rate}").groupby([rows[key] for key in keys]).sum()
        / rows.groupby(keys)["value"].sum()
    )


def run(spec, rules=RULE, **data):
    given = {key: each for key, each in (spec["data"] | data).items() if each is not None}
    return el.incidence({"data": given, "parameters": {"beta": 0.5}}, rules=rules)


def test_one_rule_gives_the_same_rates_in_every_model(cli, lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = f"'{FILES / 'flows.csv'}' --tariffs '{FILES / 'tariffs.csv'}' --elasticities -1.2 --rule '{RULE}'"
    cli(f"tri {files} --countries '{FILES / 'wdi.csv'}' --out tri.csv")
    cli(f"smart {files} --substitution 3 --out smart.csv")
    cli(f"aggregate {files} --sigma 3 --lines sectors.csv")
    cli(f"incidence '{SPECS / 'incidence_downloads.toml'}' --rule '{RULE}' --out gains")
    flows = pd.read_csv("gains/flows.csv").query("importer != exporter").replace("ROW", "TZA")
    expected = mean(lines, "new_tariff", ["importer"])
    assert pd.read_csv("tri.csv")["weighted_tariff"].tolist() == pytest.approx(expected.tolist())
    for table in (
        pd.read_csv("smart.csv"),
        pd.read_csv("sectors.csv"),
        flows.eval("value = observed_value"),
    ):
        assert mean(table, "new_tariff", ["importer"]).tolist() == pytest.approx(expected.tolist())
    baseline = pd.read_csv("gains/baseline.csv").query("model == 'groups'")
    assert baseline["imports"].sum() == pytest.approx(lines["value"].sum())


def test_downloads_give_what_tables_made_by_hand_give(spec, lines):
    rows = lines.replace("TZA", "ROW").assign(
        sector=np.where(lines["good"] < "25", "agriculture", "manufacturing")
    )
    keys = ["sector", "importer", "exporter"]
    trade = pd.DataFrame({name: mean(rows, name, keys) for name in ("tariff", "new_tariff")})
    trade = trade.assign(value=rows.groupby(keys)["value"].sum()).reset_index()
    wdi = pd.read_csv(FILES / "wdi.csv", skiprows=2).replace("TZA", "ROW")
    countries = wdi.pivot(index="Country Code", columns="Indicator Code", values="2019")
    countries = (
        countries.set_axis(["gdp", "population"], axis=1).rename_axis("country").reset_index()
    )
    groups = pd.read_csv(FILES / "deciles.csv").query(
        "reporting_year > 2015 and country_code != 'TZA'"
    )
    data = {"trade": trade, "countries": countries, "groups": groups.filter(regex="code|decile")}
    by_hand = el.incidence(
        {
            "data": data | {"output": FILES / "output.csv", "rest_of_world": "ROW"},
            "parameters": {"beta": 0.5},
            "experiments": {"reform": {"changes": trade.drop(columns=["tariff", "value"])}},
        }
    )
    result = run(spec)
    pd.testing.assert_frame_equal(result.gains, by_hand.gains, rtol=1e-7)
    assert entry(result.audit, "surveys from another year")["detail"] == "KEN 2021"
    assert entry(result.audit, "summed as ROW")["detail"] == "TZA"
    for _, audit in result.audit.groupby("table"):
        if "read" in set(audit["action"]):
            assert_balanced(audit.fillna({"value": 0}))
    plain = run(spec, trade=lines.drop(columns="new_tariff"), tariffs=None)
    pd.testing.assert_frame_equal(plain.gains, by_hand.gains, rtol=1e-7)


def test_rules_reach_sectors_and_countries_within_the_rest_of_the_world(spec):
    flows = run(spec, "add 10% from TZA on agriculture").flows
    raised = flows[flows["new_tariff"] > flows["tariff"] + 1e-9]
    assert raised[["sector", "exporter"]].drop_duplicates().to_numpy().tolist() == [
        ["agriculture", "ROW"]
    ]
    assert (raised["new_tariff"] - raised["tariff"]).tolist() == pytest.approx([0.1] * 6)


def test_a_table_of_sectors_moves_the_goods_that_it_has(spec, lines):
    output = pd.read_csv(FILES / "output.csv").eval("output = 1.5 * output")
    flows = run(spec, sectors={"good": ["61"], "sector": ["food"]}, output=output).flows
    food = flows.query("sector == 'agriculture' and importer != exporter")["observed_value"].sum()
    assert food == pytest.approx(lines.query("good < '62'")["value"].sum())


def test_flows_without_a_rate_take_a_mean_and_much_of_that_is_a_caveat(spec, lines):
    tariffs = pd.read_csv(FILES / "tariffs.csv", dtype=str).query(
        "good != '870323' and importer != 'TZA'"
    )
    result = run(spec, tariffs=tariffs)
    assert "ROW has none, and is taken to trade freely" in result.caveats[0]
    rated = lines.query("good in ['610910', '720810'] and importer == 'USA' and exporter == 'JPN'")
    row = result.flows.query(
        "sector == 'manufacturing' and importer == 'USA' and exporter == 'JPN'"
    )
    assert row["tariff"].item() == pytest.approx(
        np.average(rated["tariff"], weights=rated["value"])
    )


def test_a_national_survey_beats_a_nearer_urban_one(spec):
    surveys = pd.read_csv(FILES / "deciles.csv")
    surveys.loc[
        surveys.eval("country_code == 'IND' and reporting_year == 2019"), "reporting_level"
    ] = "urban"
    assert (
        "IND 2014" in entry(run(spec, groups=surveys).audit, "surveys from another year")["detail"]
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"output": None}, "yours to bring.*country, sector and output"),
        (
            {"output": pd.read_csv(FILES / "output.csv").query("country != 'ROW'")},
            "Add rows for ROW",
        ),
        ({"output": pd.read_csv(FILES / "output.csv").replace("CHN", "Chiina")}, "has Chiina"),
        ({"tariffs": None}, "name tariffs under"),
        (
            {"tariffs": pd.read_csv(FILES / "tariffs.csv").query("importer != 'KEN'")},
            "imports of KEN",
        ),
        (
            {"sectors": {"good": ["61"], "sector": ["services"]}},
            "Write agriculture or manufacturing",
        ),
        (
            {"groups": pd.read_csv(FILES / "deciles.csv").query("country_code != 'MEX'")},
            "MEX is in the trade",
        ),
    ],
)
def test_what_is_missing_is_named(spec, data, message):
    with pytest.raises(el.InputError, match=message):
        run(spec, **data)


@pytest.mark.real_data
def test_the_real_wdi_supplies_gdp_and_population(real, spec):
    folder = real / "equilibrium"
    data = {
        "trade": folder / "trade.csv",
        "groups": folder / "deciles_pop_gdp.csv",
        "countries": [
            folder.parent / "countries" / "API_SP.POP*",
            folder.parent / "countries" / "API_NY.GDP.MKTP.CD*",
        ],
        "production": folder / "production.csv",
        "rest_of_world": "ROW",
    }
    spec = {
        "data": data,
        "columns": {"trade": {"tariff": "tariff_weighted"}},
        "estimation": {"intervals": False},
    }
    with pytest.raises(el.InputError, match="Set year"):
        el.incidence(spec)
    ours = el.incidence(spec | {"data": data | {"year": 1993}}, rules="set 0%")
    spec["columns"]["countries"] = {"population": "pop_mn_1993"}
    theirs = el.incidence(spec | {"data": data | {"countries": data["groups"]}}, rules="set 0%")
    assert ours.gains["income"].to_numpy() == pytest.approx(
        theirs.gains["income"].to_numpy(), rel=0.1
    )


def test_rules_on_a_table_by_sector(data):
    by_keys = {"tariff_cut": 0.5, "sectors": "agriculture", "importers": "XAB"}
    experiments = {"keys": by_keys, "rules": {"rules": "cut 50% into XAB on agriculture"}}
    gains = el.incidence({"data": data, "experiments": experiments}).gains.groupby("experiment")[
        "gain"
    ]
    assert gains.get_group("rules").to_numpy() == pytest.approx(gains.get_group("keys").to_numpy())
    with pytest.raises(el.InputError, match="names goods, and the trade table has sectors alone"):
        el.incidence({"data": data}, rules="cut 50% except on 87")
