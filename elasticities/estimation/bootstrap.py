"""Bootstrap draws as weighted sums of cross-products, with no refitting.

`columns` (n, K) holds the regressors and then the share, net of both effects in the full sample.
A draw re-estimates the effects, so taking them out first changes nothing but the rounding. Each
scheme returns, for each draw, the Cholesky factor (K, K, draws) of those columns net of the draw's
own effects. Every estimate is a function of that factor.
"""

import hashlib
from functools import cache
from typing import Literal

import numpy as np

from elasticities.estimation import cholesky
from elasticities.estimation.formulas import Floats, Integers
from elasticities.estimation.within import Grid

Scheme = Literal["importer", "observation", "wild"]

# Draws are made this many at a time, so memory does not grow with their number.
_BLOCK = 250


def random_stream(seed: int, good: str) -> np.random.Generator:
    """Return a good's generator, which depends on the seed and the good's code alone."""
    return np.random.default_rng(
        [seed, int.from_bytes(hashlib.sha256(good.encode()).digest()[:16])]
    )


def draw(
    grid: Grid, columns: Floats, scheme: Scheme, draws: int, random: np.random.Generator
) -> tuple[Floats, Floats, int]:
    """Return the draws' factors, their numbers of cells, and how many of them lost a year."""
    factors, sizes, lost = [], [], 0
    importers = len(grid.present)
    for start in range(0, draws, _BLOCK):
        block = min(_BLOCK, draws - start)
        if scheme == "wild":
            signs = 2.0 * random.integers(2, size=(block, importers)) - 1
            factors.append(wild_factors(grid, columns, signs))
            per_year = np.tile(grid.present.sum(axis=0), (block, 1))
        elif scheme == "importer":
            counts = _resampled(importers, block, random)
            factors.append(importer_factors(grid, columns, counts))
            per_year = counts @ grid.present
        else:
            counts = _resampled(len(columns), block, random)
            factors.append(observation_factors(grid, columns, counts))
            per_year = counts @ np.eye(grid.present.shape[1])[grid.year]
        sizes.append(per_year.sum(axis=1))
        lost += int((per_year == 0).any(axis=1).sum())
    return np.concatenate(factors, axis=2), np.concatenate(sizes), lost


def importer_factors(grid: Grid, columns: Floats, counts: Floats) -> Floats:
    """Resample whole importers; `counts` (draws, N) says how often each is drawn.

    Net of its own mean, an importer adds the same cross-product of year dummies and columns
    whenever it is drawn. All draws are therefore one matrix product.
    """
    present, dense = grid.present, grid.spread(columns)
    importers, years = present.shape
    size = years + columns.shape[1]
    own = np.zeros((size, size, importers))
    weights = present.T / present.sum(axis=1)
    own[:years, :years] = -present.T[:, None, :] * weights[None, :, :]
    own[range(years), range(years)] += present.T
    own[years:, :years] = dense.transpose(2, 1, 0)
    own[years:, years:] = (dense.transpose(0, 2, 1) @ dense).transpose(1, 2, 0)
    lower = _lower_triangle(size)
    gram = np.empty((size * size, len(counts)))
    gram[lower] = own.reshape(-1, importers)[lower] @ counts.T
    return _net_of_years(gram.reshape(size, size, -1), years, columns)


def observation_factors(grid: Grid, columns: Floats, counts: Floats) -> Floats:
    """Resample single cells; `counts` (draws, n) says how often each is drawn.

    Importer means now differ between draws, so the part that they explain is subtracted from the
    raw cross-products.
    """
    draws, width = len(counts), columns.shape[1]
    importers, years = grid.present.shape
    dense = grid.spread(columns)
    # Each importer's sums, in each draw, of the year dummies and of the columns.
    sums = np.zeros((draws, importers, years + width))
    sums[:, grid.importer, grid.year] = counts
    weights = sums[:, :, :years]
    sums[:, :, years:] = (weights.transpose(1, 0, 2) @ dense).transpose(1, 0, 2)
    cells = np.maximum(weights @ np.ones(years), 1)
    gram = np.ascontiguousarray(
        (sums.transpose(0, 2, 1) @ (sums / -cells[:, :, None])).transpose(1, 2, 0)
    )
    dummies = np.eye(years)[grid.year]
    gram[range(years), range(years)] += dummies.T @ counts.T
    raw = columns[:, :, None] * np.hstack([dummies, columns])[:, None, :]
    gram[years:] += (raw.reshape(len(columns), -1).T @ counts.T).reshape(width, -1, draws)
    return _net_of_years(gram, years, columns)


def wild_factors(grid: Grid, columns: Floats, signs: Floats) -> Floats:
    """Flip the free fit's residuals by importer; `signs` is (draws, N).

    The regressors do not change, so only the share's row of the factor does. Its last entry, the
    size of the residuals, enters no estimate and is left at zero.
    """
    regressors, share = columns[:, :-1], columns[:, -1]
    basis, upper = np.linalg.qr(regressors)
    orientation = np.sign(np.diag(upper))
    basis, upper = basis * orientation, upper * orientation[:, None]
    fitted = basis.T @ share
    scores = grid.spread(basis * (share - basis @ fitted)[:, None]).sum(axis=1)
    factors = np.zeros((columns.shape[1], columns.shape[1], len(signs)))
    factors[:-1, :-1] = upper.T[:, :, None]
    factors[-1, :-1] = (fitted + signs @ scores).T
    return factors


def _resampled(size: int, draws: int, random: np.random.Generator) -> Floats:
    """Count how often each of `size` units is picked, in each draw of `size` picks."""
    picks = random.integers(size, size=(draws, size)) + size * np.arange(draws)[:, None]
    return (
        np.bincount(picks.ravel(), minlength=draws * size).reshape(draws, size).astype(np.float64)
    )


def _net_of_years(gram: Floats, years: int, columns: Floats) -> Floats:
    scale = np.concatenate([np.ones(years), (columns**2).sum(axis=0)])[:, None]
    return cholesky.factor(gram, scale)[years:, years:].copy()


@cache
def _lower_triangle(size: int) -> Integers:
    return np.flatnonzero(np.tri(size))
