"""From each good's estimate to the tables of goods, draws and elasticities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.errors import InputError
from elasticities.estimation import pooling
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.good import OK, Estimate
from elasticities.estimation.demand.moments import Moments
from elasticities.estimation.demand.pooled_slopes import can_pool, pooled_slopes
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.formulas import NORMAL_CRITICAL, t_critical
from elasticities.panel.model import series_starts

EXTREME_TAIL = 0.005
# Errors pooled from moments are the spread of draws, so they never rest on fewer than this.
_FEWEST_DRAWS = 200


def series_table(cells: pd.DataFrame) -> pd.DataFrame:
    """Return each importer's mean `share` of each good, and its `years`, in the panel's order."""
    starts, shares = series_starts(cells), cells["share"].to_numpy()
    years = np.diff(starts, append=len(cells))
    # A mean can round past the largest of its terms, and so past the bound.
    share = np.minimum(np.add.reduceat(shares, starts) / years, np.maximum.reduceat(shares, starts))
    labels = cells[["good", "importer"]].iloc[starts].reset_index(drop=True)
    return labels.assign(share=share, years=years)


def pooling_scale(series: pd.DataFrame, settings: Settings) -> Floats:
    """Return what turns each good's coefficient into its median importer's elasticity, plus one.

    A translog coefficient is proportional to the good's size, and only compares on that scale.
    """
    typical_share = series.groupby("good", observed=False)["share"].median().to_numpy()
    return FORMS[settings.form].slope(typical_share)


def reasons(statuses: list[str]) -> str:
    """Count the goods that were skipped, by reason."""
    return ", ".join(f"{name}: {statuses.count(name):,}" for name in sorted(set(statuses) - {OK}))


def skipped(statuses: list[str]) -> str:
    """Word a warning of the goods that were skipped, or return ""."""
    number = len(statuses) - statuses.count(OK)
    text = f"{number:,} of {len(statuses):,} goods were not estimated ({reasons(statuses)})."
    return text if number else ""


def goods_tables(
    series: pd.DataFrame,
    estimates: Sequence[Estimate],
    joint: Floats,
    settings: Settings,
    moments: Moments | None,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one row per good, estimated or not, and the joint draws of `a_nn`.

    Errors are those of the free estimate: constrained draws pile up on the bound, and their spread
    says little. Intervals and draws are centred on the reported estimate and cut at the bound, so
    they do not collapse where the constraint binds. Given `moments`, in units of `pooling_scale`,
    pooling starts from those and not from the goods' own estimates.
    """
    goods = pd.DataFrame([vars(estimate) for estimate in estimates])
    goods.insert(0, "good", series["good"].cat.categories)
    form, free = FORMS[settings.form], goods["a_nn_unconstrained"].to_numpy()
    bound = goods["bound"].to_numpy()
    if settings.curvature == "none":
        bound = np.full(len(goods), -form.allowed_side * np.inf)
    a_nn, se = goods["a_nn"].to_numpy(), goods["se_unconstrained"].to_numpy()
    margin = se * t_critical(goods["clusters"].to_numpy())
    weak = np.array([estimate.is_weak for estimate in estimates])
    below = np.where(weak, free - goods["ar_low"], margin)
    above = np.where(weak, goods["ar_high"] - free, margin)
    deviations = np.nan_to_num(joint - free[:, None])
    source = np.where(goods["status"] == OK, pooling.OWN, "")
    notes: dict[str, float] = {}

    if settings.pooling:
        scale, tree = pooling_scale(series, settings), pooling.Tree.of(goods["good"].tolist())
        if moments is None:
            errors = np.array([estimate.pooling_error for estimate in estimates]) * np.abs(scale)
            own = np.nan_to_num(deviations * scale[:, None])
            pooled, se, deviations, known = _pooled(tree, free * scale, errors, own, random)
        else:
            pooled, se, deviations, known, notes = _from_moments(tree, moments, settings, random)
            deviations = deviations[:, : joint.shape[1]]
        pooled, se, deviations = pooled / scale, se / np.abs(scale), deviations / scale[:, None]
        source = tree.nearest_evidence(known)
        a_nn = form.clip(pooled, bound)
        goods["constraint_binds"] = np.isfinite(pooled) & (a_nn != pooled)
        below = above = NORMAL_CRITICAL * se
    else:
        # Draws understate a weak instrument's error, so they are stretched to its interval.
        stretch = np.where(np.isinf(below), np.nan, below + above)[weak] / (2 * margin[weak])
        deviations[weak] *= stretch[:, None]

    goods["a_nn"] = a_nn
    goods["se"] = se
    goods["a_nn_low"], goods["a_nn_high"] = (
        form.clip(a_nn - below, bound),
        form.clip(a_nn + above, bound),
    )
    goods["source"] = pd.Series(source, dtype="str").where(np.isfinite(a_nn))
    goods["weak_instrument"] = weak
    draws = pd.DataFrame(form.clip(a_nn[:, None] + deviations, bound[:, None]), index=goods["good"])
    return goods.assign(**notes), draws.rename(columns=str)


def elasticity_table(series: pd.DataFrame, goods: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Return each importer's elasticity for each good with a coefficient, at its mean share."""
    series = series[goods["a_nn"].notna().to_numpy()[series["good"].cat.codes]]
    series = series.iloc[np.argsort(series["importer"].cat.codes.to_numpy(), kind="stable")]
    form, good, share = (
        FORMS[settings.form],
        series["good"].cat.codes.to_numpy(),
        series["share"].to_numpy(),
    )

    def at_share(name: str) -> Floats:
        return form.elasticity(goods[name].to_numpy()[good], share)

    size = np.abs(form.slope(share))
    elasticity, ends = at_share("a_nn"), (at_share("a_nn_low"), at_share("a_nn_high"))
    se, binds = goods["se"].to_numpy()[good] * size, goods["constraint_binds"].to_numpy()[good]
    unreliable = goods["weak_instrument"].to_numpy()[good] & (not settings.pooling)
    testable = np.where(binds | unreliable | (se == 0) | np.isinf(se), np.nan, se)
    columns = {
        "importer": series["importer"].cat.categories.take(series["importer"].cat.codes.to_numpy()),
        "good": series["good"].cat.categories.take(good),
        "elasticity": elasticity,
        "se": se,
        "ci_low": np.minimum(*ends),
        "ci_high": np.maximum(*ends),
        "share": share,
        "constraint_binds": binds,
        "extreme": extreme(elasticity),
        "positive": elasticity > 0,
        "source": goods["source"].array.take(good),
        "elasticity_unconstrained": at_share("a_nn_unconstrained"),
        "se_constrained": goods["se_constrained"].to_numpy()[good] * size,
        "t_zero": elasticity / testable,
        "t_minus_one": (elasticity + 1) / testable,
        "years": series["years"].to_numpy(),
    }
    return pd.DataFrame(columns, copy=False)


def _pooled(
    tree: pooling.Tree,
    values: Floats,
    errors: Floats,
    deviations: Floats,
    random: np.random.Generator,
) -> tuple[Floats, Floats, Floats, Flags]:
    """Return pooled values, their errors, their joint deviations, and which had their own."""
    known = np.isfinite(errors)
    if known.sum() < pooling.MIN_GOODS:
        raise _too_few_to_pool(int(known.sum()))
    pool = pooling.Pool.fitted(tree, values, errors)
    mean, variance = pool.posterior(values[:, None])
    return mean[:, 0], np.sqrt(variance), pool.posterior_errors(deviations, random), known


def _from_moments(
    tree: pooling.Tree, moments: Moments, settings: Settings, random: np.random.Generator
) -> tuple[Floats, Floats, Floats, Flags, dict[str, float]]:
    """Return what `_pooled` does, and the columns that describe the pooling."""
    if not can_pool(moments):
        raise _too_few_to_pool(int(np.isfinite(moments.information).sum()))
    pooled = pooled_slopes(tree, moments)
    missed = pooled.errors(max(settings.draws, _FEWEST_DRAWS), random)
    se = np.nan_to_num(np.sqrt(np.mean(missed**2, axis=1)), nan=np.inf)
    notes = {"pooling_strength": float(pooled.strength)}
    if moments.instrumented:
        notes["pooled_first_stage_f"] = pooled.overall.first_stage_f
    return pooled.values, se, missed, pooled.known, notes


def _too_few_to_pool(goods: int) -> InputError:
    return InputError(
        f"Pooling needs {pooling.MIN_GOODS} goods with a finite error, and there are {goods}. "
        "Add goods, or switch pooling off."
    )


def extreme(elasticity: Floats) -> Flags:
    """Mark the outer 0.5% at each end."""
    tail = int(EXTREME_TAIL * len(elasticity))
    if not tail:
        return np.zeros(len(elasticity), dtype=bool)
    low, high = np.partition(elasticity, [tail, -tail - 1])[[tail, -tail - 1]]
    return np.asarray((elasticity < low) | (elasticity > high))
