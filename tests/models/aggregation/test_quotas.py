"""Tariff-rate quotas, against Himics and Britz's tables and a solve with one unknown per line."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import elasticities as el
from tests.helpers import ROOT, command
from tests.models.common.schedules import TABLES, line_model, random_lines

EXAMPLE = TABLES / "himics_britz_table_1.csv"
HEADER = "good,value,tariff,quota,in_quota_tariff,out_of_quota_tariff"


@pytest.fixture(scope="module")
def example():
    """R1, R2 and both."""
    return pd.concat([el.aggregate(EXAMPLE, 2, by=by).table for by in ("exporter", None)])


@pytest.mark.parametrize(
    ("column", "expected", "digits"),
    [
        ("weighted_wedge", [0.5775, 0.4231, 0.5122], 4),
        ("true_tariff", [1.7056, 1.1962, 1.4902], 4),
        ("new_weighted_wedge", [0.4606, 0.3688, 0.4239], 4),
        ("new_true_tariff", [0.9238, 0.7191, 0.8420], 4),
        ("new_spending", [546.36, 363.46, 909.83], 2),
        ("new_revenue", [251.65, 134.03, 385.68], 2),
        ("new_value", [295, 229, 524], 0),
        ("macmap_tariff", [1.03, 0.57, 0.80], 2),
    ],
)
def test_tables_2_and_3(example, column, expected, digits):
    assert example[column].round(digits).tolist() == expected


def test_the_shadow_rate_and_the_tri():
    result = el.aggregate(EXAMPLE, 2, spending=3230, upper_sigma=2)
    assert result.table.loc[0, "tri"] == pytest.approx(1.7842, abs=5e-5)
    assert result.lines["new_tariff"].round(4).tolist() == [0.1] * 3 + [1.0257] * 3
    assert result.lines["new_regime"].tolist() == ["tariff"] * 3 + ["binding"] * 3


def test_table_4():
    errors = el.aggregate(EXAMPLE, 2, by="exporter").errors.set_index("method")
    printed = {  # revenue, then spending: R1, R2 and both
        "macmap": [-93, -92, -93, -40, -47, -43],
        "macmap_by_exporter": [-95, -90, -94, -40, -48, -43],
        "consistent": [-4, 7, 0, 4, -7, 0],
        "consistent_by_exporter": [0] * 6,
    }
    for method, expected in printed.items():
        found = 100 * errors.loc[method, ["revenue_error", "spending_error"]].to_numpy().T.ravel()
        # The paper's MacMap rates are about a point higher than its Table 1 gives.
        assert found == pytest.approx(expected, abs=1.5 if "macmap" in method else 0.5)
    assert errors.loc["macmap", "payments_error"].iloc[-1] == pytest.approx(-0.06, abs=0.005)


def test_the_tri_rises_as_rent_goes_abroad_and_falls_as_it_is_retained():
    def tri(share, retained):
        lines = pd.read_csv(EXAMPLE)
        lines["rent_share"], lines["rent_tariff"] = (
            lines["quota"] * 0 + share,
            lines["quota"] * 0 + retained,
        )
        return el.aggregate(lines, 2, spending=3230, upper_sigma=2).table.loc[0, "tri"]

    assert tri(0, 0) < tri(0.3, 1) < tri(0.3, 0) < tri(0.6, 0)
    assert tri(1, 2) == pytest.approx(tri(0, 0))


@given(st.integers(0, 10**6), st.sampled_from([0.5, 2, 7.3]), st.sampled_from([0, -1.2]))
def test_the_aggregates_give_the_line_level_answer_for_each_exporter(seed, sigma, elasticity):
    lines = random_lines(seed, quotas=0.5)
    result = el.aggregate(lines, sigma, by=["sector", "exporter"], demand_elasticity=elasticity)
    true = pd.concat(
        [line_model(sector, sigma, elasticity) for _, sector in lines.groupby("sector")]
    ).sort_index()
    assert result.lines["new_tariff"].to_numpy() == pytest.approx(true["rate"], abs=1e-8)
    sums = true.groupby(["sector", "exporter"])[["spending", "revenue"]].sum()
    model = result.errors.query("method == 'consistent_by_exporter' and exporter != 'all'")
    assert model[["spending", "revenue"]].to_numpy() == pytest.approx(sums.to_numpy(), rel=1e-8)
    parts = result.table.filter(regex="^new_(ordinary|rent|retaining|overfill.*)_wedge")
    assert parts.shape[1] == 5
    assert parts.sum(axis=1).to_numpy() == pytest.approx(
        sums["revenue"] / sums["spending"], rel=1e-8
    )


def test_random_quotas_reach_every_regime():
    lines = el.aggregate(random_lines(0, goods=40, quotas=0.8), 3, by="sector").lines
    assert lines["regime"].nunique() == lines["new_regime"].nunique() == 4


def test_no_reform_changes_nothing():
    lines = random_lines(5, quotas=0.5)
    found = el.aggregate(lines.drop(columns=lines.filter(like="new_")), 4, rules="expand 0%").lines
    assert found["new_value"].to_numpy() == pytest.approx(lines["value"])
    assert found["new_tariff"].to_numpy() == pytest.approx(lines["tariff"])


def test_rules_move_quotas_and_both_their_rates():
    lines = pd.read_csv(EXAMPLE).drop(columns="new_quota")
    assert el.aggregate(lines, 2, rules="expand 20%").lines["new_tariff"].iloc[-1] == pytest.approx(
        1.0257, abs=5e-5
    )
    capped = el.aggregate(lines, 2, rules="cap 50%").lines.iloc[-1]
    assert (capped["new_tariff"], capped["new_regime"]) == (0.5, "overfilled")


def test_a_new_absolute_quota_holds_imports_to_it(save):
    lines = save("good,value,tariff,new_quota\na,100,0.1,60\nb,100,0,\n")
    found = el.aggregate(lines, 3).lines
    assert found.loc[0, "new_value"] == pytest.approx(60)


def test_quotas_that_cannot_supply_the_sector_have_no_solution(save):
    lines = save("good,value,tariff,new_quota\na,100,0.1,60\nb,100,0,60\n")
    with pytest.raises(el.SolverError, match=r"residual .*--demand-elasticity") as caught:
        el.aggregate(lines, 3)
    assert caught.value.residual > 0.01
    assert el.aggregate(lines, 3, demand_elasticity=-1).lines[
        "new_value"
    ].tolist() == pytest.approx([60, 60])
    done = command("aggregate", lines, "--sigma", 3)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,5,,10,0.5,0.2", "column 'in_quota_tariff'.*above the out-of-quota rate"),
        ("a,5,0.3,10,0.1,0.5", "column 'tariff'.*not the rate that the quota's fill implies"),
        ("a,10,,10,0.1,0.5", "column 'tariff'.*not a shadow rate"),
        ("a,10,0.7,10,0.1,0.5", "column 'tariff'.*not a shadow rate"),
        ("a,15,,10,0.1,", "column 'value'.*above an absolute quota"),
        ("a,5,,10,,0.5", "column 'quota'.*no in-quota rate"),
        ("a,5,0.1,,0.1,0.5", "without a quota"),
        ("a,5,,-10,0.1,0.5", "column 'quota'.*negative"),
        ("a,5,,10,0,150", "out_of_quota_tariff_pct"),
    ],
)
def test_impossible_quotas_are_refused_by_row(save, row, message):
    with pytest.raises(el.InputError, match=f"row 3, .*{message}"):
        el.aggregate(save(f"{HEADER}\nz,1,0.1,,,\n{row}\n"), 2)


def test_the_command_writes_lines_and_errors(tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("out", "lines", "errors")}
    flags = [word for name, path in files.items() for word in (f"--{name}", path)]
    done = command(
        "aggregate", EXAMPLE, "--sigma", 2, "--spending", 3230, "--upper-sigma", 2, *flags
    )
    assert "178.42%" in done.stdout
    assert np.isclose(pd.read_csv(files["lines"])["new_fill"].iloc[-1], 1)
    assert pd.read_csv(files["errors"])["method"].tolist() == ["weighted", "macmap", "consistent"]


def test_rates_that_follow_from_the_fill_need_no_column(save):
    lines = save(
        "good,value,quota,in_quota_tariff,out_of_quota_tariff\na,5,10,0.1,0.9\nb,15,10,0.1,0.9\n"
    )
    assert el.aggregate(lines, 2).lines["tariff"].tolist() == [0.1, 0.9]


def test_the_welfare_effects_of_tables_3_and_4():
    lines = ROOT / "estimation_runs" / "tables" / "himics_britz_table_1.csv"
    result = el.aggregate(lines, 2, by="exporter", spending=3230)
    table = result.table
    assert table["new_value"].round().tolist() == [295, 229]
    assert table[["total_spending", "new_total_spending"]].iloc[0].round().tolist() == [3230, 2910]
    balance = table[["balance_of_trade", "new_balance_of_trade"]].sum()
    assert balance.round().tolist() == [600, 524]
    assert table["welfare"].sum() == pytest.approx(balance.iloc[0] - balance.iloc[1])
    errors = result.errors.query("exporter == 'all'").set_index("method")
    items = ["revenue_error", "spending_error", "total_spending_error", "payments_error"]
    assert (100 * errors.loc["macmap", items]).tolist() == pytest.approx([-93, -43, -13, -6], abs=1)
    assert errors.loc["consistent", items].tolist() == pytest.approx([0] * 4, abs=1e-12)
    assert "total spending 3,230.00 2,909.83" in " ".join(str(result.summary()).split())


def test_a_sectors_welfare_is_that_of_exact_smart():
    lines = random_lines(3, goods=1).assign(importer="USA")
    sectors = el.aggregate(lines, 4, by="exporter", demand_elasticity=-1.7).table
    markets = el.smart(lines, -1.7, substitution=4, method="exact").by("exporter")
    for name in ("consumer_surplus", "welfare"):
        assert sectors[name].to_numpy() == pytest.approx(markets[name].to_numpy())
