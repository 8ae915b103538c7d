"""Import files in any layout, to one row per importer, year and good."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from elasticities.basics import categories
from elasticities.basics.audit import Audit
from elasticities.basics.choices import DEFAULT_ON_CONFLICT, DEFAULT_VALUE_SCALE, OnConflict
from elasticities.files.paths import Sources
from elasticities.sources.flows import quantities
from elasticities.sources.flows.cleaning import AMOUNTS, Block, cleaning
from elasticities.sources.flows.options import Options

KEYS = ["importer", "year", "good"]
COLUMNS = [*KEYS, "value", "unit_value", "unit"]

_PART_ROWS = 1_000_000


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
    importer: str | None = None,
    value_scale: float = DEFAULT_VALUE_SCALE,
    local_currency: bool = False,
    partner_codes: Sources | None = None,
    sum_records: bool = False,
) -> pd.DataFrame:
    """Read BACI, Comtrade, UNdata, WITS, Comext and customs files, counting each flow once.

    Args:
        sources: Paths, globs, folders, archives or DataFrames, in any mix of layouts.
        level: Digits of the HS to sum to: 2, 4, 6, 8 or 10. The default is 6, except that a
            plain table with no six-digit code keeps its own codes.
        columns: Headers for the columns of any layout, such as `{"good": "hs6"}`.
        concordances: Tables that convert between revisions of the HS.
        revision: The revision to convert to. The default is the one that the tables lead to.
        source_revision: The revision of files that do not state theirs, or "by year" for the one
            in force in each year.
        exchange_rates: For Comext and `local_currency`: the Penn World Table, WDI's PA.NUS.FCRF,
            or a table of `year` and `per_usd` or `usd_per_eur`.
        drop_estimated_weights: Leave quantities that the UN estimated out of unit values.
        drop_incomplete_years: Remove monthly data for a year that lacks a month.
        max_unit_value_ratio: Blank unit values this many times above or below their series' median.
        on_conflict: Whether to refuse files that disagree, or keep the first or the last.
        importer: The importer of a plain table that does not name it.
        value_scale: What a plain table's values are in, such as 1000 for thousands.
        local_currency: A plain table's values are in its importer's currency.
        partner_codes: A table from a plain table's own partner codes to names or ISO codes.
        sum_records: Add up a plain table's rows for one flow, as by port, instead of refusing them.

    Returns:
        `importer`, `year`, `good`, `value` (US dollars), `unit_value` and `unit`, sorted, with
        the labels as categories. No size threshold is applied. `audit` gives its audit.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "sources"})
    with cleaning(sources, options, needs_quantities=True) as opened:
        cells = Cells()
        for block in opened.blocks():
            cells.add(block)
    return cells.finished(opened.audit, options)


class Cells:
    """Sums blocks of flows to cells. A unit value uses only the flows that have a quantity."""

    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []
        self._flows = 0

    def add(self, block: Block) -> None:
        # Blocks come year by year, so this order often needs no sort.
        keys = ["year", "importer", "good", "unit"]
        self._parts.append(categories.summed(block.totals, keys, AMOUNTS))
        self._flows += len(block.totals)

    def finished(self, audit: Audit, options: Options) -> pd.DataFrame:
        cells = categories.stack([_cells(parts, audit, options) for parts in self._by_importer()])
        audit.merged("flows, summed to cells", self._flows, len(cells))
        for name in ("importer", "good", "unit"):
            cells[name] = categories.without_unused(cells[name])
        return audit.close(cells)

    def _by_importer(self) -> Iterator[pd.DataFrame]:
        """Yield all the years of a few importers at a time, as a series' unit depends on them."""
        parts, self._parts = categories.stack(self._parts), []
        importer = parts["importer"].cat.codes.to_numpy()
        order, ends = np.argsort(importer, kind="stable"), np.bincount(importer).cumsum()
        cuts = ends[categories.run_starts(ends // _PART_ROWS)[1:] - 1]
        yield from (parts.take(rows) for rows in np.split(order, cuts) if len(rows))


def _cells(parts: pd.DataFrame, audit: Audit, options: Options) -> pd.DataFrame:
    parts = quantities.in_one_unit(categories.summed(parts, [*KEYS, "unit"], AMOUNTS), audit)
    cells = categories.summed(parts, KEYS, AMOUNTS)
    priced = cells["quantity"] > 0
    units = parts.loc[parts["quantity"] > 0, "unit"].set_axis(cells.index[priced])
    cells["unit_value"] = cells["priced_value"] / cells["quantity"].where(priced)
    cells["unit"] = units.reindex(cells.index)
    cells = cells[COLUMNS].astype({"year": np.int64})
    if not (ratio := options.max_unit_value_ratio):
        return cells
    far = quantities.outliers(cells, cells["unit_value"], quantities.SERIES, ratio, audit)
    return cells.assign(unit_value=cells["unit_value"].mask(far), unit=cells["unit"].mask(far))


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
