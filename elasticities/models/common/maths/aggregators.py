"""Tariffs that stand for a whole group of lines (Anderson 2008).

A `tariff` t is on the world price, and a `wedge` T = t / (1 + t) on the domestic price. With w the
shares of spending at domestic prices:

    weighted wedge  T_a     = sum(w T)
    true wedge      T_delta = 1 - sum(w (1 + t)^(sigma - 1))^(1 / (1 - sigma))
"""

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.models.common.maths.groups import Groups, ratio

_NEGLIGIBLE_SHARE = 1e-15
_PROHIBITIVE_LOG = 30.0


def averages(groups: Groups, value: Floats, tariff: Floats, sigma: Floats) -> dict[str, Floats]:
    """Return each group's totals, means and dispersion. `sigma` is by group, the rest by line."""
    factor = 1 + tariff
    imports, duty = groups.sum(value), groups.sum(value * tariff)
    spending, mean = imports + duty, ratio(duty, imports)
    squares = value * (tariff - groups.spread(np.nan_to_num(mean))) ** 2
    variance = ratio(groups.sum(squares), imports)
    wedge_variance = ratio(groups.sum(squares / factor), spending) / (1 + mean) ** 2
    shares = value * factor * groups.spread(ratio(np.ones(groups.count), spending, 0.0))
    log_true = np.where(imports > 0, groups.log_mean(shares, np.log1p(tariff), sigma - 1), np.nan)
    wedge = ratio(duty, spending)
    return {
        "value": imports,
        "spending": spending,
        "revenue": duty,
        "weighted_wedge": wedge,
        "true_wedge": -np.expm1(-log_true),
        "weighted_tariff": mean,
        "true_tariff": np.expm1(log_true),
        "weighted_variance": variance,
        "weighted_cv": ratio(np.sqrt(variance), mean),
        "wedge_variance": wedge_variance,
        "wedge_cv": ratio(np.sqrt(wedge_variance), wedge),
    }


def revenue_tariff(kept_wedge: Floats, true_tariff: Floats) -> Floats:
    """Return Bach and Martin's aggregator: revenue over the composite import at its world price."""
    return kept_wedge * (1 + true_tariff)


def sector_tri(
    true_tariff: Floats, kept_wedge: Floats, share: Floats, other_wedge: Floats, upper_sigma: float
) -> Floats:
    """Return the uniform tariff on each group that leaves a small country's real income the same.

    The group has `share` of all spending, and the rest is taxed at `other_wedge`. The two are a
    CES pair with elasticity `upper_sigma`, so at 1 this is Anderson's eq. 2.3. The cost of a
    uniform tariff is least at `other_wedge`, and the answer is on the true average's side of that.
    It is NaN where even a ban would cost less, as it can when rents go abroad.
    """
    from scipy.optimize import elementwise

    log_true, log_other = np.log1p(true_tariff), -np.log1p(-other_wedge)
    share, order = np.clip(share, _NEGLIGIBLE_SHARE, 1), 1 - upper_sigma

    def extra_cost(log_uniform: Floats, at: Integers) -> Floats:
        """The rise in the cost of constant utility at world prices, per unit of `share`."""
        rise, other = log_uniform - log_true[at], other_wedge[at]
        log_index = share[at] * rise
        if order:
            log_index = np.log1p(share[at] * np.expm1(order * rise)) / order
        spending = np.exp(order * rise + upper_sigma * log_index)
        revenue = spending * (-np.expm1(-log_uniform) - other) - (kept_wedge[at] - other)
        return np.asarray(np.expm1(log_index) / share[at] * (1 - other) - revenue)

    tri = true_tariff.copy()
    dispersed = np.flatnonzero(-np.expm1(-log_true) - kept_wedge > 1e-14)
    if len(dispersed):
        near = log_true[dispersed]
        reach = min(_PROHIBITIVE_LOG, 500 / max(abs(order), 1))
        far = near + np.where(near >= log_other[dispersed], reach, -reach)
        bracket = np.minimum(near, far), np.maximum(near, far)
        with np.errstate(all="ignore"):  # A group that is all of spending has no answer.
            found = elementwise.find_root(extra_cost, bracket, args=(dispersed,))
        tri[dispersed] = np.where(found.success & (share[dispersed] < 1), np.expm1(found.x), np.nan)
    return tri
