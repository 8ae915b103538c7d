"""What must hold in every model, on seeded random data."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.models.common.schedules import random_lines
from tests.models.markets.worlds import random_trade

SEEDS = pytest.mark.parametrize("seed", range(2))
MARKETS = pytest.mark.parametrize("model", [el.smart, el.gsim])
METHODS = pytest.mark.parametrize("method", ["linear", "exact"])
MONEY = ["consumer_surplus", "revenue_change", "welfare"]


def in_other_units(table, seed, *amounts):
    """Shuffle the rows, and count money in thousandths."""
    scaled = {name: 1000 * table[name] for name in amounts if name in table}
    return table.assign(**scaled).sample(frac=1, random_state=seed)


def new_values(result):
    return (result.table if isinstance(result, el.Smart) else result.flows)["new_value"]


def without_reform(table):
    return table.loc[:, ~table.columns.str.startswith("new_")]


def two_countries(seed, rules, change=lambda table: table, scale=1, **settings):
    tables = [without_reform(random_lines(seed + n, goods=4)) for n in (0, 50)]
    home, foreign = (
        {
            "lines": change(
                lines.assign(use=np.where(lines["sector"] == "s0", "final", "intermediate"))
            )
        }
        for lines in tables
    )
    spec = {
        "home": home | {"gdp": 3000 * scale},
        "foreign": foreign | {"gdp": 9000 * scale},
        "scenario": {"a": {"rules": rules, **settings}},
        "dispersion": {"steps": 0},
    }
    result = el.solve_equilibrium(spec)
    return result.results.query("scenario == 'a'"), result.lines.query("scenario == 'a'")


@pytest.fixture(scope="module")
def economy():
    return el.simulate_economy(countries=4, groups=3, seed=0)


def incidence(economy, rules, **tables):
    return el.incidence({"data": economy.data | tables, "parameters": economy.truth}, rules=rules)


@SEEDS
@MARKETS
def test_exact_markets_have_no_negative_flow(seed, model):
    trade = random_trade(seed, shock=4, domestic=True)
    assert new_values(model(trade, method="exact")).min() >= 0
    linear = model(trade)
    assert new_values(linear).min() < 0
    assert any("trade is negative" in each for each in linear.caveats)


@SEEDS
def test_sectors_and_two_countries_have_no_negative_flow(seed):
    lines = without_reform(random_lines(seed, quotas=0.4))
    result = el.aggregate(lines, 6, by="sector", rules="add 400% from E0", demand_elasticity=-2)
    assert result.lines["new_value"].min() > 0
    assert two_countries(seed, "add 400% from E0")[1]["value"].min() > 0


def test_incidence_has_no_negative_flow(economy):
    assert incidence(economy, "add 400% from XAB").flows["new_value"].min() > 0


@SEEDS
@MARKETS
@METHODS
def test_no_reform_changes_no_market(seed, model, method):
    trade = random_trade(seed, shock=0, domestic=True)
    result = model(trade, method=method)
    assert result.table[MONEY].to_numpy() == pytest.approx(0, abs=1e-9)
    assert new_values(result).to_numpy() == pytest.approx(trade["value"].to_numpy())
    assert result.caveats == []


@SEEDS
def test_no_reform_changes_no_sector_index_or_country(seed):
    lines = without_reform(random_lines(seed, quotas=0.4))
    table = el.aggregate(lines, 4, by="sector", rules="add 0%", demand_elasticity=-1).table
    assert table["new_value"].to_numpy() == pytest.approx(table["value"].to_numpy())
    assert table["welfare"].to_numpy() == pytest.approx(0, abs=1e-9)
    trade = without_reform(random_trade(seed))
    pd.testing.assert_frame_equal(
        el.restrictiveness(trade, rules="add 0%"), el.restrictiveness(trade)
    )
    assert two_countries(seed, "add 0%")[0]["gain"].to_numpy() == pytest.approx(0, abs=1e-12)


def test_no_reform_changes_no_income(economy):
    assert incidence(economy, "add 0%").gains["gain"].to_numpy() == pytest.approx(0, abs=1e-10)


@SEEDS
@MARKETS
@pytest.mark.parametrize(("method", "most"), [("linear", 0.05), ("exact", 3)])
def test_a_rise_at_fixed_world_prices_never_helps_buyers(seed, model, method, most):
    trade = random_trade(seed, supply=99)
    rise = np.random.default_rng(seed).uniform(0, 100 * most, len(trade))
    table = model(trade.assign(new_tariff_pct=trade["tariff_pct"] + rise), method=method).table
    assert table["consumer_surplus"].max() <= 0 < -table["consumer_surplus"].sum()


@SEEDS
def test_a_rise_never_helps_a_sectors_buyers_or_lowers_an_index(seed):
    lines = without_reform(random_lines(seed, quotas=0.4))
    for elasticity in (0, -1, -3):
        result = el.aggregate(lines, 4, by="sector", rules="add 30%", demand_elasticity=elasticity)
        assert result.table["consumer_surplus"].max() < 0
    trade = without_reform(random_trade(seed))
    before, after = (el.restrictiveness(trade, rules=rule) for rule in (None, "add 5% from C1"))
    assert (after[["tri", "otri", "dwl"]] >= before[["tri", "otri", "dwl"]]).all(axis=None)


def test_a_small_country_loses_by_tariffs():
    gains = [
        two_countries(0, rule, world_prices="fixed")[0].query("method == 'lines'")["gain"].iloc[0]
        for rule in ("set 0%", "cut 50%", "add 30%")
    ]
    assert gains[0] > gains[1] > 0 > gains[2]


def test_a_rise_makes_the_importers_goods_dearer_against_its_wage(economy):
    rows = incidence(economy, "add 20% into XAC").countries.query("country == 'XAC'")
    for sector in ("agriculture", "manufacturing"):
        assert (rows[f"price_change_{sector}"] > rows["wage_change"]).all()


@SEEDS
@MARKETS
@METHODS
def test_markets_ignore_units_and_order(seed, model, method):
    trade = random_trade(seed, domestic=True)
    first, second = (
        model(each, method=method).by("good")[MONEY]
        for each in (trade, in_other_units(trade, seed, "value"))
    )
    assert second.to_numpy() == pytest.approx(1000 * first.to_numpy(), rel=1e-8)


@SEEDS
def test_sectors_indices_and_two_countries_ignore_units_and_order(seed):
    lines = random_lines(seed, quotas=0.4)
    first, second = (
        el.aggregate(each, 3, by="sector", demand_elasticity=-1).table
        for each in (lines, in_other_units(lines, seed, "value", "quota", "new_quota"))
    )
    rates = ["true_tariff", "new_true_tariff", "new_kept_wedge"]
    assert second[rates].to_numpy() == pytest.approx(first[rates].to_numpy())
    assert second["welfare"].to_numpy() == pytest.approx(1000 * first["welfare"].to_numpy())

    trade = without_reform(random_trade(seed))
    other = in_other_units(trade, seed, "value")
    for index, name in ((el.restrictiveness, "tri"), (el.market_access, "ma_otri")):
        assert index(other)[name].to_numpy() == pytest.approx(index(trade)[name].to_numpy())

    moved = two_countries(seed, "cut 50%", lambda each: in_other_units(each, seed, "value"), 1000)
    assert moved[0]["gain"].to_numpy() == pytest.approx(
        two_countries(seed, "cut 50%")[0]["gain"].to_numpy()
    )


def test_incidence_ignores_units_and_order(economy):
    money = economy.tables["production"].select_dtypes("float").columns
    tables = {
        name: in_other_units(table, 0, "value", "population", *money)
        for name, table in economy.tables.items()
    }
    first, second = (incidence(economy, "cut 50%", **each).gains for each in ({}, tables))
    assert second["gain"].to_numpy() == pytest.approx(first["gain"].to_numpy(), rel=1e-7)


@SEEDS
def test_linear_and_exact_agree_for_small_changes(seed):
    trade = random_trade(seed, shock=1e-5, domestic=True)
    linear, exact = (el.gsim(trade, method=method).table[MONEY] for method in ("linear", "exact"))
    assert linear.to_numpy() == pytest.approx(
        exact.to_numpy(), abs=1e-3 * exact.abs().max(axis=None)
    )
    # SMART's formulas are a CES model's in a market's totals, from equal tariffs and supply.
    change = trade["new_tariff_pct"] - trade["tariff_pct"]
    alike = trade.assign(tariff_pct=10, new_tariff_pct=10 + change, supply=3)
    linear, exact = (
        el.smart(alike, method=method).by(["importer", "good"])[["creation", *MONEY]]
        for method in ("linear", "exact")
    )
    assert linear.to_numpy() == pytest.approx(
        exact.to_numpy(), abs=1e-3 * exact.abs().max(axis=None)
    )


@SEEDS
def test_the_triangle_and_the_exact_loss_agree_for_small_tariffs(seed):
    trade = without_reform(random_trade(seed, supply=99)).query("exporter == 'C1'")
    small = trade.assign(tariff_pct=trade["tariff_pct"] / 1000)
    loss = el.restrictiveness(small)["dwl"].sum()
    assert el.smart(small, rules="set 0%", method="exact").by()["welfare"].item() == pytest.approx(
        loss, rel=2e-3
    )
    sectors = el.aggregate(
        small, 5, by="good", rules="set 0%", elasticities=small.drop(columns="value")
    )
    assert sectors.table["welfare"].sum() == pytest.approx(loss, rel=2e-3)
