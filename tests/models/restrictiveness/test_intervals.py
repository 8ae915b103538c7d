from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.estimation.demand.oracles import dummy_regression

NAMES = ["tri", "otri", "dwl", "dwl_average", "dwl_variance", "dwl_covariance"]


@pytest.fixture(scope="module")
def schedule(world):
    """Every good for three importers, and goods with no estimate, so that each step of filling is used."""
    goods = [*world.goods["good"], "010190", "019910", "990110"]
    lines = pd.MultiIndex.from_product(
        [["XAA", "XAB", "XAC"], goods], names=["importer", "good"]
    ).to_frame(index=False)
    random = np.random.default_rng(0)
    return lines.assign(
        value=random.uniform(1e7, 1e8, len(lines)), tariff=random.uniform(0, 0.4, len(lines))
    )


def test_a_joint_draw_resamples_the_same_importers_for_every_good(panel):
    fit = el.estimate(panel, draws=5, curvature="none", scheme="wild", seed=4)
    picks = panel.cells["importer"].cat.categories[
        np.random.default_rng([4]).integers(30, size=(5, 30))[2]
    ]
    for good, cells in panel.cells.groupby("good"):
        copies = [
            cells[cells["importer"] == pick].assign(importer=new) for new, pick in enumerate(picks)
        ]
        assert fit.draws.loc[good, "2"] == pytest.approx(
            dummy_regression(pd.concat(copies))[0], rel=1e-8, abs=0
        )


def test_intervals_equal_working_everything_out_again_for_each_draw(fit, schedule):
    ours = el.restrictiveness(schedule, fit)
    assert (ours.filter(like="elasticity_from").sum() > 0).all()
    again = []
    for _, a_nn in fit.draws.items():
        table = fit.elasticities
        elasticity = table["good"].map(a_nn) / table["share"] + table["share"] - 1
        drawn = replace(
            fit,
            elasticities=table.assign(elasticity=elasticity),
            goods=fit.goods.assign(a_nn=a_nn.to_numpy()),
        )
        again.append(el.restrictiveness(schedule, drawn)[NAMES])
    low, high = np.quantile(again, [0.025, 0.975], axis=0, method="weibull")
    twice = 2 * ours[NAMES].to_numpy()
    np.testing.assert_allclose(
        ours[[f"{name}_low" for name in NAMES]], np.minimum(low, twice - high), rtol=1e-9
    )
    np.testing.assert_allclose(
        ours[[f"{name}_high" for name in NAMES]], np.maximum(high, twice - low), rtol=1e-9
    )


def test_the_loss_keeps_a_wide_interval_when_every_good_is_bound(world, schedule):
    imports = world.imports.assign(quantity=world.imports["value"] ** 0.5)
    fit = el.estimate(el.build_panel(imports, world.countries))
    assert fit.goods["constraint_binds"].all()
    assert (fit.goods["se_constrained"] < fit.goods["se"] / 100).all()
    table = el.restrictiveness(schedule, fit)
    lines = schedule.merge(fit.elasticities).eval("error = value * tariff**2 * se / 2")
    assert (
        (table["dwl_high"] - table["dwl"]).to_numpy() > lines.groupby("importer")["error"].max()
    ).all()


def test_there_are_no_intervals_without_draws(panel, schedule):
    assert "tri_low" not in el.restrictiveness(schedule, el.estimate(panel, draws=0))


def test_goods_that_are_not_imported_can_be_given_predicted_shares(world, fit):
    shares = fit.elasticities.set_index(["importer", "good"])["share"]
    grid = pd.MultiIndex.from_product(shares.index.levels)
    importer, never = grid.difference(shares.index)[0]
    sometimes, traded = shares[importer].index[:2]
    lines = pd.DataFrame(
        {
            "importer": importer,
            "good": [never, sometimes, traded],
            "value": [0, None, 5e6],
            "tariff": [2, 0.1, 0.1],
        }
    )
    assert el.restrictiveness(lines, fit)["tri"].item() == pytest.approx(0.1)

    design = pd.get_dummies(grid.to_frame()).astype(float)
    effects = np.linalg.lstsq(design.loc[shares.index], np.log(-shares))[0]
    gdp = world.countries.query("country == @importer and year == 2019")["gdp"].item()
    expected = {
        never: gdp * np.exp(design.loc[(importer, never)] @ effects),
        sometimes: -gdp * shares[importer, sometimes],
        traded: 5e6,
    }
    assert el.line_losses(lines, fit, predict_imports=True).set_index("good")[
        "value"
    ].to_dict() == pytest.approx(expected)
    row = el.restrictiveness(lines, fit, predict_imports=True).iloc[0]
    assert row["imports_predicted"] == pytest.approx(1 - 5e6 / sum(expected.values()))
    with pytest.raises(el.InputError, match="needs the shares of a fit"):
        el.restrictiveness(lines, -1, predict_imports=True)


def test_only_what_rests_on_an_unbounded_good_loses_its_interval(world, panel, schedule):
    cells = el.add_columns(panel, world.instruments).cells
    mixed = cells["cost_shock"].mask(
        cells["good"] == "010110", np.random.default_rng(0).normal(size=len(cells))
    )
    fit = el.estimate(panel.assign(mixed=mixed), instrument="mixed")
    with pytest.warns(el.DataWarning, match="unbounded intervals"):
        table = el.restrictiveness(
            schedule[schedule["good"].isin(["010110", "010120"])], fit, by="good"
        )
    assert table["dwl_high"].isna().tolist() == [True, False]
