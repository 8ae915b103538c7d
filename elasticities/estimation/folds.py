"""One good's part in cross-validation: estimates without each fold, and the cells to predict."""

from dataclasses import dataclass, replace

import numpy as np

from elasticities.estimation.batch import Batch, one_thread
from elasticities.estimation.bootstrap import importer_resampler
from elasticities.estimation.forms import FORMS
from elasticities.estimation.formulas import Floats, Integers
from elasticities.estimation.good import estimate_good
from elasticities.estimation.regression import Cells, Regression, set_up
from elasticities.estimation.settings import Settings

FOLDS = 5


@dataclass(frozen=True)
class Trained:
    """A model's estimates from the importers outside each fold; each is (FOLDS,)."""

    coefficient: Floats
    """Free, except under the paper's reparameterization."""
    error: Floats


@dataclass(frozen=True)
class Held:
    """What is needed to score any prediction for each of a good's N importers."""

    good: str
    importer: Integers
    share: Floats
    """(N,): mean shares."""
    sums: Floats
    """(3, N): sums of y y, y p and p p, for the log share y and the price p, net of the rest."""
    nearest_zero: Floats
    """(FOLDS,): the share nearest zero outside each fold."""
    typical_share: Floats
    trained: dict[Settings, Trained]


def validate_batch(batch: Batch, models: list[Settings], fold_of: Integers) -> list[Held]:
    """`models` are unpooled. `fold_of` gives each of the panel's importers its fold."""
    with one_thread():
        held = (_hold_out(good, cells, models, fold_of) for good, cells in batch)
        return [each for each in held if each]


def _hold_out(good: str, cells: Cells, models: list[Settings], fold_of: Integers) -> Held | None:
    outcomes = [FORMS["translog"].outcome(cells.share), FORMS["constant"].outcome(cells.share)]
    plain_cells = replace(cells, controls=cells.controls[:, :2], instrument=None, weight=None)
    plain = set_up(plain_cells, outcomes, models[0].min_importers)
    if isinstance(plain, str):
        return None
    importers, outside = _outside_folds(cells, plain, fold_of)
    factors = importer_resampler(plain)(outside)
    trained = {}
    for model in models:
        if model.curvature == "reparameterized":
            trained[model] = _refitted(
                good, cells if model.correct_selection else plain_cells, model, fold_of
            )
            continue
        regression, counts, own_factors = plain, outside, factors
        if model.weights or model.instrument or model.correct_selection:
            own = set_up(cells, outcomes, model.min_importers)
            if isinstance(own, str):
                return None
            regression, counts = own, _outside_folds(cells, own, fold_of)[1]
            own_factors = importer_resampler(own)(counts)
        trained[model] = _trained(
            regression, own_factors, counts, -2 if model.form == "translog" else -1
        )

    price, log_share = plain.partialled[0], plain.partialled[-1]
    sums = [plain.grid.by_importer(each) for each in (log_share**2, log_share * price, price**2)]
    share = (
        np.bincount(cells.importer, cells.share)[importers] / np.bincount(cells.importer)[importers]
    )
    in_training = fold_of[cells.importer] != np.arange(FOLDS)[:, None]
    nearest_zero = np.where(in_training, cells.share, -np.inf).max(axis=1)
    typical = np.array([np.median(share[row > 0]) if row.any() else np.nan for row in outside])
    return Held(good, importers, share, np.array(sums), nearest_zero, typical, trained)


def _outside_folds(
    cells: Cells, regression: Regression, fold_of: Integers
) -> tuple[Integers, Floats]:
    """Leaving a fold out is a draw in which its importers count zero times, and the rest once."""
    importers = np.flatnonzero(np.bincount(cells.importer[regression.used]))
    return importers, (fold_of[importers] != np.arange(FOLDS)[:, None]).astype(np.float64)


def _trained(regression: Regression, factors: Floats, outside: Floats, outcome: int) -> Trained:
    coefficient = regression.coefficient(factors, outcome)
    with_outcome, with_price = regression.moments(outcome)
    scores = outside * (with_outcome - coefficient[:, None] * with_price)
    information = np.abs(outside @ with_price)
    return Trained(
        coefficient, np.linalg.norm(scores, axis=1) / np.where(information > 0, information, np.nan)
    )


def _refitted(good: str, cells: Cells, model: Settings, fold_of: Integers) -> Trained:
    """The reparameterization hangs on one cell, which changes with the fold, so it is refitted."""
    settings, no_draws = replace(model, draws=0, min_importers=2), np.empty((0, 0))
    fits = [
        estimate_good(good, cells[fold_of[cells.importer] != fold], settings, no_draws)[0]
        for fold in range(FOLDS)
    ]
    return Trained(
        np.array([fit.a_nn for fit in fits]), np.array([fit.clustered_se for fit in fits])
    )
