"""GSIM, against Francois and Hall's example and a CES model in levels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import elasticities as el
from elasticities.models.markets.maths import gsim as model
from tests.helpers import command
from tests.models.common.schedules import TABLES
from tests.models.markets.worlds import demanded, random_trade

seeds, methods = st.integers(0, 10**6), st.sampled_from(["linear", "exact"])
EFFECTS = ["price_change", "producer_surplus", "consumer_surplus", "revenue_change", "welfare"]
EXAMPLE = TABLES / "francois_hall.csv"


def test_francois_and_halls_example(tmp_path):
    assert (
        command(
            "gsim", EXAMPLE, "--out", tmp_path / "out.csv", "--flows", tmp_path / "flows.csv"
        ).returncode
        == 0
    )
    table = pd.read_csv(tmp_path / "out.csv").set_index("country").loc[["USA", "JPN", "EUN", "ROW"]]
    assert table["price_change"].round(5).tolist() == [0.07918, -0.03162, 0.04805, -0.01837]
    assert table["producer_surplus"].round(3).tolist() == [46.136, -26.240, 39.825, -5.073]
    assert table["consumer_surplus"].round(3).tolist() == [110.595, -8.593, 68.559, -31.378]
    assert table["revenue_change"].round(3).tolist() == [-138.517, 0.622, -93.839, -2.870]
    assert table["welfare"].to_numpy() == pytest.approx(table[EFFECTS[1:4]].sum(axis=1))
    flows = pd.read_csv(tmp_path / "flows.csv")
    assert (flows["new_value"] - flows["value"]).sum() == pytest.approx(
        table[["export_change", "domestic_change"]].sum(axis=None)
    )


def test_the_printed_surplus_differs_only_where_prices_rise():
    trade = pd.DataFrame({"importer": ["USA", "CAN"], "new_tariff": [0.44, 0.08]}).assign(
        exporter="CHN", good="a", value=100, tariff=0.2
    )
    standard, printed = (
        el.gsim(trade, -2, surplus=form).table.set_index("country")["consumer_surplus"]
        for form in ("standard", "printed")
    )
    assert [standard["USA"], printed["USA"]] == pytest.approx(
        [-120 * (0.2 - 0.04), -120 * (0.2 + 0.04)]
    )
    assert [standard["CAN"], printed["CAN"]] == pytest.approx([120 * 0.11] * 2)


@given(seeds, methods)
def test_no_change_has_no_effect(seed, method):
    assert not el.gsim(random_trade(seed, shock=0), method=method).table[EFFECTS].any(axis=None)


@given(seeds, methods)
def test_infinite_supply_leaves_world_prices_alone(seed, method):
    trade = random_trade(seed)
    trade.loc[trade["exporter"] != "C1", "supply"] = np.inf
    table = el.gsim(trade, method=method).table
    assert not table.loc[table["country"] != "C1", EFFECTS[:2]].any(axis=None)
    assert table["price_change"].any()


@given(seeds, st.booleans(), st.sampled_from([0.3, 1.5, 30]))
def test_the_exact_method_clears_every_market(seed, domestic, shock):
    trade = random_trade(seed, shock=shock, domestic=domestic)
    result = el.gsim(trade.assign(new_tariff_pct=trade["new_tariff_pct"].abs()), method="exact")
    flows = result.flows.merge(
        result.table, left_on=["good", "exporter"], right_on=["good", "country"]
    )
    price = 1 + flows["price_change"]
    quantity, _ = demanded(flows, price)
    sides = pd.DataFrame({"demand": quantity, "supply": flows["value"] * price ** flows["supply"]})
    sides = sides.groupby([flows["good"], flows["exporter"]]).sum()
    assert sides["demand"].to_numpy() == pytest.approx(sides["supply"], rel=1e-8)
    assert flows["new_value"].to_numpy() == pytest.approx(quantity * price, rel=1e-8)
    assert (flows["new_value"] >= 0).all()


def test_exact_surpluses_are_areas_and_free_trade_is_efficient():
    trade = pd.DataFrame(
        [{"importer": "USA", "exporter": "CHN", "good": "a", "value": 100, "tariff": 0}]
    )
    table = el.gsim(trade, -2, supply=3, rules="add 100%", method="exact").table.set_index(
        "country"
    )
    price = 2 ** (-2 / 5)
    assert table.loc["CHN", "producer_surplus"] == pytest.approx(
        quad(lambda p: 100 * p**3, 1, price)[0]
    )
    assert table.loc["USA", "consumer_surplus"] == pytest.approx(
        -quad(lambda p: 100 * p**-2, 1, 2 * price)[0]
    )
    assert table["welfare"].sum() < 0


@given(seeds, st.booleans())
def test_exact_and_linear_agree_for_small_shocks(seed, domestic):
    trade = random_trade(seed, shock=1e-6, domestic=domestic)
    linear, exact = (el.gsim(trade, method=method).table[EFFECTS] for method in ("linear", "exact"))
    assert ((linear - exact).abs().max() < 1e-4 * exact.abs().max()).all()


@pytest.mark.parametrize("method", ["linear", "exact"])
def test_goods_are_solved_apart_whatever_their_countries(method):
    small, large = (
        random_trade(1, countries=3, goods=150),
        random_trade(2, countries=7, goods=1).assign(good="g55x"),
    )
    together = el.gsim(
        pd.concat([small, large]).sample(frac=1, random_state=0), method=method
    ).table
    for good in ("g55x", "g99"):
        alone = el.gsim(pd.concat([small, large]).query("good == @good"), method=method).table
        assert together.loc[together["good"] == good, EFFECTS].to_numpy() == pytest.approx(
            alone[EFFECTS].to_numpy()
        )


@pytest.mark.parametrize("method", ["linear", "exact"])
def test_domestic_sales_and_an_exporter_with_no_sales(save, method):
    trade = save(
        "importer,exporter,good,value,tariff\nUSA,USA,a,80,\nUSA,CHN,a,20,0\nUSA,MEX,a,0,0\nCAN,MEX,a,0,0\n"
    )
    table = el.gsim(
        trade, -1, supply=2, substitution=4, rules="add 10%", method=method
    ).table.set_index("country")
    assert not table.loc[["MEX", "CAN"], EFFECTS].any(axis=None)
    assert table.loc["USA", "producer_surplus"] > 0 > table.loc["CHN", "price_change"]
    assert table.loc["USA", ["exports", "imports"]].tolist() == [0, 20]


def test_an_exporter_has_one_supply_for_each_good():
    trade = random_trade(0)
    with pytest.raises(el.InputError, match=r"'supply' is both .* for good g0, exporter C1"):
        el.gsim(trade.assign(supply=trade["supply"].mask(trade.index == 0, 50)))


def test_a_solver_that_stops_short_gives_its_residual(monkeypatch):
    monkeypatch.setattr(model, "_MOST_STEPS", 1)
    monkeypatch.setattr(model, "_STAGES", [1])
    with pytest.raises(el.SolverError, match="did not clear") as caught:
        el.gsim(EXAMPLE, method="exact")
    assert caught.value.residual > 1e-6


def test_extreme_demand_against_fixed_supply_is_solved_in_stages(save):
    rows = "JPN,TUV,23000000,5,5,0,0.01\nDEU,CHN,4459,5,0,-172,0.01\nDEU,JPN,995,30,0,-172,10\nDEU,TUV,7391,5,5,-172,0.01\n"
    trade = pd.read_csv(
        save("importer,exporter,value,tariff_pct,new_tariff_pct,elasticity,supply\n" + rows)
    ).assign(good="a")
    result = el.gsim(trade, substitution=0, method="exact")
    price = 1 + result.table.set_index("country")["price_change"][trade["exporter"]].to_numpy()
    excess = demanded(result.flows, price)[0] / price ** trade["supply"] - trade["value"]
    assert excess.groupby(trade["exporter"]).sum().abs().max() < 1e-5
