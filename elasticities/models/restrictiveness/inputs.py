"""Tariff lines with the import values that weigh them."""

from collections.abc import Callable

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import count, listing
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.files.paths import Sources
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.demand import compare_revisions
from elasticities.models.common.lines import is_domestic
from elasticities.sources.countries.codes import EU
from elasticities.sources.flows.imports import as_imports
from elasticities.sources.flows.store import has_origin
from elasticities.sources.publishers import plain
from elasticities.sources.tariffs.schedules import as_tariffs
from elasticities.sources.tariffs.weights import lacks_values, latest_schedules, with_import_values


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
        lines = latest_schedules(lines, audit)
    if (lacking := lacks_values(lines)).any():
        if imports is not None:
            values, their_audit = as_imports(imports())
            compare_revisions("imports", their_audit.detail("revision"), audit)
            lines = with_import_values(lines, values, audit)
        elif sample is not None:
            rule = "import values from the estimation sample, which leaves some trade out"
            audit.note(
                lines, lacking, rule, detail="give imports (--imports) to use it all", warn=True
            )
            lines = with_import_values(lines, sample.panel.cells, audit)
    if not lines["value"].sum() > 0:
        raise InputError(
            f"The tariffs of {listing(lines['importer'].unique(), 4)} have no import values to "
            "weigh them by. Add a column 'value', or give imports (--imports) for these importers; "
            "rates by exporter need the column. For the EU's own values, set keep_eu (--keep-eu)."
        )
    lacking = lines.groupby("importer")["value"].transform("count") == 0
    detail = listing(lines.loc[lacking, "importer"].unique())
    audit.note(lines, lacking, "importers without import values", detail=detail, warn=True)
    unvalued = lines["value"].isna() & ~lacking
    audit.note(lines, unvalued, "lines without a value, in the simple average only")
    # In a publisher's file, no value means no imports.
    if audit.to_frame()["detail"].str.contains(plain.TARIFFS.name).any():
        _flag_unweighted(lines, unvalued & lines["tariff"].notna(), audit)
    return lines, audit


def _flag_unweighted(lines: pd.DataFrame, unweighted: pd.Series, audit: Audit) -> None:
    counts = unweighted.groupby(lines["importer"]).agg(["sum", "size"]).query("sum > 0")
    shares = [
        f"{some:,} of {name}'s {count(every, 'line')}" for name, some, every in counts.itertuples()
    ]
    detail = (
        f"{listing(shares, 5)}. They are outside every index but the simple average, and outside "
        "its coverage. Give their imports, or 0 if there are none"
    )
    Caveat.NO_WEIGHT.flag_lines(audit, lines, unweighted, detail)


def with_exporters(lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Keep the lines that are some exporter's sales abroad."""
    if "exporter" in lines:
        unknown = ~has_origin(lines) & (lines["exporter"] != EU)
        lines = audit.remove(lines, unknown, "imports that have no single exporter", warn=True)
        lines = audit.remove(lines, is_domestic(lines), "sales of a country to itself")
    if "exporter" not in lines or not lines["value"].sum() > 0:
        raise InputError(
            "Market access needs each exporter's sales. Add a column 'exporter', or give flows by "
            "origin with the tariffs apart (--tariffs, or read_trade)."
        )
    return lines
