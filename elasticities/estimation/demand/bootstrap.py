"""Bootstrap draws as weighted sums of cross-products, with no refitting.

A regression's columns are net of both effects in the full sample. A draw re-estimates the effects,
so taking them out first changes nothing but the rounding. Each scheme returns, for each draw, the
Cholesky factor (K, K, draws) of the columns net of the draw's own effects. Every estimate is a
function of that factor.
"""

import hashlib
from functools import cache, lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.estimation import cholesky
from elasticities.estimation.demand.regression import Regression

Scheme = Literal["importer", "observation", "wild"]

# Draws are factored this many at a time, which keeps the largest arrays small.
_BLOCK = 400
MOST_JOINT_DRAWS = 200


def random_stream(seed: int, good: str) -> np.random.Generator:
    """Return a good's generator, which depends on the seed and the good's code alone."""
    code = int.from_bytes(hashlib.sha256(good.encode()).digest()[:16])
    return np.random.default_rng([seed, code])


@lru_cache(maxsize=4)
def joint_counts(importers: int, draws: int, seed: int) -> Floats:
    """Return (draws, importers) counts that every good shares, for results that add goods up."""
    return _resampled(importers, min(draws, MOST_JOINT_DRAWS), np.random.default_rng([seed]))


def draw(
    regression: Regression, scheme: Scheme, draws: int, random: np.random.Generator, joint: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the draws' factors, their (draws, T) weight by year, and the joint draws' factors."""
    grid = regression.grid
    importers, years = grid.weights.shape
    if scheme == "importer":
        counts = _resampled(importers, draws, random)
        factors = importer_factors(regression, np.vstack([counts, joint]))
        return factors[:, :, :draws], counts @ grid.weights, factors[:, :, draws:]
    if scheme == "wild":
        factors = wild_factors(regression, 2.0 * random.integers(2, size=(draws, importers)) - 1)
        per_year = np.tile(grid.weights.sum(axis=0), (draws, 1))
    else:
        blocks, sums = [], []
        for start in range(0, draws, _BLOCK):
            counts = _resampled(len(grid.year), min(_BLOCK, draws - start), random)
            blocks.append(observation_factors(regression, counts))
            sums.append(counts @ np.eye(years)[grid.year])
        factors, per_year = np.concatenate(blocks, axis=2), np.concatenate(sums)
    return factors, per_year, importer_factors(regression, joint)


def importer_factors(regression: Regression, counts: Floats) -> Floats:
    """Resample whole importers; `counts` (draws, N) says how often each is drawn.

    Net of its own mean, an importer adds the same cross-product of year dummies and columns
    whenever it is drawn. All draws are therefore one matrix product.
    """
    grid, columns = regression.grid, regression.columns
    importers, years = grid.weights.shape
    size = years + columns.shape[1]
    weights, weighted = np.ascontiguousarray(grid.weights.T), grid.spread(columns * grid.weight)
    own = np.empty((size, size, importers))
    np.multiply(weights[:, None], -weights / weights.sum(axis=0), out=own[:years, :years])
    own.reshape(-1, importers)[:: size + 1][:years] += weights
    own[years:, :years] = weighted.transpose(2, 1, 0)
    own[years:, years:] = (weighted.transpose(0, 2, 1) @ grid.spread(columns)).transpose(1, 2, 0)
    scale = np.zeros((size, 1))
    scale[years:, 0] = grid.weight[:, 0] @ columns**2
    blocks = []
    for start in range(0, len(counts), _BLOCK):
        gram = _lower_sums(own, counts[start : start + _BLOCK])
        blocks.append(cholesky.factor(gram, scale)[years:, years:].copy())
    return np.concatenate(blocks, axis=2)


def _lower_sums(own: Floats, counts: Floats) -> Floats:
    """Weigh (P, P, N) cross-products by (draws, N) counts. Only the lower triangle is filled.

    Rows are multiplied two at a time. More would be quicker, but would round differently, and the
    search for pooling's variances turns a change in the last digit into one in the seventh.
    """
    row, column, pairs = _triangle(len(own))
    entries, counts = own[row, column], np.ascontiguousarray(counts.T)
    sums = np.empty((len(own), len(own), counts.shape[1]))
    for pair in pairs:
        sums[column[pair], row[pair]] = entries[pair] @ counts
    return sums.transpose(1, 0, 2)  # Stored by column, as it is factored.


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
