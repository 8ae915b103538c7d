"""Closed forms that the estimators share. Import shares are negative."""

from typing import TypeVar

import numpy as np

from elasticities.basics.arrays import Floats, Integers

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


def mirrored_interval(drawn: Floats, estimate: Floats) -> tuple[Floats, Floats]:
    """Return the ends of a 95% interval for each row of (rows, draws).

    The constraint pushes draws, and the estimate too, to one side. The draws' mirror image about
    the estimate reaches back to the other, so the interval spans both.
    """
    low, high = np.quantile(drawn, [0.025, 0.975], axis=1, method="weibull")
    return with_mirror_image(low, high, estimate)


def with_mirror_image(low: Floats, high: Floats, estimate: Floats) -> tuple[Floats, Floats]:
    return np.minimum(low, 2 * estimate - high), np.maximum(high, 2 * estimate - low)
