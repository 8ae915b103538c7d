"""Goods' own estimates, pulled toward their heading, their chapter and all goods.

Sigma is pooled as 1 / sqrt(sigma), and supply as b = 1 / (1 + supply). Both are bounded, so one
wild good cannot move its relatives far, and their errors depend little on their level.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.pooling import MIN_GOODS, Pool, Tree
from elasticities.estimation.substitution.chapter import samples
from elasticities.estimation.substitution.liml import SUBSTITUTION_BOUNDS

# WITS writes an infinite supply as 99, and the models read it so.
SUPPLY_BOUNDS = (0.01, 99.0)
_ONE_SIGMA = (0.1587, 0.8413)
_PARAMETERS = 3
_LEAST_ERROR = 1e-6
# Estimates of b are so noisy that they can look alike by chance, which would shrink their intervals
# to nothing. So goods are taken to differ by at least this much.
_LEAST_SPREAD_OF_B = 0.15


@dataclass(frozen=True)
class Pooled:
    """One parameter, on the scale on which it is pooled. Each array has a row for every good."""

    own: Floats
    error: Floats
    value: Floats
    draws: Floats


def pool(goods: pd.Index, fitted: pd.DataFrame, seed: int) -> tuple[Pooled, Pooled]:
    """Return sigma and supply for all `goods`, from a table of those that were `fitted`."""
    a, b = samples(fitted, "a"), samples(fitted, "b")
    place, random = goods.get_indexer(pd.Index(fitted["good"])), np.random.default_rng(seed)
    tree = Tree.of(goods.tolist())

    def pooled(estimates: Floats, least_spread: float) -> Pooled:
        own, error = np.full((2, len(goods)), np.nan)
        errors = np.zeros((len(goods), estimates.shape[1] - 1))
        own[place] = estimates[:, 0]
        error[place], errors[place] = _sampling_errors(estimates, fitted, random)
        if len(fitted) < MIN_GOODS:
            value = np.where(np.isnan(own), np.nanmean(own), own)
            errors[np.isnan(own)] = np.nan
            return Pooled(own, error, value, value[:, None] + errors)
        model = Pool.fitted(tree, own, error)
        model = replace(model, variances=np.maximum(model.variances, [least_spread**2, 0, 0]))
        value = model.posterior(own[:, None])[0]
        return Pooled(own, error, value[:, 0], value + model.posterior_errors(errors, random))

    return pooled(np.sqrt(a / (1 + a)), 0.0), pooled(b, _LEAST_SPREAD_OF_B)


def as_substitution(scaled: Floats) -> Floats:
    low, high = SUBSTITUTION_BOUNDS
    return np.asarray(np.clip(np.maximum(scaled, _LEAST_ERROR) ** -2.0, low, high))


def as_supply(b: Floats) -> Floats:
    return np.asarray(np.clip(1 / np.maximum(b, _LEAST_ERROR) - 1, *SUPPLY_BOUNDS))


def _sampling_errors(
    estimates: Floats, fitted: pd.DataFrame, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return each good's standard error, and (goods, draws) errors from its bootstrap.

    The spread is read from the middle of the draws, as a few jump to a bound. Draws that pile up
    on a bound hardly vary, so no good counts as more precise than the typical one of its size,
    and none has errors of less than half that. The errors are widened where there are few units.
    """
    units, size = fitted["units"].to_numpy(), np.sqrt(fitted["changes"].to_numpy())
    errors = estimates[:, 1:] - estimates[:, :1]
    for row in np.flatnonzero(np.isnan(errors).any(axis=1)):  # A draw can have no variation.
        errors[row] = np.resize(errors[row, ~np.isnan(errors[row])], errors.shape[1])
    spread = np.diff(np.quantile(errors, _ONE_SIGMA, axis=1), axis=0)[0] / 2
    varied = spread > _LEAST_ERROR
    typical = np.median((spread * size)[varied]) / size if varied.any() else _LEAST_ERROR
    error = np.maximum(spread, typical)
    lacking = np.sqrt(np.maximum((error / 2) ** 2 - spread**2, 0))
    errors += lacking[:, None] * random.standard_normal(errors.shape)
    return error, errors * np.sqrt(units / (units - _PARAMETERS))[:, None]
