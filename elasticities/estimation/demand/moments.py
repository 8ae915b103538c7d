"""Slopes from sums by good and cluster: one for each good, and one for all.

A cluster is an importer or a year. The effects are already out of the columns, so leaving clusters
out, or resampling them, only reweighs these sums.
"""

from dataclasses import dataclass, replace

import numpy as np

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.estimation.demand.instrumented import WEAK_BELOW, anderson_rubin
from elasticities.estimation.formulas import t_critical

# A good's own residuals say little about its error where few clusters move its price. All goods'
# residuals count as this many clusters beside them.
_BORROWED_CLUSTERS = 4.0


@dataclass(frozen=True)
class Moments:
    """(goods, clusters) sums of the lead column times the outcome, the price, and itself.

    The lead column is the instrument, or the price if there is none.
    """

    with_outcome: Floats
    with_price: Floats
    with_itself: Floats
    instrumented: bool
    in_time: bool
    """Whether clusters are years in order, whose errors persist, and so are taken in blocks."""

    @classmethod
    def of_stages(cls, stages: Floats, scale: Floats) -> "Moments":
        """Take goods' (goods, 3, importers) `Regression.stages`, with outcomes times `scale`."""
        outcome, price, itself = stages.transpose(1, 0, 2)
        moments = cls(outcome * np.nan_to_num(scale)[:, None], price, itself, True, False)
        return moments.of_clusters(itself.any(axis=0))

    @property
    def clusters(self) -> int:
        return int(self.with_itself.shape[1])

    @property
    def block(self) -> int:
        """The cube root of the number of years, rounded down."""
        return int(self.clusters ** (1 / 3) + 1e-9) if self.in_time else 1

    @property
    def critical(self) -> float:
        """Student's 95% point, for as many clusters as the overlapping blocks are worth."""
        worth = self.clusters * 3 * self.block / (2 * self.block**2 + 1)
        return float(t_critical(np.array(worth)))

    @property
    def information(self) -> Floats:
        """(goods,): the lead column's sum of squares; NaN for a good that has none."""
        total = self.with_itself.sum(axis=1)
        return np.where(total > 0, total, np.nan)

    def of_clusters(self, kept: Flags) -> "Moments":
        sums = {name: getattr(self, name)[:, kept] for name in _SUMS}
        return replace(self, **sums)

    def of_goods(self, kept: Flags) -> "Moments":
        """Empty the other goods' rows, and drop the clusters that this leaves empty."""
        sums = {name: getattr(self, name) * kept[:, None] for name in _SUMS}
        return replace(self, **sums).of_clusters(sums["with_itself"].any(axis=0))

    def slopes(self) -> Floats:
        """Return each good's own slope; NaN where it has none."""
        moved = self.with_price.sum(axis=1)
        return np.asarray(self.with_outcome.sum(axis=1) / np.where(moved != 0, moved, np.nan))

    def scores(self, sums: Floats) -> Floats:
        """Return each cluster's part of the error in a column's regression on the lead.

        A cluster that makes most of a good's variation fits itself, so its residual is scaled up.
        """
        leverage = np.nan_to_num(self.with_itself / self.information[:, None])
        residual = sums - leverage * sums.sum(axis=1, keepdims=True)
        return np.asarray(residual / np.sqrt(np.maximum(1 - leverage, 1e-6)))

    def own_covariance(self, first: Floats, second: Floats) -> Floats:
        """Return the covariance of each row's sums of `scores`, from circular blocks."""
        blocks = [
            sum(np.roll(each, step, axis=1) for step in range(self.block))
            for each in (first, second)
        ]
        return np.asarray(np.sum(blocks[0] * blocks[1], axis=1) * self._inflation / self.block)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """Return `own_covariance`, drawn toward that of all goods where few clusters count."""
        own = self.own_covariance(first, second) / self.information
        worth = self.information**2 / np.sum(self.with_itself**2, axis=1) - 1
        typical = np.nansum(worth * own) / max(np.nansum(worth), 1e-12)
        blend = (worth * own + _BORROWED_CLUSTERS * typical) / (worth + _BORROWED_CLUSTERS)
        return np.asarray(blend * self.information)

    def resampled(self, scores: Floats, draws: int, random: np.random.Generator) -> Floats:
        """Return (goods, draws) errors of the sums of `scores`, with the spread of `covariance`.

        A draw takes the same blocks of clusters for all goods, so shared errors stay shared.
        """
        counts = block_counts(self.clusters, self.block, draws, random)
        errors = scores @ (counts - 1).T * np.sqrt(self._inflation)
        own, wanted = self.own_covariance(scores, scores), self.covariance(scores, scores)
        has_own = own > 1e-6 * wanted
        errors[has_own] /= np.sqrt(own[has_own, None])
        errors[~has_own] = random.standard_normal((np.count_nonzero(~has_own), draws))
        return np.asarray(np.nan_to_num(errors * np.sqrt(wanted)[:, None]))

    @property
    def _inflation(self) -> float:
        """Scores sum to zero, which takes more from a block's variance than from a cluster's."""
        return (self.clusters - 1) / max(self.clusters - self.block, 1)


_SUMS = ("with_outcome", "with_price", "with_itself")


@dataclass(frozen=True)
class Slope:
    """One slope for all goods, with its 95% interval: Anderson and Rubin's if it is weak."""

    value: float
    se: float
    low: float
    high: float
    first_stage_f: float

    @property
    def is_weak(self) -> bool:
        return self.first_stage_f < WEAK_BELOW


def one_slope(moments: Moments) -> Slope:
    """Fit all goods with one slope. It needs two clusters."""
    whole = replace(
        moments, **{name: getattr(moments, name).sum(axis=0, keepdims=True) for name in _SUMS}
    )
    outcome, price = whole.with_outcome.sum(), whole.with_price.sum()
    share = whole.with_itself / whole.with_itself.sum()
    of_outcome, of_price = whole.with_outcome - share * outcome, whole.with_price - share * price

    def covariance(first: Floats, second: Floats) -> float:
        return float(whole.own_covariance(first, second)[0] * whole.clusters / (whole.clusters - 1))

    value = float(whole.slopes()[0])
    residual = of_outcome - value * of_price
    se = float(np.sqrt(covariance(residual, residual)) / abs(price)) if price else np.nan
    low, high, strength = value - whole.critical * se, value + whole.critical * se, np.nan
    if moments.instrumented:
        variances = [(of_outcome, of_outcome), (of_outcome, of_price), (of_price, of_price)]
        spread = np.array([covariance(*pair) for pair in variances])
        strength = float(price**2 / spread[2]) if spread[2] else np.inf
        if strength < WEAK_BELOW:
            low, high = map(float, anderson_rubin(outcome, price, spread, whole.critical))
    return Slope(value, se, low, high, strength)


def block_counts(clusters: int, block: int, draws: int, random: np.random.Generator) -> Floats:
    """Count how often each cluster is picked in each draw of the circular block bootstrap."""
    blocks = -(-clusters // block)
    starts: Integers = random.integers(clusters, size=(draws, blocks, 1))
    picks = (starts + np.arange(block)).reshape(draws, blocks * block)[:, :clusters] % clusters
    picks += clusters * np.arange(draws)[:, None]
    counts = np.bincount(picks.ravel(), minlength=draws * clusters)
    return counts.reshape(draws, clusters).astype(np.float64)
