"""From each good's estimate to the tables of goods, draws and elasticities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.errors import InputError
from elasticities.estimation import pooling
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.good import OK, Estimate
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.formulas import NORMAL_CRITICAL, t_critical
from elasticities.panel.model import series_starts

EXTREME_TAIL = 0.005


def series_table(cells: pd.DataFrame) -> pd.DataFrame:
    """Return each importer's mean `share` of each good, and its `years`, in the panel's order."""
    starts, shares = series_starts(cells), cells["share"].to_numpy()
    years = np.diff(starts, append=len(cells))
    # A mean can round past the largest of its terms, and so past the bound.
    share = np.minimum(np.add.reduceat(shares, starts) / years, np.maximum.reduceat(shares, starts))
    labels = cells[["good", "importer"]].iloc[starts].reset_index(drop=True)
    return labels.assign(share=share, years=years)


def goods_tables(
    series: pd.DataFrame, estimates: Sequence[Estimate], joint: Floats, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one row per good, estimated or not, and the joint draws of `a_nn`.

    Errors are those of the free estimate: constrained draws pile up on the bound, and their spread
    says little. Intervals and draws are centred on the reported estimate and cut at the bound, so
    they do not collapse where the constraint binds.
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

    if settings.pooling:
        typical_share = series.groupby("good", observed=False)["share"].median().to_numpy()
        errors = np.array([estimate.pooling_error for estimate in estimates])
        pooled, se, deviations, source = _pooled(
            goods, errors, deviations, form.slope(typical_share), settings
        )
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
    return goods, draws.rename(columns=str)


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
    testable = np.where(binds | unreliable | (se == 0), np.nan, se)
    columns = {
        "importer": series["importer"].cat.categories.take(series["importer"].cat.codes.to_numpy()),
        "good": series["good"].cat.categories.take(good),
        "elasticity": elasticity,
        "se": se,
        "ci_low": np.minimum(*ends),
        "ci_high": np.maximum(*ends),
        "share": share,
        "constraint_binds": binds,
        "extreme": _extreme(elasticity),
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
    goods: pd.DataFrame, errors: Floats, deviations: Floats, scale: Floats, settings: Settings
) -> tuple[Floats, Floats, Floats, np.ndarray]:
    """Return pooled coefficients, their errors, their joint deviations, and their sources.

    `scale` turns a coefficient into the elasticity, plus one, of the good's median importer. A
    translog coefficient is proportional to the good's size, and only compares on that scale.
    """
    values, errors = goods["a_nn_unconstrained"].to_numpy() * scale, errors * np.abs(scale)
    known = np.isfinite(errors)
    if known.sum() < pooling.MIN_GOODS:
        raise InputError(
            f"Pooling needs {pooling.MIN_GOODS} goods with a finite error, and there are "
            f"{known.sum()}. Add goods, or switch pooling off."
        )
    tree = pooling.Tree.of(goods["good"].tolist())
    pool = pooling.Pool.fitted(tree, values, errors)
    mean, variance = pool.posterior(values[:, None])
    random = np.random.default_rng([settings.seed, 1])
    missed = pool.posterior_errors(np.nan_to_num(deviations * scale[:, None]), random)
    return (
        mean[:, 0] / scale,
        np.sqrt(variance) / np.abs(scale),
        missed / scale[:, None],
        tree.nearest_evidence(known),
    )


def _extreme(elasticity: Floats) -> Flags:
    """Mark the outer 0.5% at each end."""
    tail = int(EXTREME_TAIL * len(elasticity))
    if not tail:
        return np.zeros(len(elasticity), dtype=bool)
    low, high = np.partition(elasticity, [tail, -tail - 1])[[tail, -tail - 1]]
    return np.asarray((elasticity < low) | (elasticity > high))
