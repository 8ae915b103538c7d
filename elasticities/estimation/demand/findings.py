"""What a set of estimates says, and how far to trust it."""

import numpy as np
import pandas as pd

from elasticities.basics.summary import Summary, shown, summary
from elasticities.basics.wording import count
from elasticities.estimation.demand.good import OK
from elasticities.estimation.demand.instrumented import WEAK_BELOW
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.pooling import POOLED

_CRITICAL_T = 1.96
_MECHANICAL = (
    " This one lowers the price for most goods. If it is any mean of other importers' prices, that "
    "is the importer's own price coming back through the year effects, and it cures nothing."
)
_INCOMES = " An exchange rate moves incomes too, so it is no clean instrument."
_SHORT_PANELS = (
    " Beside importer effects a lag has a bias of its own, which is large in short panels."
)


def distribution(elasticities: pd.DataFrame) -> dict[str, float]:
    """Return the mean and percentiles of the elasticities that are not extreme."""
    typical = elasticities.loc[~elasticities["extreme"], "elasticity"]
    percentiles = typical.quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    names = ["p5", "p25", "median", "p75", "p95"]
    return {"mean": float(typical.mean()), **dict(zip(names, percentiles, strict=True))}


def describe_goods(goods: pd.DataFrame) -> list[str]:
    """Count the goods that are estimated, and those skipped for each reason."""
    skipped = goods[goods["status"] != OK]
    each = ", counted once for each importer" * ("importer" in goods)
    lines = [f"{len(goods) - len(skipped):,} of {len(goods):,} goods estimated{each}."]
    for status, rows in skipped.groupby("status"):
        more = ", ..." if len(rows) > 5 else ""
        lines.append(f"- {len(rows):,} skipped, {status}: {', '.join(rows['good'][:5])}{more}")
    return lines


def summarize(elasticities: pd.DataFrame, goods: pd.DataFrame, settings: Settings) -> Summary:
    figures = pd.DataFrame([distribution(elasticities)]).apply(shown, pattern=".2f")
    importers = count(elasticities["importer"].nunique(), "importer")
    counts = (
        f"{len(elasticities):,} elasticities for {importers}. "
        f"Without the {elasticities['extreme'].sum():,} flagged extreme (0.5% at each end):"
    )
    estimated = goods[goods["status"] == OK]
    return summary(
        f"Elasticities ({settings.model})", *describe_goods(goods), counts, figures
    ) + summary(
        "How far to trust them",
        _constraint(elasticities, estimated, settings),
        _precision(elasticities),
        _pooling(goods, settings),
        _instrument(estimated, settings),
        _selection(estimated, settings),
        _errors(estimated, settings),
    )


def _constraint(elasticities: pd.DataFrame, goods: pd.DataFrame, settings: Settings) -> str:
    positive = (elasticities["elasticity_unconstrained"] > 0).mean()
    if settings.curvature == "none":
        return (
            f"- No curvature constraint was imposed, and {positive:.0%} of the elasticities are "
            "positive, which demand theory rules out. They are flagged in the column 'positive'."
        )
    binds = goods["constraint_binds"]
    how_many = f"{binds.sum():,} of {len(goods):,} goods ({binds.mean():.0%})"
    text = f"- The curvature constraint binds for {how_many}."
    if not binds.any():
        return text
    freed = "constraint or pooling" if settings.pooling else "constraint"
    where = "mostly near -1" if settings.form == "translog" else "at about 0"
    return (
        f"{text} For these the data asked for demand that slopes up somewhere (without the "
        f"{freed} {positive:.0%} of all elasticities are positive), so the constraint sets "
        f"their elasticities, {where}. Treat them as assumed, not measured: see "
        "constraint_binds and elasticity_unconstrained."
    )


def _precision(elasticities: pd.DataFrame) -> str:
    tested = elasticities["t_zero"].notna() & ~elasticities["extreme"]
    free = elasticities[["t_zero", "t_minus_one"]][tested]
    if free.empty:
        return ""
    from_zero, from_unit = (
        (free[name].abs() > _CRITICAL_T).mean() for name in ("t_zero", "t_minus_one")
    )
    return (
        f"- Of the {len(free):,} elasticities with a t-statistic, {from_zero:.0%} differ from 0 "
        f"and {from_unit:.0%} from -1 (|t| > {_CRITICAL_T}). The second is the harder test: "
        "-1 is what the model gives when prices explain nothing."
    )


def _pooling(goods: pd.DataFrame, settings: Settings) -> str:
    if not settings.pooling:
        return ""
    borrowed = (goods["source"].notna() & (goods["source"] != POOLED)).sum()
    return (
        "- Each good is pooled with its heading, its chapter and all goods, by its precision. "
        f"{borrowed:,} with no usable estimate take their relatives' value: see source."
        + _strength(goods, settings)
    )


def _strength(goods: pd.DataFrame, settings: Settings) -> str:
    if "pooling_strength" not in goods or (most := goods["pooling_strength"].max()) == 1:
        return ""
    return (
        f" On {settings.left_out} left out it paid to pool harder, so a good's own estimate is "
        f"taken to have {'up to ' * ('importer' in goods)}{most:g} times its measured variance."
    )


def _instrument(goods: pd.DataFrame, settings: Settings) -> str:
    if not settings.instrument:
        return ""
    warnings = _MECHANICAL * bool((goods["first_stage_t"] < 0).mean() > 0.75)
    warnings += _SHORT_PANELS * (settings.instrument == "lagged_price")
    warnings += _INCOMES * (settings.instrument == "real_exchange_rate")
    if "pooled_first_stage_f" in goods:
        pooled = goods["pooled_first_stage_f"].min()
        verdict = (
            "That is weak even so: every interval is wide or unbounded, and every estimate wild."
            if pooled < WEAK_BELOW
            else "A high F does not show that an instrument is valid."
        )
        return (
            f"- The first-stage F of {settings.instrument} has a median of "
            f"{goods['first_stage_f'].median():,.1f} for single goods, and is {pooled:,.1f} for "
            f"all together. Both the first stage and the reduced form are pooled. {verdict}"
            + warnings
        )
    return (
        f"- The first-stage F of {settings.instrument} has a median of "
        f"{goods['first_stage_f'].median():,.1f}. It is under {WEAK_BELOW:g} for "
        f"{goods['weak_instrument'].sum():,} of {len(goods):,} goods, which get Anderson-Rubin "
        f"intervals; {np.isinf(goods['ar_low']).sum():,} of those are unbounded. A high F does "
        "not show that an instrument is valid." + warnings
    )


def _selection(goods: pd.DataFrame, settings: Settings) -> str:
    if not settings.correct_selection:
        return ""
    tested = goods["selection_t"].dropna()
    return (
        f"- Selection into importing is significant for {(tested.abs() > _CRITICAL_T).sum():,} of "
        f"the {len(tested):,} goods that could be tested; chance alone would give 5%."
    )


def _errors(goods: pd.DataFrame, settings: Settings) -> str:
    if settings.across == "goods":
        return (
            "- Each good's yearly changes are set against its chapter's. Errors allow for shocks "
            "that goods share and that persist: draws take the same blocks of years for all goods."
        )
    if not settings.draws and "pooled_first_stage_f" not in goods:
        return "- Standard errors are clustered by importer, without a bootstrap."
    if "pooled_first_stage_f" in goods:
        return f"- Standard errors resample whole importers (seed {settings.seed})."
    singular = goods["singular_draws"].sum()
    return (
        f"- Standard errors are from {settings.draws:,} bootstrap draws ({settings.resampling}, "
        f"seed {settings.seed})."
        + (f" {singular:,} singular draws were left out." if singular else "")
    )
