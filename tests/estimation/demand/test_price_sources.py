"""The elasticity by what moves the price, and the doubts that it and validation raise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyfixest
import pytest

import elasticities as el
from elasticities.estimation.demand import doubts
from tests.customs import against_chapter, differenced, panel_of, records

pytestmark = pytest.mark.filterwarnings("ignore::elasticities.ElasticitiesWarning")

SHAPE = {"importers": 14, "goods": 24, "years": 8}
CLUSTERS_ONLY = pyfixest.ssc(k_adj=False)


@pytest.fixture(scope="module")
def compared():
    return el.estimate(panel_of("importers", **SHAPE), form="constant", draws=0)


@pytest.mark.parametrize(
    ("source", "formula"),
    [
        ("unit_value", "dy ~ dp | good^year"),
        ("matched", "dy ~ dp | good^year"),
        ("supplier_deflator", "dy ~ 1 | good^year | dp ~ dz"),
        ("real_exchange_rate", "dy ~ 1 | good^year | dp ~ rate"),
    ],
)
def test_across_importers_each_source_equals_pyfixest(compared, source, formula):
    changes = differenced(compared.panel, "unit_value" if source == "unit_value" else "matched")
    countries = compared.panel.countries.set_index(["country", "year"])
    rate = -np.log(countries["deflator"]).groupby("country").diff()
    changes = changes.join(rate.rename("rate"), on=["importer", "year"])
    options = {"vcov": {"CRV1": "importer"}, "ssc": CLUSTERS_ONLY}
    expected = pyfixest.feols(formula, changes, **options)
    row = el.price_sources(compared).set_index("source").loc[source]
    shift = compared.panel.cells["share"].mean() - 1
    assert row["elasticity"] - shift == pytest.approx(expected.coef()["dp"], rel=1e-7)
    assert row["se"] == pytest.approx(expected.se()["dp"], rel=1e-7)
    assert (row["changes"], row["chosen"]) == (len(changes), source == "matched")
    if formula.count("|") == 2:
        first = pyfixest.feols(f"dp ~ {formula.split()[-1]} | good^year", changes, **options)
        assert row["first_stage_f"] == pytest.approx(first.tstat().iloc[0] ** 2, rel=1e-7)


def test_across_goods_the_instrument_equals_pyfixest():
    panel = panel_of(years=8)  # Seven changes are too few for blocks, so each year is a cluster.
    formula = "dy ~ 1 | chapter^year | dp ~ dz"
    expected = pyfixest.feols(formula, differenced(panel), {"CRV1": "year"}, ssc=CLUSTERS_ONLY)
    table = el.price_sources(el.estimate(panel)).set_index("source")
    assert table.index.tolist() == ["unit_value", "matched", "supplier_deflator"]
    row = table.loc["supplier_deflator"]
    assert row["elasticity"] + 1 == pytest.approx(expected.coef()["dp"], abs=1e-3)
    assert row["se"] == pytest.approx(expected.se()["dp"], rel=1e-7)


def test_the_matched_price_across_importers_equals_linearmodels(compared):
    good = compared.goods.iloc[0]
    ours = good["a_nn_unconstrained"]
    assert compared.inspect(good["good"]).params["price"] == pytest.approx(ours, rel=1e-8)
    unmatched = el.estimate(compared.panel, form="constant", draws=0, price="unit_value")
    assert unmatched.goods["a_nn"].median() > compared.goods["a_nn"].median() + 0.2


def test_pooling_an_instrument_across_importers_ignores_its_unit_and_is_validated(compared):
    panel, model = compared.panel, {"form": "constant", "pooling": True, "draws": 0}
    fit = el.estimate(panel, instrument="real_exchange_rate", **model)
    scaled = panel.assign(mine=-100 * fit.panel.cells["real_exchange_rate"].to_numpy())
    again = el.estimate(scaled, instrument="mine", **model)
    np.testing.assert_allclose(again.goods["a_nn"], fit.goods["a_nn"], atol=1e-4)
    missed = fit.goods[["a_nn", "a_nn_unconstrained"]].sub(records(**SHAPE).goods["a_nn"], axis=0)
    assert (missed["a_nn"] ** 2).mean() < (missed["a_nn_unconstrained"] ** 2).mean() / 2
    assert el.validate(fit).query("chosen")["error_ratio"].item() < 1


def test_repeatability_is_the_rank_correlation_between_halves_of_the_years():
    net = against_chapter(differenced(panel_of()))
    halves = net.assign(both=net["dy"] * net["dp"], price=net["dp"] ** 2, late=net["year"] > 2014)
    sums = halves.groupby(["good", "late"]).agg({"both": "sum", "price": "sum", "dy": "size"})
    slopes = (sums["both"] / sums["price"]).where(sums["dy"] > 1).unstack().dropna()
    (row,) = el.repeatability(el.estimate(panel_of(), form="constant")).to_dict("records")
    expected = slopes.corr("spearman").iloc[0, 1]
    assert row == pytest.approx(
        {"halves": "years", "goods": len(slopes), "rank_correlation": expected}
    )


def test_estimates_repeat_between_importers_only_if_goods_differ():
    def correlation(**truth):
        world = el.simulate(goods=60, importers=24, years=6, form="constant", **truth)
        fit = el.estimate(el.build_panel(world.imports, world.countries), form="constant", draws=0)
        return el.repeatability(fit)["rank_correlation"].item()

    assert correlation(noise=0.02) > 0.9
    assert abs(correlation(strength=0)) < 0.3


def with_sources(fit, *rows):
    table = pd.DataFrame(rows, columns=["source", "elasticity", "margin", "first_stage_f"])
    ends = {
        "ci_low": table.eval("elasticity - margin"),
        "ci_high": table.eval("elasticity + margin"),
    }
    return replace(fit, price_sources=table.assign(**ends, chosen=table.index == 0))


@pytest.mark.parametrize(
    ("rival", "ends"),
    [
        ((-0.1, 0.1, 900), (-0.9, -0.1)),
        ((-0.1, 0.9, 900), None),
        ((-0.1, 0.1, 5), None),
        ((-0.85, 0.01, 900), None),
    ],
    ids=["apart", "imprecise", "weak", "close"],
)
def test_sources_disagree_only_if_strong_and_clearly_apart(fit, rival, ends):
    own = ("unit_value", -0.9, 0.02, np.nan)
    found = doubts.source_range(with_sources(fit, own, ("real_exchange_rate", *rival)))
    assert (found and (found.most, found.least)) == ends
    if found:
        elasticity = fit.elasticities["elasticity"].to_numpy()
        moved = np.array(found.moved(np.append(elasticity, np.nan)))
        assert np.nanmedian(moved, axis=1) == pytest.approx(ends)
        assert (moved[:, :-1] < 0).all()
        assert np.isnan(moved[:, -1]).all()


@pytest.mark.parametrize(("ratio", "said"), [(0.99, False), (1.02, False), (40, True)])
def test_a_model_that_lost_badly_says_so(fit, ratio, said):
    scores = pd.DataFrame({"error_ratio": [1, ratio], "chosen": [False, True]})
    sentence = doubts.lost_validation(replace(fit, validation=scores))
    assert ("40.00 times" in sentence and 'form = "constant"' in sentence) == said == bool(sentence)
    assert doubts.lost_validation(fit) == ""
