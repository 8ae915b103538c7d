"""One importer's goods, against pyfixest, linearmodels and plain loops."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyfixest
import pytest
from pandas.testing import assert_frame_equal

import elasticities as el
from elasticities.estimation.demand.fit import coefficient_rows
from elasticities.estimation.demand.moments import Moments, block_counts, one_slope
from elasticities.estimation.demand.patterns import rauch_rows
from elasticities.estimation.demand.pooled_slopes import pooled_slopes
from elasticities.estimation.pooling import Tree
from tests.customs import against_chapter, differenced, panel_of, records

pytestmark = pytest.mark.filterwarnings("ignore::elasticities.ElasticitiesWarning")

RECOMMENDED = {"form": "constant", "pooling": True}


@pytest.mark.parametrize("price", ["unit_value", "matched"])
@pytest.mark.parametrize(("form", "outcome"), [("constant", "dy"), ("translog", "ds")])
def test_own_slopes_equal_pyfixests(price, form, outcome):
    net = against_chapter(differenced(panel_of(), price))
    expected = pyfixest.feols(f"{outcome} ~ 0 + dp:C(good)", net).coef().to_numpy()
    if form == "translog":
        expected = expected * net.groupby("good")["mean_share"].first()
    fit = el.estimate(panel_of(), form=form, price=price)
    np.testing.assert_allclose(fit.goods["a_nn_unconstrained"], expected, rtol=1e-8)
    assert (fit.elasticities["elasticity"] <= 0).all()


@pytest.mark.parametrize("form", ["constant", "translog"])
@pytest.mark.parametrize("instrument", [None, "supplier_deflator"])
def test_a_good_opens_in_linearmodels(form, instrument):
    fit = el.estimate(panel_of(), form=form, instrument=instrument)
    good = fit.goods.iloc[7]
    result = fit.inspect(good["good"])
    assert result.params["price"] == pytest.approx(good["a_nn_unconstrained"], rel=1e-8, abs=0)
    assert result.std_errors["price"] == pytest.approx(good["clustered_se"], rel=1e-8, abs=0)


def test_pooled_slopes_average_to_pyfixests_one_slope():
    changes = differenced(panel_of())
    expected = pyfixest.feols("dy ~ dp | chapter^year", changes).coef()["dp"]
    weights = (against_chapter(changes)["dp"] ** 2).groupby(changes["good"]).sum()
    goods = el.estimate(panel_of(), curvature="none", **RECOMMENDED).goods
    assert np.average(goods["a_nn"], weights=weights) == pytest.approx(expected)
    assert goods["a_nn"].std() < 0.9 * goods["a_nn_unconstrained"].std()


def test_the_error_of_one_slope_is_that_of_refitting_blocks_of_years():
    random = np.random.default_rng(0)
    price, shock = random.normal(size=(2, 40, 31))
    price, shock = (
        each[:, 1:] + each[:, :-1] + 2 * random.normal(size=30) for each in (price, shock)
    )
    moments = Moments(price * (shock - price), price**2, price**2, False, True)
    counts = block_counts(30, moments.block, 20_000, random)
    refitted = (counts @ moments.with_outcome.sum(axis=0)) / (
        counts @ moments.with_price.sum(axis=0)
    )
    assert moments.block == 3
    assert one_slope(moments).se == pytest.approx(refitted.std() / np.sqrt(1 - 3 / 30), rel=0.05)


def test_draws_keep_what_goods_share_in_a_year():
    random = np.random.default_rng(0)
    price = np.ones((50, 64))
    shock = random.normal(size=64) + 0.1 * random.normal(size=price.shape)
    moments = Moments(shock, price, price, False, True)
    draws = moments.resampled(moments.scores(shock), 500, random)
    assert np.corrcoef(draws).min() > 0.9


@pytest.mark.parametrize(("lasting", "harder"), [(True, False), (False, True)])
def test_years_left_out_ask_for_harder_pooling_if_slopes_do_not_last(lasting, harder):
    random = np.random.default_rng(0)
    price, shock = random.normal(size=(2, 400, 8))
    slope = random.normal(size=(400, 1)) if lasting else random.normal(size=(400, 4)).repeat(2, 1)
    moments = Moments(price * (slope * price + 0.3 * shock), price**2, price**2, False, False)
    tree = Tree.of([f"{number:06}" for number in range(400)])
    assert (pooled_slopes(tree, moments).strength > 2) == harder


def test_a_few_importers_are_each_estimated_as_if_alone():
    panel = panel_of(importers=2)
    both = el.estimate(panel, **RECOMMENDED)
    alone = el.estimate(replace(panel, cells=panel.cells.query("importer == 'XAB'")), **RECOMMENDED)
    rows = (both.goods["importer"] == "XAB").to_numpy()
    assert_frame_equal(
        both.goods[rows].drop(columns="importer").reset_index(drop=True), alone.goods
    )
    assert_frame_equal(both.draws[rows], alone.draws)

    good = both.goods["good"][3]
    found = coefficient_rows(both, pd.Series(["XAB", "KEN", "XAB"]), pd.Series([good, good, "9"]))
    assert found.tolist() == [67, both.goods["se"][[3, 67]].idxmin(), -1]
    assert both.inspect(good, "XAB").params["price"] == alone.inspect(good).params["price"]
    with pytest.raises(el.InputError, match="Give an importer"):
        both.inspect(good)


def test_a_good_with_one_change_takes_its_headings_value():
    panel = panel_of()
    brief = (panel.cells["good"] == "010110") & (panel.cells["year"] < 2018)
    fit = el.estimate(replace(panel, cells=panel.cells[~brief]), **RECOMMENDED)
    assert fit.goods.loc[0, ["status", "source"]].tolist() == ["too few observations", "heading"]
    assert np.isfinite(fit.elasticities.loc[0, ["elasticity", "se"]].astype(float)).all()


def test_validation_scores_what_the_early_years_alone_give():
    panel = panel_of()
    scores = el.validate(el.estimate(panel, **RECOMMENDED)).set_index("model")
    assert scores.index[scores["chosen"]].tolist() == ["constant+pooling"]
    assert scores.loc["unit", ["first_year", "last_year"]].tolist() == [2015, 2019]

    early = replace(panel, cells=panel.cells.query("year <= 2014").reset_index(drop=True))
    late = against_chapter(differenced(panel).query("year > 2014"))
    known = differenced(early)["good"].value_counts()
    late = late[late["good"].map(known) >= 2]
    share = late["good"].map(early.cells.groupby("good")["share"].mean()).astype(float)

    def error(elasticity):
        return ((late["dy"] - (elasticity + 1 - share) * late["dp"]) ** 2).sum()

    for form in ("constant", "translog"):
        for pooling in (False, True):
            fit = el.estimate(early, form=form, pooling=pooling)
            own = late["good"].map(fit.elasticities.set_index("good")["elasticity"])
            ratio = scores.loc[fit.settings.estimator, "error_ratio"]
            assert ratio == pytest.approx(error(own) / error(-1), rel=1e-4)
    slope = pyfixest.feols("dy ~ dp | chapter^year", differenced(early)).coef()["dp"]
    expected = error(slope - 1 + share) / error(-1)
    assert scores.loc["one_slope", "error_ratio"] == pytest.approx(expected, rel=1e-4)


def test_the_checks_that_need_many_importers_are_left_empty():
    checks = el.plausibility_checks(el.estimate(panel_of(), **RECOMMENDED), digits=4)
    assert checks["se"].notna().tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instrument": "real_exchange_rate"}, "year effects absorb it"),
        ({"instrument": "lagged_price"}, "shares its noise"),
        ({"weights": "value"}, "for comparing importers"),
        ({"scheme": "wild"}, "for comparing importers"),
        ({"across": "importers"}, 'compare goods instead: across = "goods"'),
        ({"across": "years"}, "Use 'importers' or 'goods'"),
    ],
)
def test_what_cannot_work_for_one_importer_is_refused(options, cause):
    with pytest.raises(el.InputError, match=cause):
        el.estimate(panel_of(), **options)


def test_too_few_years_are_refused():
    with pytest.raises(el.InputError, match="needs 2 changes"):
        el.estimate(panel_of(years=2))
    with pytest.raises(el.InputError, match="needs 5 years"):
        el.validate(panel_of(years=4))


def test_the_mean_of_the_other_goods_prices_is_refused_as_an_instrument():
    world = records()
    panel = el.build_panel(world.imports, world.countries, min_value=0, across="goods")
    cells = panel.cells
    peers = cells.groupby([cells["good"].str[:2], "year"])["price"]
    others = (peers.transform("sum") - cells["price"]) / (peers.transform("size") - 1)
    with pytest.raises(el.InputError, match="mechanically the regressor"):
        el.estimate(panel.assign(others=others.to_numpy()), instrument="others")


def test_an_instrument_with_no_first_stage_gives_no_bounded_interval():
    panel = panel_of()
    noise = np.random.default_rng(0).normal(size=len(panel.cells))
    fit = el.estimate(panel.assign(noise=noise), instrument="noise", **RECOMMENDED)
    assert np.isinf(fit.elasticities["ci_low"]).all()
    assert "weak even so" in " ".join(str(fit.summary()).split())


def test_goods_need_no_endowments():
    world = records()
    bare = world.countries[["country", "year", "gdp", "deflator"]]
    with pytest.raises(el.InputError, match='With across = "goods" it is not needed'):
        el.build_panel(world.imports, bare)
    fits = [
        el.estimate(el.build_panel(world.imports, countries, across="goods"))
        for countries in (bare, world.countries)
    ]
    assert_frame_equal(fits[0].elasticities, fits[1].elasticities)


def test_rauchs_classes_are_tested_with_errors_clustered_by_heading():
    fit = el.estimate(panel_of(), **RECOMMENDED)
    rows = fit.elasticities.assign(heading=lambda rows: rows["good"].str[:4])
    rows["homogeneous"] = rows["heading"].astype(int) % 2
    classes = rows.set_index("good")["homogeneous"].map({1: "w", 0: "r"})
    means, ranks, _ = rauch_rows(fit, classes)
    rows["rank"] = rows["elasticity"].rank()
    for row, outcome in ((means, "elasticity"), (ranks, "rank")):
        expected = pyfixest.feols(f"{outcome} ~ homogeneous", rows, {"CRV1": "heading"})
        assert row["p_value"] == pytest.approx(expected.pvalue()["homogeneous"], rel=1e-6)
