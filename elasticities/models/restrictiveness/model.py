"""What tariffs cost, from files, tables, fits or run folders."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, count, listing, share_of_trade
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.pooling import OWN
from elasticities.files.layout import plain_name
from elasticities.files.paths import PathLike, Sources
from elasticities.models.common.groupings import with_groups
from elasticities.models.common.maths import filling
from elasticities.models.common.maths.prediction import predicted_imports
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.restrictiveness.maths import indices as tri
from elasticities.sources.countries.variables import as_countries
from elasticities.sources.elasticity_tables import read_elasticities
from elasticities.sources.flows.imports import as_imports
from elasticities.sources.goods import revisions
from elasticities.sources.tariffs import weights as tariff_weights
from elasticities.sources.tariffs.schedules import as_tariffs
from elasticities.stored.run import Estimates, as_fit

_WARN_FILLED_ABOVE = 0.25


def restrictiveness(
    tariffs: Sources,
    elasticities: Estimates | float | None = None,
    *,
    by: str | Sequence[str] = "importer",
    countries: Sources | None = None,
    imports: Sources | None = None,
    predict_imports: bool = False,
    rules: Rules = None,
    scenario: PathLike | None = None,
) -> pd.DataFrame:
    """Return the TRI, the OTRI and the deadweight loss with its three parts, with their coverage.

    Args:
        tariffs: What `read_tariffs` returns, or anything it accepts.
        elasticities: A fit, a run or its folder, a table or its file, or one number for all goods.
            The default is the tariffs' own column `elasticity`. Gaps are filled, and reported.
        by: Columns of `tariffs` to group by, or "chapter" or "heading".
        countries: GDP and population, for the loss per head and as a share of GDP. The default is
            the fit's.
        imports: Import values, for schedules that have none. The default is the fit's sample.
        predict_imports: Weigh goods that are not imported by their predicted share of GDP, as a
            check on prohibitive tariffs. It needs a fit.
        rules: Tariff rules, such as "cap 15%". The result is then that of the new rates, at the
            present imports.
        scenario: A TOML file of rules, which apply before `rules`.

    Returns:
        One row per group. Rates are fractions, and money is US dollars. With a fit that has draws,
        each index and loss has a 95% interval. `audit` gives its audit.
    """
    reform = Reform.of(rules, scenario)
    return Costs.of(
        tariffs, elasticities, by, countries, imports, predict_imports, reform
    ).indices()


def line_losses(
    tariffs: Sources,
    elasticities: Estimates | float | None = None,
    *,
    by: str | Sequence[str] = "importer",
    countries: Sources | None = None,
    imports: Sources | None = None,
    predict_imports: bool = False,
    rules: Rules = None,
    scenario: PathLike | None = None,
    top: int | None = None,
) -> pd.DataFrame:
    """Return the lines behind `restrictiveness`, largest loss first.

    The arguments are the same. Each line has its `elasticity`, `elasticity_source`, `dwl`, and
    `dwl_share` of its group. With `top`, only that many lines per group are returned.
    """
    reform = Reform.of(rules, scenario)
    costs = Costs.of(tariffs, elasticities, by, countries, imports, predict_imports, reform)
    return costs.ranked_lines(top)


@dataclass(frozen=True)
class Costs:
    """Tariff lines with their values and elasticities, and how to group them."""

    filled: filling.Filled
    groups: list[str]
    audit: Audit

    @classmethod
    def of(
        cls,
        tariffs: Sources,
        elasticities: Estimates | float | None,
        by: str | Sequence[str],
        countries: Sources | None,
        imports: Sources | None,
        predict_imports: bool,
        reform: Reform,
    ) -> "Costs":
        names = (
            list(dict.fromkeys(map(str, by)))
            if isinstance(by, Sequence) and not isinstance(by, str)
            else [str(by)]
        )
        source = elasticity_source(elasticities)
        fit = source if isinstance(source, Fit) else None
        given = None if imports is None else lambda: imports
        lines, audit = weighted_lines(
            tariffs, given, by_year="year" in map(plain_name, names), sample=fit
        )
        lines, groups = with_groups(lines, names or [""])
        if reform.rules:
            before = Schedule.of_tariffs(lines["tariff"].to_numpy())
            lines = lines.assign(tariff=reform.applied(lines, before, audit).low)
        country_data = fit.panel.countries if fit else None
        if countries is not None:
            country_data = as_countries(countries)[0]
        filled = with_elasticities(
            lines, source, country_data, audit, predict_imports=predict_imports
        )
        if filled.lines["elasticity"].isna().all():
            raise InputError(
                "No tariff line has an elasticity. The tariffs are for "
                f"{listing(lines['importer'].unique(), 4)}, with goods such as "
                f"{listing(lines['good'].unique(), 3)}. Give elasticities for these."
            )
        return cls(filled, groups, audit)

    def indices(self) -> pd.DataFrame:
        """Return one row per group, with the year if each group has just one."""
        lines, groups = self.filled.lines, self.groups
        one_year = (lines.groupby(groups, dropna=False)["year"].nunique(dropna=False) == 1).all()
        if "year" not in groups and one_year and lines["year"].notna().any():
            groups = [*groups, "year"]
        return self.audit.attach(tri.indices(self.filled, groups))

    def ranked_lines(self, top: int | None) -> pd.DataFrame:
        """Return each group's lines, largest loss first."""
        ranked = tri.ranked_lines(self.filled.lines, self.groups, top).drop(
            columns=["gdp", "population"]
        )
        return self.audit.attach(
            ranked.drop(columns="year") if self.filled.lines["year"].isna().all() else ranked
        )


def weighted_lines(
    tariffs: Sources,
    imports: Callable[[], Sources] | None,
    *,
    by_year: bool = False,
    sample: Fit | None = None,
) -> tuple[pd.DataFrame, Audit]:
    """Return tariff lines with values: their own, else from `imports`, else from `sample`."""
    lines, audit = as_tariffs(tariffs)
    if not by_year:
        lines = tariff_weights.latest_schedules(lines, audit)
    if (lacking := tariff_weights.lacks_values(lines)).any():
        if imports is not None:
            values, their_audit = as_imports(imports())
            _compare_revisions("imports", their_audit.detail("revision"), audit)
            lines = tariff_weights.with_import_values(lines, values, audit)
        elif sample is not None:
            rule = "import values from the estimation sample, which leaves some trade out"
            audit.note(
                lines, lacking, rule, detail="give imports (--imports) to use it all", warn=True
            )
            lines = tariff_weights.with_import_values(lines, sample.panel.cells, audit)
    if not lines["value"].sum() > 0:
        raise InputError(
            f"The tariffs of {listing(lines['importer'].unique(), 4)} have no import values to "
            "weigh them by. Add a column 'value', or give imports (--imports) for these importers; "
            "rates by exporter need the column. For the EU's own values, set keep_eu (--keep-eu)."
        )
    lacking = lines.groupby("importer")["value"].transform("count") == 0
    detail = listing(lines.loc[lacking, "importer"].unique())
    audit.note(lines, lacking, "importers without import values", detail=detail, warn=True)
    audit.note(
        lines, lines["value"].isna() & ~lacking, "lines without a value, in the simple average only"
    )
    return lines, audit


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
    lines = tariff_weights.with_country_data(lines, countries, audit).reset_index(drop=True)
    if predict_imports:
        lines = _with_predictions(lines, source, audit)
    if isinstance(source, Fit):
        _compare_revisions("elasticities", revisions.of_imports(source.panel.audit), audit)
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
    audit.close(filled.lines).attrs.clear()
    return filled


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


def _compare_revisions(what: str, theirs: str, audit: Audit) -> None:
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
