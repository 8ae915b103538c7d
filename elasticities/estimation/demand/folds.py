"""One good's part in cross-validation: estimates without each fold, and the cells to predict."""

import statistics
from dataclasses import dataclass, replace

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.estimation.demand.batch import Batch
from elasticities.estimation.demand.bootstrap import importer_factors
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.good import fit_good
from elasticities.estimation.demand.regression import Cells, Regression, set_up
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.formulas import widened
from elasticities.estimation.parallel import one_thread

FOLDS = 5


@dataclass(frozen=True)
class Trained:
    """A model's estimates from the importers outside each fold; each is (FOLDS,)."""

    coefficient: Floats
    """Free, except under the paper's reparameterization."""
    error: Floats
    stages: Floats | None = None
    """(FOLDS, 3, importers), with an instrument."""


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
        goods = [
            (good, cells, plain)
            for good, cells in batch
            if not isinstance(plain := _plain(cells, models[0]), str)
        ]
        plains = [plain for *_, plain in goods]
        factors = importer_factors(plains, [_outside_folds(each, fold_of) for each in plains])
        held = (
            _hold_out(*good, own, models, fold_of) for good, own in zip(goods, factors, strict=True)
        )
        return [each for each in held if each]


def _outcomes(cells: Cells) -> list[Floats]:
    return [FORMS["translog"].outcome(cells.share), FORMS["constant"].outcome(cells.share)]


def _plain(cells: Cells, model: Settings) -> Regression | str:
    """Set up both forms at once, with no instrument, weights or term for selection."""
    plain = replace(cells, controls=cells.controls[:, :2], instrument=None, weight=None)
    return set_up(plain, _outcomes(cells), model.min_importers)


def _hold_out(
    good: str,
    cells: Cells,
    plain: Regression,
    factors: Floats,
    models: list[Settings],
    fold_of: Integers,
) -> Held | None:
    importers, outside = plain.importers, _outside_folds(plain, fold_of)
    trained = {}
    for model in models:
        if model.curvature == "reparameterized" or model.instrument:
            trained[model] = _refitted(cells, model, fold_of)
            continue
        regression, counts, own_factors = plain, outside, factors
        if model.weights or model.correct_selection:
            own = set_up(cells, _outcomes(cells), model.min_importers)
            if isinstance(own, str):
                return None
            regression, counts = own, _outside_folds(own, fold_of)
            (own_factors,) = importer_factors([own], [counts])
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
    typical = np.array([statistics.median(share[row > 0].tolist() or [np.nan]) for row in outside])
    return Held(good, importers, share, np.array(sums), nearest_zero, typical, trained)


def _outside_folds(regression: Regression, fold_of: Integers) -> Floats:
    """Leaving a fold out is a draw in which its importers count zero times, and the rest once."""
    return np.asarray(fold_of[regression.importers] != np.arange(FOLDS)[:, None], dtype=np.float64)


def _trained(regression: Regression, factors: Floats, outside: Floats, outcome: int) -> Trained:
    coefficient = regression.coefficient(factors, outcome)
    with_outcome, with_price = regression.moments(outcome)
    scores = outside * (with_outcome - coefficient[:, None] * with_price)
    information = np.abs(outside @ with_price)
    errors = np.linalg.norm(scores, axis=1) / np.where(information > 0, information, np.nan)
    return Trained(coefficient, widened(errors, outside.sum(axis=1).astype(np.intp)))


def _refitted(cells: Cells, model: Settings, fold_of: Integers) -> Trained:
    """Refit each fold, where its anchor cell or its Anderson-Rubin interval is needed."""
    settings = replace(model, min_importers=2)
    fits = [fit_good(cells[fold_of[cells.importer] != fold], settings) for fold in range(FOLDS)]
    own = [fit.estimate for fit in fits]
    coefficients = [each.a_nn_unconstrained if model.instrument else each.a_nn for each in own]
    stages = np.array([fit.stages(len(fold_of)) for fit in fits]) if model.instrument else None
    return Trained(np.array(coefficients), np.array([each.pooling_error for each in own]), stages)
