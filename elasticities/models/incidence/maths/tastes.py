"""Tastes that rise with income: uniform alpha and Pareto incomes, joined by Frank's copula.

    C(u, v) = -ln(1 + (exp(-rho u) - 1) (exp(-rho v) - 1) / (exp(-rho) - 1)) / rho      (eq. 3.7)

`u` is a household's rank in the world's incomes, and `v` is its alpha.
"""

import numpy as np
from scipy.special import exprel

from elasticities.basics.arrays import Floats


def income_rank(income: Floats, shape: float, scale: float) -> Floats:
    """Return u = 1 - (scale / y)^shape (eq. 3.5), and 0 for an income below the scale."""
    return 1 - np.minimum(scale / income, 1) ** shape


def alpha_quantile(rank: Floats, rho: float, probability: Floats) -> Floats:
    """Return the v at which dC/du equals `probability`. If that is uniform, v is a draw."""
    rest = np.log1p(-probability) - rho * rank
    own = np.log(probability)
    return np.asarray((np.logaddexp(own, rest) - np.logaddexp(own - rho, rest)) / rho)


def mean_alpha(rank: Floats, rho: float) -> Floats:
    """Return E[alpha | u] = (g(rho u) - g(rho u - rho)) / rho, where g(x) = x / (1 - exp(-x))."""
    return np.asarray((1 / exprel(-rho * rank) - 1 / exprel(rho * (1 - rank))) / rho)
