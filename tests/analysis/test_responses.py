"""Cross-price, Rybczynski and industry elasticities; the country table, checks and comparisons."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import elasticities as el
from tests.helpers import assert_balanced, command


def test_cross_price_elasticities_follow_appendix_a_and_sum_to_zero(fit):
    matrix = el.cross_price_elasticities(fit, "XAA")
    own = (
        fit.elasticities.query("importer == 'XAA'")
        .merge(fit.goods[["good", "a_nn"]])
        .set_index("good")
    )
    n, k = own.iloc[0], own.iloc[1]
    printed = -(n["a_nn"] / n["share"]) * k["share"] / (1 - n["share"]) + k["share"]
    assert matrix.loc[n.name, k.name] == pytest.approx(printed, rel=1e-10)
    np.testing.assert_array_equal(np.diag(matrix), own["elasticity"])
    np.testing.assert_allclose(matrix.sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize("form", ["translog", "constant"])
def test_rybczynski_elasticities_are_the_derivatives_of_imports(panel, form):
    fit = el.estimate(panel, form=form, draws=0)
    shares = {"capital": 0.3, "land": 0.1, "labor": 0.6}
    ours = el.rybczynski_elasticities(fit, shares).iloc[0]
    share, good = fit.elasticities["share"][0], fit.goods.set_index("good").loc[ours["good"]]

    def log_imports(capital=0.0, land=0.0, labor=0.0):
        shift = good["c_capital"] * (capital - labor) + good["c_land"] * (land - labor)
        log_share = np.log(-(share + shift)) if form == "translog" else np.log(-share) + shift
        return log_share + 0.3 * capital + 0.1 * land + 0.6 * labor

    for factor in shares:
        numeric = (log_imports(**{factor: 1e-6}) - log_imports(**{factor: -1e-6})) / 2e-6
        assert ours[factor] == pytest.approx(numeric, abs=1e-7)
    assert el.rybczynski_elasticities(fit)[list(shares)].sum(axis=1).abs().max() < 1e-12


def test_industry_elasticities_are_equation_32(fit, save):
    rows = "".join(
        f"{good},x,{3111 if good < '010210' else 3512},y\n" for good in fit.goods["good"]
    )
    wits = save(
        f"HS 1988/92 Product Code,HS 1988/92 Product Description,ISIC Revision 2 Product Code,Name\n{rows}"
    )
    table = el.industry_elasticities(fit, wits, digits=3).set_index(["importer", "industry"])
    share = fit.elasticities.query("importer == 'XAA' and good < '010210'").set_index("good")[
        "share"
    ]
    block = el.cross_price_elasticities(fit, "XAA").loc[share.index, share.index]
    assert table.loc[("XAA", "311"), "elasticity"] == pytest.approx(
        (share @ block).sum() / share.sum(), rel=1e-12
    )
    with pytest.warns(el.DataWarning, match="without an industry"):
        el.industry_elasticities(fit, pd.DataFrame({"good": ["010110"], "industry": "a"}))
    with pytest.raises(el.InputError, match="more than one class"):
        el.industry_elasticities(fit, pd.DataFrame({"good": "010110", "industry": ["a", "b"]}))


def test_an_industrys_price_is_a_chained_tornqvist_index():
    rows = [
        ("010110", 2000, 6, 1),
        ("010120", 2000, 2, 50),
        ("010110", 2001, 2, 2),
        ("010120", 2001, 2, 25),
    ]
    rows += [("010120", 2003, 1, 75), ("010130", 2003, 9, 7), ("010140", 2004, 5, 1)]
    imports = pd.DataFrame(rows, columns=["good", "year", "value", "unit_value"]).assign(
        importer="USA"
    )
    countries = pd.DataFrame({"country": "USA", "year": range(2000, 2005), "gdp": 100.0}).assign(
        deflator=1, labor=1, land=1, capital=1
    )
    panel = el.industry_panel(el.build_panel(imports, countries, min_value=0), digits=4)
    # The first good weighs (3/4 + 1/2) / 2. Only the second links 2003, and nothing links 2004.
    np.testing.assert_allclose(
        np.diff(panel.cells["real_price"]), [np.log(2) * (5 / 8 - 3 / 8), np.log(3)]
    )
    np.testing.assert_allclose(panel.cells["share"], [-0.08, -0.04, -0.1])
    assert_balanced(panel.audit.query("table == 'industries'"))


def test_industries_of_one_good_each_give_the_goods_estimates(panel, fit):
    again = el.estimate(el.industry_panel(panel, digits=6), draws=0)
    np.testing.assert_allclose(again.goods["a_nn"], fit.goods["a_nn"], rtol=1e-9)


def test_the_importer_table(fit):
    rows = fit.elasticities.query("importer == 'XAB' and not extreme")
    ours = el.importer_table(fit).set_index("importer").loc["XAB"]
    values = rows["elasticity"].to_numpy()
    expected = [
        len(rows),
        values.mean(),
        values.std(ddof=1),
        np.median(values),
        np.average(values, weights=rows["share"]),
    ]
    assert ours[["goods", "mean", "sd", "median", "weighted_mean"]].tolist() == pytest.approx(
        expected
    )


def test_the_checks_find_patterns_that_are_planted(fit):
    years = fit.panel.countries.eval("size = log(gdp)").eval("income = log(gdp / population)")
    traits = (
        years.groupby("country")[["size", "income"]]
        .mean()
        .loc[fit.elasticities["importer"]]
        .reset_index()
    )
    kinds = dict(zip(fit.goods["good"], "wwwrrrnn", strict=True))
    by_size = (-0.2 * traits["size"] + 0.1 * traits["income"]).to_numpy()
    by_kind = fit.elasticities["good"].map(kinds).map({"w": -3, "r": -2.5, "n": -1})
    tables = {
        "sitc": pd.DataFrame(
            {"good": list(kinds), "class": [f"00{number}11" for number in range(8)]}
        ),
        "rauch": pd.DataFrame(
            {"sitc4": [10 * number + 1 for number in range(8)], "con": list(kinds.values())}
        ),
    }

    def estimates(elasticity):
        planted = replace(fit, elasticities=fit.elasticities.assign(elasticity=elasticity))
        return el.plausibility_checks(planted, **tables)["estimate"].tolist()

    assert estimates(by_kind)[:4] == pytest.approx([-0.5, -0.5, -1.5, -1.5])
    assert estimates(by_size)[4:] == pytest.approx([-0.2, 0.1])


def test_the_check_on_aggregation_is_a_paired_t_test_widened_by_the_draws(panel, fit):
    fits = [el.estimate(each, draws=0) for each in (panel, el.industry_panel(panel, digits=4))]
    ours = el.plausibility_checks(fits[0], digits=4).iloc[0]
    theirs = stats.ttest_rel(*(el.importer_table(each)["mean"] for each in fits))
    assert [ours["t"], ours["p_value"]] == pytest.approx([theirs.statistic, theirs.pvalue])

    def mean_in_each_draw(each):
        rows = each.elasticities.query("not extreme")
        drawn = each.draws.loc[rows["good"]].div(rows["share"].to_numpy(), axis=0)
        return drawn.groupby(rows["importer"].to_numpy()).mean().mean()

    wider = el.estimate(fits[1].panel, draws=50)
    shared = (mean_in_each_draw(fit) - mean_in_each_draw(wider)).var()
    assert el.plausibility_checks(fit, digits=4)["se"][0] ** 2 == pytest.approx(
        ours["se"] ** 2 + shared
    )


def test_two_tables_are_compared(save, tmp_path):
    first = save(
        "importer,good,elasticity\nUSA,010110,-1\nUSA,010120,-2\nUSA,010130,-3\nUSA,010140,-4\nCAN,010110,-9\n",
        "a.csv",
    )
    second = save("good,elasticity\n10110,1.5\n10120,7\n10130,2\n20110,1\n", "b.csv")
    comparison = el.compare(first, second, importer="USA")
    assert (len(comparison.pairs), comparison.only_first, comparison.only_second) == (3, 1, 1)
    assert comparison.rank_correlation == pytest.approx(
        stats.spearmanr([1, 2, 3], [1.5, 7, 2]).statistic
    )
    assert comparison.pairs["gap"].tolist() == [5, -1, 0.5]
    shown = command("compare", first, second, "--out", tmp_path / "gaps.csv").stdout
    assert "median over any importers" in shown
    assert pd.read_csv(tmp_path / "gaps.csv")["gap"].tolist() == [5, -3.5, -1]
    with pytest.raises(el.InputError, match="nothing in common"):
        el.compare(first, second, importer="MEX")
