"""Where a calibration suits the data badly."""

from collections.abc import Callable

import pandas as pd

from elasticities.basics.audit import Audit, warning_text
from elasticities.basics.wording import listing
from elasticities.errors import DataWarning, warn
from elasticities.models.common.caveats import Caveat
from elasticities.models.incidence.maths.parameters import MATCH, MATCHED, Parameters
from elasticities.models.incidence.maths.tables import Tables

_NOT_POOR = 0.05  # Of the reference country's GDP per head.
_FAR_FROM_DATA, _TRADE_MISSED = 0.25, 0.1


def flag(audit: Audit, caveat: Caveat, rows: int, detail: str) -> None:
    """This audit is never closed, so it warns at once."""
    caveat.flag(audit, detail, rows)
    warn(warning_text(audit.table, caveat.value, "noted", detail), DataWarning)


def flag_parameters(audit: Audit, tables: Tables, parameters: Parameters) -> None:
    table = parameters.table.set_index("parameter")
    if len(borrowed := table.index[table["source"] == "paper"]):
        audit.record("the paper's values", "noted", len(borrowed), detail=", ".join(borrowed))
    if table.loc["beta", "source"] == MATCHED:
        detail = (
            "the baseline's total is right by construction, and beta also makes up for whatever "
            "else fits badly. It bears on who gains more: the higher it is, the less of what the "
            "rich buy is traded"
        )
        Caveat.BETA_MATCHED.flag(audit, detail, 1, warn=False)
    if len(stuck := table.index[(table["source"] == "estimated") & table["se"].isna()]):
        flag(audit, Caveat.NOT_PINNED_DOWN, len(stuck), listing(stuck))
    units = borrowed.intersection(["mu", "representative_mu"])
    if tables.reference != "USA" and len(units):
        detail = f"the reference is {tables.reference}, so set or estimate {' and '.join(units)}"
        flag(audit, Caveat.PAPERS_UNITS, len(units), detail)
    lowest = parameters.values["pareto_scale"]
    if table.loc["pareto_scale", "source"] != "given" and lowest > _NOT_POOR:
        detail = (
            f"it earns {lowest:.0%} of {tables.reference}'s GDP per head, yet gets the tastes of "
            "the world's poorest. Set pareto_scale, as a share of that GDP per head"
        )
        flag(audit, Caveat.NOT_POOR, 1, detail)


def flag_baseline(
    audit: Audit,
    baseline: pd.DataFrame,
    beta: float,
    matching_beta: Callable[[], float | None],
    *,
    has_production: bool,
) -> None:
    fitted = baseline[baseline["model"] == "groups"].set_index("country")
    times = fitted["imports"].sum() / fitted["observed_imports"].sum()
    if abs(times - 1) > _TRADE_MISSED:
        better = matching_beta()
        remedy = (
            f'Set beta = "{MATCH}" under [parameters], which gives {better:.3f} here'
            if better is not None
            else "No value of it matches the data with these production shares"
        )
        remedy += (
            ". Left out of the spec, beta is estimated from final demand; or check the tables"
            if has_production
            else ". Name every country's production under [data], and beta comes from the data"
        )
        detail = (
            f"the baseline trades {times:.2f} times what was observed, and gains are measured from "
            f"it, so their size and who gains more may be wrong. That turns on beta, {beta:.3g}, "
            f"the share of non-tradables. {remedy}"
        )
        flag(audit, Caveat.TRADE_MISSED, len(fitted), detail)
    misfit = (fitted["food_share"] - fitted["observed_food_share"]).abs()
    if len(far := misfit.index[misfit > _FAR_FROM_DATA]):
        flag(audit, Caveat.FOOD_MISSED, len(far), f"{listing(far)}. Estimate mu and rho")
    if len(far := fitted.index[fitted["wage_gap"].abs() > _FAR_FROM_DATA]):
        detail = f"{listing(far)}. Estimate more parameters, or check the tables"
        flag(audit, Caveat.WAGES_MISSED, len(far), detail)
