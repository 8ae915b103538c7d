"""Results that would mislead say so in every place where they are shown, and others stay silent."""

import os
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import COMMAND, entry


def told(cli, text):
    """Run a command. Return its stdout and its caveats, which every outlet must have alike."""
    stdout = cli(f"{text} --out out.xlsx --audit audit.csv")
    sheets = pd.read_excel("out.xlsx", sheet_name=None, engine="calamine")
    notes = sheets["Notes"]["note"].tolist() if "Notes" in sheets else []
    details = pd.read_csv("audit.csv")["detail"].dropna()
    assert stdout.count("- Caveat.") == len(notes)
    for note in notes:
        assert note in stdout
        assert note.startswith("The exact method") or any(f": {each}." in note for each in details)
    return stdout, " ".join(notes), sheets["Sheet1"]


def test_linear_smart_out_of_range_has_the_exact_totals_beside_it(case, cli):
    case("smart-linear-prohibitive")
    stdout, notes, table = told(
        cli, "smart trade.csv --elasticities -1.5 --rule 'add 145% from CHN'"
    )
    assert "negative on 1 line" in notes
    assert "--method exact" in notes
    assert "not substitutes: in the exact figures" in notes
    assert "consumers -75.51; revenue +33.91; welfare -41.59" in notes
    assert "-316.48 70.85 -245.62 USA exact 400.00 -71.67 0.00 0.00 33.91 -75.51 -41.59" in stdout
    assert stdout.count("70.85") == 1
    assert table["out_of_range"].tolist() == [True, False]
    assert table["new_value"][0] == pytest.approx(-197.73, abs=0.005)
    assert "These decide the sign of welfare for USA." in stdout
    assert "out_of_range" not in el.smart("out.xlsx", method="exact").table

    stdout, notes, table = told(
        cli, "smart trade.csv --elasticities -1.5 --rule 'add 10% from CHN'"
    )
    assert (notes, "exact" in stdout, "out_of_range" in table) == ("", False, False)
    assert table["creation"][0] == pytest.approx(-1.5 * 100 * 0.1 / 1.1)


@pytest.mark.real_data
def test_a_prohibitive_tariff_on_china(real):
    result = el.smart(
        real / "tariffs" / "us_2024_by_partner.csv.gz", -1.5, rules="add 145% from CHN"
    )
    assert "negative on 4,643 lines" in result.caveats[0]
    assert "consumers -324,704; revenue +144,879" in result.caveats[-1]
    assert result.by()["out_of_range"].item()


def test_exact_totals_are_given_where_a_markets_lines_differ_in_elasticity(case):
    case("smart-linear-prohibitive")
    trade = pd.read_csv("trade.csv").assign(elasticity=[-3, -1])
    caveats = el.smart(trade, rules="add 145% from CHN").caveats
    assert "each market's mean elasticities: consumers -75.51" in caveats[-1]


def test_linear_gsim_out_of_range_has_the_exact_totals_beside_it(case, cli):
    case("gsim-linear-negative-flows")
    stdout, notes, _ = told(
        cli,
        "gsim trade.csv --elasticities -1.5 --substitution 5 --rule 'add 145% from CHN' --flows f.csv",
    )
    assert "negative on 1 line" in notes
    assert "consumers -30.16; revenue -6.99; welfare -37.15" in notes
    assert "CHN exact 0.00% -98.06" in stdout
    assert "MEX exact 0.00% 89.97" in stdout
    assert pd.read_csv("f.csv")["out_of_range"].all()


@pytest.mark.parametrize(
    ("options", "mexico", "applies"),
    [
        ("--elasticities -1.5 --method exact", 300, True),
        ("--elasticities -3 --method exact", 277.11, True),
        ("--elasticities -1.5 --method exact --substitution 5", 345.85, False),
        ("--elasticities -1.5", 325.57, False),
    ],
)
def test_rivals_that_are_not_substitutes(case, cli, options, mexico, applies):
    case("smart-rivals-not-substitutes")
    _, notes, table = told(cli, f"smart trade.csv {options} --rule 'add 25% from CHN'")
    assert table["new_value"][1] == pytest.approx(mexico, abs=0.005)
    assert all(each in notes for each in ("not substitutes", "100.0%", "--substitution")) == applies
    assert ("not substitutes" in notes) == applies


def test_a_sole_supplier_has_no_rivals_to_speak_of(case):
    case("smart-rivals-not-substitutes")
    trade = pd.read_csv("trade.csv").assign(good=["a", "b"])
    assert el.smart(trade, -3, rules="add 25%", method="exact").caveats == []


@pytest.mark.parametrize("method", ["linear", "exact"])
def test_a_tariff_that_protects_nobody(case, cli, method):
    case("gsim-tariff-protects-nobody")
    text = f"gsim trade.csv --supply 1.5 --rule 'add 10% into USA' --method {method} --elasticities"
    surplus = {}
    for options in ("-1.5", "-2.5", "-1.5 --substitution 5"):
        _, notes, table = told(cli, f"{text} {options}")
        assert ("domestic ones included" in notes) == ("substitution" not in options)
        surplus[options] = table.set_index("country").loc["USA", "producer_surplus"]
    assert [np.sign(round(each, 9)) for each in surplus.values()] == [0, -1, 1]
    if method == "linear":
        assert list(surplus.values()) == pytest.approx([0, -6.25, 17.37], abs=0.005)


def test_one_importer_is_not_the_world(case, cli):
    case("gsim-one-importer")
    text = "--elasticities -1.5 --rule 'add 10% into USA'"
    for name, supply, welfare in (
        ("one_importer", 1.5, 16.70),
        ("with_other_buyers", 1.5, -2.26),
        ("one_importer", 99, -4.30),
    ):
        _, notes, table = told(cli, f"gsim {name}.csv {text} --supply {supply}")
        assert table.set_index("country").loc["USA", "welfare"] == pytest.approx(welfare, abs=0.005)
        assert ("sell nowhere else: for 100.0% of trade" in notes) == (welfare > 0)
        assert ("Add the other importers' flows" in notes) == (welfare > 0)


def test_a_buyer_of_other_exporters_does_not_lift_that_caveat(case):
    case("gsim-one-importer")
    other = pd.DataFrame(
        [{"importer": "CAN", "exporter": "BRA", "good": 850440, "value": 50, "tariff": 0}]
    )
    for name, applies in (("one_importer", True), ("with_other_buyers", False)):
        trade = pd.concat([pd.read_csv(f"{name}.csv"), other])
        result = el.gsim(trade, -1.5, substitution=5, supply=1.5, rules="add 10% into USA")
        assert any("sell nowhere else" in each for each in result.caveats) == applies


def test_aggregate_says_what_is_held_fixed(case, cli):
    case("aggregate-held-fixed")
    text = "aggregate lines.csv --sigma 5"
    _, notes, table = told(cli, f"{text} --rule 'add 25% from CHN'")
    assert table["new_value"].item() == pytest.approx(411.60, abs=0.005)
    assert all(each in notes for each in ("held fixed", "can rise", "--demand-elasticity"))
    _, notes, table = told(cli, f"{text} --rule 'add 25% from CHN' --demand-elasticity -1")
    assert table["new_value"].item() == pytest.approx(395.21, abs=0.005)
    assert notes.endswith("the demand elasticity is -1.")
    assert told(cli, text)[1] == ""
    assert (
        "not substitutes"
        in told(cli, f"{text} --rule 'add 25% from CHN' --demand-elasticity -6")[1]
    )


def test_a_nearly_full_quota(case, cli):
    case("quota-nearly-full")
    _, notes, table = told(cli, "aggregate nearly_full.csv --sigma 3")
    assert all(each in notes for each in ("sugar (99.5% full)", "no rent", "equal to its value"))
    assert table[["revenue", "rent_abroad"]].iloc[0].tolist() == pytest.approx([4.975, 0])
    _, notes, binding = told(cli, "aggregate binding.csv --sigma 3")
    assert notes == ""
    assert binding[["revenue", "rent_abroad"]].iloc[0].tolist() == pytest.approx([32.3375, 27.3625])

    lines = pd.read_csv("nearly_full.csv")
    stated = el.aggregate(lines.assign(tariff=0.6), 3)
    assert stated.table.iloc[0].tolist() == pytest.approx(binding.iloc[0].tolist())
    assert stated.caveats == el.aggregate(lines.assign(value=50), 3).caveats == []
    with pytest.raises(el.InputError, match="not the rate that the quota's fill implies"):
        el.aggregate(lines.assign(value=50, tariff=0.6), 3)


def two_countries(lines, rule):
    home = {"lines": lines.assign(use="final"), "gdp": 1000, "exports": 100}
    foreign, scenario = {"gdp": 20000, "tariff": "5%"}, {"a": {"rules": rule}}
    spec = {"home": home, "foreign": foreign, "scenario": scenario, "dispersion": {"steps": 0}}
    return el.solve_equilibrium(spec)


def test_equilibrium_has_the_caveats_of_quotas(case):
    case("quota-nearly-full")
    with pytest.warns(el.DataWarning, match="sugar"):
        result = two_countries(pd.read_csv("nearly_full.csv"), "cut 10%")
    assert "sugar (99.5% full)" in " ".join(str(result.summary()).split())
    case("rule-ends-absolute-quota")
    assert "gives 1 line" in two_countries(pd.read_csv("lines.csv"), "cap 15%").caveats[0]


@pytest.mark.parametrize(
    ("rule", "ends"),
    [("cap 15%", True), ("set 5%", True), ("swiss", True), ("cut 100%", True)]
    + [(rule, False) for rule in ("cut 99%", "add 1%", "cap 15% except on sugar")],
)
def test_rules_that_end_an_absolute_quota(case, cli, rule, ends):
    case("rule-ends-absolute-quota")
    text = f"aggregate lines.csv --sigma 3 --demand-elasticity -1 --rule '{rule}' --lines lines_out.csv"
    _, notes, _ = told(cli, text)
    sugar = pd.read_csv("lines_out.csv")["new_value"][0]
    assert ("gives 1 line (sugar) an out-of-quota rate" in notes) == ends == (sugar > 100.001)
    assert rule != "cap 15%" or sugar == pytest.approx(173.25, abs=0.005)


def test_a_sign_that_the_terms_of_trade_decide(case):
    case("equilibrium-dict")
    spec = spec_here(dispersion={"steps": 0})
    assert "in free, home's gain has the other sign" in el.solve_equilibrium(spec).caveats[0]
    spec["scenario"]["free"]["world_prices"] = "fixed"
    assert el.solve_equilibrium(spec).caveats == []


def spec_here(**changes):
    return tomllib.loads(Path("spec.toml").read_text()) | changes


def trade_missed(result):
    return [text for text in result.caveats if "trade is far from the data" in text]


def test_beta_comes_from_the_data(case):
    case("incidence-baseline-trade")
    result = el.incidence("spec.toml")
    assert result.gains["gain"][:2].tolist() == pytest.approx([0.0358, 0.0205], abs=5e-5)
    assert "all 160.35 160.00 1.00" in " ".join(str(result.summary()).split())
    assert result.flows["observed_value"].sum() == 928
    assert not trade_missed(result)


def test_a_baseline_that_misses_says_so_and_its_remedy_works(case):
    case("incidence-baseline-trade")
    with pytest.warns(el.DataWarning, match="2.29 times.*beta"):
        given = el.incidence(spec_here(parameters={"beta": 0.38}))
    assert given.gains["gain"][:2].tolist() == pytest.approx([0.0383, 0.0491], abs=5e-5)
    shown = " ".join(str(given.summary()).split())
    assert "all 366.68 160.00 2.29" in shown
    assert trade_missed(given)[0] in shown
    assert entry(given.audit, "trade is far from the data")["warning"]

    spec = spec_here()
    del spec["data"]["production"]
    spec["data"]["countries"] = {
        "country": ["USA", "CAN"],
        "population": [10, 10],
        "gdp": [1e3, 1e3],
    }
    (caveat,) = trade_missed(el.incidence(spec))
    assert "Name every country's production under [data], and beta comes from the data" in caveat
    (caveat,) = trade_missed(given)
    matched = el.incidence(spec_here(parameters={"beta": "match"}, model={"numeraire": "CAN"}))
    beta = matched.parameters.set_index("parameter").loc["beta", "value"]
    assert f'Set beta = "match" under [parameters], which gives {beta:.3f}' in caveat
    assert matched.baseline.query("model == 'groups'")["imports"].sum() == pytest.approx(160)
    assert not trade_missed(matched)
    assert "right by construction" in matched.caveats[0]


def test_beta_leaves_out_the_rest_of_the_world(case):
    case("beta-rest-of-world")
    beta = el.incidence("spec.toml").parameters.set_index("parameter").loc["beta"]
    assert [beta["value"], beta["se"]] == pytest.approx([0.8, 0])


def test_ppml_takes_a_path_a_table_or_a_dictionary(case):
    case("ppml-path")
    table = pd.read_csv("flows.csv")
    for data in ("flows.csv", Path("flows.csv"), table, table.to_dict("list")):
        fit = el.ppml(data, "flow", ["distance"])
        assert fit.coefficients.loc["distance", "coefficient"] == pytest.approx(-0.693147, abs=1e-6)
    with pytest.raises(el.InputError, match="No file matches"):
        el.ppml("absent.csv", "flow", ["distance"])


def gains_of(result):
    row = result.results.query("scenario == 'free' and method == 'lines' and country == 'home'")
    return row[["gain", "efficiency_gain", "terms_of_trade_gain"]].iloc[0].tolist()


FREE = pytest.approx([-0.015231, 0.004978, -0.020209], abs=1e-6)


def test_equilibrium_takes_a_dictionary_with_tables_in_it(case):
    case("equilibrium-dict")
    spec, table = spec_here(dispersion={"steps": 0}), pd.read_csv("lines.csv")
    for lines in ("lines.csv", table, table.to_dict("list")):
        spec["home"]["lines"] = lines
        assert gains_of(el.solve_equilibrium(spec, "out")) == FREE


@pytest.mark.parametrize("header", ["use", "sector", "industry"])
def test_a_table_of_uses_may_be_headed_use(case, header):
    case("equilibrium-uses-header")
    pd.read_csv("uses.csv").rename(columns={"use": header}).to_csv("uses.csv", index=False)
    assert gains_of(el.solve_equilibrium(spec_here(dispersion={"steps": 0}))) == FREE


def test_other_models_take_dictionaries(case):
    case("aggregate-held-fixed")
    table, scenario = pd.read_csv("lines.csv").to_dict("list"), {"rules": ["add 25% from CHN"]}
    sectors = {"good": ["85"], "sector": ["machines"]}
    sigma = {"sector": ["machines"], "sigma": [5]}
    result = el.aggregate(table, sigma, sectors=sectors, scenario=scenario)
    assert result.table["new_value"].item() == pytest.approx(411.60, abs=0.005)
    for model in (el.smart, el.gsim):
        by_path = model("lines.csv", -1, rules=scenario["rules"])
        pd.testing.assert_frame_equal(model(table, -1, scenario=scenario).by(), by_path.by())
    assert el.restrictiveness(table, -1, scenario=scenario)["otri"].item() == pytest.approx(
        0.35 / 4
    )


def test_a_models_folder_may_start_with_a_tilde(case, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    case("equilibrium-dict")
    el.solve_equilibrium(spec_here(dispersion={"steps": 0}), "~/two")
    assert (tmp_path / "home" / "two" / "results.csv").exists()


def test_files_are_written_though_nobody_reads(case):
    case("out-lost-in-a-pipe")
    Path("out.csv").write_text("an earlier result")
    reading, writing = os.pipe()
    os.close(reading)
    words = ["gsim", "trade.csv", "--elasticities", "-1.5", "--rule", "add 10%", "--year", "2019"]
    pd.read_csv("trade.csv").assign(year=2019, new_tariff=None).to_csv("trade.csv", index=False)
    subprocess.run(
        [*COMMAND, *words, "--out", "out.csv", "--flows", "flows.csv"],
        stdout=writing,
        stderr=writing,  # The empty new_tariff draws a warning, which must not stop it either.
        env=os.environ | {"PYTHONUNBUFFERED": "1"},
        timeout=300,
    )
    os.close(writing)
    assert pd.read_csv("out.csv")["welfare"].tolist() == pytest.approx([0, 0, -4.30], abs=0.005)
    assert len(pd.read_csv("flows.csv")) == 2
