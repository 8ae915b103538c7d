"""The array maths, against linearmodels and a search over a grid."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import plain_feenstra
from elasticities.estimation.substitution.changes import against_all_origins, origin_changes
from elasticities.estimation.substitution.chapter import Settings, estimate_chapter, samples
from elasticities.estimation.substitution.liml import Moments, bounded_fit, squared_error
from elasticities.estimation.substitution.origins import Origins, usable
from elasticities.simulation.origins import simulate_markets


def own_estimates(flows, correction="capped"):
    whole = estimate_chapter(flows, Settings(40, 0, correction, None)).whole
    return whole.set_index("good")[["a_0", "b_0"]]


def with_two_lines(flows):
    """Make pairs of goods into the two lines of one."""
    number = flows.groupby("good").ngroup()
    return flows.assign(line=flows["good"], good=(number // 2).map("0101{:02}".format))


@pytest.mark.parametrize(
    ("correction", "importers"), [("capped", 1), ("liml", 1), ("none", 1), ("capped", 3)]
)
def test_own_estimates_equal_a_plain_implementation_on_linearmodels(correction, importers):
    markets = simulate_markets(goods=12, origins=7, years=9, importers=importers, gaps=0.15, seed=1)
    flows = with_two_lines(markets.flows)
    ours = own_estimates(flows, correction)
    theirs = [
        plain_feenstra.fit(plain_feenstra.observations(own), correction)
        for _, own in flows.groupby("good")
    ]
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-8)
    inside = ours["b_0"].between(0, 1, inclusive="neither")
    assert inside.any()
    assert importers > 1 or not inside.all(), "the edges are to be tested too"


def test_a_draw_equals_a_refit_of_the_resampled_origins():
    flows = simulate_markets(goods=1, origins=12, years=15, seed=2).flows.assign(line="")
    (origins,) = Origins.by_good(usable(against_all_origins(origin_changes(flows)))).values()
    counts = origins.resampled(4, np.random.default_rng(0))
    rows = plain_feenstra.observations(flows)
    theirs = [plain_feenstra.fit(plain_feenstra.resampled(rows, each)) for each in counts]
    ours = np.transpose(bounded_fit(origins.moments(counts), "capped"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-8)


def test_a_draw_equals_a_refit_of_the_resampled_importers():
    flows = simulate_markets(goods=1, importers=10, origins=5, years=8).flows.assign(line="")
    (origins,) = Origins.by_good(usable(against_all_origins(origin_changes(flows)))).values()
    counts = origins.resampled(2, np.random.default_rng(0))
    markets = [rows for _, rows in plain_feenstra.observations(flows).groupby("importer")]
    theirs = [
        plain_feenstra.fit(
            pd.concat(
                [
                    markets[market].assign(
                        importer=str(place), origin=markets[market]["origin"] + 100 * place
                    )
                    for place, market in enumerate(np.arange(10).repeat(each.astype(int)))
                ],
                ignore_index=True,
            )
        )
        for each in counts
    ]
    ours = np.transpose(bounded_fit(origins.moments(counts), "capped"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-8)


def test_no_point_within_the_bounds_fits_better():
    random = np.random.default_rng(3)
    roots = random.normal(size=(200, 3, 5)) * np.exp(random.normal(size=(200, 3, 1)))
    cross = roots @ roots.mT
    a, b = bounded_fit(Moments(cross, cross, np.ones(200)), "none")
    grid = np.meshgrid(np.geomspace(1 / 49, 20, 60), np.linspace(0, 1, 40))
    searched = squared_error(cross[:, None], *(each.ravel() for each in grid)).min(axis=1)
    assert (squared_error(cross, a, b) <= searched * (1 + 1e-12)).all()
    assert ((a > 1 / 49.001) & (a < 20.001) & (b >= 0) & (b <= 1)).all()


def test_the_correction_removes_most_of_the_bias_of_a_short_panel():
    markets = simulate_markets(goods=300, origins=40, years=10, noise=0.02, seed=4)
    low = markets.truth[markets.truth["substitution"] < 3.5].set_index("good")["substitution"]
    flows = markets.flows[markets.flows["good"].isin(low.index)].assign(line="")
    plain, corrected = (
        ((1 + 1 / own_estimates(flows, correction)["a_0"]) / low - 1).median()
        for correction in ("none", "capped")
    )
    assert plain > 0.08
    assert abs(corrected) < plain / 3


def test_no_origin_is_the_reference_and_units_do_not_matter():
    flows = simulate_markets(goods=5, origins=9, years=12, seed=5).flows.assign(line="")
    names = sorted(flows["exporter"].unique())
    other = flows.sample(frac=1, random_state=0).assign(
        exporter=lambda rows: rows["exporter"].map(dict(zip(names, names[::-1], strict=True))),
        quantity=lambda rows: rows["quantity"] * 1000,
        value=lambda rows: rows["value"] * 1.1 ** (rows["year"] - 2000),
    )
    pd.testing.assert_frame_equal(own_estimates(other), own_estimates(flows), rtol=1e-7)


def test_rounding_decides_no_draw_of_a_good_with_few_origins():
    flows = simulate_markets(goods=20, origins=5, years=9).flows.assign(line="")
    first, second = (
        samples(estimate_chapter(each, Settings(100, 0, "capped", None)).whole, "a")
        for each in (flows, flows.assign(quantity=3 * flows["quantity"]))
    )
    assert 0 < np.isnan(first).mean() < 0.2
    np.testing.assert_allclose(first, second, rtol=1e-5)


def test_a_change_of_unit_or_a_missing_year_breaks_a_link():
    flows = pd.DataFrame(
        {
            "year": [2000, 2001, 2002, 2003, 2005],
            "unit": ["kg", "kg", "t", "t", "t"],
            "value": [10.0, 20.0, 20.0, 30.0, 30.0],
            "quantity": [1000.0, 1000.0, 1.0, 3.0, 1.0],
        }
    ).assign(importer="JPN", exporter="CHN", good="010121", line="")
    changes = origin_changes(flows)
    assert changes.year.tolist() == [2001, 2003]
    np.testing.assert_allclose(np.c_[changes.s, changes.p], np.log([[2, 2], [1.5, 0.5]]))


def test_importers_are_resampled_whole_when_there_are_enough():
    flows = simulate_markets(goods=1, origins=5, years=6, importers=10, gaps=0).flows
    changes = usable(against_all_origins(origin_changes(flows.assign(line=""))))
    (origins,) = Origins.by_good(changes).values()
    counts = origins.resampled(20, np.random.default_rng(0))[:, origins.units].reshape(21, 10, 5)
    assert (counts == counts[:, :, :1]).all()
    assert (counts.sum(axis=1) == 10).all()
    assert counts[1:].std() > 0.5


def test_a_good_keeps_its_draws_whatever_stands_beside_it():
    flows = simulate_markets(goods=4, origins=8, years=10).flows.assign(line="")
    settings = Settings(40, 7, "capped", None)
    alone = estimate_chapter(flows[flows["good"] == "010130"], settings).whole
    among = estimate_chapter(flows, settings).whole
    np.testing.assert_allclose(samples(alone, "a")[0], samples(among, "a")[2])
