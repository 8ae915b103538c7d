"""Array types and closed forms that the estimator shares. Import shares are negative."""

from typing import TypeVar

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Integers = npt.NDArray[np.intp]
Booleans = npt.NDArray[np.bool_]
Number = TypeVar("Number", float, Floats)

NORMAL_CRITICAL = 1.959963984540054


def curvature_bound(share: Number) -> Number:
    """Return s (1 - s), the least a_nn whose elasticity at share s is not positive (eq. 18)."""
    return share * (1 - share)


def t_critical(clusters: Integers) -> Floats:
    """Return the two-sided 95% point of Student's t, for errors clustered on so many importers."""
    from scipy.special import stdtrit  # A worker seldom needs it, and starts faster without.

    return np.asarray(stdtrit(clusters - 1, 0.975))


def widened(errors: Floats, clusters: Integers) -> Floats:
    """Scale errors so that a normal interval is as wide as the t interval for so few importers."""
    return errors * t_critical(clusters) / NORMAL_CRITICAL
