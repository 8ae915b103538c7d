"""The exact projection off importer and year effects, for any unbalanced or weighted panel."""

from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Grid:
    """Where one good's n cells lie among its N importers and T years, both numbered from 0."""

    importer: Integers
    year: Integers
    weight: Floats
    """(n, 1): each cell's weight, with a mean of 1."""
    weights: Floats
    """(N, T): the same, with zeros where there is no cell."""
    cell: Integers
    """(N, T): each cell's number, and n where there is none."""

    @classmethod
    def of(cls, importer: Integers, year: Integers, weight: Floats | None = None) -> "Grid":
        importer, year = _renumbered(importer), _renumbered(year)
        weight = np.ones(len(year)) if weight is None else weight / weight.mean()
        cell = np.full((importer.max() + 1, year.max() + 1), len(year))
        cell[importer, year] = np.arange(len(year))
        return cls(importer, year, weight[:, None], np.append(weight, 0.0).take(cell), cell)

    def spread(self, columns: Floats) -> Floats:
        """Lay (n, K) columns out as (N, T, K), with zeros where there is no cell."""
        return np.concatenate([columns, np.zeros((1, columns.shape[1]))]).take(self.cell, axis=0)

    def by_importer(self, values: Floats) -> Floats:
        """Return each importer's weighted sum of (n,) values."""
        return np.asarray(np.bincount(self.importer, self.weight[:, 0] * values), dtype=np.float64)


def informative(importer: Integers, year: Integers) -> Flags:
    """Mark the cells that are not singletons, which an effect of their own fits exactly.

    Removing one singleton can make another, so this repeats until none is left.
    """
    keep = np.ones(len(importer), dtype=bool)
    lone_importer, lone_year = np.bincount(importer) == 1, np.bincount(year) == 1
    while lone_importer.any() or lone_year.any():
        keep &= ~(lone_importer[importer] | lone_year[year])
        lone_importer, lone_year = np.bincount(importer, keep) == 1, np.bincount(year, keep) == 1
    return keep


def project(grid: Grid, columns: Floats) -> tuple[Floats, int]:
    """Return the residuals of (n, K) columns on both sets of dummies, and the dummies' rank.

    Importer means are removed directly, and the year effects then solve a T x T system. It is
    singular once for each connected part of the panel, and any of its solutions will do.
    """
    weights = grid.weights
    averaging = weights / weights.sum(axis=1, keepdims=True)
    dense = grid.spread(columns)
    means = (averaging[:, None, :] @ dense)[:, 0]
    by_year = (weights.T[:, None, :] @ dense.transpose(1, 0, 2))[:, 0] - weights.T @ means
    # Scaled to a unit diagonal, so that a lightly weighted year is not taken for a lost one.
    scale = weights.sum(axis=0) ** -0.5
    links = (weights * scale).T @ (averaging * scale)
    eigenvalues, vectors = np.linalg.eigh(np.eye(len(scale)) - links)
    identified = eigenvalues > 1e-11
    basis = vectors[:, identified] * scale[:, None]
    year_effects = (basis / eigenvalues[identified]) @ (basis.T @ by_year)
    importer_effects = means - averaging @ year_effects
    fitted = importer_effects.take(grid.importer, axis=0) + year_effects.take(grid.year, axis=0)
    return columns - fitted, len(weights) + int(identified.sum())


def _renumbered(codes: Integers) -> Integers:
    return np.asarray((np.bincount(codes) > 0).cumsum() - 1).take(codes)
