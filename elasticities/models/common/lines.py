"""The table that the policy models share: each line's value and tariff, in the file's order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, group_numbers, repeated, stack_unlike
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import joined, scan
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.spool import Spool
from elasticities.files.spooled_table import SpooledTable, by_row
from elasticities.files.table import Table
from elasticities.models.common import quota_columns
from elasticities.sources.countries.codes import EU, WORLD, country_column, eu_members
from elasticities.sources.countries.names import STILL_A_MEMBER
from elasticities.sources.goods.codes import good_column, is_total
from elasticities.sources.overlaps import Reading
from elasticities.sources.publishers import baci, plain, wits, wto
from elasticities.sources.tariffs.equivalents import with_equivalents
from elasticities.sources.tariffs.schedules import read_tariffs
from elasticities.sources.tariffs.weights import require_year

KEYS = ["importer", "year", "exporter", "good"]
PARAMETERS = ("substitution", "supply")

_RATES = ("tariff", "new_tariff", *quota_columns.RATES)
_NUMBERS = (
    *(name + suffix for name in _RATES for suffix in ("", "_pct")),
    *quota_columns.AMOUNTS,
    *PARAMETERS,
    "elasticity",
)
_LINES = Layout(
    "table of tariff lines",
    required={"good": "good", "value": "value"},
    optional={name: name for name in ("importer", "year", *_NUMBERS)}
    | {"exporter": "exporter|partner", "substitution": "substitution|sigma"},
    numbers=("value", *_NUMBERS),
    any_of=("tariff", "tariff_pct", "quota"),
    others=True,
    remedy="Rename the columns, or map them (--column). For smart and gsim, a file of flows "
    "can take its rates from another (--tariffs).",
)
BILATERAL = replace(
    _LINES,
    name="table of bilateral trade",
    required={"importer": "importer", "exporter": "exporter|partner", **_LINES.required},
    optional={name: _LINES.optional[name] for name in ("year", *_NUMBERS)},
)
FLOWS = replace(BILATERAL, any_of=())
_SCHEDULES = [wits.TARIFF_QUERY, wits.TRAINS_BULK, wto.WORKBOOK]


def read_lines(
    sources: Sources,
    layout: Layout = _LINES,
    *,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
    spool: bool = False,
) -> tuple[pd.DataFrame, Audit]:
    """Return `good`, `value`, `tariff` and the table's other columns, with labels as categories.

    Unlike `read_tariffs`, this keeps blocs such as "rest of the world" as the user gave them.
    With `spool`, the rates and elasticities are spooled columns, and only one at a time is loaded.
    """
    earlier = Audit.of(sources, "tariffs") if isinstance(sources, pd.DataFrame) else None
    reading = Reading(Audit("tariffs"))
    layouts = [baci.LAYOUT, *_SCHEDULES, layout.renamed(columns)]
    frames, numbers = [], Spool() if spool else None
    for chunks in scan(sources, layouts, reading.audit):
        first = next(chunks)
        if first.layout is baci.LAYOUT:
            raise InputError(f"{first.source} is from BACI, which has no tariffs. {_LINES.remedy}")
        if first.layout in _SCHEDULES:
            schedules = read_tariffs(sources, year=year, keep_eu=True)
            if lacking := [name for name in layouts[-1].required if name not in schedules]:
                raise InputError(
                    f"{first.source} has rates, but no {' or '.join(lacking)}. Join it to trade "
                    "flows: give those as the file and this as --tariffs, or call read_trade."
                )
            return read_lines(schedules, layout, year=year)
        whole = SpooledTable.of if spool else joined
        frames.append(_read_file(whole(chain([first], chunks)), reading, numbers))
    lines, audit = stack_unlike(frames), reading.audit
    del frames, numbers
    _refuse_repeats(lines, reading)
    lines = lines.drop(columns=["file", "row"])
    if earlier is None:
        audit.record("read", "read", len(lines), float(lines["value"].sum()))
    else:
        audit = earlier
        audit.reopen(lines)
    lines = _counted_once(_of_one_year(lines, year, audit), audit)
    own = {name: name.removeprefix(plain.USERS) for name in lines.columns}
    return lines.rename(columns=own).reset_index(drop=True), audit


def is_domestic(lines: pd.DataFrame) -> npt.NDArray[np.bool_]:
    """Mark a country's sales to itself."""
    if "importer" not in lines or "exporter" not in lines:
        return np.zeros(len(lines), dtype=bool)
    importer, exporter = (lines[name].astype("category").cat for name in ("importer", "exporter"))
    as_exporter = exporter.categories.get_indexer(importer.categories).astype(np.int32)
    return np.asarray(as_exporter.take(importer.codes) == exporter.codes.to_numpy())


def line_names(lines: pd.DataFrame, remarks: Sequence[str] | None = None) -> str:
    """Name the first few lines, as in "170199 into USA from BRA"."""
    names = lines["good"].astype("str")
    for word, side in (("into", "importer"), ("from", "exporter")):
        if side in lines:
            names += f" {word} " + lines[side].astype("str")
    return listing(names if remarks is None else names + list(remarks), 5)


def members_in(lines: pd.DataFrame) -> list[str]:
    """List the EU's members in the table's latest year, or today if it has none."""
    year = lines["year"].max() if "year" in lines else None
    return eu_members(STILL_A_MEMBER if year is None or pd.isna(year) else int(year))


def with_same_countries(lines: pd.DataFrame) -> pd.DataFrame:
    """Give importers and exporters one list of categories, so that they can be compared."""
    sides = {side: lines[side].cat for side in ("importer", "exporter")}
    countries = sides["importer"].categories.union(sides["exporter"].categories)
    return lines.assign(**{side: each.set_categories(countries) for side, each in sides.items()})


def parameter(table: Table, name: str) -> Floats:
    """Read an elasticity of substitution or of supply. Only that of supply may be infinite."""
    if name == "supply":
        column = table.cells[name]
        words = column.dtype.kind not in "fi"
        infinite = (
            column.astype("str").str.lstrip().str.startswith(("inf", "Inf", "INF"), na=False)
            if words
            else column == np.inf
        )
        finite = (
            replace(table, cells=table.cells.assign(supply=column.mask(infinite)))
            if infinite.any()
            else table
        )
        values = np.where(infinite, np.inf, finite.numbers(name))
        table.refuse(values == 0, name, "is zero", "For a fixed supply, write a small number.")
        return values
    values = table.numbers(name, signed=True)
    table.refuse(values < 0, name, "is negative", "Elasticities of substitution are positive.")
    return values


def _read_file(table: Table, reading: Reading, spool: Spool | None) -> pd.DataFrame:
    audit, columns = reading.audit, dict[str, Any]()
    keep = spool.column if spool else np.asarray
    countries = {
        name: country_column(table, name) for name in ("importer", "exporter") if name in table
    }
    columns |= countries
    if "year" in table:
        columns["year"] = table.years("year")
    columns["good"] = good_column(table, own_codes=True)
    value = columns["value"] = table.numbers("value")
    has_quota = ~np.isnan(table.numbers("quota")) if "quota" in table else None
    rates = {
        name: plain.rate_column(table, name, countries.get("importer"), audit, high=has_quota)
        for name in ("tariff", "new_tariff")
        if plain.rate_field(table, name)
    }
    if has_quota is not None:  # A quota's fill may give its rate.
        rates.setdefault("tariff", np.full(len(table), np.nan))
    rates |= quota_columns.read_quotas(table, value, rates, audit)
    columns |= {name: keep(rates.pop(name)) for name in list(rates)}
    if "elasticity" in table:
        columns["elasticity"] = keep(plain.demand_elasticities(table, audit))
    for name in filter(table.__contains__, PARAMETERS):
        columns[name] = keep(by_row(table, name, partial(parameter, name=name)))
    known = [*_LINES.required, *_LINES.optional]
    for name in table.cells.columns.difference(known, sort=False):
        columns[plain.USERS + name] = table.text(name)
    frame = with_equivalents(table, pd.DataFrame(columns, table.cells.index, copy=False), audit)
    return frame.assign(file=np.int16(reading.register(table)), row=table.cells.index)


def _refuse_repeats(lines: pd.DataFrame, reading: Reading) -> None:
    """A good may stand twice only if it has two uses."""
    keys = [name for name in (*KEYS, plain.USERS + "use") if name in lines]
    twice = repeated(group_numbers(lines, keys))
    if not twice.any():
        return
    rivals = lines[twice]
    for _, own in rivals.groupby("file"):
        reading.refuse_repeats(own, keys)
    files = listing(reading.files[number] for number in rivals["file"].unique())
    raise InputError(
        f"{files} have lines in common, such as good {rivals['good'].iloc[0]}. Give each line once."
    )


def _of_one_year(lines: pd.DataFrame, year: int | None, audit: Audit) -> pd.DataFrame:
    if "year" not in lines:
        return lines
    if year is None:
        importers = lines["importer"] if "importer" in lines else np.zeros(len(lines))
        earlier = lines["year"] != lines["year"].groupby(importers).transform("max")
        detail = "each importer's latest is used. Set year (--year) for another"
        lines = audit.remove(lines, earlier, "earlier years", detail=detail, warn=True)
        if len(years := sorted(lines["year"].unique())) > 1:
            audit.record(
                "importers in different years", "noted", 0, detail=listing(years), warn=True
            )
        return lines
    require_year(year, lines["year"].unique().tolist(), "The table")
    return audit.remove(lines, lines["year"] != year, "other years")


def _counted_once(lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    goods = lines["good"].cat.categories.tolist()
    if totals := list(filter(is_total, goods)):
        lines = audit.remove(lines, lines["good"].isin(totals), "totals of all goods")
    codes = set(filter(str.isdigit, goods))
    if parents := codes & {code[:end] for code in codes if len(code) >= 6 for end in (2, 4)}:
        detail = f"{listing(sorted(parents))}. If they are totals, remove them"
        rule = "chapters and headings, counted beside their own lines"
        audit.note(lines, lines["good"].isin(parents), rule, detail=detail, warn=True)
    if "exporter" not in lines:
        return lines
    market = [name for name in ("importer", "good") if name in lines]
    partners = lines["exporter"].cat.categories
    if WORLD in partners:
        world = (lines["exporter"] == WORLD).to_numpy()
        double = world & beside(lines, market, ~world)
        lines = audit.remove(lines, double, "World rows, beside their partners", warn=True)
    if EU in partners and partners.isin(members := members_in(lines)).any():
        member = lines["exporter"].isin(members).to_numpy()
        double = member & beside(lines, market, (lines["exporter"] == EU).to_numpy())
        detail = "if the EU's rows include them, remove one or the other"
        audit.note(lines, double, "members of the EU, counted beside it", detail=detail, warn=True)
    return lines
