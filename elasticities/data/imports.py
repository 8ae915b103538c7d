"""Import files in any layout, to one row per importer, year and good."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.data import flows as flow_rules
from elasticities.data import quantities, revisions
from elasticities.data.audit import Audit, listing
from elasticities.data.categories import (
    group_numbers,
    mapped,
    recode,
    repeated,
    stack,
    summed,
    without_unused,
)
from elasticities.data.country_codes import only_countries
from elasticities.data.goods import NOT_HS, has_hs6, is_total, is_unclassified
from elasticities.data.overlaps import OnConflict, Reading
from elasticities.data.publishers import baci, comext, comtrade, plain, wits
from elasticities.data.reader.formats import joined, scan
from elasticities.data.reader.layout import Layout
from elasticities.data.reader.sources import Sources
from elasticities.data.reader.table import Table
from elasticities.errors import InputError

KEYS = ["importer", "year", "good"]
COLUMNS = [*KEYS, "value", "unit_value", "unit"]

_COMTRADE = (comtrade.PLUS, comtrade.LEGACY, comtrade.UNDATA)
_COMEXT = (comext.SDMX, comext.BULK)
_AMOUNTS = ["value", "priced_value", "quantity"]
_OTHER_LEVEL = "codes at another level"


@dataclass(frozen=True)
class _Options:
    plain: Layout
    level: int | None
    concordances: revisions.Concordances | None
    source_revision: str | int | None
    exchange_rates: Sources | None

    @property
    def digits(self) -> int:
        """The level to clean at. Concordances need six digits, whatever is asked for."""
        return 6 if self.level is None or self.concordances else self.level


def read_imports(
    sources: Sources,
    *,
    level: int | None = None,
    columns: Mapping[str, str] | None = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
    exchange_rates: Sources | None = None,
    drop_estimated_weights: bool = False,
    drop_incomplete_years: bool = False,
    max_unit_value_ratio: float | None = None,
    on_conflict: OnConflict = "refuse",
) -> pd.DataFrame:
    """Read BACI, Comtrade, UNdata, WITS, Comext and plain files, counting each flow once.

    Args:
        sources: Paths, globs, folders, archives or DataFrames, in any mix of layouts.
        level: Digits of the HS to sum to: 2, 4, 6, 8 or 10. The default is 6, except that a
            plain table with no six-digit code keeps its own codes.
        columns: Headers for a plain table's columns, such as `{"good": "hs6"}`.
        concordances: Tables that convert between revisions of the HS.
        revision: The revision to convert to. The default is the one that the tables lead to.
        source_revision: The revision of files that do not state theirs.
        exchange_rates: A table of `year` and `usd_per_eur`, for Comext.
        drop_estimated_weights: Leave quantities that the UN estimated out of unit values.
        drop_incomplete_years: Remove monthly data for a year that lacks a month.
        max_unit_value_ratio: Blank unit values this many times above or below their series' median.
        on_conflict: Whether to refuse files that disagree, or keep the first or the last.

    Returns:
        `importer`, `year`, `good`, `value` (US dollars), `unit_value` and `unit`, sorted, with
        the labels as categories. No size threshold is applied. `audit` gives its audit.
    """
    if level not in (None, 2, 4, 6, 8, 10):
        raise InputError(f"level is {level!r}. Use 2, 4, 6, 8 or 10 digits.")
    if max_unit_value_ratio is not None and not max_unit_value_ratio > 1:
        raise InputError(f"max_unit_value_ratio is {max_unit_value_ratio}. It must be above 1.")
    reading = Reading(Audit("imports"), on_conflict)
    audit = reading.audit
    tables = revisions.read_concordances(concordances, revision, audit)
    if tables and level and level > 6:
        raise InputError("Concordances stop at six digits. Leave them out, or use level 6.")
    options = _Options(
        plain.IMPORTS.renamed(columns), level, tables, source_revision, exchange_rates
    )

    flows = _counted_flows(sources, options, reading)
    flows = flow_rules.with_complete_years(flows, audit, drop=drop_incomplete_years)
    flow_rules.note_sums(flows, audit)
    flows = quantities.measured(flows, audit, drop_estimated=drop_estimated_weights)
    flows = _in_one_revision(flows, options, reading)
    _require_rows(flows, reading)
    cells = _cells(flows, audit)
    if max_unit_value_ratio:
        cells = quantities.without_outliers(cells, max_unit_value_ratio, audit)
    return audit.close(cells)


def as_imports(imports: Sources) -> tuple[pd.DataFrame, Audit]:
    """Return clean imports and their audit, without cleaning again what `read_imports` returned."""
    if (
        isinstance(imports, pd.DataFrame)
        and (audit := Audit.of(imports, "imports"))
        and _is_clean(imports)
    ):
        audit.reopen(imports)
        return imports, audit
    return as_imports(read_imports(imports))


def _is_clean(imports: pd.DataFrame) -> bool:
    """Tell whether a table still has the shape in which `read_imports` returned it."""
    if not set(COLUMNS) <= set(imports) or imports.empty:
        return False
    labels, amounts = imports[["importer", "good"]], imports[["value", "unit_value"]]
    return bool(
        all(
            dtype == "category" and dtype.categories.is_monotonic_increasing
            for dtype in labels.dtypes
        )
        and labels.notna().all(axis=None)
        and imports["year"].dtype.kind == "i"
        and (amounts.dtypes == np.float64).all()
        and imports["value"].between(0, np.inf, inclusive="left").all()
        and imports["unit_value"].fillna(1).between(0, np.inf, inclusive="neither").all()
        and not repeated(group_numbers(imports, KEYS)).any()
    )


def _counted_flows(sources: Sources, options: _Options, reading: Reading) -> pd.DataFrame:
    """Read every file, and return the imports of countries, each counted once."""
    layouts = [baci.LAYOUT, *_COMTRADE, wits.TRADE, *_COMEXT, options.plain]
    pieces = []
    with baci.scanner(reading) as scanner:
        for chunks in scan(sources, layouts, reading.audit):
            first = next(chunks)
            file = reading.register(first)
            if first.layout is baci.LAYOUT:
                for chunk in itertools.chain([first], chunks):
                    scanner.add(chunk, file)
            else:
                table = joined(itertools.chain([first], chunks))
                # Most rows of a download are parts of other rows, and need not wait in memory.
                pieces.append(
                    flow_rules.counted_once(_read_file(table, file, options, reading), reading)
                )
        pieces += [_wanted(year, options, reading.audit) for year in scanner.summed()]
    flows = stack(pieces) if pieces else pd.DataFrame()
    pieces.clear()
    _require_rows(flows, reading)
    flows = only_countries(
        flow_rules.counted_once(flows, reading), "importer", reading.audit, warn=True
    )
    _require_rows(flows, reading)
    return flows


def _read_file(table: Table, file: int, options: _Options, reading: Reading) -> pd.DataFrame:
    audit = reading.audit
    own_codes = False
    if table.layout in _COMTRADE:
        comtrade.check_cap(table.source, len(table), audit)
        flows = comtrade.read_flows(table)
    elif table.layout in _COMEXT:
        flows = comext.read_flows(table, options.exchange_rates, audit)
        audit.merged("Comext's quantity rows, joined to their values", len(table), len(flows))
    elif table.layout is wits.TRADE:
        flows = wits.read_flows(table)
    else:
        flows = plain.read_flows(table, own_codes=options.level is None)
        reading.refuse_repeats(flows.assign(file=file), flow_rules.KEY)
        own_codes = options.level is None and not has_hs6(flows["line"])
    audit.record("read", "read", len(table), float(flows["value"].sum()))
    return _wanted(flows.assign(file=np.int32(file)), options, audit, own_codes=own_codes)


def _wanted(
    flows: pd.DataFrame, options: _Options, audit: Audit, *, own_codes: bool = False
) -> pd.DataFrame:
    """Keep the imports of classified goods at the level asked for, and give each its `good`."""
    digits = options.digits

    def codes(test: Callable[[str], bool]) -> npt.NDArray[np.bool_]:
        return mapped(flows["line"], test, np.bool_)

    flows = audit.remove(flows, flows["direction"] == flow_rules.EXPORT, "exports")
    rule = "re-imports and other parts of imports"
    flows = audit.remove(flows, flows["direction"] == flow_rules.SUB_FLOW, rule)
    flows = audit.remove(flows, flows["value"].isna(), "rows without a value", warn=True)
    flows = audit.remove(
        flows, flows["revision"] == NOT_HS, "classifications other than the HS", warn=True
    )
    flows = audit.remove(flows, codes(is_total), "totals of all goods")
    if own_codes:
        audit.note(
            flows, np.ones(len(flows), dtype=bool), "goods that are not HS6, kept as written"
        )
        good = flows["line"]
    else:
        too_short = codes(lambda code: code.isdigit() and len(code) < digits)
        lengths = listing(sorted({len(code) for code in flows.loc[too_short, "line"].unique()}))
        flows = audit.remove(flows, too_short, _OTHER_LEVEL, detail=f"{lengths} digits")
        flows = audit.remove(flows, codes(is_unclassified), "goods not specified by kind (999999)")
        confidential = codes(lambda code: not code[:digits].isdigit()) & ~flows["plain"].to_numpy()
        flows = audit.remove(flows, confidential, "confidential and special codes")
        good = recode(
            flows["line"], lambda code: code[:digits] if code[:digits].isdigit() else code
        )
    flows = revisions.assume_revision(flows, options.source_revision)
    return flows.assign(good=good).drop(columns="direction")


def _in_one_revision(flows: pd.DataFrame, options: _Options, reading: Reading) -> pd.DataFrame:
    """Convert the goods if asked to, and let each cell come from one revision alone."""
    audit = reading.audit
    flows = flows[[*KEYS, "revision", "unit", *_AMOUNTS, "file", "row"]]
    if options.concordances:
        flows = revisions.converted(flows, options.concordances, _AMOUNTS, audit)
    if flows["revision"].nunique() > 1:
        # The same trade can be downloaded as reported, and again in an older revision.
        versions = group_numbers(flows, flow_rules.CELL)
        totals = summed(flows, flow_rules.CELL, ["value"], firsts=["file", "row"])
        scratch = replace(reading, audit=Audit("imports"))
        winners = scratch.without_overlaps(totals, KEYS, {"value": 0.51})
        lost = ~np.isin(versions, np.unique(versions)[winners.index])
        rule = "cells given twice, in different revisions"
        conflicts = scratch.audit.warned()
        flows = audit.remove(flows, lost, rule, detail=conflicts, warn=bool(conflicts))
    if not options.concordances:
        revisions.note_revisions(flows, audit)
        return flows
    audit.record("revision", "noted", 0, detail=options.concordances.target)
    return flows.assign(good=recode(flows["good"], lambda code: code[: options.level]))


def _cells(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Sum flows to cells. A unit value uses only the flows that have a quantity."""
    parts = quantities.in_one_unit(summed(flows, [*KEYS, "unit"], _AMOUNTS), audit)
    cells = summed(parts, KEYS, _AMOUNTS)
    audit.merged("flows, summed to cells", len(flows), len(cells))
    priced = cells["quantity"] > 0
    units = parts.loc[parts["quantity"] > 0, "unit"].set_axis(cells.index[priced])
    cells["unit_value"] = cells["priced_value"] / cells["quantity"].where(priced)
    cells["unit"] = units.reindex(cells.index)
    for name in ("importer", "good", "unit"):
        cells[name] = without_unused(cells[name])
    return cells[COLUMNS].astype({"year": np.int64})


def _require_rows(flows: pd.DataFrame, reading: Reading) -> None:
    if flows.empty:
        audit = reading.audit
        remedy = (
            "Ask for the level of its codes with level (--level), or download six-digit codes."
            if audit.removed(_OTHER_LEVEL)
            else "Download the imports of single countries, by six-digit HS code."
        )
        raise InputError(
            f"No imports are left from {listing(reading.files, 3)}. "
            f"Every row was removed: {audit.removals()}. {remedy}"
        )
