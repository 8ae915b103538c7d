import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import elasticities as el

seeds = st.integers(0, 10_000)


def elasticities(imports, countries, **options):
    return el.estimate(el.build_panel(imports, countries), draws=50, **options).elasticities


def test_a_world_without_noise_is_recovered_exactly():
    world = el.simulate(goods=6, importers=25, noise=0, quantity_noise=0)
    fit = el.estimate(el.build_panel(world.imports, world.countries), draws=0)
    for name in ("a_nn", "c_capital", "c_land"):
        np.testing.assert_allclose(fit.goods[name], world.goods[name], rtol=1e-7)
    assert_frame_equal(fit.elasticities[list(world.elasticities)], world.elasticities, rtol=1e-7)


def test_noisy_quantities_shrink_the_coefficient_by_the_reliability_ratio():
    world = el.simulate(goods=40, importers=100, noise=0, quantity_noise=0.15)
    fit = el.estimate(el.build_panel(world.imports, world.countries), draws=0)
    # The price's own deviation is also 0.15, but its persistence leaves less of it within a series.
    assert 0.42 < (fit.goods["a_nn"] / world.goods["a_nn"]).median() < 0.5


def test_the_simulated_world_is_unbalanced_and_its_importers_differ_in_size():
    world = el.simulate(goods=50, importers=117, fill=0.5)
    assert len(world.imports) / (50 * 117 * 15) == pytest.approx(0.5, abs=0.03)
    assert world.countries["gdp"].max() / world.countries["gdp"].min() > 1000


@given(seeds)
def test_row_order_changes_nothing(world, fit, seed):
    shuffled = [
        table.sample(frac=1, random_state=seed) for table in (world.imports, world.countries)
    ]
    assert_frame_equal(elasticities(*shuffled), fit.elasticities, check_exact=True)


@given(seeds)
def test_units_of_quantity_change_nothing(world, fit, seed):
    series = world.imports.groupby(["importer", "good"]).ngroup()
    factors = 10 ** np.random.default_rng(seed).uniform(-6, 6, series.max() + 1)
    imports = world.imports.assign(quantity=world.imports["quantity"] * factors[series])
    assert_frame_equal(
        elasticities(imports, world.countries), fit.elasticities, rtol=1e-9, atol=1e-11
    )


@given(st.integers(2010, 2019), st.sampled_from([1, 100]))
def test_the_deflators_base_year_changes_nothing(world, fit, year, level):
    countries = world.countries
    base = countries["country"].map(
        countries[countries["year"] == year].set_index("country")["deflator"]
    )
    rebased = countries.assign(deflator=level * countries["deflator"] / base)
    assert_frame_equal(
        elasticities(world.imports, rebased), fit.elasticities, rtol=1e-9, atol=1e-11
    )


@pytest.mark.parametrize("scheme", ["importer", "observation", "wild"])
def test_the_number_of_workers_changes_nothing(scheme):
    world = el.simulate(goods=80, importers=20, years=6)
    panel = el.build_panel(world.imports, world.countries)
    one, three = (el.estimate(panel, draws=20, scheme=scheme, jobs=jobs) for jobs in (1, 3))
    assert_frame_equal(one.elasticities, three.elasticities, check_exact=True)
    assert_frame_equal(one.goods, three.goods, check_exact=True)


def test_a_goods_draws_depend_on_the_seed_and_its_code_alone(world, panel, fit):
    last = fit.goods.iloc[-1]
    alone = el.build_panel(world.imports[world.imports["good"] == last["good"]], world.countries)
    assert el.estimate(alone, draws=50).goods["se_unconstrained"][0] == last["se_unconstrained"]
    reseeded = el.estimate(panel, draws=50, seed=1).goods
    assert (reseeded["se_unconstrained"] != fit.goods["se_unconstrained"]).all()


@given(seeds, st.sampled_from(["exact", "reparameterized"]))
def test_constrained_elasticities_are_never_positive(world, seed, curvature):
    # Unit values that rise with imports ask for demand that slopes up.
    noise = np.random.default_rng(seed).lognormal(0, 0.2, len(world.imports))
    imports = world.imports.assign(quantity=noise * world.imports["value"] ** -0.5)
    table = elasticities(imports, world.countries, curvature=curvature)
    assert (table["elasticity_unconstrained"] > 0).any()
    assert (table[["elasticity", "ci_high"]] <= 0).all(axis=None)


def test_a_bound_good_keeps_an_honest_error_and_has_no_t_statistic(world):
    imports = world.imports.assign(quantity=world.imports["value"] ** -0.5)
    bound = elasticities(imports, world.countries).query("constraint_binds")
    assert len(bound) > 50
    assert bound[["t_zero", "t_minus_one"]].isna().all(axis=None)
    assert (bound["se"] > bound["se_constrained"]).all()
    assert (bound["ci_high"] - bound["ci_low"] > 1.9 * bound["se"]).all()
    free = elasticities(imports, world.countries, curvature="none")
    assert free["positive"].any()
    assert free["positive"].equals(free["elasticity"] > 0)


def test_elasticities_are_equation_11_at_the_mean_share(world, fit):
    cells = world.imports.merge(world.countries.rename(columns={"country": "importer"}))
    share = (-cells["value"] / cells["gdp"]).groupby([cells["importer"], cells["good"]]).mean()
    a_nn = fit.goods.set_index("good")["a_nn"].reindex(share.index, level="good")
    np.testing.assert_allclose(fit.elasticities["elasticity"], a_nn / share + share - 1, rtol=1e-12)


def test_the_outer_half_percent_is_flagged_and_kept():
    world = el.simulate(goods=30, importers=50, years=5)
    table = elasticities(world.imports, world.countries).sort_values("elasticity")
    tail = len(table) // 200
    assert len(table) == len(world.elasticities)
    assert (
        table["extreme"].tolist()
        == [True] * tail + [False] * (len(table) - 2 * tail) + [True] * tail
    )


def test_goods_that_cannot_be_estimated_get_a_status(world):
    imports = world.imports.merge(world.countries.rename(columns={"country": "importer"}))
    thin, flat, common, tiny = (imports["good"] == good for good in world.goods["good"][:4])
    imports.loc[flat, "quantity"] = imports["value"] / imports["deflator"] / 3.7
    imports.loc[common, "quantity"] = (
        imports["value"] / imports["deflator"] / (imports["year"] - 2000)
    )
    imports.loc[tiny, "value"] = 10.0
    panel = el.build_panel(imports[~thin | (imports["importer"] < "XAF")], world.countries)
    with pytest.warns(el.EstimationWarning, match="4 of 8 goods"):
        fit = el.estimate(panel, draws=20)
    reasons = ["too few importers", "no price variation", "no price variation", "no usable cells"]
    assert fit.goods["status"].tolist() == [*reasons, *["ok"] * 4]
    assert set(fit.elasticities["good"]) == set(world.goods["good"][4:])
    assert fit.elasticities[["elasticity", "se", "ci_low", "ci_high"]].notna().all(axis=None)
    with pytest.raises(el.InputError, match="too few importers"):
        fit.inspect(world.goods["good"][0])


def test_inspect_gives_linearmodels_result_for_the_same_sample(fit):
    for good in fit.goods.itertuples():
        result = fit.inspect(good.good)
        assert result.params["price"] == pytest.approx(good.a_nn_unconstrained, rel=1e-8, abs=0)
        assert result.std_errors["price"] == pytest.approx(good.clustered_se, rel=1e-8, abs=0)
        assert result.nobs == good.observations - good.singletons


def test_the_summary_shows_as_text_and_as_html(fit):
    summary = fit.summary()
    assert "8 of 8 goods estimated" in str(summary)
    assert f"{fit.elasticities['elasticity'].median():.2f}" in summary._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curvature": "soft"}, "Use 'exact' or"),
        ({"draws": 1}, "no spread"),
        ({"draws": 2.5}, "whole number"),
        ({"jobs": 0}, "number of workers"),
        ({"min_importers": 99}, "Nothing is left to estimate"),
    ],
)
def test_bad_settings_are_refused(panel, options, message):
    with pytest.raises(el.InputError, match=message):
        el.estimate(panel, **options)


def test_a_table_is_not_a_panel():
    with pytest.raises(el.InputError, match="build_panel"):
        el.estimate(pd.DataFrame())
