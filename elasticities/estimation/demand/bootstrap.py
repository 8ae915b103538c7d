"""Bootstrap draws as weighted sums of cross-products, with no refitting.

A regression's columns are net of both effects in the full sample. A draw re-estimates the effects,
so taking them out first changes nothing but the rounding. Each scheme returns, for each draw, the
Cholesky factor (K, K, draws) of the columns net of the draw's own effects. Every estimate is a
function of that factor.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.estimation import cholesky
from elasticities.estimation.demand.regression import Regression

Scheme = Literal["importer", "observation", "wild"]

# A good's draws are taken this many at a time, which keeps the largest arrays small.
_BLOCK = 400
# With fewer draws than this in a stack, numpy spends more on its calls than on its sums.
_FACTORED_TOGETHER = 2000
MOST_JOINT_DRAWS = 200


def random_stream(seed: int, good: str) -> np.random.Generator:
    """Return a good's generator, which depends on the seed and the good's code alone."""
    code = int.from_bytes(hashlib.sha256(good.encode()).digest()[:16])
    return np.random.default_rng([seed, code])


@lru_cache(maxsize=4)
def joint_counts(importers: int, draws: int, seed: int) -> Floats:
    """Return (draws, importers) counts that every good shares, for results that add goods up."""
    return _resampled(importers, min(draws, MOST_JOINT_DRAWS), np.random.default_rng([seed]))


@dataclass(frozen=True)
class Draws:
    """A good's own draws, and its part in the joint ones."""

    factors: Floats
    per_year: Floats
    """(draws, T): the weight that each draw gives each year."""
    joint_factors: Floats


def draw(
    regressions: Sequence[Regression],
    streams: Sequence[np.random.Generator],
    scheme: Scheme,
    draws: int,
    joint: Floats,
) -> Iterator[Draws]:
    """Yield each good's draws, from its own stream. `joint` has the counts that all goods share."""
    together = max(1, _FACTORED_TOGETHER // max(draws + len(joint), 1))
    for start in range(0, len(regressions), together):
        goods = slice(start, start + together)
        yield from _drawn_together(regressions[goods], streams[goods], scheme, draws, joint)


def _drawn_together(
    regressions: Sequence[Regression],
    streams: Sequence[np.random.Generator],
    scheme: Scheme,
    draws: int,
    joint: Floats,
) -> Iterator[Draws]:
    shared = [joint.take(each.importers, axis=1) for each in regressions]
    if scheme != "importer":
        own = _wild_draws if scheme == "wild" else _observation_draws
        joint_factors = importer_factors(regressions, shared)
        for regression, random, factors in zip(regressions, streams, joint_factors, strict=True):
            yield Draws(*own(regression, draws, random), factors)
        return
    counts = [
        np.vstack([_resampled(each.shape[1], draws, random), each])
        for each, random in zip(shared, streams, strict=True)
    ]
    all_factors = importer_factors(regressions, counts)
    for regression, drawn, factors in zip(regressions, counts, all_factors, strict=True):
        per_year = drawn[:draws] @ regression.grid.weights
        yield Draws(factors[:, :, :draws], per_year, factors[:, :, draws:])


def _wild_draws(
    regression: Regression, draws: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    weights = regression.grid.weights
    signs = 2.0 * random.integers(2, size=(draws, len(weights))) - 1
    return wild_factors(regression, signs), np.tile(weights.sum(axis=0), (draws, 1))


def _observation_draws(
    regression: Regression, draws: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    grid, blocks, sums = regression.grid, [], []
    for start in range(0, draws, _BLOCK):
        counts = _resampled(len(grid.year), min(_BLOCK, draws - start), random)
        blocks.append(observation_factors(regression, counts))
        sums.append(counts @ np.eye(grid.weights.shape[1])[grid.year])
    return np.concatenate(blocks, axis=2), np.concatenate(sums)


def importer_factors(regressions: Sequence[Regression], counts: Sequence[Floats]) -> list[Floats]:
    """Resample whole importers; each good's (draws, N) `counts` say how often each is drawn.

    Net of its own mean, an importer adds the same cross-product of year dummies and columns
    whenever it is drawn. A good's draws are therefore matrix products, and all goods' draws are
    factored as one stack, in which a good with fewer years starts with empty ones.
    """
    if not regressions:
        return []
    own = [_by_importer(each) for each in regressions]
    size, draws = max(map(len, own)), len(counts[0])
    widths = [each.columns.shape[1] for each in regressions]
    scale = np.zeros((size, len(own), 1))
    for good, each in enumerate(regressions):
        scale[-widths[good] :, good, 0] = each.grid.weight[:, 0] @ each.columns**2
    widest, blocks = max(widths), []
    for start in range(0, draws, _BLOCK):
        # Stored by column, as it is factored.
        gram = np.empty((size, size, len(own), min(_BLOCK, draws - start))).swapaxes(0, 1)
        for good, products in enumerate(own):
            empty = size - len(products)
            gram[:, :empty, good] = 0
            _add_up(products, counts[good][start : start + _BLOCK], out=gram[empty:, empty:, good])
        blocks.append(cholesky.factor(gram, scale)[-widest:, -widest:].copy())
    factors = np.concatenate(blocks, axis=3)
    return [factors[-width:, -width:, good] for good, width in enumerate(widths)]


def _by_importer(regression: Regression) -> Floats:
    """Return the (T + K, T + K, N) cross-products of each importer, in the lower triangle."""
    grid, columns = regression.grid, regression.columns
    importers, years = grid.weights.shape
    size = years + columns.shape[1]
    weights, weighted = np.ascontiguousarray(grid.weights.T), grid.spread(columns * grid.weight)
    own = np.empty((size, size, importers))
    np.multiply(weights[:, None], -weights / weights.sum(axis=0), out=own[:years, :years])
    diagonal = own.reshape(-1, importers)[:: size + 1]
    diagonal[:years] += weights
    own[years:, :years] = weighted.transpose(2, 1, 0)
    own[years:, years:] = (weighted.transpose(0, 2, 1) @ grid.spread(columns)).transpose(1, 2, 0)
    return own


def _add_up(own: Floats, counts: Floats, out: Floats) -> None:
    """Weigh importers' cross-products by (draws, N) counts, into the lower triangle of `out`.

    Rows are multiplied two at a time. More would be quicker, but would round differently, and the
    search for pooling's variances turns a change in the last digit into one in the seventh.
    """
    row, column, pairs = _triangle(len(own))
    entries, counts = own[row, column], np.ascontiguousarray(counts.T)
    sums = np.empty((len(entries), counts.shape[1]))
    for pair in pairs:
        np.matmul(entries[pair], counts, out=sums[pair])
    out[row, column] = sums


@cache
def _triangle(size: int) -> tuple[Integers, Integers, list[slice]]:
    """Return a lower triangle's rows and columns, and the places of row 0, rows 1-2, and so on."""
    row, column = np.tril_indices(size)
    starts = np.searchsorted(row, [0, *range(1, size, 2), size])
    return row, column, [slice(*ends) for ends in pairwise(starts)]


def observation_factors(regression: Regression, counts: Floats) -> Floats:
    """Resample single cells; `counts` (draws, n) says how often each is drawn.

    Importer means now differ between draws, so the part that they explain is subtracted from the
    raw cross-products.
    """
    grid, columns = regression.grid, regression.columns
    counts = counts * grid.weight.T
    draws, width = len(counts), columns.shape[1]
    importers, years = grid.weights.shape
    # Each importer's sums, in each draw, of the year dummies and of the columns.
    sums = np.zeros((draws, importers, years + width))
    sums[:, grid.importer, grid.year] = counts
    weights = sums[:, :, :years]
    sums[:, :, years:] = (weights.transpose(1, 0, 2) @ grid.spread(columns)).transpose(1, 0, 2)
    totals = weights @ np.ones((years, 1))
    explained = sums.transpose(0, 2, 1) @ (sums / np.where(totals > 0, -totals, 1))
    gram = np.ascontiguousarray(explained.transpose(1, 2, 0))
    dummies = np.eye(years)[grid.year]
    per_year = dummies.T @ counts.T
    gram[range(years), range(years)] += per_year
    raw = columns[:, :, None] * np.hstack([dummies, columns])[:, None, :]
    gram[years:] += (raw.reshape(len(columns), -1).T @ counts.T).reshape(width, -1, draws)
    scale = np.vstack([per_year, np.tile((grid.weight.T @ columns**2).T, draws)])
    return cholesky.factor(gram, scale)[years:, years:].copy()


def wild_factors(regression: Regression, signs: Floats) -> Floats:
    """Flip the free fit's residuals by importer; `signs` is (draws, N).

    With an instrument, the first stage's residuals flip too. The columns up to the lead do not
    change, so only the later rows' entries under them do. The rest enter no estimate.
    """
    grid, fixed = regression.grid, regression.lead + 1
    lower = regression.factor[:, :, 0]
    basis = np.linalg.solve(lower[:fixed, :fixed], regression.columns[:, :fixed].T).T
    factors = np.repeat(regression.factor, len(signs), axis=2)
    for row in range(fixed, len(lower)):
        residuals = regression.columns[:, row] - basis @ lower[row, :fixed]
        scores = np.array([grid.by_importer(column * residuals) for column in basis.T])
        factors[row, :fixed] += scores @ signs.T
    return factors


def _resampled(size: int, draws: int, random: np.random.Generator) -> Floats:
    """Count how often each of `size` units is picked, in each draw of `size` picks."""
    picks = random.integers(size, size=(draws, size))
    picks += size * np.arange(draws)[:, None]
    counts = np.bincount(picks.ravel(), minlength=draws * size)
    return counts.reshape(draws, size).astype(np.float64)
