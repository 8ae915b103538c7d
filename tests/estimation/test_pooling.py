import numpy as np
import pytest

import elasticities as el
from elasticities.estimation.pooling import Pool, Tree

GOODS = ["010110", "010120", "010210", "020110", "020120", "020130", "030110"]
VALUES = np.array([0.3, np.nan, -0.2, 1.0, 0.6, 0.9, np.nan])
PRECISION = np.array([25, 0, 4, 100, 1, 9, 0.0])
VARIANCES = np.array([0.02, 0.05, 0.3])


def dense_prior(variances):
    """Return the goods' covariance matrix, with a vague prior on the overall mean."""
    same = [
        np.equal.outer(*[np.array([good[:digits] for good in GOODS])] * 2) for digits in (6, 4, 2)
    ]
    return sum(variance * matrix for variance, matrix in zip(variances, same, strict=True)) + 1e6


def dense_posterior():
    precision = np.linalg.inv(dense_prior(VARIANCES)) + np.diag(PRECISION)
    covariance = np.linalg.inv(precision)
    return covariance @ (PRECISION * np.nan_to_num(VALUES)), covariance


def test_the_posterior_equals_the_dense_gaussian_one():
    mean, variance = Pool(Tree.of(GOODS), PRECISION, VARIANCES).posterior(VALUES[:, None])
    expected, covariance = dense_posterior()
    np.testing.assert_allclose(mean[:, 0], expected, atol=1e-6)
    np.testing.assert_allclose(variance, np.diag(covariance), atol=1e-6)


def test_the_likelihood_equals_the_dense_one_up_to_a_constant():
    known = PRECISION > 0

    def gap(variances):
        covariance = dense_prior(variances)[np.ix_(known, known)] + np.diag(1 / PRECISION[known])
        dense = np.linalg.slogdet(covariance)[1] + VALUES[known] @ np.linalg.solve(
            covariance, VALUES[known]
        )
        return Pool(Tree.of(GOODS), PRECISION, variances)._upward(VALUES[:, None])[1] - dense

    assert gap(VARIANCES) == pytest.approx(gap(np.array([1.0, 0.001, 0.1])), abs=1e-5)


def test_draws_have_the_posteriors_covariance():
    random = np.random.default_rng(0)
    sampling = random.normal(size=(7, 100_000)) / np.sqrt(np.maximum(PRECISION, 1e-9))[:, None]
    missed = Pool(Tree.of(GOODS), PRECISION, VARIANCES).posterior_errors(sampling, random)
    np.testing.assert_allclose(np.cov(missed), dense_posterior()[1], atol=0.002, rtol=0.02)


def test_the_variances_of_a_large_tree_are_recovered():
    random = np.random.default_rng(0)
    goods = [
        f"{chapter:02}{heading:02}{good:02}" for chapter, heading, good in np.ndindex(90, 10, 6)
    ]
    truth = (
        random.normal(0, 0.4, (90, 1, 1))
        + random.normal(0, 0.2, (90, 10, 1))
        + random.normal(0, 0.1, (90, 10, 6))
    )
    errors = random.uniform(0.05, 0.3, len(goods))
    pool = Pool.fitted(Tree.of(goods), random.normal(truth.ravel(), errors), errors)
    np.testing.assert_allclose(np.sqrt(pool.variances), [0.1, 0.2, 0.4], rtol=0.15)


@pytest.mark.parametrize("form", ["translog", "constant"])
def test_thin_goods_get_a_labelled_value_with_a_wider_interval(form):
    world = el.simulate(goods=28, importers=40, form=form)
    thin = world.imports["good"].str.startswith(("010110", "0102", "03"))
    panel = el.build_panel(
        world.imports[~thin | (world.imports["importer"] < "XAF")], world.countries
    )
    fit = el.estimate(panel, form=form, pooling=True)
    source = fit.goods.set_index("good")["source"]
    assert source[["010110", "010120", "010210", "030110"]].tolist() == [
        "heading",
        "pooled",
        "chapter",
        "all_goods",
    ]
    assert fit.goods["status"][0] == "too few importers"
    table = fit.elasticities.merge(
        world.elasticities, on=["importer", "good"], suffixes=("", "_true")
    )
    borrowed = table[table["source"] != "pooled"]
    assert borrowed["se"].median() > 2 * table.loc[table["source"] == "pooled", "se"].median()
    assert borrowed["elasticity_true"].between(borrowed["ci_low"], borrowed["ci_high"]).mean() > 0.7


def test_pooled_translog_elasticities_do_not_depend_on_the_size_of_a_good(world):
    def pooled(imports):
        panel = el.build_panel(imports, world.countries, min_value=0)
        table = el.estimate(panel, pooling=True, draws=0).elasticities
        return table["elasticity"] - table["share"]

    factor = np.where(world.imports["good"] == "010110", 0.001, 1)
    smaller = world.imports.assign(
        value=world.imports["value"] * factor, quantity=world.imports["quantity"] * factor
    )
    np.testing.assert_allclose(pooled(smaller), pooled(world.imports), rtol=2e-3)


def test_pooling_needs_a_few_goods(panel):
    with pytest.raises(el.InputError, match="Pooling needs 3 goods"):
        el.estimate(panel.only(["010110", "010120"]), pooling=True)


def test_names_are_not_relatives_for_being_spelt_alike():
    assert Tree.of(["wheat", "wheels"]).nearest_evidence(np.array([False, True])).tolist() == [
        "all_goods",
        "pooled",
    ]


def test_a_good_with_no_cells_has_a_constant_elasticity_for_tariffs(world):
    imports = world.imports.assign(
        quantity=world.imports["quantity"].mask(world.imports["good"] == "010110")
    )
    fit = el.estimate(el.build_panel(imports, world.countries), form="constant", pooling=True)
    lines = el.line_losses(world.tariffs, fit).query("good == '010110'")
    assert set(lines["elasticity_source"]) == {"good"}
    np.testing.assert_allclose(lines["elasticity"], fit.goods["a_nn"][0] - 1, atol=0.01)
