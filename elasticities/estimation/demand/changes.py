"""Yearly changes in shares and prices, net of the year effects that a design shares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.categories import group_numbers
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.moments import Moments
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.pooling import LEVELS, family
from elasticities.panel import origins
from elasticities.panel.model import series_numbers
from elasticities.panel.prices import last_year

# In a smaller chapter, a good would be much of the mean that it is set against.
_SMALLEST_CHAPTER = 5


@dataclass(frozen=True)
class Changes:
    """The n cells that follow last year's, and have another in their group to be set against."""

    rows: Integers
    """Their places among the cells."""
    group: Integers
    """Those that share a year effect, numbered from 0."""
    good: Integers
    goods: int
    cluster: Integers
    """The year across goods, and the importer across importers, numbered from 0."""
    raw: Floats
    """(3, n): the outcome, the price, and the lead column, which is the instrument or the price."""
    net: Floats
    """The same, less their group's mean."""
    settings: Settings

    def sums(self, values: Floats) -> Floats:
        """Add up (n,) values to (goods, clusters)."""
        clusters = int(self.cluster.max(initial=-1)) + 1
        flat = np.bincount(self.good * clusters + self.cluster, values, self.goods * clusters)
        return flat.reshape(self.goods, clusters).astype(np.float64)

    def counts(self) -> Integers:
        return np.bincount(self.good, minlength=self.goods)

    def moments(self) -> Moments:
        outcome, price, lead = (self.sums(self.net[2] * column) for column in self.net)
        settings = self.settings
        return Moments(outcome, price, lead, bool(settings.instrument), settings.across == "goods")


def yearly_changes(cells: pd.DataFrame, settings: Settings) -> Changes:
    """Difference sorted cells. The slope of outcome on price is the elasticity + 1 - s.

    Across goods the cells must be one importer's, and a group is a chapter's year. Across
    importers it is a good's year.
    """
    series, year = series_numbers(cells), cells["year"].to_numpy()
    share, form = cells["share"].to_numpy(), FORMS[settings.form]

    def change(values: Floats) -> Floats:
        return values - last_year(values, series, year)

    # A translog change is taken over the series' mean share, or large goods would set the effects.
    scale = form.slope(np.bincount(series, share) / np.bincount(series))[series]
    price = change(origins.model_price(cells, settings.price)[1])
    if settings.price == "matched":
        price[~cells[origins.LINKED].to_numpy()] = np.nan
    lead = change(cells[settings.instrument].to_numpy()) if settings.instrument else price
    raw = np.array([scale * change(form.outcome(share)), price, lead])
    rows = np.flatnonzero(np.isfinite(raw).all(axis=0))

    good = np.asarray(cells["good"].cat.codes, dtype=np.intp)
    goods = cells["good"].cat.categories
    if settings.across == "goods":
        peers, cluster = _chapters(goods, np.unique(good[rows]))[good], year
    else:
        peers, cluster = good, cells["importer"].cat.codes.to_numpy()
    keys = pd.DataFrame({"peers": peers[rows], "year": year[rows]})
    group = pd.factorize(group_numbers(keys, ["peers", "year"]))[0]
    has_company = np.bincount(group)[group] > 1
    rows, group = rows[has_company], pd.factorize(group[has_company])[0]
    raw, sizes = raw[:, rows], np.bincount(group)
    net = np.array([column - (np.bincount(group, column) / sizes)[group] for column in raw])
    numbered = pd.factorize(cluster[rows], sort=True)[0]
    return Changes(rows, group, good[rows], len(goods), numbered, raw, net, settings)


def by_importer(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split sorted cells. Each part keeps all the goods among its categories."""
    parts = cells.groupby("importer").indices
    return {str(name): cells.iloc[parts[name]] for name in sorted(parts, key=str)}


def halves_of_years(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split the yearly changes in two. The middle year ends one half, and is the other's base."""
    years = np.sort(cells["year"].unique())
    middle = years[len(years) // 2]
    return cells[cells["year"] <= middle], cells[cells["year"] >= middle]


def _chapters(goods: pd.Index, present: Integers) -> Integers:
    """Number each good's chapter. Small chapters, and goods that have none, are put together."""
    chapter = pd.factorize(np.array([family(good, LEVELS["chapter"]) for good in goods]))[0]
    sizes = np.bincount(chapter[present], minlength=len(goods))
    return np.where(sizes[chapter] < _SMALLEST_CHAPTER, 0, chapter + 1)
