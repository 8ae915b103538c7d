"""A demand elasticity for every line, from a fit, a run, a table or a number."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.wording import count, listing
from elasticities.errors import InputError
from elasticities.estimation.demand.doubts import lost_validation, source_range
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.pooling import OWN
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.maths import filling
from elasticities.models.common.maths.prediction import predicted_imports
from elasticities.sources.elasticity_tables import read_elasticities
from elasticities.sources.goods import revisions
from elasticities.sources.tariffs.weights import with_country_data
from elasticities.stored.run import Estimates, as_fit

_WARN_FILLED_ABOVE = 0.25


def with_elasticities(
    lines: pd.DataFrame,
    source: Fit | pd.DataFrame | float | None,
    countries: pd.DataFrame | None,
    audit: Audit,
    *,
    predict_imports: bool = False,
    last_resort: Callable[[filling.Filled], filling.Filled] | None = None,
) -> filling.Filled:
    """Give each line its GDP, population and elasticity, and close the audit."""
    if source is None and "elasticity" not in lines:
        raise InputError(
            "The tariffs have no column 'elasticity'. Add one, or give elasticities "
            "(--elasticities): a run folder, a table, or one number such as -1."
        )
    if source is not None and "elasticity" in lines:
        audit.record("the tariffs' own elasticities, replaced by those given", "noted", len(lines))
    if ignored := [name for name in ("gdp", "population") if name in lines]:
        detail = f"{listing(ignored)}; give these in countries (--countries)"
        audit.record("columns that are not used", "noted", 0, detail=detail, warn=True)
    lines = with_country_data(lines, countries, audit).reset_index(drop=True)
    if predict_imports:
        lines = _with_predictions(lines, source, audit)
    if isinstance(source, Fit):
        compare_revisions("elasticities", revisions.of_imports(source.panel.audit), audit)
        if unbounded := int(np.isinf(source.goods["a_nn_high"] - source.goods["a_nn_low"]).sum()):
            detail = "whatever rests on them has no interval. Pooling bounds them"
            audit.record(
                "goods with unbounded intervals", "noted", unbounded, detail=detail, warn=True
            )
        if positive := int(source.elasticities["positive"].sum()):
            audit.record("positive estimates, treated as missing", "noted", positive, warn=True)
    if isinstance(source, float | int):
        lines, source = lines.assign(elasticity=source), None
    filled = filling.fill_elasticities(lines, source)
    filled = last_resort(filled) if last_resort else filled
    _note_filling(filled.lines, audit)
    if isinstance(source, Fit):
        filled = _with_doubts(filled, source, audit)
    audit.close(filled.lines).attrs.clear()
    return filled


def _with_doubts(filled: filling.Filled, fit: Fit, audit: Audit) -> filling.Filled:
    """Carry over what a run found against its own estimates."""
    if verdict := lost_validation(fit):
        Caveat.LOST_VALIDATION.flag(audit, verdict)
    if (sources := source_range(fit)) is None:
        return filled
    Caveat.SOURCES_DISAGREE.flag(audit, sources.sentence, warn=False)
    moved = sources.moved(filled.lines["elasticity"].to_numpy())
    return replace(filled, by_source=dict(zip((sources.most, sources.least), moved, strict=True)))


def _with_predictions(lines: pd.DataFrame, source: object, audit: Audit) -> pd.DataFrame:
    if not isinstance(source, Fit):
        raise InputError(
            "Predicting imports needs the shares of a fit. Give a run as elasticities."
        )
    predicted = predicted_imports(lines, source.elasticities)
    detail = count(int(predicted.count()), "line")
    audit.record(
        "imports predicted for goods not imported", "read", 0, predicted.sum(), detail=detail
    )
    return lines.assign(value=predicted.fillna(lines["value"]), predicted=predicted.notna())


def elasticity_source(elasticities: Estimates | float | None) -> Fit | pd.DataFrame | float | None:
    """Open whatever was given as elasticities."""
    if elasticities is None:
        return None
    if isinstance(elasticities, Real | float | int):
        if not math.isfinite(elasticities) or elasticities == 0:
            raise InputError(
                f"The elasticity is {elasticities}. Give a negative number, such as -1."
            )
        return -abs(float(elasticities))
    return as_fit(elasticities) or read_elasticities(elasticities)  # type: ignore[arg-type]


def compare_revisions(what: str, theirs: str, audit: Audit) -> None:
    ours = audit.detail("revision")
    if ours and theirs and ours != theirs:
        detail = (
            f"the tariffs are in {ours} and the {what} in {theirs}, so codes are matched as they "
            "stand. Give concordances (--concordance) that lead to one revision"
        )
        audit.record("different HS revisions", "noted", 0, detail=detail, warn=True)


def _note_filling(lines: pd.DataFrame, audit: Audit) -> None:
    source = lines["elasticity_source"]
    audit.note(
        lines,
        source == filling.GOOD,
        "elasticities from the good's coefficient, at this importer's share",
    )
    means = source.notna() & ~source.isin([OWN, filling.GOOD])
    much = lines["value"][means].sum() > _WARN_FILLED_ABOVE * lines["value"].sum()
    detail = f"{share_of_trade(lines, means)} takes a mean, as for its heading or chapter"
    audit.note(lines, means, "elasticities filled with means", detail=detail, warn=bool(much))
    none = source.isna() & lines["value"].notna()
    detail = f"{listing(lines.loc[none, 'importer'].unique())}; {share_of_trade(lines, none)}"
    audit.note(lines, none, "importers without any elasticity", detail=detail, warn=True)
