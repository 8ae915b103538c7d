"""One importer's elasticities, from how each good's price moves against its chapter's."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.wording import listing
from elasticities.errors import EstimationWarning, InputError, warn
from elasticities.estimation.demand import regression, tables
from elasticities.estimation.demand.bootstrap import MOST_JOINT_DRAWS, random_stream
from elasticities.estimation.demand.changes import Changes, by_importer, yearly_changes
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.good import OK, Estimate
from elasticities.estimation.demand.instrumented import anderson_rubin
from elasticities.estimation.demand.moments import Moments
from elasticities.estimation.demand.pooled_slopes import can_pool
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.formulas import t_critical
from elasticities.estimation.parallel import one_thread
from elasticities.panel.model import Panel

FEWEST_CHANGES = 2
# Columns are changes in logs, so a typical move below this is rounding in the input.
_ROUNDING = 1e-8
_MECHANICAL_CORRELATION = 0.999


def fit_across_goods(panel: Panel, settings: Settings) -> Fit:
    """Estimate each importer on its own. With several, `goods` has a row for each importer."""
    parts, refusals = {}, {}
    with one_thread():
        for importer, cells in by_importer(panel.cells).items():
            changes = yearly_changes(cells, settings)
            status = statuses(cells, changes)
            if refusal := _refusal(changes, status):
                refusals[importer] = refusal
            else:
                parts[importer] = _tables(importer, cells, changes, status)
    if not parts:
        raise InputError(f"Nothing is left to estimate: {next(iter(refusals.values()))}")
    if refusals:
        first = next(iter(refusals.values()))
        warn(f"No estimates for {listing(refusals)}: {first}", EstimationWarning)
    elasticities, goods, draws = (pd.concat(each) for each in zip(*parts.values(), strict=True))
    goods = goods.reset_index(drop=True)
    if len(parts) > 1:
        goods.insert(0, "importer", np.repeat(list(parts), len(goods) // len(parts)))
    elasticities = elasticities.reset_index(drop=True)
    elasticities["extreme"] = tables.extreme(elasticities["elasticity"].to_numpy())
    if skipped := tables.skipped(goods["status"].tolist()):
        warn(skipped, EstimationWarning)
    return Fit(elasticities, goods, draws, panel, settings)


def statuses(cells: pd.DataFrame, changes: Changes) -> np.ndarray:
    """Say of each good whether it has a slope of its own, or why not."""
    counts = changes.counts()
    _, price, lead = (np.bincount(changes.good, row**2, changes.goods) for row in changes.net)
    lead_size = np.abs(changes.raw[2]).max(initial=0) if changes.settings.instrument else 1
    reasons = {
        regression.NO_CELLS: np.bincount(cells["good"].cat.codes, minlength=changes.goods) == 0,
        regression.TOO_FEW_OBSERVATIONS: counts < FEWEST_CHANGES,
        regression.NO_PRICE_VARIATION: price <= counts * _ROUNDING**2,
        regression.NO_INSTRUMENT_VARIATION: lead <= counts * (_ROUNDING * lead_size) ** 2,
    }
    return np.select(list(reasons.values()), list(reasons), OK)


def _refusal(changes: Changes, status: np.ndarray) -> str:
    """Say why an importer cannot be estimated, or return ""."""
    settings = changes.settings
    if not (status == OK).any():
        remedy = " Choose an instrument that differs between goods." * bool(settings.instrument)
        return (
            f"every good was skipped ({tables.reasons(status.tolist())}). Across goods, a good "
            f"needs {FEWEST_CHANGES} changes from one year to the next, and a price that moves "
            f"against other goods'. Add years or goods, or lower min_value.{remedy}"
        )
    if settings.pooling and not can_pool(changes.moments().of_goods(status == OK)):
        return (
            f"pooling needs more goods than the {(status == OK).sum()} that can be estimated. "
            "Add goods, or switch pooling off."
        )
    if settings.instrument and _is_mechanical(changes):
        return (
            f"the instrument '{settings.instrument}' is mechanically the regressor: within a "
            "chapter's year it is a straight line in the good's own price, as a mean of the other "
            "goods' prices always is. Use one that differs for another reason, such as "
            "supplier_deflator."
        )
    return ""


def _is_mechanical(changes: Changes) -> bool:
    _, price, lead = changes.net
    both, of_price, of_lead = (
        np.bincount(changes.group, each) for each in (price * lead, price**2, lead**2)
    )
    judged = (np.bincount(changes.group) >= 5) & (of_price * of_lead > 0)
    straight = both[judged] ** 2 > _MECHANICAL_CORRELATION**2 * (of_price * of_lead)[judged]
    return bool(straight.sum() > judged.sum() / 2)


def _tables(
    importer: str, cells: pd.DataFrame, changes: Changes, status: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return one importer's elasticities, goods and joint draws."""
    settings, series = changes.settings, tables.series_table(cells)
    moments = changes.moments().of_goods(status == OK)
    scale = tables.pooling_scale(series, settings)
    random = random_stream(settings.seed, importer)
    slopes, moved = moments.slopes(), moments.with_price.sum(axis=1)
    scores = moments.scores(
        moments.with_outcome - np.nan_to_num(slopes)[:, None] * moments.with_price
    )
    errors = moments.resampled(scores, min(settings.draws, MOST_JOINT_DRAWS), random)
    joint = slopes[:, None] + errors / np.where(moved != 0, moved, np.nan)[:, None]
    estimates = _estimates(cells, changes, status, moments, scale)
    goods, draws = tables.goods_tables(
        series, estimates, joint / scale[:, None], settings, moments, random
    )
    return tables.elasticity_table(series, goods, settings), goods, draws


def _estimates(
    cells: pd.DataFrame, changes: Changes, status: np.ndarray, moments: Moments, scale: Floats
) -> list[Estimate]:
    """Return each good's own estimate. A slope is `scale` times the form's coefficient."""
    settings, form = changes.settings, FORMS[changes.settings.form]
    shares = cells.groupby("good", observed=False)["share"]
    years, bound = shares.size().to_numpy(), form.bound(shares.max().fillna(0).to_numpy())
    slopes, counts = moments.slopes(), changes.counts()
    outcome, moved = moments.with_outcome.sum(axis=1), moments.with_price.sum(axis=1)
    residual = moments.with_outcome - slopes[:, None] * moments.with_price
    scores, size = moments.scores(residual), np.abs(np.where(moved != 0, moved * scale, np.nan))
    free = slopes / scale
    a_nn = free if settings.curvature == "none" else form.clip(free, bound)
    columns = {
        "a_nn": a_nn,
        "a_nn_unconstrained": free,
        "se_unconstrained": np.sqrt(moments.covariance(scores, scores)) / size,
        "constraint_binds": a_nn != free,
        "clustered_se": np.linalg.norm(residual, axis=1) / size,
        "clusters": counts,
    }
    if moments.instrumented:
        of_outcome, of_price = map(moments.scores, (moments.with_outcome, moments.with_price))
        pairs = [(of_outcome, of_outcome), (of_outcome, of_price), (of_price, of_price)]
        spread = np.array([moments.covariance(*pair) for pair in pairs])
        ends = np.array(anderson_rubin(outcome, moved, spread, t_critical(counts))) / scale
        with np.errstate(divide="ignore"):
            strength = moved / np.sqrt(spread[2])
        columns |= {"first_stage_t": strength, "first_stage_f": strength**2}
        columns |= {"ar_low": ends.min(axis=0), "ar_high": ends.max(axis=0)}
    estimates = []
    for good, (reason, seen) in enumerate(zip(status.tolist(), years.tolist(), strict=True)):
        own = {name: column[good].item() for name, column in columns.items() if reason == OK}
        estimates.append(Estimate(reason, seen, min(seen, 1), bound=float(bound[good]), **own))
    return estimates
