"""Import files in any layout, to one row per importer, year and good."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.data import flows as flow_rules
from elasticities.data import quantities, revisions
from elasticities.data.audit import Audit, listing
from elasticities.data.categories import (
    group_numbers,
    is_unindexed,
    mapped,
    recode,
    repeated,
    stack,
    summed,
    without_unused,
)
from elasticities.data.country_codes import is_country, is_group, only_countries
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
class Options:
    plain: Layout
    level: int | None
    concordances: revisions.Concordances | None
    source_revision: str | int | None
    exchange_rates: Sources | None
    drop_estimated_weights: bool
    drop_incomplete_years: bool
    max_unit_value_ratio: float | None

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
    options, reading = import_options(
        level=level,
        columns=columns,
        concordances=concordances,
        revision=revision,
        source_revision=source_revision,
        exchange_rates=exchange_rates,
        drop_estimated_weights=drop_estimated_weights,
        drop_incomplete_years=drop_incomplete_years,
        max_unit_value_ratio=max_unit_value_ratio,
        on_conflict=on_conflict,
    )
    audit = reading.audit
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


def import_options(**given: Any) -> tuple[Options, Reading]:
    """Check the keyword arguments of `read_imports`, and read any concordances."""
    if unknown := given.keys() - _DEFAULTS.keys():
        raise InputError(
            f"read_imports has no option '{min(unknown)}'. Use {', '.join(_DEFAULTS)}."
        )
    options = _DEFAULTS | given
    level, ratio = options["level"], options["max_unit_value_ratio"]
    if level not in (None, 2, 4, 6, 8, 10):
        raise InputError(f"level is {level!r}. Use 2, 4, 6, 8 or 10 digits.")
    if ratio is not None and not ratio > 1:
        raise InputError(f"max_unit_value_ratio is {ratio}. It must be above 1.")
    reading = Reading(Audit("imports"), options.pop("on_conflict"))
    tables = revisions.read_concordances(
        options.pop("concordances"), options.pop("revision"), reading.audit
    )
    if tables and level and level > 6:
        raise InputError("Concordances stop at six digits. Leave them out, or use level 6.")
    layout = plain.IMPORTS.renamed(options.pop("columns"))
    return Options(plain=layout, concordances=tables, **options), reading


_DEFAULTS: dict[str, Any] = dict(read_imports.__kwdefaults__ or {})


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
    if not is_unindexed(imports) or not set(COLUMNS) <= set(imports):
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


def bilateral_flows(sources: Sources, options: Options, reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the flows from single exporters that have a weight, in blocks of whole goods."""
    columns = [*KEYS, "partner", "revision", "value", "weight"]
    with baci.scanner(reading) as scanner:
        pieces = [
            flows[mapped(flows["partner"], is_country, np.bool_)]
            for flows in _each_file(sources, options, reading, scanner)
        ]
        blocks = (_wanted(block, options, reading.audit) for block in scanner.by_goods())
        others = [flow_rules.counted_once(stack(pieces), reading)] if pieces else []
        for flows in itertools.chain(others, blocks):
            flows = quantities.measured(
                flows, reading.audit, drop_estimated=options.drop_estimated_weights
            )
            usable = flows["unit"].isin([quantities.KG, quantities.UNSTATED]) & ~mapped(
                flows["importer"], is_group, np.bool_
            )
            yield flows.assign(weight=flows["quantity"]).loc[usable, columns]


def _counted_flows(sources: Sources, options: Options, reading: Reading) -> pd.DataFrame:
    """Read every file, and return the imports of countries, each counted once."""
    with baci.scanner(reading) as scanner:
        # Most rows of a download are parts of other rows, and need not wait in memory.
        pieces = [
            flow_rules.counted_once(flows, reading, more_to_come=True)
            for flows in _each_file(sources, options, reading, scanner)
        ]
        pieces += [_wanted(year, options, reading.audit) for year in scanner.summed()]
    flows = stack(pieces) if pieces else pd.DataFrame()
    pieces.clear()
    _require_rows(flows, reading)
    flows = flow_rules.counted_once(flows, reading)
    flows = only_countries(flows, "importer", reading.audit, warn=True)
    _require_rows(flows, reading)
    return flows


def _each_file(
    sources: Sources, options: Options, reading: Reading, scanner: baci.Scanner
) -> Iterator[pd.DataFrame]:
    """Yield the wanted flows of each file, except BACI's, which go to the scanner."""
    layouts = [baci.LAYOUT, *_COMTRADE, wits.TRADE, *_COMEXT, options.plain]
    for chunks in scan(sources, layouts, reading.audit):
        first = next(chunks)
        file = reading.register(first)
        if first.layout is baci.LAYOUT:
            for chunk in itertools.chain([first], chunks):
                scanner.add(chunk, file)
        else:
            yield _read_file(joined(itertools.chain([first], chunks)), file, options, reading)


def _read_file(table: Table, file: int, options: Options, reading: Reading) -> pd.DataFrame:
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
        reading.refuse_repeats(flows.assign(file=file), [*flow_rules.KEY, "direction"])
        own_codes = options.level is None and not has_hs6(flows["line"])
    audit.record("read", "read", len(table), float(flows["value"].sum()))
    return _wanted(flows.assign(file=np.int32(file)), options, audit, own_codes=own_codes)


def _wanted(
    flows: pd.DataFrame, options: Options, audit: Audit, *, own_codes: bool = False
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
        flows = _long_enough(flows, digits, audit)
        flows = audit.remove(flows, codes(is_unclassified), "goods not specified by kind (999999)")
        confidential = codes(lambda code: not code[:digits].isdigit()) & ~flows["plain"].to_numpy()
        flows = audit.remove(flows, confidential, "confidential and special codes")
        good = recode(
            flows["line"], lambda code: code[:digits] if code[:digits].isdigit() else code
        )
    flows = revisions.assume_revision(flows, options.source_revision)
    return flows.assign(good=good).drop(columns="direction")


def _long_enough(flows: pd.DataFrame, digits: int, audit: Audit) -> pd.DataFrame:
    """Remove shorter codes, with a warning for those whose trade is not there under longer ones."""
    short = mapped(flows["line"], lambda code: code.isdigit() and len(code) < digits, np.bool_)
    if not short.any():
        return flows
    parents = {code[:end] for code in flows.loc[~short, "line"].unique() for end in range(digits)}
    lost = sorted(
        code
        for code in flows.loc[short, "line"].unique()
        if code not in parents and code[:2] != "99"
    )
    detail = f"no {digits}-digit code stands for {listing(lost)}" if lost else ""
    return audit.remove(flows, short, _OTHER_LEVEL, detail=detail, warn=bool(lost))


def _in_one_revision(flows: pd.DataFrame, options: Options, reading: Reading) -> pd.DataFrame:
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
