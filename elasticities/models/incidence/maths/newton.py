"""Newton's method, for equations that can be evaluated at many points at once."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lu_solve
from scipy.linalg.lapack import dgetrf

from elasticities.basics.arrays import Floats

Equations = Callable[[Floats], Floats]
"""From (unknowns, points) to residuals of the same shape."""

_DIFFERENCE = 1e-7
_POINTS_AT_ONCE = 64  # Few enough to stay in the processor's cache.
_MOST_JACOBIANS = 25
_STEP_LENGTHS = 0.5 ** np.arange(12)
_GOOD_PROGRESS = 0.5


def newton(equations: Equations, start: Floats, tolerance: float) -> tuple[Floats, float]:
    """Return the best point found and its largest residual, which the caller must judge.

    A Jacobian is kept for as long as each step with it halves the residuals.
    """
    with np.errstate(all="ignore"):  # A step too far gives NaN, and is not taken.
        point, residuals = start, equations(start[:, None])[:, 0]
        for _ in range(_MOST_JACOBIANS):
            if np.abs(residuals).max() <= tolerance:
                break
            factors, pivots, _ = dgetrf(_jacobian(equations, point, residuals))
            before = point
            while np.abs(residuals).max() > tolerance:
                size = np.linalg.norm(residuals)
                step = lu_solve((factors, pivots), -residuals, check_finite=False)
                point, residuals = _downhill(equations, point, residuals, step)
                if not np.linalg.norm(residuals) < _GOOD_PROGRESS * size:
                    break
            if point is before:
                break
    return point, float(np.nan_to_num(np.abs(residuals).max(), nan=np.inf, posinf=np.inf))


def _jacobian(equations: Equations, point: Floats, residuals: Floats) -> Floats:
    nudged = point[:, None] + _DIFFERENCE * np.eye(len(point))
    batches = np.array_split(nudged, -(-len(point) // _POINTS_AT_ONCE), axis=1)
    return (np.hstack([equations(batch) for batch in batches]) - residuals[:, None]) / _DIFFERENCE


def _downhill(
    equations: Equations, point: Floats, residuals: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """Take the longest part of a step that lowers the residuals, or stay."""
    for length in _STEP_LENGTHS:
        trial = point + length * step
        found = equations(trial[:, None])[:, 0]
        if np.linalg.norm(found) < np.linalg.norm(residuals):
            return trial, found
    return point, residuals
