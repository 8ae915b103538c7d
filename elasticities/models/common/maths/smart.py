"""SMART: each importer's market for each good on its own (Jammes and Olarreaga 2005)."""

from typing import Literal

import numpy as np
from scipy.special import exprel

from elasticities.basics.arrays import Floats
from elasticities.models.common.maths.groups import fixed_points, ratio
from elasticities.models.common.maths.trade import Effects, Trade

Diversion = Literal["capped", "damped"]


def linear(trade: Trade, elasticity: Floats, diversion: Diversion) -> Effects:
    """With x = dt / (1 + t) and k = 1 / (1 + sigma / mu):

    creation  = e m x / (1 - e / mu)
    diversion = -sigma m k (x - mean of x), weighted by sigma m k
    """
    value, diverted = trade.value, _diverted(trade, diversion)
    creation = net_response(elasticity, trade.supply) * value * trade.shock
    growth = creation + diverted
    price_effect = growth / trade.supply
    price_change = ratio(price_effect, value, 0.0)
    domestic_rise = trade.new_tariff - trade.tariff + price_change * (1 + trade.new_tariff)
    surplus = -domestic_rise * (value + growth / 2)
    return _effects(trade, creation, diverted, price_effect, price_change, surplus)


def net_response(elasticity: Floats, supply: Floats) -> Floats:
    """Return e / (1 - e / mu): what is left of demand's response once world prices have moved."""
    return elasticity / (1 - elasticity / supply)


def linear_coefficients(trade: Trade, diversion: Diversion) -> Effects:
    """Return the effects of `linear` as a + b u + c u^2 in the `net_response`, each (3, flows)."""
    value, tariff, new = trade.value, trade.tariff, trade.new_tariff
    creation, diverted = np.zeros((2, 3, len(value)))
    creation[1], diverted[0] = value * trade.shock, _diverted(trade, diversion)
    growth = creation + diverted
    price_effect = growth / trade.supply
    revenue = new * (growth + price_effect)
    revenue[0] += (new - tariff) * value
    rise = price_effect * ratio(1 + new, value, 0.0)
    rise[0] += new - tariff
    surplus = -rise * (value + growth[0] / 2)
    surplus[1:] -= rise[:2] * growth[1] / 2
    return {
        "creation": creation,
        "diversion": diverted,
        "price_effect": price_effect,
        "revenue_change": revenue,
        "consumer_surplus": surplus,
        "welfare": surplus + revenue,
    }


def _diverted(trade: Trade, diversion: Diversion) -> Floats:
    markets, shock = trade.markets, trade.shock
    weight = trade.value * trade.substitution / (1 + trade.substitution / trade.supply)
    mean_shock = ratio(markets.sum(weight * shock), markets.sum(weight), 0.0)
    return _limited(trade, weight * (markets.spread(mean_shock) - shock), diversion)


def _limited(trade: Trade, diversion: Floats, form: Diversion) -> Floats:
    """Let no partner lose more than it sells, and scale the others' gains to match the losses.

    With two partners, "capped" is eq. 13, and "damped" is eq. 14 for a cut.
    """
    markets, value = trade.markets, trade.value
    loss = np.maximum(-diversion, 0)
    if form == "damped":
        limited = ratio(loss * value, loss + value, 0.0)
    elif (loss > value).any():
        limited = np.minimum(loss, value)
    else:
        return diversion
    scale = ratio(markets.sum(limited), markets.sum(loss), 0.0)
    return np.maximum(diversion, 0) * markets.spread(scale) - limited


def exact(trade: Trade, elasticity: Floats) -> Effects:
    """Solve nested CES demand against supply curves of constant elasticity, flow by flow.

    Creation is each flow's part of its market's growth, in proportion to its value. Diversion is
    the rest of its growth, so it sums to zero.
    """
    markets, value, shock = trade.markets, trade.value, trade.log_shock

    def log_world(log_index: Floats) -> Floats:
        """The world price at which each flow's demand meets its supply."""
        return trade.response(shock, log_index, elasticity) / (trade.supply + trade.substitution)

    def implied(log_index: Floats) -> Floats:
        return trade.log_index(shock + log_world(log_index))

    if np.isinf(trade.supply).all():
        log_index = trade.log_index(shock)
    else:
        log_index = fixed_points(implied, markets.count, "Check for extreme elasticities.")
    world = log_world(log_index)
    domestic = shock + world
    log_quantity = trade.response(domestic, log_index, elasticity)
    growth = value * np.expm1(log_quantity)
    creation = markets.shares(value) * markets.spread(markets.sum(growth))
    # Sato-Vartia weights split the change in the price index among the flows, with nothing left.
    log_share = (1 - trade.substitution) * (domestic - markets.spread(log_index))
    weights = markets.shares(trade.shares * exprel(np.where(value > 0, log_share, 0)))
    surplus = (
        markets.spread(trade.surplus_per_log_price(log_index, elasticity)) * weights * domestic
    )
    price_effect = value * np.exp(log_quantity) * np.expm1(world)
    effects = _effects(trade, creation, growth - creation, price_effect, np.expm1(world), surplus)
    return effects | {"new_value": value * np.exp(log_quantity + world)}


def _effects(
    trade: Trade,
    creation: Floats,
    diversion: Floats,
    price_effect: Floats,
    price_change: Floats,
    surplus: Floats,
) -> Effects:
    new_value = trade.value + creation + diversion + price_effect
    revenue = trade.revenue_change(new_value)
    return {
        "creation": creation,
        "diversion": diversion,
        "price_effect": price_effect,
        "new_value": new_value,
        "price_change": price_change,
        "revenue_change": revenue,
        "consumer_surplus": surplus,
        "welfare": surplus + revenue,
    }
