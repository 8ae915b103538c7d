"""How strong an instrument is, and intervals that hold even if it is weak. All are clustered."""

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.estimation.demand.regression import Regression

WEAK_BELOW = 10.0


def diagnose(regression: Regression, critical: float) -> tuple[float, float, float]:
    """Return the first stage's t-statistic, and the ends of the Anderson-Rubin interval."""
    with_outcome, with_price = regression.moments()
    with_itself = regression.grid.by_importer(regression.partialled[0] ** 2)
    outcome, price = with_outcome.sum(), with_price.sum()
    outcome_scores = with_outcome - with_itself * outcome / with_itself.sum()
    price_scores = with_price - with_itself * price / with_itself.sum()
    first_stage_t = price / np.linalg.norm(price_scores)
    pairs = [(outcome_scores,) * 2, (outcome_scores, price_scores), (price_scores,) * 2]
    spread = np.array([first @ second for first, second in pairs])
    low, high = anderson_rubin(outcome, price, spread, critical)
    return float(first_stage_t), float(low), float(high)


def anderson_rubin(
    outcome: Floats, price: Floats, spread: Floats, critical: Floats | float
) -> tuple[Floats, Floats]:
    """Return the ends of the interval, from the instrument's sums with the outcome and the price.

    `spread` holds the first sum's variance, their covariance, and the second's variance. The
    interval holds each b for which the instrument's t-statistic, in a regression of
    outcome - b * price, is within `critical`. That is a quadratic inequality in b. If the first
    stage is itself insignificant, the set is unbounded, and both ends are infinite.
    """
    constant = outcome**2 - critical**2 * spread[0]
    cross = outcome * price - critical**2 * spread[1]
    square = price**2 - critical**2 * spread[2]
    half_width = np.sqrt(np.maximum(cross**2 - square * constant, 0))
    divisor = np.where(square > 0, square, np.nan)
    return (
        np.where(square > 0, (cross - half_width) / divisor, -np.inf),
        np.where(square > 0, (cross + half_width) / divisor, np.inf),
    )
