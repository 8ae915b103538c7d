"""Two countries of Pareto firms (sections 7.1, 7.2 and Appendix C), derived afresh.

A firm of country j pays `ENTRY_COST` workers for a productivity q, with P(q > x) = (`LOWEST` /
x)^shape. Entry is free, trade is balanced, and the first country's wage is 1. Arrays are
(importer, exporter).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError, SolverError

# Tables 7 and 8.
LABOUR = np.array([10.0, 15.0])
LOWEST, TRADE_COST, SIGMA, MARKET_COST, QUALITY = 0.5, 1.5, 2.0, 1.0, 1.05
DIFFERENTIATION, SUBSTITUTABILITY = 0.8, 0.4
# The paper's 1 puts cut-offs below the lowest productivity, where its formulas do not hold.
ENTRY_COST = 0.01


@dataclass(frozen=True, eq=False)
class Markets:
    wages: Floats
    entrants: Floats
    cutoffs: Floats
    """The lowest productivity that sells in each market."""
    shares: Floats
    price_index: Floats
    mean_price: Floats
    """Of the varieties on sale, with no allowance for quality."""


def constant_markups(wages: Floats, costs: Floats, shape: float, quality: float = 0.0) -> Markets:
    """CES demand, with a fixed cost in each market (eqs. 8.9, 8.10). `costs` is tau_ij w_j.

    A firm has quality q^quality at a marginal cost of q^(quality - 1) (eqs. 7.5, 7.6). Its price
    per unit of quality is then in proportion to 1 / q, whatever `quality` is.
    """
    markup, income = SIGMA / (SIGMA - 1), (wages * LABOUR)[:, None]
    entrants = LABOUR / (markup * shape * ENTRY_COST)
    # The marginal firm's sales, over sigma, just pay for the market. These are at an index of 1.
    cutoffs = markup * costs * (SIGMA * wages * MARKET_COST / income) ** (1 / (SIGMA - 1))
    mean_sales = SIGMA * wages * MARKET_COST * shape / (shape - SIGMA + 1)
    sales = entrants * (LOWEST / cutoffs) ** shape * mean_sales
    index = (income[:, 0] / sales.sum(axis=1)) ** (1 / shape)
    cutoffs = cutoffs / index[:, None]
    prices = markup * costs * cutoffs ** (quality - 1) * shape / (shape - quality + 1)
    mean_price = np.average(prices, axis=1, weights=entrants * cutoffs**-shape)
    return Markets(wages, entrants, cutoffs, sales / sales.sum(axis=1)[:, None], index, mean_price)


def variable_markups(wages: Floats, costs: Floats, shape: float) -> Markets:
    """Quadratic utility with no outside good (eq. 7.1). Prices are (cost + choke price) / 2.

    With n = reach choke^shape varieties, a consumer spends w = n choke s / (2 v1 (shape + 2)),
    where s = 1 / (1 + v2 n / (2 v1 (shape + 1))). The index is the mean price.
    """
    entrants = LABOUR / ((shape + 1) * ENTRY_COST)
    reach = entrants * (LOWEST / costs) ** shape

    def overspending(log_choke: float, country: int) -> float:
        varieties = reach[country].sum() * np.exp(shape * log_choke)
        crowding = 1 + SUBSTITUTABILITY * varieties / (2 * DIFFERENTIATION * (shape + 1))
        spending = varieties * np.exp(log_choke) / (2 * DIFFERENTIATION * (shape + 2) * crowding)
        return float(np.log(spending / wages[country]))

    choke = np.exp([_root(partial(overspending, country=country), -9, 9) for country in (0, 1)])
    mean_price = choke * (2 * shape + 1) / (2 * shape + 2)
    shares = reach / reach.sum(axis=1)[:, None]
    return Markets(wages, entrants, costs / choke[:, None], shares, mean_price, mean_price)


Model = Callable[[Floats, Floats, float], Markets]
MODELS: dict[str, Model] = {
    "pareto": constant_markups,
    "quality": partial(constant_markups, quality=QUALITY),
    "variable_markups": variable_markups,
}


def balanced(model: Model, shape: float, trade_cost: float) -> Markets:
    """Find the second country's wage at which trade balances."""

    def at(log_wage: float) -> Markets:
        wages = np.exp([0, log_wage])
        return model(wages, np.where(np.eye(2), 1, trade_cost) * wages, shape)

    def deficit(log_wage: float) -> float:
        markets = at(log_wage)
        flows = markets.shares * (markets.wages * LABOUR)[:, None]
        return float(np.log(flows[0, 1] / flows[1, 0]))

    return at(_root(deficit, -2, 2))


def firm_models(
    shapes: Sequence[float] = (3, 5, 8, 12), *, trade_cost_cut: float = 0.15
) -> pd.DataFrame:
    """Test Nigai's claim that cheaper trade lowers prices more where the Pareto shape is lower.

    There is a row for each model, shape and country, under two comparisons. With `held` at
    "trade_cost", every shape starts from the paper's iceberg cost. With "import_share", each
    starts from the cost that gives the first country the import share it has at the highest shape.
    Price changes are relative to the country's wage.
    """
    ordered = sorted(set(map(float, shapes)))
    if len(ordered) < 2 or not all(SIGMA - 1 < shape <= 30 for shape in ordered):
        raise InputError(
            f"shapes is {shapes!r}. Give two or more, above {SIGMA - 1:g} and up to 30."
        )
    if not 0 < trade_cost_cut <= 1 - 1 / TRADE_COST:
        raise InputError(
            f"trade_cost_cut is {trade_cost_cut!r}. Give a fraction above 0 and up to 1/3, "
            "at which trade is free."
        )
    tables = []
    for name, model in MODELS.items():
        share = balanced(model, ordered[-1], TRADE_COST).shares[0, 1]
        for held in ("trade_cost", "import_share"):
            for shape in ordered:
                cost = TRADE_COST if held == "trade_cost" else _cost_for(model, shape, share)
                labels = pd.DataFrame(
                    {"model": name, "held": held, "shape": shape, "country": [1, 2]}
                )
                tables.append(labels.assign(**_price_changes(model, shape, cost, trade_cost_cut)))
    table = pd.concat(tables, ignore_index=True)
    falls = table.groupby(["model", "held", "country"])["price_change"]
    return table.assign(claim_holds=falls.transform(lambda change: change.is_monotonic_increasing))


def _cost_for(model: Model, shape: float, import_share: float) -> float:
    def gap(log_cost: float) -> float:
        return float(np.log(balanced(model, shape, np.exp(log_cost)).shares[0, 1] / import_share))

    return float(np.exp(_root(gap, 0, 40 / shape)))


def _price_changes(model: Model, shape: float, cost: float, cut: float) -> dict[str, Floats]:
    before, after = (balanced(model, shape, each) for each in (cost, cost * (1 - cut)))
    if min(before.cutoffs.min(), after.cutoffs.min()) < LOWEST:
        raise InputError(f"At a shape of {shape:g} even the least productive firm sells. Lower it.")
    wages = after.wages / before.wages
    return {
        "trade_cost": np.full(2, cost),
        "import_share": 1 - np.diag(before.shares),
        "price_change": after.price_index / before.price_index / wages - 1,
        "mean_price_change": after.mean_price / before.mean_price / wages - 1,
    }


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    ends = function(low), function(high)
    if not ends[0] * ends[1] <= 0:
        residual = min(map(abs, ends))
        raise SolverError(
            f"The two-country model has no solution in reach: a residual of {residual:.2g} was "
            "left. Try shapes that are closer together.",
            residual,
        )
    return float(brentq(function, low, high, xtol=1e-14))
