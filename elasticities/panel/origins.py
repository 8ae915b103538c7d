"""Prices and an instrument from flows by origin: the matched price, and suppliers' deflators."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.categories import group_numbers, run_starts
from elasticities.panel import prices
from elasticities.panel.instruments import SUPPLIERS
from elasticities.panel.model import Panel, series_numbers

MATCHED, LINKED = "matched_price", "linked"

# A flow whose unit value moves more than this many times in a year is not the same product.
LARGEST_MOVE = 5.0
# A link stands for its cell only if it rests on this much of the cell's value.
LEAST_COVERED = 0.5
_WARN_ABOVE = 0.25
_SERIES = ["good", "importer"]


def model_price(cells: pd.DataFrame, price: str) -> tuple[Floats, Floats]:
    """Return the `real_price` and the `price` that a model uses: the unit value's, or matched."""
    if price != "matched":
        return cells["real_price"].to_numpy(), cells["price"].to_numpy()
    real_price, share = cells[MATCHED].to_numpy(), cells["share"].to_numpy()
    mean_share = prices.tornqvist_share(share, series_numbers(cells), cells["year"].to_numpy())
    return real_price, prices.relative_price(real_price, mean_share)


def with_origins(panel: Panel, pieces: Iterable[pd.DataFrame]) -> Panel:
    """Add `matched_price`, `linked` and `supplier_deflator`, from flows in a store's pieces.

    The last is left out if the country data has no supplier's deflator.
    """
    cells = panel.cells
    years = pd.RangeIndex(cells["year"].min(), cells["year"].max() + 1)
    deflators = panel.countries.pivot(index="country", columns="year", values="deflator")
    deflators = deflators.reindex(columns=years)
    goods, importers = (cells[name].cat.categories for name in _SERIES)
    series_key = cells["good"].cat.codes.to_numpy(np.int64) * len(importers)
    series_key += cells["importer"].cat.codes.to_numpy()
    year = cells["year"].to_numpy() - years[0]
    levels, measured = np.full((2, len(cells)), np.nan), np.zeros((2, len(cells)), dtype=bool)
    trimmed = np.zeros(2)
    for flows in pieces:
        good, importer = _codes(flows["good"], goods), _codes(flows["importer"], importers)
        wanted = (good >= 0) & (importer >= 0) & flows["year"].between(years[0], years[-1])
        if not wanted.any():
            continue
        keys, series = np.unique((good * len(importers) + importer)[wanted], return_inverse=True)
        flows = flows[wanted].assign(series=series, year=flows["year"][wanted] - years[0])
        shape = (len(keys), len(years))
        matched, wild = _matched_links(flows, shape)
        trimmed += len(wild), wild.sum()
        rows = np.arange(*np.searchsorted(series_key, [keys[0], keys[-1] + 1]))
        place = np.searchsorted(keys, series_key[rows])
        found = keys[place] == series_key[rows]
        rows, place = rows[found], place[found]
        for number, links in enumerate([matched, _supplier_links(flows, deflators, shape)]):
            levels[number, rows] = _chained(links, keys // len(importers))[place, year[rows]]
            measured[number, rows] = np.isfinite(links[place, year[rows]])
    return _with_columns(panel, levels, measured, trimmed)


def _with_columns(panel: Panel, levels: Floats, measured: Flags, trimmed: Floats) -> Panel:
    cells, series = panel.cells, series_numbers(panel.cells)
    value = cells["value"].to_numpy()
    real_price = levels[0] - panel.log_deflator()
    columns = {MATCHED: prices.centred(real_price, series), LINKED: measured[0]}
    follows = np.isfinite(prices.last_year(value, series, cells["year"].to_numpy()))
    unlinked, unsupplied = follows & ~measured
    panel = panel.noted(
        "links trimmed from the matched price",
        int(trimmed[0]),
        trimmed[1],
        detail=f"a flow's unit value moved more than {LARGEST_MOVE:g} times in a year",
    ).noted(
        "cells whose matched price has no link to last year's",
        int(unlinked.sum()),
        value[unlinked].sum(),
        detail=f"under {LEAST_COVERED:.0%} of the value has the same origin, line and unit in both "
        "years. Across goods the change is left out; across importers it is the good's mean change",
        warn=bool(value[unlinked].sum() > _WARN_ABOVE * value.sum()),
    )
    if measured[1].any() and SUPPLIERS not in cells:
        columns[SUPPLIERS] = prices.centred(levels[1], series)
        panel = panel.noted(
            "cells whose suppliers mostly have no deflator",
            int(unsupplied.sum()),
            value[unsupplied].sum(),
            detail=f"{SUPPLIERS} moves with the mean for the good, or else for its chapter",
        )
    return replace(panel, cells=cells.assign(**columns))


def _codes(column: pd.Series, labels: pd.Index) -> Integers:
    """Return each row's place among `labels`, or -1."""
    return np.asarray(labels.get_indexer(column.cat.categories)[column.cat.codes.to_numpy()])


def _sums(series: Integers, year: Integers, values: Floats, shape: tuple[int, int]) -> Floats:
    flat = np.bincount(series * shape[1] + year, values, shape[0] * shape[1])
    return flat.reshape(shape).astype(np.float64)


def _matched_links(flows: pd.DataFrame, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """Return (series, years) Törnqvist changes in log price, and the values of the wild flows.

    A flow is matched with last year's of the same origin, line and unit. Its weight is the mean of
    its shares of the matched value in the two years.
    """
    series, year = flows["series"].to_numpy(np.intp), flows["year"].to_numpy(np.intp)
    value, quantity = flows["value"].to_numpy(), flows["quantity"].to_numpy()
    totals = _sums(series, year, value, shape)
    priced = np.flatnonzero((value > 0) & (quantity > 0))
    variety = group_numbers(flows, ["series", "exporter", "line", "unit"])[priced]
    now, before = (priced[rows] for rows in prices.year_links(variety, year[priced]))
    move = np.log(value[now] / quantity[now]) - np.log(value[before] / quantity[before])
    tame = np.abs(move) <= np.log(LARGEST_MOVE)
    wild, now, before, move = value[now[~tame]], now[tame], before[tame], move[tame]
    links = np.zeros(shape)
    for rows, whole in ((now, totals), (before, np.roll(totals, 1, axis=1))):
        matched, moved = (
            _sums(series[now], year[now], each, shape) for each in (value[rows], value[rows] * move)
        )
        links += moved / np.where(
            (matched > 0) & (matched >= LEAST_COVERED * whole), matched, np.nan
        )
    return links / 2, wild


def _supplier_links(flows: pd.DataFrame, deflators: pd.DataFrame, shape: tuple[int, int]) -> Floats:
    """Return (series, years) changes in suppliers' log dollar deflators, at last year's shares.

    An importer is never its own supplier, as its deflator is in the price that this instruments.
    """
    series, year = flows["series"].to_numpy(np.intp), flows["year"].to_numpy(np.intp)
    value, exporters = flows["value"].to_numpy(), flows["exporter"].cat
    ahead = np.diff(np.log(deflators.reindex(exporters.categories).to_numpy()), append=np.nan)
    move = ahead[exporters.codes.to_numpy(), year]
    abroad = _codes(flows["importer"], exporters.categories) != exporters.codes.to_numpy()
    known = np.isfinite(move) & abroad
    whole, covered, moved = (
        np.roll(_sums(series, year, each, shape), 1, axis=1)
        for each in (value, value * known, np.where(known, value * move, 0))
    )
    return moved / np.where((covered > 0) & (covered >= LEAST_COVERED * whole), covered, np.nan)


def _chained(links: Floats, good: Integers) -> Floats:
    """Add links up over the years. A missing one takes the good's mean that year, or the chapter's.

    So a break moves no price against the others that share its year effect.
    """
    known = np.isfinite(links)
    starts = run_starts(good)
    sums, counts = (
        np.add.reduceat(each, starts) for each in (np.where(known, links, 0), known * 1)
    )
    of_chapter = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), of_chapter)
    filled = np.where(known, links, means.repeat(np.diff(starts, append=len(good)), axis=0))
    return np.asarray(filled.cumsum(axis=1))
