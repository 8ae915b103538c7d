"""The 2.5% and 97.5% points of draws, as numpy's "weibull" method defines them."""

import numpy as np

from elasticities.basics.arrays import Floats, Integers

Ends = tuple[Floats, Floats]


def outer_quantiles(drawn: Floats) -> Ends:
    """Return both for each row of (rows, draws). A sort is quicker than numpy's partitions."""
    ordered, draws = np.sort(drawn, axis=1), drawn.shape[1]
    deciding = ordered.T[deciding_ranks(draws)]
    deciding[:, np.isnan(ordered[:, -1])] = np.nan
    return interpolated(deciding, draws)


def deciding_ranks(draws: int) -> Integers:
    """Return the places, among sorted draws, of the two on either side of each quantile."""
    below = int(_place(draws))
    return np.array([below, below + 1, draws - 2 - below, draws - 1 - below]).clip(0, draws - 1)


def interpolated(deciding: Floats, draws: int) -> Ends:
    """Return both quantiles from the (4, rows) draws at `deciding_ranks`."""
    lowest, low, high, highest = deciding
    inward = _place(draws) % 1
    return lowest + inward * (low - lowest), highest + inward * (high - highest)


def _place(draws: int) -> float:
    return max(0.025 * (draws + 1) - 1, 0.0)
