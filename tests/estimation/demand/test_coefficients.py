import numpy as np
import pytest
from linearmodels.panel import PanelOLS
from scipy.linalg import orth
from scipy.optimize import least_squares, lsq_linear

from tests.estimation.demand.oracles import (
    MODELS,
    REGRESSORS,
    SHAPES,
    dummies,
    dummy_regression,
    estimated,
    extended,
    random_good,
    residuals,
)


def coefficients(estimate):
    return [estimate.a_nn, estimate.c_capital, estimate.c_land]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS)
def test_equals_a_dummy_variable_regression(model, shape, seed):
    frame = extended(random_good(shape, seed), model)
    ours = coefficients(estimated(frame, curvature="none"))
    np.testing.assert_allclose(ours, dummy_regression(frame), rtol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_equals_linearmodels(shape):
    frame = random_good(shape, 0)
    indexed = frame.set_index(["importer", "year"])
    model = PanelOLS(indexed["share"], indexed[REGRESSORS], entity_effects=True, time_effects=True)
    theirs = model.fit(
        cov_type="clustered",
        cluster_entity=True,
        debiased=False,
        auto_df=False,
        count_effects=False,
    )
    ours = estimated(frame, curvature="none")
    np.testing.assert_allclose(coefficients(ours), theirs.params, rtol=1e-8)
    np.testing.assert_allclose(ours.clustered_se, theirs.std_errors["price"], rtol=1e-8)


def test_singletons_are_counted_until_none_is_left():
    frame = random_good("singletons", 0)
    design = dummies(frame)
    fitted_exactly = np.isclose(np.diag(design @ np.linalg.pinv(design)), 1)
    estimate = estimated(frame)
    assert estimate.singletons == fitted_exactly.sum() > 3
    assert estimate.observations == len(frame)


@pytest.mark.parametrize("a_nn", [-5e-5, 5e-5])
@pytest.mark.parametrize("shape", SHAPES)
def test_exact_curvature_equals_a_general_constrained_solver(shape, a_nn):
    frame = random_good(shape, 1, a_nn)
    design = np.hstack([frame[REGRESSORS], orth(dummies(frame))])  # The solver needs full rank.
    nearest_zero = frame["share"].max()
    lower = np.full(design.shape[1], -np.inf)
    lower[0] = 1e5 * nearest_zero * (1 - nearest_zero)
    solved = lsq_linear(design, 1e5 * frame["share"], (lower, np.inf), method="bvls", tol=1e-14)
    estimate = estimated(frame)
    assert estimate.constraint_binds == (a_nn < 0)
    np.testing.assert_allclose(coefficients(estimate), solved.x[:3] / 1e5, rtol=1e-8)


def nonlinear_route(frame):
    """Fit the paper's eq. 20 by general nonlinear least squares, and say which way it ended."""
    hat = frame["share"].to_numpy().argmax()
    s_hat = frame["share"].max()
    net = residuals(frame, ["share", *REGRESSORS])
    y, x = net[:, 0] - net[hat, 0] + s_hat, net[:, 1:] - net[hat, 1:]

    def solve(fixed):
        def unpack(guess):
            a_0 = s_hat if fixed else guess[0] * 1e-5
            return a_0, np.array([guess[1] * 1e-5 + a_0 * (1 - a_0), *guess[2:] * 1e-5])

        def errors(guess):
            a_0, slopes = unpack(guess)
            return 1e5 * (y - a_0 - x @ slopes)

        # The second parameter is tau squared.
        bounds = ([-np.inf, 0, -np.inf, -np.inf], np.inf)
        found = least_squares(errors, np.ones(4), "3-point", bounds, "dogbox", 1e-15, 1e-15, 1e-15)
        return unpack(found.x)[1][0], found.x[1] < 1e-9

    a_nn, on_boundary = solve(fixed=False)
    if a_nn < s_hat * (1 - s_hat):
        return solve(fixed=True)[0], "fallback"
    return a_nn, "boundary" if on_boundary else "free"


def test_reparameterized_equals_nonlinear_least_squares_on_each_of_its_branches():
    branches = set()
    for seed in range(6):
        for a_nn, dip in [(-5e-5, 0), (5e-5, 0), (1e-5, 0), (1e-5, 6e-4)]:
            frame = random_good("balanced", seed, a_nn)
            # The anchor gets a negative residual, which puts a_0 above it.
            frame.loc[frame["importer"] != 0, "share"] -= 3 * dip
            frame.loc[(frame["importer"] == 0) & (frame["year"] != 0), "share"] -= dip
            frame.loc[(frame["importer"] != 0) & (frame["year"] == 0), "share"] += 2 * dip
            expected, branch = nonlinear_route(frame)
            estimate = estimated(frame, curvature="reparameterized")
            assert estimate.a_nn == pytest.approx(expected, rel=1e-6, abs=0)
            assert estimate.constraint_binds == (branch != "free")
            branches.add(branch)
    assert branches == {"free", "boundary", "fallback"}


@pytest.mark.parametrize("absorbed", ["by importer", "by year", "by capital"])
def test_an_absorbed_endowment_is_left_out(absorbed):
    frame = random_good("unbalanced", 2)
    source = {"by importer": "importer", "by year": "year", "by capital": "capital_ratio"}[absorbed]
    frame["land_ratio"] = 0.3 * frame[source] - 7
    estimate = estimated(frame, curvature="none")
    expected = dummy_regression(frame.assign(land_ratio=0.0))
    np.testing.assert_allclose(coefficients(estimate)[:2], expected[:2], rtol=1e-8)
    assert np.isnan(estimate.c_land)


def test_a_good_with_no_degrees_of_freedom_gets_a_status():
    frame = random_good("balanced", 0).query("importer < 3 and year < 2")
    assert estimated(frame).status == "too few observations"


def test_two_importers_are_never_enough():
    assert estimated(random_good("balanced", 0).query("importer < 2")).status == "too few importers"
