"""How well each model's elasticities predict what it has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.errors import InputError
from elasticities.estimation import pooling
from elasticities.estimation.demand import design
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.folds import FOLDS, Held, Trained, validate_batch
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.later_years import FEWEST_YEARS, UNIT, score_later_years
from elasticities.estimation.demand.moments import Moments
from elasticities.estimation.demand.pooled_slopes import pooled_slopes
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.parallel import in_parallel
from elasticities.panel.model import Panel

MAX_GOODS = 1000
COLUMNS = ["model", "error_ratio", "ci_low", "ci_high", "chosen", "goods", "importers"]
_INTERVAL_DRAWS = 2000
# A good's folds take about as long as this many draws.
_COST_IN_DRAWS = 150


def validate(
    source: Fit | Panel,
    *,
    seed: int = Settings.seed,
    min_importers: int | None = None,
    max_goods: int = MAX_GOODS,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Compare models by how well they predict importers, or years, left out of the estimation.

    Importers are split into five folds, the same for all goods. Each fold's log shares, net of the
    effects and endowments, are predicted from its prices with elasticities from the other four.
    `error_ratio` is the squared error over that of assuming -1. Prices explain little of imports,
    so a good ratio is only just under 1. It rewards prediction, and so cannot favour an instrument.

    Across goods, each model is fitted on the earlier half of the years and predicts the changes in
    the later half. `one_slope` for all goods is scored too, and the other arguments play no part.

    Args:
        source: A panel, or a fit, whose own model is then `chosen` and compared too.
        seed: Decides the folds.
        min_importers: Score only goods with this many importers. The default is the fit's, or 10.
        max_goods: From a larger panel, take a random sample of whole headings with this many goods.
        jobs: Worker processes, as in `estimate`.

    Returns:
        One row per model: `unit`, and both forms with and without pooling. `ci_low` and `ci_high`
        bound a 95% interval from resampling the importers' errors.
    """
    panel = source.panel if isinstance(source, Fit) else design.checked(source)
    plain = Settings(across=panel.across, price=panel.price)
    settings = source.settings if isinstance(source, Fit) else plain
    settings = replace(settings, seed=seed, min_importers=min_importers or settings.min_importers)
    panel = design.with_needed_columns(panel, settings)
    table = cross_validate(panel, settings, max_goods, jobs)
    if table.empty and settings.across == "goods":
        raise InputError(
            f"Validation across goods needs {FEWEST_YEARS} years, and goods whose prices vary in "
            "both halves of them. Add years."
        )
    if table.empty:
        raise InputError(
            f"No good has {settings.min_importers} importers and prices that vary, in every fold. "
            "Lower min_importers, or add importers."
        )
    return table if isinstance(source, Fit) else table.assign(chosen=False)


def cross_validate(
    panel: Panel, chosen: Settings, max_goods: int, jobs: int | None, timeout: float | None = None
) -> pd.DataFrame:
    """Return the table of `validate`, with no rows if no good can be scored."""
    if chosen.across == "goods":
        scores = score_later_years(panel, chosen)
        return pd.DataFrame(columns=COLUMNS) if scores is None else scores
    random = np.random.default_rng([chosen.seed, 2])
    importers = len(panel.cells["importer"].cat.categories)
    fold_of = random.permutation(importers) % FOLDS
    panel = design.sample_of_headings(panel, max_goods, random)
    standard = Settings(
        min_importers=chosen.min_importers,
        draws=chosen.draws,
        scheme=chosen.scheme,
        seed=chosen.seed,
        price=chosen.price,
    )
    rivals = [
        replace(standard, form=form, pooling=pooled) for form in FORMS for pooled in (False, True)
    ]
    models = list(dict.fromkeys([*rivals, chosen]))
    unpooled = list(dict.fromkeys(replace(model, pooling=False) for model in models))

    numbers = range(design.count_batches(panel))
    tasks = ((batch, unpooled, fold_of) for batch in design.batches(panel, chosen, numbers))
    size = len(numbers) * design.BATCH_GOODS * _COST_IN_DRAWS
    results = in_parallel(validate_batch, tasks, size=size, jobs=jobs, timeout=timeout)
    held = sorted(
        (good for batch in results for good in batch if _is_complete(good)),
        key=lambda each: each.good,
    )
    if not held:
        return pd.DataFrame(columns=COLUMNS)
    models = [model for model in models if not model.pooling or _can_pool(held, model)]

    importer = np.concatenate([each.importer for each in held])
    good = np.repeat(np.arange(len(held)), [len(each.importer) for each in held])
    share = np.concatenate([each.share for each in held])
    responses = {UNIT: -share} | {
        model.estimator: _coefficients(held, model)[good, fold_of[importer]]
        * FORMS[model.form].slope(share)
        for model in models
    }
    yy, yp, pp = np.hstack([each.sums for each in held])
    errors = np.array(
        [np.bincount(importer, yy - 2 * slope * yp + slope**2 * pp) for slope in responses.values()]
    )
    errors = errors[:, np.unique(importer)].astype(np.float64)
    low, high = _intervals(errors, random)
    table = {
        "model": list(responses),
        "error_ratio": errors.sum(axis=1) / errors[0].sum(),
        "ci_low": low,
        "ci_high": high,
        "chosen": [name == chosen.estimator for name in responses],
        "goods": len(held),
        "importers": errors.shape[1],
    }
    return pd.DataFrame(table)


def _is_complete(held: Held) -> bool:
    """All models are scored on the same goods."""
    return not any(np.isnan(each.coefficient + each.error).any() for each in held.trained.values())


def _trained(held: list[Held], model: Settings) -> list[Trained]:
    unpooled = replace(model, pooling=False)
    return [each.trained[unpooled] for each in held]


def _can_pool(held: list[Held], model: Settings) -> bool:
    if model.instrument:
        return len(held) >= pooling.MIN_GOODS
    errors = np.array([each.error for each in _trained(held, model)])
    return bool(np.isfinite(errors).sum(axis=0).min() >= pooling.MIN_GOODS)


def _coefficients(held: list[Held], model: Settings) -> Floats:
    """Return the (goods, FOLDS) coefficients, pooled and constrained within each training set."""
    form = FORMS[model.form]
    trained = _trained(held, model)
    coefficients = np.array([each.coefficient for each in trained])
    if model.pooling:
        tree = pooling.Tree.of([each.good for each in held])
        scale = form.slope(np.array([each.typical_share for each in held]))
        values, errors = (
            coefficients * scale,
            np.array([each.error for each in trained]) * np.abs(scale),
        )
        for fold in range(FOLDS):
            if model.instrument:
                stages = np.array(
                    [each.stages[fold] for each in trained if each.stages is not None]
                )
                pooled = pooled_slopes(tree, Moments.of_stages(stages, scale[:, fold])).values
            else:
                pool = pooling.Pool.fitted(tree, values[:, fold], errors[:, fold])
                pooled = pool.posterior(values[:, [fold]])[0][:, 0]
            coefficients[:, fold] = pooled / scale[:, fold]
    if model.curvature == "none":
        return coefficients
    return form.clip(coefficients, form.bound(np.array([each.nearest_zero for each in held])))


def _intervals(errors: Floats, random: np.random.Generator) -> Floats:
    """Resample importers in (models, importers) squared errors, whose first row is the unit's."""
    size = errors.shape[1]
    counts: Integers = random.multinomial(size, np.full(size, 1 / size), _INTERVAL_DRAWS)
    totals = (errors[:, None, :] * counts).sum(axis=2)
    return np.asarray(np.quantile(totals / totals[0], [0.025, 0.975], axis=1))
