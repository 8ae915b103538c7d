"""Validation across goods: models are fitted on the earlier years, and predict the later ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.demand import tables
from elasticities.estimation.demand.across_goods import statuses
from elasticities.estimation.demand.changes import by_importer, halves_of_years, yearly_changes
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.good import OK
from elasticities.estimation.demand.moments import Moments, one_slope
from elasticities.estimation.demand.pooled_slopes import can_pool, pooled_slopes
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.parallel import one_thread
from elasticities.estimation.pooling import Tree
from elasticities.panel.model import Panel

UNIT, ONE_SLOPE = "unit", "one_slope"
FEWEST_YEARS = 5


def score_later_years(panel: Panel, chosen: Settings) -> pd.DataFrame | None:
    """Return the table of `validate`; None if there are too few years or goods to score any."""
    standard = Settings(across="goods", price=chosen.price)
    rivals = [
        replace(standard, form=form, pooling=pool) for form in FORMS for pool in (False, True)
    ]
    models = {model.estimator: model for model in [*rivals, chosen]}
    with one_thread():
        parts = [
            scored
            for cells in by_importer(panel.cells).values()
            if (scored := _squared_errors(cells, models, replace(standard, form="constant")))
        ]
    if not parts:
        return None
    errors = pd.concat([each for each, _ in parts]).dropna(axis="columns").groupby(level=0).sum()
    unit = errors[UNIT].to_numpy()[None]
    # A ratio of sums over years is a slope, and has a slope's interval.
    ratios = [
        one_slope(Moments(errors[name].to_numpy()[None], unit, unit, False, True))
        for name in errors
    ]
    table = {
        "model": errors.columns,
        "error_ratio": [ratio.value for ratio in ratios],
        "ci_low": [max(ratio.low, 0) for ratio in ratios],
        "ci_high": [ratio.high for ratio in ratios],
        "chosen": errors.columns == chosen.estimator,
        "goods": int(np.any([scored for _, scored in parts], axis=0).sum()),
        "importers": len(parts),
        "first_year": errors.index.min(),
        "last_year": errors.index.max(),
    }
    return pd.DataFrame(table)


def _squared_errors(
    cells: pd.DataFrame, models: dict[str, Settings], plain: Settings
) -> tuple[pd.DataFrame, np.ndarray] | None:
    """Return one importer's errors by later year and model, and which goods they are over."""
    if cells["year"].nunique() < FEWEST_YEARS:
        return None
    early, late = halves_of_years(cells)
    series = tables.series_table(early)
    share = series.groupby("good", observed=False)["share"].first().to_numpy()
    own = {name: _responses(early, series, model) for name, model in models.items()}
    responses = {name: each for name, each in own.items() if each is not None}
    if not responses:
        return None
    overall = one_slope(yearly_changes(early, plain).moments()).value
    responses = {UNIT: -share, ONE_SLOPE: np.full(len(share), overall), **responses}
    # All models are scored on the same goods: those that each can estimate from the early years.
    held = yearly_changes(late, plain)
    scored = np.isfinite(list(responses.values())).all(axis=0) & (held.counts() > 0)
    rows = scored[held.good]
    outcome, price, _ = held.net[:, rows]
    errors = pd.DataFrame(
        {name: (outcome - each[held.good[rows]] * price) ** 2 for name, each in responses.items()}
    )
    by_year = errors.groupby(late["year"].to_numpy()[held.rows[rows]]).sum()
    return (by_year, scored) if len(by_year) > 1 and by_year[UNIT].sum() > 0 else None


def _responses(cells: pd.DataFrame, series: pd.DataFrame, model: Settings) -> Floats | None:
    """Return each good's elasticity + 1 - s, as a fit on these cells would report it."""
    changes, form = yearly_changes(cells, model), FORMS[model.form]
    estimable = statuses(cells, changes) == OK
    moments = changes.moments().of_goods(estimable)
    if not (can_pool(moments) if model.pooling else estimable.any()):
        return None
    tree = Tree.of(cells["good"].cat.categories.tolist())
    slopes = pooled_slopes(tree, moments).values if model.pooling else moments.slopes()
    if model.curvature == "none":
        return slopes
    scale = tables.pooling_scale(series, model)
    bound = form.bound(cells.groupby("good", observed=False)["share"].max().to_numpy())
    return form.clip(slopes / scale, bound) * scale
