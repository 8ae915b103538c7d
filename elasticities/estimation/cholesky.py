"""Many small least-squares problems at once, any of which may be singular."""

from contextlib import suppress

import numpy as np

from elasticities.basics.arrays import Floats

# A column is explained by those before it once less than this part of its variation is left.
TOLERANCE = 1e-10


def factor(gram: Floats, scale: Floats) -> Floats:
    """Return lower-triangular L with L L' = gram, for cross-products of shape (P, P, ...).

    Only the lower triangle is read, and it is overwritten with the result. A column whose pivot
    is negligible beside its `scale` (P, ...) comes out as zeros, which is what dropping that
    regressor does. So lost years and disconnected panels need no special case, where LAPACK
    would stop at the first of them.
    """
    size = len(gram)
    floor = TOLERANCE * np.maximum(np.einsum("ii...->i...", gram), scale)
    for j in range(size):
        column = gram[j:, j]
        if j:
            column -= np.einsum("ik...,k...->i...", gram[j:, :j], gram[j, :j])
        pivot = np.where(column[0] > floor[j], column[0], np.inf)
        column /= np.sqrt(pivot)
    return gram


def pivots(gram: Floats, scale: Floats) -> Floats:
    """Return the squared diagonal of `factor` for one (P, P) matrix, by LAPACK if none is zero."""
    with suppress(np.linalg.LinAlgError):
        left = np.linalg.cholesky(gram).diagonal() ** 2
        if (left > TOLERANCE * np.maximum(gram.diagonal(), scale)).all():
            return np.asarray(left)
    return factor(gram[:, :, None], scale[:, None])[:, :, 0].diagonal() ** 2
