"""Sums, CES means and roots for many groups of lines at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.errors import SolverError

TOLERANCE = 1e-10
"""The largest error, in logs, that a solved equation may keep."""

_LARGEST_EXPONENT = 600.0
_WIDEST_LOG = 40.0


@dataclass(frozen=True)
class Groups:
    """Each line's group, numbered from 0 to `count` - 1."""

    number: Integers
    count: int

    @classmethod
    def single(cls, lines: int) -> "Groups":
        return cls(np.zeros(lines, dtype=np.intp), 1)

    def sum(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.number, values, self.count).astype(np.float64, copy=False)

    def spread(self, by_group: Floats) -> Floats:
        """Give each line its group's value."""
        return by_group.take(self.number)

    def pick(self, by_line: Floats, default: float = np.nan) -> Floats:
        """Give each group the value that its lines share."""
        by_group = np.full(self.count, default)
        by_group[self.number] = by_line
        return by_group

    def shares(self, values: Floats) -> Floats:
        """Return each line's share of its group, or 0 in a group that sums to nothing."""
        return values * self.spread(ratio(np.ones(self.count), self.sum(values), 0.0))

    def log_mean(self, shares: Floats, logs: Floats, order: Floats) -> Floats:
        """Return ln(sum(shares * exp(order * logs))) / order, and its limit at an order of 0.

        It is centred on that limit, so it neither loses digits near 0 nor overflows far from it.
        """
        centre = self.sum(shares * logs)
        exponents = self.spread(order) * (logs - self.spread(centre))
        excess = np.zeros(self.count)
        if exponents.max(initial=0) > _LARGEST_EXPONENT:
            exponents = np.where(shares > 0, exponents, 0)
            np.maximum.at(excess, self.number, exponents - _LARGEST_EXPONENT)
            exponents -= self.spread(excess)
        return centre + ratio(excess + np.log1p(self.sum(shares * np.expm1(exponents))), order, 0.0)


def ratio(top: Floats, bottom: Floats, if_zero: float = np.nan) -> Floats:
    """Divide, with a stated answer where the divisor is zero."""
    result = np.full(np.shape(bottom), if_zero)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def fixed_points(implied: Callable[[Floats], Floats], count: int, failure: str) -> Floats:
    """Solve x = implied(x) for each group's log price. No group's answer depends on another's.

    The slope of `implied` is at most 1. Where several prices would do, a price of 0 stays.
    `failure` says what it means, and what to do, if there is no solution.
    """
    from scipy.optimize import elementwise

    solution = np.zeros(count)

    def gap(guess: Floats, group: Integers) -> Floats:
        trial = solution.copy()
        trial[group] = guess
        return implied(trial)[group] - guess

    first = implied(solution)
    moved = np.flatnonzero(np.abs(first) > TOLERANCE / 1000)
    if len(moved):
        far = np.sign(first[moved]) * _WIDEST_LOG
        bracket = np.minimum(far, 0), np.maximum(far, 0)
        found = elementwise.find_root(gap, bracket, args=(moved,), tolerances={"xatol": 1e-15})
        solution[moved] = np.where(found.success, found.x, far)
    residual = float(np.abs(implied(solution) - solution).max(initial=0))
    if not residual <= TOLERANCE:
        raise SolverError(f"No solution was found (residual {residual:.3g}). {failure}", residual)
    return solution
