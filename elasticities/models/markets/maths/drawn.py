"""Some rows' effects in every draw, of which an interval needs only sums and quantiles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from elasticities.basics.arrays import Flags, Floats
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.quantiles import (
    Ends,
    deciding_ranks,
    interpolated,
    outer_quantiles,
)
from elasticities.models.common.maths.smart import net_response
from elasticities.models.common.maths.trade import Effects


class DrawnEffects(Protocol):
    def sums(self, groups: Groups) -> Effects:
        """Return each effect as (groups, draws)."""

    def quantiles(self) -> dict[str, Ends]:
        """Return each effect's outer quantiles, by row."""


@dataclass(frozen=True)
class SolvedEffects:
    effects: Effects
    """Each is (rows, draws)."""

    @classmethod
    def of(cls, effects: Effects, unknown: Flags) -> "SolvedEffects":
        for values in effects.values():
            values[unknown] = np.nan
        return cls(effects)

    def sums(self, groups: Groups) -> Effects:
        rows = len(groups.number)
        adder = sparse.csr_array((np.ones(rows), (groups.number, np.arange(rows))))
        return {name: np.asarray(adder @ values) for name, values in self.effects.items()}

    def quantiles(self) -> dict[str, Ends]:
        return {name: outer_quantiles(values) for name, values in self.effects.items()}


@dataclass(frozen=True)
class QuadraticEffects:
    """Linear SMART where only demand is drawn, so that no draw has to be solved.

    Each effect is a + b u + c u^2 in u, the `net_response`, which rises with the elasticity.
    """

    coefficients: Mapping[str, Floats]
    """Each is (3, rows): a, b and c."""
    markets: Groups
    elasticity: Floats
    """(markets, draws)"""
    supply: Floats
    """By row."""

    @classmethod
    def of(
        cls, coefficients: Effects, markets: Groups, elasticity: Floats, supply: Floats
    ) -> "QuadraticEffects":
        """A market that lacks any draw has no interval, even for what demand does not move."""
        unknown = np.isnan(markets.spread(elasticity.sum(axis=1)))
        for terms in coefficients.values():
            terms[0, unknown] = np.nan
        return cls(coefficients, markets, elasticity, supply)

    def sums(self, groups: Groups) -> Effects:
        """Rows of one market and supply share their u, so their coefficients are added first."""
        supplies, kind = np.unique(self.supply, return_inverse=True)
        cells, cell = np.unique(self.markets.number * len(supplies) + kind, return_inverse=True)
        market, kind = np.divmod(cells, len(supplies))
        response = net_response(self.elasticity[market], supplies[kind, None])
        pairs, pair = np.unique(groups.number * len(cells) + cell, return_inverse=True)
        starts = np.searchsorted(pairs, np.arange(groups.count + 1) * len(cells))
        powers, sums = (response, response**2), Effects()
        for name, (constant, *slopes) in self.coefficients.items():
            sums[name] = groups.sum(constant)[:, None].repeat(response.shape[1], axis=1)
            for slope, power in zip(slopes, powers, strict=True):
                if slope.any():
                    weights = np.bincount(pair, slope), pairs % len(cells), starts
                    adder = sparse.csr_array(weights, (groups.count, len(cells)))
                    sums[name] += np.asarray(adder @ power)
        return sums

    def quantiles(self) -> dict[str, Ends]:
        """An effect that only rises or only falls over the draws keeps or reverses their order.

        So four draws decide its quantiles. Only one that turns is worked out in all of them.
        """
        draws, market = self.elasticity.shape[1], self.markets.number
        ranked = np.sort(self.elasticity, axis=1).T[[0, -1, *deciding_ranks(draws)]]
        least, most, *_ = responses = net_response(ranked.take(market, axis=1), self.supply)
        found = {}
        for name, terms in self.coefficients.items():
            one, other = interpolated(_at(terms, responses[2:]), draws)
            low, high = found[name] = np.minimum(one, other), np.maximum(one, other)
            _, b, c = terms
            if (turns := (b + 2 * c * least) * (b + 2 * c * most) < 0).any():
                every = net_response(self.elasticity[market[turns]], self.supply[turns, None])
                low[turns], high[turns] = outer_quantiles(_at(terms[:, turns, None], every))
        return found


def _at(terms: Floats, response: Floats) -> Floats:
    a, b, c = terms
    return np.asarray(a + response * (b + response * c))
