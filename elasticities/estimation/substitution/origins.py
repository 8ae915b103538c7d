"""Each origin's sums over its years. Any resample of a good is a weighted sum of these."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.estimation.substitution.changes import MARKET, ORIGIN
from elasticities.estimation.substitution.liml import Moments

MIN_YEARS = 4
MIN_ORIGINS = 4
# Importers are resampled whole from this many on. With fewer, their origins are resampled.
MIN_IMPORTERS = 10
_MIN_CHANGES = 2
_BORROWED_YEARS = 4
_NO_VARIANCE = 1e-16


def usable(changes: pd.DataFrame) -> pd.DataFrame:
    """Keep the origins that have a variance, in the markets that have origins to compare."""
    years = changes.groupby(ORIGIN, observed=True)["s"].transform("size")
    kept = changes[years >= _MIN_CHANGES]
    markets = kept.groupby(MARKET, observed=True)
    origins, years = (markets[name].transform("nunique") for name in ("exporter", "year"))
    return kept[(origins >= MIN_ORIGINS) & (years >= MIN_YEARS - 1)]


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
    def by_good(cls, changes: pd.DataFrame) -> dict[str, "Origins"]:
        """Split usable changes, which are in order of good, importer and exporter."""
        if changes.empty:
            return {}
        s, p = changes["s"].to_numpy(), changes["p"].to_numpy()
        number = changes.groupby(ORIGIN, observed=True, sort=False).ngroup().to_numpy()
        first = np.flatnonzero(np.diff(number, prepend=-1))
        terms, years = np.column_stack([p * p, s * s, s * p]), np.bincount(number).astype(float)
        means = np.add.reduceat(terms, first) / years[:, None]
        rest = terms - means[number]
        within = np.add.reduceat(rest[:, :, None] * rest[:, None, :], first)
        labels = changes.iloc[first]
        market = labels.groupby(MARKET, observed=True, sort=False).ngroup().to_numpy()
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
        """Return (1 + draws, origins): how often each counts in the sample, and in each draw."""
        size = int(self.units[-1]) + 1
        counts = random.multinomial(size, np.full(size, 1 / size), draws)
        return np.vstack([np.ones(size), counts])[:, self.units]

    def moments(self, counts: Floats) -> Moments:
        """Return the moments of each row of `counts` (samples, origins)."""
        weights = counts * self.weights
        by_year = weights * self.years
        starts = np.flatnonzero(np.diff(self.market, prepend=-1))
        sizes = np.add.reduceat(by_year, starts, axis=1)
        sums = np.add.reduceat(by_year[:, :, None] * self.means, starts, axis=1)
        between = np.tensordot(by_year, self.means[:, :, None] * self.means[:, None, :], 1)
        between -= (sums / np.where(sizes > 0, sizes, 1)[:, :, None]).mT @ sums
        constants = counts[:, starts] if self.markets >= MIN_IMPORTERS else sizes > 0
        chance = (counts.sum(axis=1) - constants.sum(axis=1)) / (counts @ (self.years - 1))
        return Moments(between, np.tensordot(weights, self.within, 1), chance)
