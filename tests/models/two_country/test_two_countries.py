"""Anderson's models, against his Table A.2 and the same economy solved in levels."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import elasticities as el
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.nests import Nests
from elasticities.models.two_country.maths.composite import Wedges
from elasticities.models.two_country.maths.illustration import Illustration
from tests.helpers import ROOT, command
from tests.models.common.schedules import (
    ces,
    complementarity,
    random_lines,
    rent_abroad,
    solved,
    terms,
)

SPECS = ROOT / "estimation_runs"
GDP = {"home": 3000, "foreign": 9000}
SPEC = """
[home]
lines = "home.csv"
gdp = 3000
[foreign]
lines = "foreign.csv"
gdp = 9000
[dispersion]
steps = 0
"""
REFORM = "[scenario.reform]\nnew_columns = true\ncountries = ['home', 'foreign']\n"


def with_uses(lines):
    return lines.assign(use=lines["sector"].map({"s0": "final", "s1": "intermediate"}))


def write_spec(folder, text, seed=0, quotas=0.0):
    tables = {
        name: with_uses(random_lines(seed + n, goods=4, quotas=quotas))
        for n, name in enumerate(GDP)
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "spec.toml").write_text(text)
    return folder / "spec.toml", tables


def in_levels(tables, sigma, fixed, transfers=True, prefix="new_"):
    """Appendix B's equations with every line's rate an unknown. Both markets must clear."""
    demand, transformation, production = 2, 2, 0.7
    blocks = {
        (name, use): own for name, table in tables.items() for use, own in table.groupby("use")
    }
    other = {"home": "foreign", "foreign": "home"}

    def total(name, measure, use=None):
        return sum(measure(key) for key in blocks if key[0] == name and use in (None, key[1]))

    def index(share, a, b, order):
        return (share * a**order + (1 - share) * b**order) ** (1 / order)

    def spent(key):
        return blocks[key]["value"] @ (1 + blocks[key]["tariff"])

    def paid(key):
        own, (low, _, quota) = blocks[key], terms(blocks[key], "")
        return (
            own["value"].sum()
            + rent_abroad(own, own["tariff"].to_numpy(), own["value"].to_numpy(), low, quota).sum()
        )

    exports = {name: tables[other[name]]["value"].sum() for name in GDP}
    after = {key: terms(own, prefix) for key, own in blocks.items()}
    known = {
        name: (
            total(name, spent, "final"),
            total(name, spent, "intermediate"),
            total(name, paid) - total(other[name], paid),
        )
        for name in GDP
    }

    def equations(x):
        r = {"home": 1 if fixed else x[8], "foreign": 1}
        rates = dict(zip(blocks, np.split(x[9:], 4), strict=True))
        errors, volume, rent, gap, supply = [], {}, {}, {}, {}
        for name, (h, w, z, u) in zip(GDP, x[:8].reshape(2, 4), strict=True):
            final, inputs, transfer = known[name]
            output = GDP[name] + inputs
            budget, world = output - exports[name] + final, r[other[name]]
            if not transfers:
                budget, transfer = budget - transfer, 0
            wanted = (budget - final) / (output - exports[name])
            (phi, goods), (mu, parts) = (
                ces(blocks[name, use], rates[name, use], sigma) for use in ("final", "intermediate")
            )
            living, cost = (
                index(final / budget, phi * world, h, 1 - demand),
                index(inputs / output, mu * world, w, 1 - production),
            )
            deflator = index(exports[name] / output, r[name], h, 1 + transformation)
            bought = {
                "final": goods * (living / phi / world) ** demand * u,
                "intermediate": parts * (cost / mu / world) ** production * z,
            }
            volume[name] = rent[name] = duty = 0
            for use, quantity in bought.items():
                rate, (low, high, quota) = rates[name, use], after[name, use]
                errors += list(complementarity(rate, quantity, low, high, quota))
                rent[name] += (
                    world * rent_abroad(blocks[name, use], rate, quantity, low, quota).sum()
                )
                volume[name], duty = volume[name] + quantity.sum(), duty + world * rate @ quantity
            errors += [
                deflator - cost,
                (cost / w) ** production * z - 1,
                wanted * (living / h) ** demand * u - (h / deflator) ** transformation * z,
            ]
            gap[name] = budget * living * u - GDP[name] * w - duty + rent[name] - transfer
            supply[name] = exports[name] * (r[name] / deflator) ** transformation * z
        errors += [(gap[name] - rent[other[name]]) / GDP[name] for name in GDP]
        return errors + (
            [x[8] - 1] if fixed else [supply[name] / volume[other[name]] - 1 for name in GDP]
        )

    return solved(equations, np.concatenate([np.ones(9), *(low for low, _, _ in after.values())]))[
        [3, 7]
    ]


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.5]), st.sampled_from([2, 5]), st.booleans())
def test_consistent_aggregators_equal_the_lines_and_walras_law_holds(
    tmp_path_factory, seed, quotas, sigma, fixed
):
    text = (
        SPEC
        + REFORM
        + 'world_prices = "fixed"\n' * fixed
        + f"[elasticities]\nsubstitution = {sigma}"
    )
    spec, tables = write_spec(tmp_path_factory.mktemp("model"), text, seed, quotas)
    results = (
        el.solve_equilibrium(spec)
        .results.set_index(["scenario", "method"])
        .sort_index(kind="stable")
    )
    expected = in_levels(tables, sigma, fixed)
    for method in ("lines", "consistent"):
        assert results.loc[("reform", method), "real_income"].to_numpy() == pytest.approx(
            expected, rel=1e-8
        )
        assert results.loc[("benchmark", method), "real_income"].tolist() == pytest.approx([1, 1])
    assert results["residual"].max() < 1e-10
    assert results.loc[("benchmark", "weighted"), "bias"].abs().min() > 1e-5


@pytest.mark.parametrize(("seed", "quotas"), [(1, 0), (2, 0.5)])
def test_the_closure_with_no_transfer(tmp_path, seed, quotas):
    text = 'transfer = "none"\n' + SPEC + REFORM + '[scenario.none]\nrules = "add 0%"\n'
    spec, tables = write_spec(tmp_path, text + 'world_prices = "fixed"', seed, quotas)
    result = el.solve_equilibrium(spec)
    before, after = (in_levels(tables, 5, False, False, prefix) for prefix in ("", "new_"))
    rows = result.results.query("method in ['lines', 'consistent']").groupby("scenario")
    gains = rows.get_group("reform")["gain"].to_numpy()
    assert gains == pytest.approx(np.repeat(after / before - 1, 2), rel=1e-7)
    for name in ("benchmark", "none"):
        assert rows.get_group(name)[["real_income", "terms_of_trade"]].to_numpy() == pytest.approx(
            1
        )
    assert result.results["residual"].max() < 1e-10
    baseline = result.baseline
    assert baseline["observed_imports"].tolist() == pytest.approx(
        [each["value"].sum() for each in tables.values()]
    )
    far = (baseline["imports"] / baseline["observed_imports"] - 1).abs().max() > 0.1
    assert any("trade must balance" in each for each in result.caveats) == far


def test_with_balanced_trade_the_closures_agree_and_a_large_deficit_is_a_caveat():
    lines = with_uses(random_lines(0)).drop(columns="new_tariff")

    def solve(transfer, exports):
        home = {"lines": lines, "gdp": 9000, "exports": exports * float(lines["value"].sum())}
        spec = {"home": home, "foreign": {"gdp": 90000, "tariff": 0.05}, "dispersion": {"steps": 0}}
        return el.solve_equilibrium(
            spec | {"transfer": transfer, "scenario": {"a": {"rules": "set 0%"}}}
        )

    fixed, none = (solve(transfer, 1) for transfer in ("fixed", "none"))
    assert none.results["gain"].to_numpy() == pytest.approx(fixed.results["gain"].to_numpy())
    assert none.caveats == fixed.caveats
    assert "times what it does in the data" in solve("none", 0.5).caveats[-1]


def test_concordances_convert_the_lines_to_the_revision_of_the_uses(save, cli, monkeypatch):
    save(
        "importer,good,value,tariff\nKEN,030211,60,0.4\nKEN,854231,30,0.1\nKEN,854232,10,0.3\n",
        "new.csv",
    )
    save("importer,good,value,tariff\nKEN,030211,60,0.4\nKEN,854211,40,0.15\n", "old.csv")
    save("HS2017,HS1992\n030211,030211\n854231,854211\n854232,854211\n", "table.csv")
    monkeypatch.chdir(save("good,use\n030211,final\n854211,intermediate\n", "uses.csv").parent)
    text = "[foreign]\ngdp = 9000\ntariff = 0\n[dispersion]\nsteps = 0\n[scenario.a]\nrules = 'set 0%'\n"
    text += "[home]\ngdp = 900\nexports = 100\nuses = 'uses.csv'\n"
    save(text + "lines = 'old.csv'", "old.toml")
    expected = cli("equilibrium old.toml")
    keys = "lines = 'new.csv'\nconcordances = 'table.csv'\nsource_revision = 2017"
    save(text + keys, "keys.toml")
    save(text + "lines = 'new.csv'", "flags.toml")
    assert cli("equilibrium keys.toml") == expected
    assert (
        cli("equilibrium flags.toml --concordance table.csv --source-revision HS2017") == expected
    )
    assert cli("equilibrium flags.toml") != expected


def test_table_a2():
    """The paper solves with its rounded wedges, which no table of lines gives."""
    free = Nests(Groups.single(1), np.ones(1), np.zeros(1), np.array([5.0]))
    model = Illustration({("home", "final"): free, ("foreign", "final"): free}, 0.25, 0.25, 0.1, 50)
    foreign = Wedges(1, 0, 0.05 / 1.05, 0.05 / 1.05, 0)
    found = [
        model.solve(
            {("home", "final"): Wedges(1, 0, true, weighted, 0), ("foreign", "final"): foreign},
            fixed_prices=False,
        ).real_income["home"]
        for weighted, true in [(0.434, 0.434), (0.519, 0.519), (0.434, 0.519)]
    ]
    assert found == pytest.approx([98.62, 97.54, 94.69], abs=0.005)


def test_the_illustration_from_its_spec():
    result = el.solve_equilibrium(SPECS / "equilibrium_illustrative.toml")
    wedges = result.aggregators.loc[0, ["weighted_wedge", "true_wedge", "tri_wedge"]]
    assert wedges.tolist() == pytest.approx([0.4328, 0.5188, 0.6094], abs=5e-5)
    home = result.results.query("country == 'home'").set_index(["scenario", "method"])
    assert home.loc[("benchmark", "weighted"), "bias"] > 0.04  # "over 4% of real income"
    path = result.dispersion.query("method == 'lines'")
    assert path["real_income"].is_monotonic_increasing
    assert path["final_tri_wedge"].is_monotonic_decreasing
    # The trade-weighted average first rises and then falls, and so do the terms of trade.
    for name in ("final_weighted_wedge", "terms_of_trade_gain"):
        assert path[name].iloc[1] > path[name].iloc[0] > path[name].iloc[-1]
    assert path["efficiency_gain"].iloc[-1] == pytest.approx(0.062, abs=5e-4)
    assert result.dispersion.query("contraction == 1")["bias"].abs().max() < 1e-12


def test_the_papers_experiments_are_the_default(tmp_path):
    spec, tables = write_spec(tmp_path, SPEC)
    result = el.solve_equilibrium(spec)
    free = result.lines.groupby(["scenario", "country", "use"])["tariff"].max() == 0
    assert free["final", "home", "final"]
    assert free.groupby("scenario").sum().to_dict() == {
        "benchmark": 0, "new_columns": 0, "final": 1, "intermediate": 1, "unilateral": 2, "unilateral_fixed_prices": 2, "multilateral": 4,
    }  # fmt: skip
    home = result.results.query("country == 'home' and method == 'lines'").set_index("scenario")
    assert home.loc["unilateral", "terms_of_trade"] < 1
    assert home.loc["unilateral", "efficiency_gain"] == pytest.approx(
        home.loc["unilateral_fixed_prices", "gain"]
    )
    tables["home"]["new_tariff"], tables["foreign"]["new_tariff"] = 0.0, tables["foreign"]["tariff"]
    assert home.loc["unilateral", "real_income"] == pytest.approx(in_levels(tables, 5, False)[0])


def test_the_shipped_spec_writes_its_tables_and_sweeps(tmp_path):
    done = command("equilibrium", SPECS / "equilibrium.toml", "--out", tmp_path / "out")
    assert "simulated" in done.stdout
    assert (
        json.loads((tmp_path / "out" / "equilibrium.json").read_text())["inputs"][0]["name"]
        == "simulated_lines.csv"
    )
    sweep = pd.read_csv(tmp_path / "out" / "sweep.csv").query("country == 'home'")
    sweep = sweep.set_index(["parameter", "scenario", "method", "value"]).sort_index()
    assert sweep.loc[("substitution", "benchmark", "weighted"), "bias"].diff().iloc[-1] > 0
    assert sweep.loc[("rent_share", "unilateral", "lines"), "gain"].diff().iloc[-1] > 0


def test_old_results_are_replaced_and_other_folders_are_refused(tmp_path):
    spec, _ = write_spec(tmp_path, SPEC + REFORM + "[sweep]\ndemand = [1]")
    el.solve_equilibrium(spec, tmp_path / "out")
    (tmp_path / "out" / "mine.txt").touch()
    spec.write_text(SPEC + REFORM)
    el.solve_equilibrium(spec, tmp_path / "out")
    names = {path.stem for path in (tmp_path / "out").iterdir()}
    assert names == {"results", "aggregators", "lines", "audit", "equilibrium", "mine"}
    with pytest.raises(el.InputError, match="holds no results of 'equilibrium'"):
        el.solve_equilibrium(spec, tmp_path)


def test_a_model_without_an_equilibrium_says_so(tmp_path):
    rigid = "[elasticities]\ndemand = 0\ntransformation = 0\nproduction = 0\n"
    spec, _ = write_spec(tmp_path, SPEC + REFORM + rigid)
    with pytest.raises(el.SolverError, match=r"No equilibrium was found \(residual") as caught:
        el.solve_equilibrium(spec, tmp_path / "out")
    assert caught.value.residual > 1e-10
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gdp = 3000", "gdp = 3", "no non-traded good"),
        ("gdp = 3000", "gpd = 3000", "Did you mean 'gdp'"),
        ("gdp = 3000", "", "needs a gdp"),
        ("gdp = 3000", "gdp = 3000\nexports = 5", "home's exports once"),
        ('lines = "foreign.csv"', "tariff = 5", 'Write it as "5%"'),
        ("steps = 0", 'steps = 0\n[scenario.a]\nrules = ["set 5"]', r"\[scenario.a\]: The rule"),
        ("steps = 0", "steps = 0\n[scenario.a]", "changes nothing"),
        ("steps = 0", "steps = 0\n[sweep]\nrent_share = [1]", "there are none"),
        ("home.csv", "absent.csv", "home.lines"),
    ],
)
def test_bad_specs_are_explained(tmp_path, old, new, message):
    with pytest.raises(el.InputError, match=message):
        el.solve_equilibrium(write_spec(tmp_path, SPEC.replace(old, new))[0])


@pytest.mark.real_data
def test_a_wits_schedule_is_split_by_bec(real, save):
    lines = (real / "tariffs" / "WITS_Tariff_2018_MEX-USA-CAN.xlsx").as_posix()
    uses = (
        real / "concordances" / "HS1996 to BEC Conversion and Correlation Tables.csv"
    ).as_posix()
    home = f'[home]\nlines = "{lines}"\nuses = "{uses}"\nimporter = "Mexico"\ngdp = 1.2e12\nexports = 4.5e11\n'
    result = el.solve_equilibrium(
        save(home + '[foreign]\ngdp = 8.5e13\ntariff = "3%"', "mexico.toml")
    )
    values = result.aggregators.query("scenario == 'benchmark' and country == 'home'").set_index(
        "use"
    )["value"]
    assert 0.4 < values["intermediate"] / values.sum() < 0.8
    assert result.results.query("method == 'consistent'")["bias"].abs().max() < 1e-8


def test_a_scenario_limits_new_columns_and_rules_can_name_the_importer(tmp_path):
    spec, tables = write_spec(
        tmp_path, SPEC + "[scenario.a]\nnew_columns = true\nuses = 'final'\nrules = 'fta USA,E0'"
    )
    home = tables["home"].assign(importer="USA")
    home.to_csv(tmp_path / "home.csv", index=False)
    found = el.solve_equilibrium(spec).lines.query("scenario == 'a'")["tariff"].tolist()
    moved = (
        home["new_tariff"]
        .mask(home["exporter"] == "E0", 0)
        .where(home["use"] == "final", home["tariff"])
    )
    assert found == pytest.approx([*moved, *tables["foreign"]["tariff"]])
