"""The price coefficient under the curvature condition, for many draws at once."""

from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Flags, Floats
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.formulas import curvature_bound

_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Anchor:
    """The cell whose share is nearest zero, where an elasticity turns positive first."""

    share: float
    columns: Floats
    """(K,): its endowments, price and share, net of both effects."""


def constrained(
    free: Floats, factors: Floats, cells: Floats, anchor: Anchor, settings: Settings
) -> tuple[Floats, Flags]:
    """Return a_nn under the curvature setting, and where the constraint changed it.

    `free` holds the draws' free coefficients, `factors` their factors, and `cells` their sizes.
    """
    if settings.curvature == "reparameterized":
        return _reparameterized(free, factors, cells, anchor)
    form = FORMS[settings.form]
    a_nn = (
        form.clip(free, form.bound(np.array(anchor.share)))
        if settings.curvature == "exact"
        else free
    )
    return a_nn, a_nn != free


def _reparameterized(
    free: Floats, factors: Floats, cells: Floats, anchor: Anchor
) -> tuple[Floats, Flags]:
    """Fit eqs. 19-20, where a_nn = tau^2 + a_0 (1 - a_0) and a_0 is the fitted anchor share.

    With the endowments' coefficients at their best, the sum of squares is a constant plus
        S (a_nn - free)^2 + w (s_hat - a_0 - y + a_nn p)^2,
    where S is the price's variation, and p and y are the anchor's price and share, all net of the
    endowments; 1 / w is the variance factor of a prediction at the anchor.
    """
    width = len(factors) - 2
    # Continuing the factorisation with the anchor's row takes the endowments out of it.
    row = np.tile(anchor.columns[:, None], len(free))
    for j in range(width):
        row[j] /= np.where(factors[j, j] > 0, factors[j, j], np.inf)
        row[j + 1 :] -= factors[j + 1 :, j] * row[j]
    price, share = row[-2], row[-1]
    weight = 1 / (1 / cells + (row[:width] ** 2).sum(axis=0))
    spread = factors[-2, -2] ** 2
    gap = anchor.share - share

    on_boundary = free < curvature_bound(gap + free * price)
    intercept = _boundary_intercept(free, spread, weight, gap, price)
    a_nn = np.where(on_boundary, curvature_bound(intercept), free)

    # The paper's fallback, where some elasticity is still positive: fix a_0 at s_hat.
    bound = curvature_bound(anchor.share)
    fallback = a_nn < bound
    with np.errstate(invalid="ignore"):
        through_anchor = (spread * free + weight * price * share) / (spread + weight * price**2)
    return np.where(fallback, np.maximum(through_anchor, bound), a_nn), on_boundary | fallback


def _boundary_intercept(
    free: Floats, spread: Floats, weight: Floats, gap: Floats, price: Floats
) -> Floats:
    """Minimise the sum of squares over a_0 with tau = 0, by Gauss-Newton. NaN if that fails."""
    intercept = np.zeros(len(free))
    for _ in range(_NEWTON_STEPS):
        a_nn, slope = curvature_bound(intercept), 1 - 2 * intercept
        anchor_slope = slope * price - 1
        gradient = spread * slope * (a_nn - free) + weight * anchor_slope * (
            gap - intercept + a_nn * price
        )
        step = gradient / (spread * slope**2 + weight * anchor_slope**2)
        intercept -= step
        unsettled = np.abs(step) > 1e-13 * (np.abs(free) + np.abs(gap))
        if not unsettled.any():
            break
    return np.where(unsettled, np.nan, intercept)
