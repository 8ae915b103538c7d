"""A good's price relative to the Törnqvist index of all other goods.

The arrays have one entry per cell, sorted by series (an importer and a good) and then by year.
"""

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.categories import sort_order


def centred(values: Floats, series: Integers) -> Floats:
    """Subtract each series' mean. `series` numbers the series from 0."""
    means = np.bincount(series, values) / np.bincount(series)
    return values - means[series]


def last_year(values: Floats, series: Integers, year: Integers) -> Floats:
    """Return each cell's value a year before; NaN where last year's cell is absent."""
    follows = (np.diff(series) == 0) & (np.diff(year) == 1)
    return np.append(np.nan, np.where(follows, values[:-1], np.nan))


def year_links(series: Integers, year: Integers) -> tuple[Integers, Integers]:
    """Return the rows that have one a year before in their series, and those earlier rows.

    Here the rows may be in any order. They come back in that of series and year.
    """
    # The spare year keeps a series' end from touching the start of the next.
    place = series * (np.ptp(year) + 2) + (year - year.min()) if len(year) else series
    order = sort_order(place)
    follows = np.flatnonzero(np.diff(place[order]) == 1)
    return order[follows + 1], order[follows]


def tornqvist_share(share: Floats, series: Integers, year: Integers) -> Floats:
    """Average this year's share and last year's; use this year's where last year's is absent."""
    previous = last_year(share, series, year)
    return (share + np.where(np.isnan(previous), share, previous)) / 2


def relative_price(real_price: Floats, mean_share: Floats) -> Floats:
    """Return ln(p_n / p_-n) = ln(p_n / P) / (1 - s_bar) (Kee, Nicita and Olarreaga, eq. 14).

    `real_price` is ln(p_n / P), already centred within its series. Otherwise the division would
    let the unit of quantity and the deflator's base year into the result.
    """
    return real_price / (1 - mean_share)
