"""Each origin's sums over its years. Any resample of a good is a weighted sum of these."""

from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.categories import run_starts
from elasticities.estimation.substitution.changes import Changes
from elasticities.estimation.substitution.liml import Moments

MIN_YEARS = 4
MIN_ORIGINS = 4
# Importers are resampled whole from this many on. With fewer, their origins are resampled.
MIN_IMPORTERS = 10
_MIN_CHANGES = 2
_BORROWED_YEARS = 4
_NO_VARIANCE = 1e-16


def usable(changes: Changes) -> Changes:
    """Keep the origins that have a variance, in the markets that have origins to compare."""
    varies, market = changes.by_origin() >= _MIN_CHANGES, changes.origins["market"].to_numpy()
    years = np.count_nonzero(changes.by_market_and_year(varies[changes.origin]), axis=1)
    compares = (np.bincount(market, varies) >= MIN_ORIGINS) & (years >= MIN_YEARS - 1)
    return changes.where((varies & compares[market])[changes.origin])


@dataclass(frozen=True)
class Origins:
    """One row for each origin in each market of a good, in order of market."""

    market: Integers
    years: Floats
    means: Floats
    """(origins, 3): of p^2, s^2 and s p."""
    within: Floats
    """(origins, 3, 3): their cross-products about those means."""

    @classmethod
    def by_good(cls, changes: Changes) -> dict[str, "Origins"]:
        """Sum usable changes over their years, and split them by good."""
        if not len(first := run_starts(changes.origin)):
            return {}
        s, p, sizes = changes.s, changes.p, np.diff(first, append=len(changes.s))
        years, means = sizes.astype(np.float64), np.empty((len(first), 3))
        terms, within = [p * p, s * s, s * p], np.empty((len(first), 3, 3))
        for i, term in enumerate(terms):
            means[:, i] = np.add.reduceat(term, first) / years
            term -= means[:, i].repeat(sizes)
            for j in range(i + 1):
                within[:, i, j] = within[:, j, i] = np.add.reduceat(term * terms[j], first)
        labels = changes.origins.take(changes.origin[first])
        market = np.unique(labels["market"], return_inverse=True)[1]
        return {
            str(good): cls(market[rows] - market[rows[0]], years[rows], means[rows], within[rows])
            for good, rows in labels.groupby("good", observed=True).indices.items()
        }

    @property
    def markets(self) -> int:
        return int(self.market[-1]) + 1

    @property
    def weights(self) -> Floats:
        """Return one over the variance of taste times cost, up to a factor.

        The determinant of the second moments of s and p is that variance whatever the
        elasticities are, so no first fit is needed. An origin borrows a few years from the good's
        median, or a short quiet spell would get nearly all the weight.
        """
        typical = np.median(self.means, axis=0) * [1, 1, 0]
        years = self.years[:, None]
        borrowing = (years * self.means + _BORROWED_YEARS * typical) / (years + _BORROWED_YEARS)
        pp, ss, sp = borrowing.T
        return np.asarray(1 / np.maximum(pp * ss - sp**2, _NO_VARIANCE))

    @property
    def units(self) -> Integers:
        """Number what is resampled whole: each row's importer, or the row itself."""
        return self.market if self.markets >= MIN_IMPORTERS else np.arange(len(self.market))

    def resampled(self, draws: int, random: np.random.Generator) -> Floats:
        """Return (1 + draws, units): how often each counts in the sample, and in each draw."""
        size = int(self.units[-1]) + 1
        return np.vstack([np.ones(size), random.multinomial(size, np.full(size, 1 / size), draws)])

    def moments(self, counts: Floats) -> Moments:
        """Return the moments of each row of `counts` (samples, units)."""
        weights, starts = self.weights, run_starts(self.market)
        by_year = weights * self.years
        sums = by_year[:, None] * self.means
        cross = sums[:, :, None] * self.means[:, None, :]
        within, origins = weights[:, None, None] * self.within, np.ones(len(weights))
        if self.markets >= MIN_IMPORTERS:
            # A market is drawn whole, so it can be summed before it is drawn.
            sizes, sums, cross, within, origins, years = (
                np.add.reduceat(each, starts)
                for each in (by_year, sums, cross, within, origins, self.years)
            )
            cross -= sums[:, :, None] * sums[:, None, :] / sizes[:, None, None]
            between, constants = np.tensordot(counts, cross, 1), counts
        else:
            sizes = np.add.reduceat(counts * by_year, starts, axis=1)
            sums = np.add.reduceat(counts[:, :, None] * sums, starts, axis=1)
            between, constants, years = (
                np.tensordot(counts, cross, 1),
                np.sign(sizes),
                self.years,
            )
            between -= (sums / np.where(sizes > 0, sizes, 1)[:, :, None]).mT @ sums
        chance = (counts @ origins - constants.sum(axis=1)) / (counts @ (years - origins))
        return Moments(between, np.tensordot(counts, within, 1), chance)
