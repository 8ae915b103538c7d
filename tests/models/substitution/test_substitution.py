"""`estimate_substitution`, on simulated markets with known elasticities."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, command, entry

COLUMNS = ["good", "substitution", "ci_low", "ci_high", "supply", "own_substitution", "status"]


def words(result):
    return " ".join(str(result.summary()).split())


@pytest.fixture(scope="module")
def markets():
    return el.simulate_markets(goods=300, origins=15, years=25, seed=11)


@pytest.fixture(scope="module")
def result(markets):
    return el.estimate_substitution(markets.flows, jobs=1)


@pytest.fixture(scope="module")
def small():
    return el.simulate_markets(goods=36, origins=8, years=10).flows


def test_the_truth_is_recovered_and_the_intervals_cover_it(markets, result):
    table, truth = result.table, markets.truth
    assert (table["substitution"] / truth["substitution"] - 1).abs().median() < 0.10
    assert 0.90 <= truth["substitution"].between(table["ci_low"], table["ci_high"]).mean() <= 0.98
    assert table["supply"].corr(truth["supply"], method="spearman") > 0.4
    assert truth["supply"].between(table["supply_low"], table["supply_high"]).mean() > 0.8


def test_real_differences_repeat_between_the_halves(result):
    checks = result.checks.set_index(["check", "subject"])
    assert checks.loc[("repeatability", "substitution by good"), "value"] > 0.6
    assert checks.loc[("scale_free_ratio", "pooled against one for all"), "ci_high"] < 1
    assert "and better free of scale" in words(result)
    assert "mostly noise" not in words(result)


def test_where_goods_are_alike_their_estimates_are_called_noise_and_pooling_wins():
    markets = el.simulate_markets(goods=120, origins=10, years=14, substitution=(4, 4))
    result = el.estimate_substitution(markets.flows, draws=50, jobs=1)
    errors = (result.table[["substitution", "own_substitution"]] - 4).abs().median()
    assert errors["substitution"] < errors["own_substitution"] / 3
    checks = result.checks.set_index(["check", "subject"])
    assert checks.loc[("error_ratio", "pooled against own"), "ci_high"] < 1
    assert "mostly noise" in words(result)
    assert checks.loc[("scale_free_ratio", "pooled against one for all"), "ci_high"] > 1
    assert "and better free of scale" not in words(result)
    assert "Supply is not identified" in words(result)


def test_more_importers_make_a_good_s_estimate_more_precise():
    markets = el.simulate_markets(goods=30, origins=6, years=10, importers=12)
    flows, truth = markets.flows, markets.truth["substitution"]
    every, one = (
        el.estimate_substitution(rows, draws=50).table
        for rows in (flows, flows[flows["importer"] == "XAA"])
    )
    assert (every["importers"] == 12).all()
    errors = [(table["own_substitution"] / truth - 1).abs().median() for table in (every, one)]
    assert errors[0] < errors[1] / 2


def test_every_good_has_a_value_and_the_reason_that_it_has_none_of_its_own(small):
    goods = small["good"].unique()
    good, flows = small["good"], small.copy()
    flows.loc[good == goods[0], "quantity"] = np.nan
    flows.loc[good == goods[3], "quantity"] = flows["value"] / 2
    flows = flows[(good != goods[1]) | (small["year"] > 2017)]
    flows = flows.query("good != @goods[2] or exporter in ['XAB', 'XAC', 'XAD']")
    flows = flows.query("good != @goods[4] or exporter == 'XAB'")
    flows.loc[flows["good"] == goods[4], "exporter"] = "WLD"
    result = el.estimate_substitution(flows, draws=40)
    table = result.table
    assert table["status"][:6].tolist() == [
        "no quantities",
        "too few years",
        "too few origins",
        "no variation",
        "no origins",
        "ok",
    ]
    assert table["source"][:6].tolist() == ["chapter"] * 4 + ["heading", "pooled"]
    assert table["own_substitution"].isna().sum() == 5
    assert np.isfinite(table[COLUMNS[1:5]]).all(axis=None)
    assert table["substitution"].between(table["ci_low"], table["ci_high"]).all()
    audit = result.audit[result.audit["table"] == "substitution"]
    assert_balanced(audit)
    unknown = flows.loc[flows["exporter"] == "WLD", "value"].sum()
    assert entry(audit, "unknown origin")["value"] == pytest.approx(unknown)


def test_one_good_stands_on_its_own(small):
    table = el.estimate_substitution(small[small["good"] == "010110"]).table
    (row,) = table.to_dict("records")
    assert row["ci_low"] < row["substitution"] == row["own_substitution"] < row["ci_high"]
    assert row["source"] == "own"


@pytest.mark.parametrize(("goods", "said"), [(2, "Untested"), (3, "too few goods to rank")])
def test_a_few_goods_get_a_summary_that_says_what_cannot_be_checked(goods, said):
    flows = el.simulate_markets(goods=goods, origins=6, years=10).flows
    assert said in words(el.estimate_substitution(flows, draws=40))


def test_years_choose_the_sample(small):
    chosen = el.estimate_substitution(small, years=(2013, 2019), draws=40)
    cut = el.estimate_substitution(small[small["year"].between(2013, 2019)], draws=40)
    pd.testing.assert_frame_equal(chosen.table, cut.table)
    assert "only 7 years" in words(chosen)


def test_the_command_gives_the_function_s_table_on_two_workers(small, tmp_path):
    small.to_csv(tmp_path / "flows.csv", index=False)
    done = command("substitution", "flows.csv", "--out", "sigma.parquet", "--jobs", 2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    written = pd.read_parquet(tmp_path / "sigma.parquet")
    assert list(written)[:7] == COLUMNS
    pd.testing.assert_frame_equal(written, el.estimate_substitution(small, jobs=1).table, rtol=1e-4)
    assert "substitution by good" in done.stdout


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda rows: rows.query("exporter == 'XAB'").drop(columns="exporter"), {}, "no origins"),
        (lambda rows: rows.drop(columns="exporter"), {}, "no origins.*'exporter'"),
        (lambda rows: rows.query("year > 2017"), {}, "too few years.*4 years"),
        (lambda rows: rows.query("year % 2 == 0"), {}, "too few years.*in a row"),
        (lambda rows: rows.query("exporter < 'XAE'"), {}, "too few origins.*4 origins"),
        (lambda rows: rows.assign(quantity=np.nan), {}, "quantit"),
        (lambda rows: rows, {"years": (1990, 1999)}, "too few years"),
        (lambda rows: rows, {"years": 2015}, "first and the last"),
        (lambda rows: rows, {"draws": 0}, "40 or more"),
        (lambda rows: rows, {"correction": "fuller"}, "'capped' or 'liml' or 'none'"),
    ],
)
def test_bad_input_is_refused_by_its_cause(small, change, options, message):
    with pytest.raises(el.InputError, match=message):
        el.estimate_substitution(change(small), **options)


@pytest.mark.real_data
def test_on_japan_every_good_has_a_value_and_pooling_fits_the_later_years_better(real):
    records = pd.read_parquet(
        real / "customs" / "japan_imports_hs9_partner_1988_2020.parquet",
        filters=[("HS", ">=", "28"), ("HS", "<", "29")],
    )
    names = {"Year": "year", "HS": "good", "Value-Year": "value", "Quantity2-Year": "quantity"}
    flows = records.rename(columns=names | {"Unit2": "unit"})[[*names.values(), "unit"]]
    flows = flows.assign(exporter="origin " + records["Country"].astype("str"))
    result = el.estimate_substitution(flows, importer="JPN", draws=40)
    assert len(result.table) == flows["good"].str[:6].nunique()
    assert np.isfinite(result.table[COLUMNS[1:5]]).all(axis=None)
    checks = result.checks.set_index(["check", "subject"])
    assert checks.loc[("error_ratio", "pooled against own"), "ci_high"] < 1
