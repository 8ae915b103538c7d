"""GSIM: one world market for each exporter's variety of a good (Francois and Hall 2003)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from elasticities.basics.arrays import Floats, Integers
from elasticities.errors import SolverError
from elasticities.models.common.maths.groups import TOLERANCE, Groups
from elasticities.models.common.maths.trade import Trade

_MOST_STEPS, _MOST_HALVINGS = 50, 30
_STAGES = (1, 8, 64, 512)


@dataclass(frozen=True)
class Outcome:
    price_change: Floats
    """By seller."""
    producer_surplus: Floats
    """By seller."""
    consumer_surplus: Floats
    """By market."""
    new_value: Floats
    """By flow."""


@dataclass(frozen=True)
class _Point:
    """Log changes at some world prices: three by seller, one by market, and one by flow."""

    price: Floats
    sold: Floats
    excess: Floats
    index: Floats
    quantity: Floats


@dataclass(frozen=True)
class World:
    """Trade in several goods. Markets and sellers are both numbered in the order of their goods."""

    trade: Trade
    sellers: Groups
    """The flows of one exporter and good."""
    good_of_market: Integers
    good_of_seller: Integers

    def linear(self, elasticity: Floats, *, printed_surplus: bool) -> Outcome:
        """Solve mu p = sum(export share * demand), which is linear in the price changes p."""
        trade, sellers = self.trade, self.sellers

        def demand(prices: Floats) -> tuple[Floats, Floats]:
            index = trade.markets.sum(trade.shares * prices)
            return trade.response(prices, index, elasticity), index

        excess = self._give * sellers.sum(self._export_shares * demand(trade.shock)[0])
        price = self._step(excess, self._export_shares, trade.shares, elasticity)
        world = sellers.spread(price)
        quantity, _ = demand(trade.shock + world)
        index = trade.markets.sum(trade.shares * ((1 + trade.shock) * (1 + world) - 1))
        triangle = trade.markets.pick(elasticity) * index**2 / 2
        if printed_surplus:
            triangle *= -np.sign(index)
        supplied = sellers.sum(self._export_shares * quantity)
        return Outcome(
            price,
            sellers.sum(trade.value) * price * (1 + supplied / 2),
            -trade.spending * (index + triangle),
            trade.value * (1 + quantity) * (1 + world),
        )

    def exact(self, elasticity: Floats) -> Outcome:
        """Solve the same markets in levels: at once, or else by ever smaller parts of the shock."""
        trade, sellers = self.trade, self.sellers
        for stages in _STAGES:
            point = self._at(np.zeros(sellers.count), trade.log_shock, elasticity)
            for stage in range(1, stages + 1):
                point = self._newton(point.price, trade.log_shock * stage / stages, elasticity)
            if (residual := float(np.abs(point.excess).max())) <= TOLERANCE:
                return Outcome(
                    np.expm1(point.price),
                    sellers.sum(trade.value) * point.price * exprel(point.price + point.sold),
                    trade.surplus_per_log_price(point.index, elasticity) * point.index,
                    trade.value * np.exp(point.quantity + sellers.spread(point.price)),
                )
        raise SolverError(
            f"GSIM's world markets did not clear (residual {residual:.3g}). "
            "Check for extreme elasticities, or try a smaller change in tariffs.",
            residual,
        )

    def _at(self, price: Floats, shock: Floats, elasticity: Floats) -> _Point:
        domestic = shock + self.sellers.spread(price)
        index = self.trade.log_index(domestic)
        quantity = self.trade.response(domestic, index, elasticity)
        sold = self.sellers.log_mean(self._export_shares, quantity, np.ones(self.sellers.count))
        return _Point(price, sold, self._give * sold - (1 - self._give) * price, index, quantity)

    def _newton(self, start: Floats, shock: Floats, elasticity: Floats) -> _Point:
        """Go as near to a solution as Newton's method can, halving a good's step if it must."""
        trade, sellers = self.trade, self.sellers
        goods = Groups(self.good_of_seller, self._shape[0])
        point = self._at(start, shock, elasticity)
        for _ in range(_MOST_STEPS):
            if np.abs(point.excess).max() <= TOLERANCE / 100:
                break
            relative = shock + sellers.spread(point.price) - trade.markets.spread(point.index)
            step = self._step(
                point.excess,
                _scaled(self._export_shares, point.quantity - sellers.spread(point.sold)),
                _scaled(trade.shares, (1 - trade.substitution) * relative),
                elasticity,
            )
            before = np.maximum(goods.sum(point.excess**2), (TOLERANCE / 1000) ** 2)
            for _ in range(_MOST_HALVINGS):
                trial = self._at(point.price + step, shock, elasticity)
                worse = goods.sum(trial.excess**2) > before
                if not worse.any():
                    break
                step = np.where(worse[goods.number], step / 2, step)
            else:
                break
            point = trial
        return point

    @cached_property
    def _export_shares(self) -> Floats:
        return self.sellers.shares(self.trade.value)

    @cached_property
    def _give(self) -> Floats:
        """1 / (1 + mu). Scaled by it, a market's equation holds at infinite supply too."""
        return 1 / (1 + self.sellers.pick(self.trade.supply))

    @cached_property
    def _shape(self) -> tuple[int, int, int]:
        """The goods, and the most markets and sellers that one of them has."""
        markets, sellers = np.bincount(self.good_of_market), np.bincount(self.good_of_seller)
        return len(markets), int(markets.max()), int(sellers.max())

    @cached_property
    def _places(self) -> tuple[Integers, Integers]:
        """Each seller's place within its good, and each flow's in an array of `_shape`."""
        market, seller = (
            np.arange(len(good)) - np.searchsorted(good, good)
            for good in (self.good_of_market, self.good_of_seller)
        )
        _, markets, sellers = self._shape
        row = (self.good_of_market * markets + market) * sellers
        return seller, row.take(self.trade.markets.number) + seller.take(self.sellers.number)

    def _step(
        self, excess: Floats, exports: Floats, spending: Floats, elasticity: Floats
    ) -> Floats:
        """Return the price changes that remove `excess` demand, at these shares (eq. 5)."""
        if not self._give.any():
            return np.zeros(len(excess))
        trade, (seller, flow), good = self.trade, self._places, self.good_of_seller
        cross, budget = np.zeros((2, np.prod(self._shape)))
        cross[flow] = -self.sellers.spread(self._give) * exports * (trade.substitution + elasticity)
        budget[flow] = spending
        matrix = cross.reshape(self._shape).transpose(0, 2, 1) @ budget.reshape(self._shape)
        own, right = np.ones(matrix.shape[:2]), np.zeros(matrix.shape[:2])
        own[good, seller] += self._give * (self.sellers.sum(exports * trade.substitution) - 1)
        right[good, seller] = excess
        diagonal = np.arange(own.shape[1])
        matrix[:, diagonal, diagonal] += own
        try:
            return np.asarray(np.linalg.solve(matrix, right[..., None])[good, seller, 0])
        except np.linalg.LinAlgError:
            raise SolverError(
                "GSIM's prices are not determined: demand and supply hardly respond to them. "
                "Give larger elasticities.",
                float(np.abs(excess).max()),
            ) from None


def _scaled(shares: Floats, log_change: Floats) -> Floats:
    return shares * np.exp(np.where(shares > 0, log_change, 0))
