import numpy as np
import pandas as pd
import pytest

from elasticities.estimation.demand import bootstrap
from elasticities.estimation.demand.regression import set_up
from tests.estimation.demand.oracles import (
    MODELS,
    REGRESSORS,
    SHAPES,
    as_cells,
    dummies,
    dummy_regression,
    estimated,
    extended,
    random_good,
    residuals,
)


def prepared(frame):
    regression = set_up(as_cells(frame), [frame["share"].to_numpy()], min_importers=2)
    return frame[regression.used].assign(importer=regression.grid.importer), regression


def refit_on_importers(frame, picks):
    """An importer that is drawn twice enters as two importers."""
    copies = [
        frame[frame["importer"] == pick].assign(importer=new) for new, pick in enumerate(picks)
    ]
    return dummy_regression(pd.concat(copies))[0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS)
def test_importer_draws_equal_refits(model, shape):
    frame, regression = prepared(extended(random_good(shape, 0), model))
    size = frame["importer"].nunique()
    picks = np.random.default_rng(0).integers(size, size=(8, size))
    counts = np.array([np.bincount(row, minlength=size) for row in picks], dtype=float)
    drawn = regression.coefficient(bootstrap.importer_factors([regression], [counts])[0])
    np.testing.assert_allclose(drawn, [refit_on_importers(frame, row) for row in picks], rtol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS)
def test_observation_draws_equal_refits(model, shape):
    frame, regression = prepared(extended(random_good(shape, 0), model))
    picks = np.random.default_rng(0).integers(len(frame), size=(8, len(frame)))
    counts = np.array([np.bincount(row, minlength=len(frame)) for row in picks], dtype=float)
    factors = bootstrap.observation_factors(regression, counts)
    refits = [dummy_regression(frame.iloc[row])[0] for row in picks]
    np.testing.assert_allclose(regression.coefficient(factors), refits, rtol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_wild_draws_equal_refits(shape):
    frame, regression = prepared(random_good(shape, 0))
    net = residuals(frame, ["share", *REGRESSORS])
    errors = net[:, 0] - net[:, 1:] @ dummy_regression(frame)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (8, frame["importer"].nunique()))
    shares = [frame["share"] + (row[frame["importer"]] - 1) * errors for row in signs]
    drawn = regression.coefficient(bootstrap.wild_factors(regression, signs))
    refits = [dummy_regression(frame.assign(share=share))[0] for share in shares]
    np.testing.assert_allclose(drawn, refits, rtol=1e-8)


def test_goods_of_different_shapes_draw_together_as_they_do_alone():
    frames = [random_good(shape, 0) for shape in SHAPES]
    frames += [
        frames[0].query("year > 3").assign(land_ratio=1.0),
        extended(frames[1], "instrument"),
    ]
    regressions = [prepared(frame)[1] for frame in frames]
    assert len({(each.grid.weights.shape[1], each.columns.shape[1]) for each in regressions}) > 3
    random = np.random.default_rng(0)
    counts = [random.poisson(1.0, (450, len(each.importers))) * 1.0 for each in regressions]
    together = bootstrap.importer_factors(regressions, counts)
    for regression, own, factors in zip(regressions, counts, together, strict=True):
        (alone,) = bootstrap.importer_factors([regression], [own])
        np.testing.assert_array_equal(
            regression.coefficient(factors), regression.coefficient(alone)
        )


@pytest.mark.parametrize("year", [0, 9])
def test_a_draw_that_loses_a_year_equals_its_refit(year):
    frame = random_good("balanced", 0)
    frame, regression = prepared(frame[(frame["year"] != year) | (frame["importer"] < 2)])
    picks = np.array([2, 2, *range(2, 24)])
    counts = np.bincount(picks)[None, :].astype(float)
    (factors,) = bootstrap.importer_factors([regression], [counts])
    np.testing.assert_allclose(
        regression.coefficient(factors), refit_on_importers(frame, picks), rtol=1e-8
    )


def test_lost_years_are_counted_at_their_expected_rate():
    frame = random_good("balanced", 0).query("year != 0 or importer < 2")
    lost = estimated(frame, draws=2000).draws_missing_year
    assert lost / 2000 == pytest.approx((22 / 24) ** 24, abs=0.025)


def test_singular_draws_are_counted_and_left_out():
    frame = random_good("balanced", 0)
    frame.loc[frame["importer"] > 0, ["price", "real_price"]] = 0.0
    estimate = estimated(frame, draws=2000)
    assert estimate.singular_draws / 2000 == pytest.approx((23 / 24) ** 24, abs=0.04)
    assert np.isfinite(estimate.se_unconstrained)


@pytest.mark.parametrize("model", ["instrument", "weight and instrument"])
def test_wild_draws_with_an_instrument_equal_refits(model):
    frame, regression = prepared(extended(random_good("unbalanced", 0), model))
    root = np.sqrt(frame[["weight"]].to_numpy()) if "weight" in frame else 1
    exogenous = np.hstack([frame[["instrument", *REGRESSORS[1:]]], dummies(frame)])
    both = frame[["price", "share"]].to_numpy()
    fitted = exogenous @ np.linalg.lstsq(root * exogenous, root * both, rcond=1e-10)[0]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (8, frame["importer"].nunique()))
    flipped = [(fitted + row[frame["importer"], None] * (both - fitted)).T for row in signs]
    refits = [
        dummy_regression(frame.assign(price=price, share=share))[0] for price, share in flipped
    ]
    np.testing.assert_allclose(
        regression.coefficient(bootstrap.wild_factors(regression, signs)), refits, rtol=1e-8
    )


@pytest.mark.parametrize("model", ["plain", "weight"])
def test_wild_errors_approach_the_clustered_formula(model):
    estimate = estimated(extended(random_good("balanced", 0), model), draws=20_000, scheme="wild")
    assert estimate.se_unconstrained == pytest.approx(estimate.clustered_se, rel=0.02)


@pytest.mark.parametrize("scheme", ["importer", "observation"])
@pytest.mark.parametrize("curvature", ["exact", "reparameterized", "none"])
def test_errors_are_near_the_known_sampling_error(scheme, curvature):
    frame = random_good("balanced", 0)
    net = residuals(frame, REGRESSORS)
    true_se = 3e-5 * np.sqrt(np.linalg.inv(net.T @ net)[0, 0])
    estimate = estimated(frame, draws=600, scheme=scheme, curvature=curvature)
    assert estimate.se_unconstrained == pytest.approx(true_se, rel=0.3)
    assert estimate.se_constrained == pytest.approx(estimate.se_unconstrained)
