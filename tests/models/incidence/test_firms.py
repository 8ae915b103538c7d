"""The closed forms, against sums over a fine grid of firms."""

import numpy as np
import pytest

from elasticities.errors import InputError
from elasticities.models.incidence.maths import firms
from elasticities.models.incidence.maths.firms import LABOUR, MODELS, balanced, firm_models

SHAPE = 5.0
NODES, WEIGHTS = np.polynomial.legendre.leggauss(400)


def sellers(markets, importer, exporter):
    """Return productivities above the cut-off, and the mass of firms at each."""
    below, cutoff = (NODES + 1) / 2, markets.cutoffs[importer, exporter]
    mass = markets.entrants[exporter] * (firms.LOWEST / cutoff) ** SHAPE
    return cutoff / below, mass * SHAPE * below ** (SHAPE - 1) * WEIGHTS / 2


def assert_equilibrium(markets, sales, profits):
    income = markets.wages * LABOUR
    assert sales.sum(axis=1) == pytest.approx(income, rel=1e-9)
    assert sales.sum(axis=0) == pytest.approx(income, rel=1e-9)
    assert profits.sum(axis=0) == pytest.approx(
        markets.entrants * markets.wages * firms.ENTRY_COST, rel=1e-9
    )
    assert sales / income[:, None] == pytest.approx(markets.shares, rel=1e-9)


@pytest.mark.parametrize(("name", "quality"), [("pareto", 0.0), ("quality", 1.05)])
def test_constant_markups(name, quality):
    markets = balanced(MODELS[name], SHAPE, 1.5)
    sales, profits, varieties, price_sums = np.zeros((4, 2, 2))
    for i, j in np.ndindex(2, 2):
        productivity, mass = sellers(markets, i, j)
        productivity, mass = np.append(productivity, markets.cutoffs[i, j]), np.append(mass, 0)
        price = 2 * (1 if i == j else 1.5) * markets.wages[j] * productivity ** (quality - 1)
        revenue = (
            markets.wages[i] * LABOUR[i] * markets.price_index[i] * productivity**quality / price
        )
        profit = revenue / 2 - markets.wages[j]
        assert profit[-1] == pytest.approx(0, abs=1e-12)
        sales[i, j], profits[i, j] = mass @ revenue, mass @ profit
        varieties[i, j], price_sums[i, j] = mass.sum(), mass @ price
    assert_equilibrium(markets, sales, profits)
    assert price_sums.sum(axis=1) / varieties.sum(axis=1) == pytest.approx(markets.mean_price)


def test_variable_markups():
    markets = balanced(MODELS["variable_markups"], SHAPE, 1.5)
    sales, profits = np.zeros((2, 2, 2))
    for i in range(2):
        productivity, mass = np.array([sellers(markets, i, j) for j in range(2)]).swapaxes(0, 1)
        unit = np.where(np.arange(2) == i, 1, 1.5) * markets.wages
        cost, choke = unit[:, None] / productivity, unit[i] / markets.cutoffs[i, i]
        price = (cost + choke) / 2  # Eq. 7.2.
        # Utility's first-order condition, 1 - v1 m - v2 M = multiplier * price, at m = 0 and overall.
        multiplier = 1 / (choke + 0.4 * (mass * (choke - price)).sum() / 0.8)
        bought = LABOUR[i] * multiplier * (choke - price) / 0.8
        sales[i], profits[i] = (
            (mass * bought * each).sum(axis=1) for each in (price, price - cost)
        )
        assert markets.mean_price[i] == pytest.approx(np.average(price, weights=mass))
    assert_equilibrium(markets, sales, profits)


def test_the_claim_holds_from_equal_costs_and_reverses_from_equal_shares():
    table = firm_models()
    changes = table.pivot(
        index=["held", "model", "country"], columns="shape", values="price_change"
    )
    steps = changes.diff(axis="columns").iloc[:, 1:]
    assert (changes < 0).all(axis=None)
    assert (steps.loc["trade_cost"] > 0).all(axis=None)
    assert (steps.loc["import_share"] < 0).all(axis=None)
    assert table["claim_holds"].tolist() == (table["held"] == "trade_cost").tolist()
    assert (
        np.ptp(
            table.query("held == 'import_share' and country == 1 and model == 'pareto'")[
                "import_share"
            ]
        )
        < 1e-12
    )


def test_the_papers_entry_cost_puts_cutoffs_below_the_lowest_productivity(monkeypatch):
    monkeypatch.setattr(firms, "ENTRY_COST", 1.0)
    for model in MODELS.values():
        assert balanced(model, 3.0, 1.5).cutoffs.min() < firms.LOWEST
    with pytest.raises(InputError, match="least productive firm"):
        firm_models()


@pytest.mark.parametrize("options", [{"shapes": [4]}, {"shapes": [1, 4]}, {"trade_cost_cut": 15}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        firm_models(**options)
