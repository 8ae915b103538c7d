import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

from elasticities.errors import DataWarning, InputError, SolverError
from elasticities.models.incidence import spec as incidence_spec
from elasticities.models.incidence.model import incidence
from tests.helpers import ROOT, command

EXAMPLE = ROOT / "estimation_runs" / "incidence.toml"
MANUAL = ROOT / "docs" / "incidence.md"


def one(data, experiment, **sections):
    return incidence({"data": data, "experiments": {"it": experiment}, **sections})


@pytest.fixture(scope="module")
def papers(economy, unbalanced):
    return incidence({"data": unbalanced, "parameters": economy.truth})


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("incidence")
    done = command("incidence", EXAMPLE, "--out", folder)
    assert (done.returncode, done.stderr) == (0, "")
    return folder, done.stdout


def test_no_shock_changes_nothing_though_the_data_are_no_equilibrium(unbalanced):
    result = one(unbalanced, {}, model={"production_shares": "common", "rebate": "head"})
    assert result.baseline["wage_gap"].abs().max() > 0.01
    changes = [
        result.gains.filter(regex="^gain|^error"),
        result.countries.filter(regex="gain|change"),
    ]
    assert max(table.abs().max(axis=None) for table in changes) < 1e-12
    assert not result.gains.filter(like="reversal").any(axis=None)


def test_the_papers_experiments_are_the_default(papers):
    flows = papers.flows.set_index("experiment")
    assert list(flows.index.unique()) == ["trade_costs", "free_trade", "skill_premium"]
    assert (flows.loc["free_trade", "new_tariff"] == 0).all()
    assert (flows.loc["trade_costs"].eval("new_tariff == tariff")).all()
    countries = papers.countries.query("experiment == 'free_trade'")
    assert (countries["revenue_share"] > 0).all()
    assert (countries["new_revenue_share"] == 0).all()


def test_errors_and_reversals_compare_each_group_with_each_models_own_equilibrium(papers):
    gains = papers.gains
    national = papers.countries.pivot(index=["experiment", "country"], columns="model")
    assert (national["wage_change"].std(axis="columns") > 1e-6).all()
    for model in ("cobb_douglas", "nonhomothetic"):
        theirs = gains.join(national["gain"], on=["experiment", "country"])[model]
        assert gains[f"error_{model}"].to_numpy() == pytest.approx(theirs - gains["gain"])
        assert (
            gains[f"reversal_{model}"].tolist()
            == (np.sign(theirs) != np.sign(gains["gain"])).tolist()
        )
        assert gains[f"reversal_{model}"].any()


def test_with_the_same_tastes_only_the_skill_premium_sets_groups_apart(papers):
    gains = papers.gains.assign(
        gap=lambda table: (table["gain_same_tastes"] - table["gain_cobb_douglas"]).abs()
    )
    gaps = gains.groupby("experiment")["gap"].max()
    assert gaps[["trade_costs", "free_trade"]].max() < 1e-12 < 1e-3 < gaps["skill_premium"]


def test_one_group_with_the_representatives_tastes_has_no_error(data):
    data["groups"] = pd.DataFrame({"country": data["countries"]["country"], "d1": 1.0})
    # So low a scale gives everyone the top rank, whose alpha is 1 / (1 - exp(-rho)) - 1 / rho.
    tastes = {
        "pareto_scale": 1e-15,
        "rho": 50,
        "mu": 0.01,
        "representative_mu": 0.01,
        "representative_alpha": 0.98,
    }
    gains = one(data, {"tariff_cut": 1}, parameters=tastes).gains
    assert (
        gains["error_nonhomothetic"].abs().max()
        < 1e-10
        < 1e-3
        < gains["error_cobb_douglas"].abs().max()
    )


def test_revenue_rebated_per_head_is_missed_most_by_the_poor(data):
    by_income, by_head = (
        one(data, {"tariff_cut": 1}, model={"rebate": way}).gains for way in ("income", "head")
    )
    difference = (by_head["gain"] - by_income["gain"]).groupby(by_head["group"])
    assert difference.max()[1] < 0 < difference.min()[5]


def test_deficits_can_be_removed_and_any_wage_held_still(unbalanced):
    result = one(
        unbalanced, {"trade_cost_cut": 0.1}, model={"deficits": "removed", "numeraire": "XAC"}
    )
    bought, sold = (
        result.flows.groupby(side)["new_value"].sum().to_numpy()
        for side in ("importer", "exporter")
    )
    assert bought == pytest.approx(sold, rel=1e-9)
    assert result.countries.query("country == 'XAC'")["wage_change"].abs().max() < 1e-12


def test_rules_and_a_table_of_changes_describe_the_same_reform(data):
    rules = {
        "new_tariff": 0.3,
        "trade_cost_cut": 0.05,
        "importers": "XAB",
        "exporters": ["XAA", "XAB", "XAD"],
        "sectors": "agriculture",
    }
    table = pd.DataFrame(
        {
            "sector": "agriculture",
            "importer": "XAB",
            "exporter": ["XAA", "XAD"],
            "new_tariff_pct": 30,
            "trade_cost_cut": "5%",
        }
    )
    by_rule = one(data, rules)
    assert_frame_equal(by_rule.gains, one(data, {"changes": table}).gains)
    moved = by_rule.flows.query("new_tariff != tariff")
    assert moved[["importer", "exporter", "new_tariff"]].to_numpy().tolist() == [
        ["XAB", "XAA", 0.3],
        ["XAB", "XAD", 0.3],
    ]
    with pytest.raises(InputError, match=r"row 0.*'FRA' is not in the trade table"):
        one(data, {"changes": table.assign(importer="FRA")})


def test_a_failure_names_the_experiment(unbalanced):
    with pytest.raises(SolverError, match=r"Experiment 'it', model 'groups'.*residual"):
        one(unbalanced, {"trade_cost_cut": -1e4})


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"simulation": {}}, r"either \[data\] or \[simulation\]"),
        ({"parameters": {"mu": "fit"}}, "'parameters.mu': 'fit' cannot be used.*at least 0"),
        ({"parameters": {"beta": 38}}, "'parameters.beta'.*below 1"),
        ({"model": {"rebat": "head"}}, "Did you mean 'rebate'"),
        ({"model": {"numeraire": "FRA"}}, "'model.numeraire' has FRA"),
        ({"experiments": {"a": {"trade_cost_cut": 15}}}, "trade_cost_cut' is 15"),
        ({"experiments": {"a": {"new_tariff": 10}}}, "looks like percent"),
        ({"experiments": {"a": {"new_tariff": 0.1, "tariff_cut": 0.5}}}, "Keep one"),
        (
            {"experiments": {"a": {"tariff_cut": 1.0, "importers": "FRA"}}},
            "'experiments.a.importers' has FRA",
        ),
        ({"experiments": {"a": {"tariff_cut": 1.0, "sectors": "cars"}}}, "has cars"),
        ({"columns": {"countries": {"gdp": "PIB"}}}, "No countries table has the column 'PIB'"),
    ],
)
def test_a_bad_spec_is_refused(data, sections, message):
    with pytest.raises(InputError, match=message):
        incidence({"data": data, **sections})


def test_the_chart_has_a_line_per_country_and_marks_reversals(papers):
    ax = papers.plot("free_trade", column="error_cobb_douglas", ax=Figure().subplots())
    rows = papers.gains.query("experiment == 'free_trade'")
    drawn = np.concatenate([line.get_xydata() for line in ax.lines[1:]])
    assert drawn[:, 0] == pytest.approx(np.tile([10, 30, 50, 70, 90], 6))
    assert drawn[:, 1] == pytest.approx(100 * rows["error_cobb_douglas"].to_numpy())
    assert len(ax.collections[0].get_offsets()) == rows["reversal_cobb_douglas"].sum()
    assert "simulated" in ax.get_title()
    with pytest.raises(InputError, match="Use 'trade_costs' or"):
        papers.plot("other")


def test_the_shipped_example_runs_with_one_command(example):
    folder, printed = example
    assert "The data are simulated" in printed
    assert (folder / "gains.png").read_bytes().startswith(b"\x89PNG")
    assert len(pd.read_csv(folder / "gains.csv")) == 3 * 30 * 10
    manifest = json.loads((folder / "incidence.json").read_text())
    assert {*manifest["files"], "incidence.json"} == {path.name for path in folder.iterdir()}


def test_the_spec_to_copy_runs_on_the_examples_tables(example, tmp_path):
    text = (EXAMPLE.parent / "incidence_own_data.toml").read_text(encoding="utf-8")
    text = text.replace("../data/incidence/", f"{example[0].as_posix()}/simulated_").replace(
        "USA", "XAA"
    )
    (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
    result = incidence(tmp_path / "spec.toml", tmp_path / "out")
    theirs = pd.read_csv(example[0] / "parameters.csv", index_col="parameter")["value"]
    assert result.parameters.set_index("parameter")["value"]["mu"] == pytest.approx(theirs["mu"])
    assert list(result.gains["experiment"].unique()) == list(tomllib.loads(text)["experiments"])
    assert len(json.loads((tmp_path / "out" / "incidence.json").read_text())["inputs"]) == 5


def test_a_folder_of_other_files_is_left_alone(data, save):
    with pytest.raises(InputError, match="holds no results"):
        incidence({"data": data}, save("mine").parent)


def test_the_manual_names_every_key_file_and_column(example):
    page = MANUAL.read_text(encoding="utf-8")
    sections = ["Data", "Simulation", "Parameters", "Estimation", "Model", "Experiment"]
    names = {key for section in sections for key in getattr(incidence_spec, section).model_fields}
    for path in example[0].glob("*.csv"):
        names |= set() if path.name == "audit.csv" else set(pd.read_csv(path, nrows=0))
        names |= set() if path.name.startswith("simulated") else {path.name}
    quoted = {name for names in re.findall(r"`([^`\n]+)`", page) for name in names.split(", ")}
    assert names - quoted == set()


def test_the_manuals_python_example_runs():
    (code,) = re.findall(
        r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), flags=re.DOTALL
    )
    names = {}
    exec(code, names)
    assert set(names["result"].gains["experiment"]) == {"reform"}


def test_groups_of_unequal_size_and_trade_in_other_units_draw_warnings(unbalanced):
    shares = pd.DataFrame(
        {"group": ["bottom50", "middle40", "top10"], "income_share": [0.2, 0.45, 0.35]}
    )
    groups = unbalanced["groups"][["country"]].drop_duplicates().merge(shares, how="cross")
    with pytest.warns(DataWarning, match=r"equal in size.*population_share"):
        one({**unbalanced, "groups": groups}, {})
    foreign = unbalanced["trade"].query("importer != exporter").eval("value = value / 1000")
    with pytest.warns(DataWarning, match="hardly any goods cross a border"):
        one({**unbalanced, "trade": foreign}, {})


@pytest.mark.parametrize(
    ("experiment", "parameters", "message"),
    [
        ({"skill_premium": 0.1, "importers": "XAB"}, {}, "remove the limits"),
        (
            {"tariff_cut": 1.0, "importers": "XAB", "exporters": "XAB"},
            {},
            "reaches no foreign flow",
        ),
        ({}, {"mu": 365}, "below 10"),
    ],
)
def test_keys_that_would_do_nothing_or_are_in_dollars_are_refused(
    unbalanced, experiment, parameters, message
):
    with pytest.raises(InputError, match=message):
        one(unbalanced, experiment, parameters=parameters)
