"""Feenstra's moment condition, fitted under its bounds, for many samples at once.

With a = 1 / (sigma - 1) and b = 1 / (1 + supply), taste times cost is

    u = (p + a s)(p - b s) = p^2 - theta_1 s^2 - theta_2 s p,   theta_1 = a b,   theta_2 = b - a.

Feenstra (1994) minimises u's variation between origins. In a short panel part of that is sampling
noise, so Soderbery (2015) uses LIML, which takes off a multiple of the variation within origins.
LIML takes off as much as it can. On real data the equation also misses for other reasons, and
LIML then takes off too much, so by default the multiple is capped at what chance would give.

Each objective is a convex quadratic in theta, and the bounds make a quadrilateral. So the best
point is the free one or lies on an edge, and each has a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from elasticities.basics.arrays import Flags, Floats

Correction = Literal["capped", "liml", "none"]

SUBSTITUTION_BOUNDS = (1.05, 50.0)
_A_LOW, _A_HIGH = (1 / (sigma - 1) for sigma in SUBSTITUTION_BOUNDS[::-1])
_CORNERS = ((_A_LOW, 0.0), (_A_HIGH, 0.0), (_A_HIGH, 1.0), (_A_LOW, 1.0))
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Moments:
    """Cross-products (samples, 3, 3) of p^2, s^2 and s p, net of each market's constant."""

    between: Floats
    within: Floats
    chance: Floats
    """(samples,): between over within, as expected from sampling noise alone."""

    @classmethod
    def joined(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def bounded_fit(moments: Moments, correction: Correction) -> tuple[Floats, Floats]:
    """Return each sample's a and b. They are NaN where the three terms do not vary apart."""
    total = moments.between + moments.within
    spread = np.sqrt(np.maximum(np.einsum("nii->ni", total), np.finfo(float).tiny ** 0.5))
    scale = spread[:, :, None] * spread[:, None, :]
    varied = np.linalg.det(total / scale) > _COLLINEAR
    # A resample of one or two origins fits a whole line of points, and rounding would pick one.
    varied &= np.linalg.det((moments.between / scale)[:, 1:, 1:]) > _COLLINEAR
    between, within = moments.between[varied], moments.within[varied]
    taken = np.zeros(len(between))
    if correction != "none":
        taken = _least_ratio(between / scale[varied], (total / scale)[varied])
    if correction == "capped":
        taken = np.minimum(taken, moments.chance[varied])
    fitted = np.full((2, len(total)), np.nan)
    fitted[:, varied] = _minimised(between - taken[:, None, None] * within)
    return fitted[0], fitted[1]


def on_a_bound(a: Floats) -> Flags:
    """Mark the estimates of sigma that a bound has set."""
    return np.isclose(a, _A_LOW) | np.isclose(a, _A_HIGH)


def squared_error(cross: Floats, a: Floats | float, b: Floats | float) -> Floats:
    """Return u's sum of squares, from (samples, 3, 3) cross-products of its terms."""
    terms = _terms(a, b)
    return _form(cross, terms, terms)


def _least_ratio(between: Floats, total: Floats) -> Floats:
    """Return LIML's kappa less 1: the least ratio of between to within, for any mix of terms."""
    whiten = np.linalg.inv(np.linalg.cholesky(total))
    share = np.clip(np.linalg.eigvalsh(whiten @ between @ whiten.mT)[:, 0], 0, 1 - _COLLINEAR)
    return np.asarray(share / (1 - share))


def _minimised(cross: Floats) -> Floats:
    """Return (2, samples): the a and b of the least squared error within the bounds."""
    points = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for start, end in zip(_CORNERS, (*_CORNERS[1:], _CORNERS[0]), strict=True):
            origin, step = _terms(*start), _terms(*end) - _terms(*start)
            along = -_form(cross, origin, step) / np.maximum(_form(cross, step, step), 0)
            along = np.clip(np.nan_to_num(along), 0, 1)
            points.append([x + along * (y - x) for x, y in zip(start, end, strict=True)])
        (_, first, second), (_, ss, mixed), (_, _, sp) = cross.transpose(1, 2, 0)
        theta_1 = (sp * first - mixed * second) / (ss * sp - mixed**2)
        theta_2 = (ss * second - mixed * first) / (ss * sp - mixed**2)
        root = np.sqrt(theta_2**2 + 4 * theta_1)
        a, b = (root - theta_2) / 2, (root + theta_2) / 2
    best = np.argmin([squared_error(cross, *point) for point in points], axis=0)
    on_edge = np.array(points)[best, :, np.arange(len(best))].T
    return np.where((a >= _A_LOW) & (a <= _A_HIGH) & (b >= 0) & (b <= 1), [a, b], on_edge)


def _terms(a: Floats | float, b: Floats | float) -> Floats:
    """Return u's coefficients on p^2, s^2 and s p, on the last axis."""
    return np.stack(np.broadcast_arrays(1.0, -a * b, a - b), axis=-1)


def _form(matrices: Floats, left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("...ij,...i,...j->...", matrices, left, right))
