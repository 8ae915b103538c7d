"""Import files in any layout, to the flows that are wanted."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import mapped, recode, stack
from elasticities.basics.choices import DEFAULT_ON_CONFLICT, OnConflict
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import joined, scan
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import is_country, is_group, only_countries
from elasticities.sources.flows import identity, quantities
from elasticities.sources.goods import revisions
from elasticities.sources.goods.codes import NOT_HS, has_hs6, is_total, is_unclassified
from elasticities.sources.overlaps import Reading
from elasticities.sources.publishers import baci, comext, comtrade, plain, wits

KEYS = ["importer", "year", "good"]

_COMTRADE = (comtrade.PLUS, comtrade.LEGACY, comtrade.UNDATA)
_COMEXT = (comext.SDMX, comext.BULK)
PUBLISHED = (baci.LAYOUT, *_COMTRADE, wits.TRADE, *_COMEXT)
_OTHER_LEVEL = "codes at another level"


@dataclass(frozen=True)
class Options:
    plain: Layout
    level: int | None
    concordances: revisions.Concordances | None
    source_revision: str | int | None
    exchange_rates: Sources | None

    @property
    def digits(self) -> int:
        """The level to clean at. Concordances need six digits, whatever is asked for."""
        return 6 if self.level is None or self.concordances else self.level


def prepare(
    *,
    level: int | None = None,
    columns: Mapping[str, str] | None = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
    exchange_rates: Sources | None = None,
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT,
) -> tuple[Options, Reading]:
    """Check the options of `read_imports` that concern files, and read any concordances."""
    if level not in (None, 2, 4, 6, 8, 10):
        raise InputError(f"level is {level!r}. Use 2, 4, 6, 8 or 10 digits.")
    reading = Reading(Audit("imports"), on_conflict)
    tables = revisions.read_concordances(concordances, revision, reading.audit)
    if tables and level and level > 6:
        raise InputError("Concordances stop at six digits. Leave them out, or use level 6.")
    layout = plain.IMPORTS.renamed(columns)
    return Options(layout, level, tables, source_revision, exchange_rates), reading


def bilateral_flows(
    sources: Sources, options: Options, reading: Reading, *, drop_estimated: bool
) -> Iterator[pd.DataFrame]:
    """Yield the flows from single exporters that have a weight, in blocks of whole goods."""
    columns = [*KEYS, "partner", "revision", "value", "weight"]
    for flows in partner_flows(sources, options, reading):
        flows = quantities.measured(flows, reading.audit, drop_estimated=drop_estimated)
        weighed = flows["unit"].isin([quantities.KG, quantities.UNSTATED])
        usable = weighed & ~mapped(flows["importer"], is_group, np.bool_)
        yield flows.assign(weight=flows["quantity"]).loc[usable, columns]


def partner_flows(sources: Sources, options: Options, reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the flows from single exporters, each counted once, in blocks of whole goods."""
    rule = "World rows, and partners that are not one country"
    with baci.scanner(reading) as scanner:
        pieces = [
            reading.audit.remove(flows, ~mapped(flows["partner"], is_country, np.bool_), rule)
            for flows in _each_file(sources, options, reading, scanner)
        ]
        if pieces:
            yield identity.counted_once(stack(pieces), reading)
        for block in scanner.by_goods():
            yield _wanted(block, options, reading.audit)


def counted_flows(sources: Sources, options: Options, reading: Reading) -> pd.DataFrame:
    """Read every file, and return the imports of countries, each counted once."""
    with baci.scanner(reading) as scanner:
        # Most rows of a download are parts of other rows, and need not wait in memory.
        pieces = [
            identity.counted_once(flows, reading, more_to_come=True)
            for flows in _each_file(sources, options, reading, scanner)
        ]
        pieces += [_wanted(year, options, reading.audit) for year in scanner.summed()]
    flows = stack(pieces) if pieces else pd.DataFrame()
    pieces.clear()
    require_rows(flows, reading)
    flows = identity.counted_once(flows, reading)
    flows = only_countries(flows, "importer", reading.audit, warn=True)
    require_rows(flows, reading)
    return flows


def _each_file(
    sources: Sources, options: Options, reading: Reading, scanner: baci.Scanner
) -> Iterator[pd.DataFrame]:
    """Yield the wanted flows of each file, except BACI's, which go to the scanner."""
    layouts = [*PUBLISHED, options.plain]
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
        reading.refuse_repeats(flows.assign(file=file), [*identity.KEY, "direction"])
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

    flows = audit.remove(flows, flows["direction"] == identity.EXPORT, "exports")
    rule = "re-imports and other parts of imports"
    flows = audit.remove(flows, flows["direction"] == identity.SUB_FLOW, rule)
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


def require_rows(flows: pd.DataFrame, reading: Reading) -> None:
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
