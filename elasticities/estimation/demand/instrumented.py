"""How strong an instrument is, and intervals that hold even if it is weak. All are clustered."""

import numpy as np

from elasticities.estimation.demand.regression import Regression

WEAK_BELOW = 10.0


def diagnose(regression: Regression, critical: float) -> tuple[float, float, float]:
    """Return the first stage's t-statistic, and the ends of the Anderson-Rubin interval.

    The interval holds each b for which the instrument's t-statistic, in a regression of
    outcome - b * price, is within `critical`. That is a quadratic inequality in b. If the first
    stage is itself insignificant, the set is unbounded, and both ends are infinite.
    """
    with_outcome, with_price = regression.moments()
    with_itself = regression.grid.by_importer(regression.partialled[0] ** 2)
    outcome, price = with_outcome.sum(), with_price.sum()
    outcome_scores = with_outcome - with_itself * outcome / with_itself.sum()
    price_scores = with_price - with_itself * price / with_itself.sum()
    first_stage_t = price / np.linalg.norm(price_scores)

    square = price**2 - critical**2 * (price_scores @ price_scores)
    if square <= 0:
        return float(first_stage_t), -np.inf, np.inf
    cross = outcome * price - critical**2 * (outcome_scores @ price_scores)
    constant = outcome**2 - critical**2 * (outcome_scores @ outcome_scores)
    half_width = np.sqrt(max(cross**2 - square * constant, 0))
    return (
        float(first_stage_t),
        float((cross - half_width) / square),
        float((cross + half_width) / square),
    )
