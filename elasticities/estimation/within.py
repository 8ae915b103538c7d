"""The exact projection off importer and year effects, for any unbalanced panel."""

from dataclasses import dataclass

import numpy as np

from elasticities.estimation.formulas import Booleans, Floats, Integers


@dataclass(frozen=True)
class Grid:
    """Where one good's n cells lie among its N importers and T years, both numbered from 0."""

    importer: Integers
    year: Integers
    present: Floats
    """(N, T): 1 where there is a cell."""

    @classmethod
    def of(cls, importer: Integers, year: Integers) -> "Grid":
        importer, year = _renumbered(importer), _renumbered(year)
        present = np.zeros((importer.max() + 1, year.max() + 1))
        present[importer, year] = 1
        return cls(importer, year, present)

    def spread(self, columns: Floats) -> Floats:
        """Lay (n, K) columns out as (N, T, K), with zeros where there is no cell."""
        dense = np.zeros((*self.present.shape, columns.shape[1]))
        dense[self.importer, self.year] = columns
        return dense


def informative(importer: Integers, year: Integers) -> Booleans:
    """Mark the cells that are not singletons, which an effect of their own fits exactly.

    Removing one singleton can make another, so this repeats until none is left.
    """
    keep = np.ones(len(importer), dtype=bool)
    while True:
        alone = (np.bincount(importer, keep)[importer] < 2) | (np.bincount(year, keep)[year] < 2)
        if not (alone & keep).any():
            return keep
        keep &= ~alone


def project(grid: Grid, columns: Floats) -> tuple[Floats, int]:
    """Return the residuals of (n, K) columns on both sets of dummies, and the dummies' rank.

    Importer means are removed directly, and the year effects then solve a T x T system. It is
    singular once for each connected part of the panel, and any of its solutions will do.
    """
    present = grid.present
    cells = present.sum(axis=1, keepdims=True)
    weights = present / cells
    dense = grid.spread(columns)
    dense -= present[:, :, None] * (dense.sum(axis=1) / cells)[:, None, :]
    eigenvalues, vectors = np.linalg.eigh(np.diag(present.sum(axis=0)) - present.T @ weights)
    identified = eigenvalues > 1e-9 * eigenvalues[-1]
    basis = vectors[:, identified]
    year_effects = (basis / eigenvalues[identified]) @ (basis.T @ dense.sum(axis=0))
    fitted = year_effects[grid.year] - (weights @ year_effects)[grid.importer]
    return dense[grid.importer, grid.year] - fitted, len(present) + int(identified.sum())


def _renumbered(codes: Integers) -> Integers:
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
