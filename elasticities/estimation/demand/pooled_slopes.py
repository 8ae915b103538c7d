"""Each good's slope, pooled from its moments, with or without an instrument.

One slope for all goods sets the level. A good departs from it by its reduced form over its first
stage. Both are pooled, so nothing is divided by one good's own noisy first stage.
"""

from dataclasses import dataclass, replace

import numpy as np

from elasticities.basics.arrays import Flags, Floats
from elasticities.estimation.demand.moments import Moments, Slope, one_slope
from elasticities.estimation.formulas import NORMAL_CRITICAL
from elasticities.estimation.pooling import MIN_GOODS, Pool, Tree

STRENGTHS = (1, 2, 4, 8, 16, 64)
# Of elasticities at each level of the tree. Japan's records for 1988-2004 give 0.15 to 0.5.
_PRIOR_SPREAD = 0.25
_FOLDS, _FEWEST_TO_CHECK = 4, 4


@dataclass(frozen=True)
class PooledSlopes:
    """The goods' pooled `values`, and what their errors need."""

    values: Floats
    overall: Slope
    strength: int
    """How many times its measured variance each good's own estimate is taken to have."""
    moments: Moments
    first_stage: Floats
    pool: Pool

    @property
    def known(self) -> Flags:
        return self.pool.precision > 0

    def errors(self, draws: int, random: np.random.Generator) -> Floats:
        """Return (goods, draws) draws of the truth less `values`; NaN if they have no bound."""
        moments, overall = self.moments, self.overall
        scores = moments.scores(_residual(moments, overall.value))
        moved = np.where(self.known, moments.information * self.first_stage, np.inf)
        errors = moments.resampled(scores, draws, random) / moved[:, None]
        # The part that all goods share rests on few clusters, and perhaps on a weak first stage.
        weights = _weights(moments, self.first_stage)
        shared = weights @ errors
        margin = (overall.high - overall.low) / (2 * NORMAL_CRITICAL)
        if not np.isfinite(margin):
            return np.full(errors.shape, np.nan)
        errors += shared * (margin / max(float(np.sqrt(np.mean(shared**2))), 1e-300) - 1)
        truth = self.pool.simulated(draws, random)
        return truth - _shrunk(self.pool, truth + errors, weights)


def can_pool(moments: Moments) -> bool:
    """Pooling needs a few goods whose errors can be measured."""
    return int((np.count_nonzero(moments.with_itself, axis=1) > 1).sum()) >= MIN_GOODS


def pooled_slopes(tree: Tree, moments: Moments) -> PooledSlopes:
    """Pool the goods, as hard as clusters left out say. See `can_pool`."""
    overall = one_slope(moments)
    first_stage = np.ones(len(moments.with_itself))
    if moments.instrumented:
        own, errors = _on_lead(moments, moments.with_price)
        first_stage = Pool.fitted(tree, own, errors).posterior(own[:, None])[0][:, 0]
    strength = _checked_strength(tree, moments, first_stage)
    values, pool = _own_values(tree, moments, overall.value, first_stage)
    pool = replace(pool, precision=pool.precision / strength)
    pooled = _shrunk(pool, values, _weights(moments, first_stage))[:, 0]
    return PooledSlopes(pooled, overall, strength, moments, first_stage, pool)


def _checked_strength(tree: Tree, moments: Moments, first_stage: Floats) -> int:
    """Choose the strength that best predicts the reduced form, in runs of clusters left out."""
    if moments.clusters < _FEWEST_TO_CHECK:
        return 1
    fold_of = np.arange(moments.clusters) * _FOLDS // moments.clusters
    losses = np.zeros(len(STRENGTHS))
    for fold in range(_FOLDS):
        trained, held = moments.of_clusters(fold_of != fold), moments.of_clusters(fold_of == fold)
        if not can_pool(trained):
            continue
        overall = one_slope(trained).value
        values, pool = _own_values(tree, trained, overall, first_stage)
        residual, weights = _residual(held, overall).sum(axis=1), _weights(trained, first_stage)
        for number, strength in enumerate(STRENGTHS):
            harder = replace(pool, precision=pool.precision / strength)
            predicted = (_shrunk(harder, values, weights)[:, 0] - overall) * first_stage
            losses[number] += predicted @ (predicted * held.with_itself.sum(axis=1) - 2 * residual)
    return STRENGTHS[int(losses.argmin())]


def _own_values(
    tree: Tree, moments: Moments, overall: float, first_stage: Floats
) -> tuple[Floats, Pool]:
    """Return (goods, 1) slopes before the last pooling, and the pool fitted to them."""
    departure, errors = _on_lead(moments, _residual(moments, overall))
    divisor = np.where(first_stage != 0, first_stage, np.nan)
    values = overall + departure / divisor
    return values[:, None], Pool.fitted(tree, values, errors / np.abs(divisor), _PRIOR_SPREAD)


def _on_lead(moments: Moments, sums: Floats) -> tuple[Floats, Floats]:
    """Return each good's coefficient of a column on the lead, and its error."""
    scores = moments.scores(sums)
    errors = np.sqrt(moments.covariance(scores, scores))
    return sums.sum(axis=1) / moments.information, errors / moments.information


def _residual(moments: Moments, overall: float) -> Floats:
    return moments.with_outcome - overall * moments.with_price


def _weights(moments: Moments, first_stage: Floats) -> Floats:
    """Return each good's weight in the one slope for all goods."""
    weights = np.nan_to_num(moments.information * first_stage)
    return np.asarray(weights / weights.sum())


def _shrunk(pool: Pool, values: Floats, weights: Floats) -> Floats:
    """Pool (goods, columns) values, and keep their weighted mean.

    Weights that follow estimated first stages would pull that mean toward least squares, as many
    weak instruments do.
    """
    pooled = pool.posterior(values)[0]
    return np.asarray(pooled + weights @ np.nan_to_num(values - pooled))
