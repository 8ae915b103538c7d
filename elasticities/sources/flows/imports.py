"""Import files in any layout, to one row per importer, year and good."""

from collections.abc import Mapping
from dataclasses import replace
from inspect import signature

import numpy as np
import pandas as pd

from elasticities.basics import categories
from elasticities.basics.audit import Audit
from elasticities.basics.choices import DEFAULT_ON_CONFLICT, OnConflict
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.sources.flows import identity, quantities
from elasticities.sources.flows.files import KEYS, Options, counted_flows, prepare, require_rows
from elasticities.sources.goods import revisions
from elasticities.sources.overlaps import Reading

COLUMNS = [*KEYS, "value", "unit_value", "unit"]

_AMOUNTS = ["value", "priced_value", "quantity"]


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
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT,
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
    if max_unit_value_ratio is not None and not max_unit_value_ratio > 1:
        raise InputError(f"max_unit_value_ratio is {max_unit_value_ratio}. It must be above 1.")
    given = locals()
    options, reading = prepare(**{name: given[name] for name in signature(prepare).parameters})
    audit = reading.audit
    flows = counted_flows(sources, options, reading)
    flows = identity.with_complete_years(flows, audit, drop=drop_incomplete_years)
    identity.note_sums(flows, audit)
    flows = quantities.measured(flows, audit, drop_estimated=drop_estimated_weights)
    flows = _in_one_revision(flows, options, reading)
    require_rows(flows, reading)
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
    if not categories.is_unindexed(imports) or not set(COLUMNS) <= set(imports):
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
        and not categories.repeated(categories.group_numbers(imports, KEYS)).any()
    )


def _in_one_revision(flows: pd.DataFrame, options: Options, reading: Reading) -> pd.DataFrame:
    """Convert the goods if asked to, and let each cell come from one revision alone."""
    audit = reading.audit
    flows = flows[[*KEYS, "revision", "unit", *_AMOUNTS, "file", "row"]]
    if options.concordances:
        flows = revisions.converted(flows, options.concordances, _AMOUNTS, audit)
    if flows["revision"].nunique() > 1:
        # The same trade can be downloaded as reported, and again in an older revision.
        versions = categories.group_numbers(flows, identity.CELL)
        totals = categories.summed(flows, identity.CELL, ["value"], firsts=["file", "row"])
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
    return flows.assign(good=categories.recode(flows["good"], lambda code: code[: options.level]))


def _cells(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Sum flows to cells. A unit value uses only the flows that have a quantity."""
    parts = quantities.in_one_unit(categories.summed(flows, [*KEYS, "unit"], _AMOUNTS), audit)
    cells = categories.summed(parts, KEYS, _AMOUNTS)
    audit.merged("flows, summed to cells", len(flows), len(cells))
    priced = cells["quantity"] > 0
    units = parts.loc[parts["quantity"] > 0, "unit"].set_axis(cells.index[priced])
    cells["unit_value"] = cells["priced_value"] / cells["quantity"].where(priced)
    cells["unit"] = units.reindex(cells.index)
    for name in ("importer", "good", "unit"):
        cells[name] = categories.without_unused(cells[name])
    return cells[COLUMNS].astype({"year": np.int64})
