"""Tariff files in any layout, to one row per importer, year and line."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics import categories
from elasticities.basics.audit import Audit, file_name, share_of_trade
from elasticities.basics.choices import DEFAULT_ON_CONFLICT, OnConflict
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import read_tables
from elasticities.files.layout import with_mapping
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import (
    EU,
    WORLD,
    eu_members,
    is_unplaced,
    only_countries,
    tariff_reporter,
)
from elasticities.sources.flows.partners import without_double_partners
from elasticities.sources.goods import revisions
from elasticities.sources.goods.codes import is_total, require_codes
from elasticities.sources.overlaps import CONFLICT_REMEDY, Reading
from elasticities.sources.publishers import plain, wits, wits_api, wto
from elasticities.sources.tariffs.equivalents import with_equivalents
from elasticities.sources.tariffs.weights import require_year

KEYS = ["importer", "year", "exporter", "good"]
PUBLISHED = (wits.TARIFF_QUERY, wits.TRAINS_BULK, wits_api.TARIFFS, wto.WORKBOOK)

_NO_YEAR = 0
# Rates raised after reading may have been turned into percent, and are checked again.
_HIGHEST = "elasticities_highest_tariff"


def read_tariffs(
    sources: Sources,
    *,
    duty_type: str | None = None,
    year: int | None = None,
    keep_eu: bool = False,
    columns: Mapping[str, str] | None = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT,
) -> pd.DataFrame:
    """Read WITS queries, TRAINS bulk files, the WTO's workbook and plain tables of tariffs.

    Args:
        sources: Paths, globs, folders, archives or DataFrames, in any mix of layouts.
        duty_type: Which of a WITS query's duty types to keep: "MFN", "AHS", "BND" or "PRF".
            The default is the only one in the files, or else MFN.
        year: Keep this year alone. It is also the year of a table that states none.
        keep_eu: Keep the EU as one importer, `EUN`, instead of giving its schedule to each member.
        columns: Headers for a plain table's columns, such as `{"tariff_pct": "mfn_rate"}`.
        concordances: Tables that convert between revisions of the HS.
        revision: The revision to convert to. The default is the one that the tables lead to.
        source_revision: The revision of files that do not state theirs.
        on_conflict: Whether to refuse files that disagree, or keep the first or the last.

    Returns:
        `importer`, `good` and `tariff` (a fraction; empty where there is no ad valorem rate),
        with `year`, `exporter`, `value` (US dollars) and a plain table's other columns where the
        files have them. `audit` gives its audit.
    """
    return tariff_lines(**locals())


def tariff_lines(
    sources: Sources,
    *,
    partners_beside_world: bool = False,
    duty_type: str | None = None,
    year: int | None = None,
    keep_eu: bool = False,
    columns: Mapping[str, str] | None = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT,
) -> pd.DataFrame:
    """Do what `read_tariffs` does. Partners beside the World stay only as rates to look up."""
    if year is not None and not isinstance(year, int | np.integer):
        raise InputError(f"year is {year!r}. Give a whole number, such as 2019.")
    reading = Reading(Audit("tariffs"), on_conflict)
    audit = reading.audit
    tables = revisions.read_concordances(concordances, revision, audit)
    layouts = with_mapping(PUBLISHED, plain.TARIFFS, columns)
    lines = categories.stack_unlike(
        [_read_file(table, year, reading) for table in read_tables(sources, layouts, audit)]
    )
    audit.record("read", "read", len(lines), float(lines["value"].sum()))
    lines = _require_lines(revisions.only_the_hs(lines, audit), reading)
    lines = _of_duty_type(lines, duty_type, reading, with_general=partners_beside_world)
    lines = _of_year(lines, year, reading)
    lines = _in_one_revision_each(lines, reading)
    lines = reading.without_overlaps(lines, KEYS, {"tariff": 5e-5, "value": 0.51})
    lines = _finest_lines(revisions.assume_revision(lines, source_revision), audit)
    if not partners_beside_world:
        lines = _partners_or_world(lines, audit)
    lines = _of_countries(lines, keep_eu, audit)
    rule = "lines whose rate leaves out some specific duties"
    audit.note(lines, lines["partly_specific"] & lines["tariff"].notna(), rule)
    audit.note(lines, lines["tariff"].isna(), "lines without an ad valorem rate")
    if tables:
        lines = _converted(lines, tables, audit)
    else:
        revisions.note_revisions(lines, audit)
    lines = audit.close(_public(_require_lines(lines, reading)))
    lines.attrs[_HIGHEST] = float(lines["tariff"].fillna(0).max())
    return lines


def as_tariffs(tariffs: Sources) -> tuple[pd.DataFrame, Audit]:
    """Return checked tariffs, with `year` and `value` even if empty, and their audit."""
    audit = Audit.of(tariffs, "tariffs") if isinstance(tariffs, pd.DataFrame) else None
    if not isinstance(tariffs, pd.DataFrame) or audit is None or not _is_clean(tariffs):
        return as_tariffs(read_tariffs(tariffs))
    audit.reopen(tariffs)
    lines = tariffs.assign(year=tariffs.get("year", np.nan), value=tariffs.get("value", np.nan))
    lines.attrs = {}
    return lines.astype({"year": "Int64", "value": np.float64}).reset_index(drop=True), audit


def _require_lines(lines: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    if lines.empty:
        raise InputError(
            f"No tariff is left from {listing(reading.files, 3)}. Every row was removed: "
            f"{reading.audit.removals()}. Download single countries' tariffs by six-digit HS code."
        )
    return lines


def _is_clean(lines: pd.DataFrame) -> bool:
    """Tell whether a table still has the shape in which `read_tariffs` returned it."""
    if not categories.is_unindexed(lines) or not {"importer", "good", "tariff"} <= set(lines):
        return False
    if "tariff_pct" in lines or ("year" in lines and lines["year"].dtype.kind != "i"):
        return False
    ranges = {
        "tariff": (np.nextafter(-1, 0), lines.attrs.get(_HIGHEST, 0)),
        "value": (0, 1e300),
        "elasticity": (-1e300, 0),
    }
    return bool(
        all(
            lines[name].dtype == "str" and lines[name].notna().all()
            for name in ("importer", "good")
        )
        and all(
            lines[name].dtype == np.float64 and lines[name].dropna().between(*limits).all()
            for name, limits in ranges.items()
            if name in lines
        )
        and not lines.duplicated([name for name in KEYS if name in lines]).any()
    )


def _read_file(table: Table, year: int | None, reading: Reading) -> pd.DataFrame:
    file = reading.register(table)
    is_plain = table.layout.base not in PUBLISHED
    if is_plain:
        lines = with_equivalents(table, plain.read_tariffs(table, reading.audit), reading.audit)
        # A user's own codes may be in any classification.
        lines["revision"] = categories.recode(
            lines["revision"], lambda label: label * label.startswith("HS")
        )
    else:
        publisher = {wto.WORKBOOK: wto, wits_api.TARIFFS: wits_api}.get(table.layout.base, wits)
        lines = publisher.read_tariffs(table)
        require_codes(table, lines["good"])
    defaults: dict[str, Any] = {
        "year": np.int16(year or _NO_YEAR),
        "exporter": categories.constant(WORLD, lines.index),
        "duty_type": categories.constant("", lines.index),
        "partly_specific": False,
    }
    missing = {name: default for name, default in defaults.items() if name not in lines}
    lines = lines.assign(file=file, row=lines.index, plain=is_plain, **missing)
    if is_plain:
        named = lines.assign(
            exporter=categories.replaced(lines["exporter"], lines["exporter"] == WORLD, "")
        )
        reading.refuse_repeats(named, KEYS)
        return lines
    return _with_reporters_of_the_day(lines, reading.audit)


def _with_reporters_of_the_day(lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    for code, year in lines[["importer", "year"]].drop_duplicates().itertuples(index=False):
        if (reporter := tariff_reporter(code, year)) != code:
            own = (lines["importer"] == code) & (lines["year"] == year)
            detail = f"{code} in {year} is read as {reporter}"
            audit.note(lines, own, "tariffs under a former state's code", detail=detail)
            lines = lines.assign(importer=categories.replaced(lines["importer"], own, reporter))
    return lines


def _of_duty_type(
    lines: pd.DataFrame, duty_type: str | None, reading: Reading, *, with_general: bool
) -> pd.DataFrame:
    """Keep one type. `with_general` keeps bulk MFN rates too, for partners with no preference."""
    general = ((lines["duty_type"] == "") & ~lines["plain"]).to_numpy()
    if (lines["duty_type"] == wits.PREFERENTIAL).any():
        lines = lines.assign(duty_type=categories.replaced(lines["duty_type"], general, wits.MFN))
    offered = sorted(set(lines["duty_type"].unique()) - {""})
    if not offered:
        return lines
    wanted = duty_type.upper() if duty_type else offered[0] if len(offered) == 1 else wits.MFN
    if wanted not in offered:
        raise InputError(
            f"{listing(reading.files, 3)} has no {wanted} rates. Set duty_type (--duty-type) to "
            f"one that it has: {', '.join(offered)}."
        )
    reading.audit.record("duty type", "noted", 0, detail=wanted)
    kept = lines["duty_type"].isin([wanted, ""]) | (general & with_general)
    return reading.audit.remove(lines, ~kept, "other duty types")


def _of_year(lines: pd.DataFrame, year: int | None, reading: Reading) -> pd.DataFrame:
    if year is None:
        return lines
    require_year(year, lines["year"].unique().tolist(), listing(reading.files, 3), "no tariffs")
    return reading.audit.remove(lines, lines["year"] != year, "other years")


def _in_one_revision_each(lines: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A schedule downloaded in two revisions has different codes for the same trade."""
    stated = lines[lines["revision"] != ""]
    for _, schedule in stated.groupby(["importer", "year"]):
        versions = schedule.drop_duplicates("revision")
        if versions["file"].nunique() > 1:
            where = " and ".join(
                f"{row['revision']} in {file_name(reading.files[row['file']])}"
                for row in versions.to_dict("records")
            )
            detail = f"{versions['importer'].iloc[0]} {versions['year'].iloc[0]} is in {where}"
            if reading.on_conflict == "refuse":
                raise InputError(f"Downloads conflict: the schedule of {detail}. {CONFLICT_REMEDY}")
            kept = versions["revision"].iloc[0 if reading.on_conflict == "first" else -1]
            lost = lines.index.isin(schedule.index[schedule["revision"] != kept])
            lines = reading.audit.remove(
                lines,
                lost,
                "schedules given twice, in different revisions",
                detail=detail,
                warn=True,
            )
    return lines


def _finest_lines(lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Remove chapters and headings beside their own lines."""
    lines = audit.remove(
        lines, categories.mapped(lines["good"], is_total, np.bool_), "totals of all goods"
    )
    length = categories.mapped(
        lines["good"], lambda code: len(code) if code.isdigit() else 0, np.int16
    )
    # A plain table's own codes, such as 1 and 10, are not nested.
    nested = ~lines["plain"].to_numpy() | (length.max(initial=0) >= 6)
    covered, exceeds = np.zeros((2, len(lines)), dtype=bool)
    for digits in np.unique(length[length > 0])[:-1]:
        parents = lines.assign(good=categories.recode(lines["good"], itemgetter(slice(digits))))
        is_parent = (length == digits) & categories.beside(parents, KEYS, length > digits) & nested
        below = (
            lines["value"]
            .where(length > digits)
            .groupby(categories.group_numbers(parents, KEYS))
            .transform("sum")
        )
        covered, exceeds = (
            covered | is_parent,
            exceeds | (is_parent & (lines["value"] > 1.01 * below).to_numpy()),
        )
    detail = (
        f"the lines fall short of the value of {listing(lines.loc[exceeds, 'good'].unique())}"
        * bool(exceeds.any())
    )
    rule = "chapters and headings, beside their own lines"
    return audit.remove(lines, covered, rule, detail=detail, warn=bool(detail))


def _partners_or_world(lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    cell = ["importer", "year", "good"]
    lines = without_double_partners(lines, "exporter", cell, audit)
    world, valued = (lines["exporter"] == WORLD).to_numpy(), lines["value"].notna().to_numpy()
    outweighed = world & ~valued & categories.beside(lines, cell, ~world & valued)
    partners = ~world & categories.beside(lines, cell, world & ~outweighed)
    audit.remove(lines, outweighed, "World rows without a value, beside partners with one")
    audit.remove(lines, partners, "partner rows, beside a World row", warn=True)
    lines = lines[~(outweighed | partners)]
    unknown = categories.mapped(lines["exporter"], is_unplaced, np.bool_)
    rule, detail = "partners that are no known country", "{labels}. Each counts as one more"
    return audit.tally(lines, unknown, rule, lines["exporter"], detail, warn=True)


def _of_countries(lines: pd.DataFrame, keep_eu: bool, audit: Audit) -> pd.DataFrame:
    union = lines[lines["importer"] == EU]
    countries = only_countries(lines[lines["importer"] != EU], "importer", audit, warn=True)
    if union.empty:
        return countries
    # A plain table with the EU's own imports describes the EU as one importer.
    if keep_eu or (union["plain"].all() and union["value"].notna().any()):
        return categories.stack([countries, union])
    if (union["year"] == _NO_YEAR).any():
        raise InputError(
            "The EU's schedule has no year, so its members are not known. "
            "Add a column 'year', or set year (--year)."
        )
    own_schedules = set(zip(countries["importer"], countries["year"], strict=True))
    copies = [
        schedule.assign(importer=categories.constant(member, schedule.index), value=np.nan)
        for year, schedule in union.groupby("year")
        for member in eu_members(int(str(year)))
        if (member, year) not in own_schedules
    ]
    rule = "the EU's schedule, given to its members of that year"
    detail = (
        f"{listing(sorted(union['year'].unique()))}. Each member is weighted by its own imports; "
        "those from other members pay no duty, so use imports from outside the EU if you can"
    )
    audit.record(rule, "noted", len(union), detail=detail, warn=True)
    audit.record("the EU as one importer", "removed", len(union), float(union["value"].sum()))
    audit.merged("copies of the EU's schedule", 0, sum(map(len, copies)))
    return categories.stack([countries, *copies])


def _converted(lines: pd.DataFrame, tables: revisions.Concordances, audit: Audit) -> pd.DataFrame:
    """Convert the codes, and give each new line the import-weighted mean of its parts."""
    parts = revisions.converted(lines, tables, ["value"], audit)
    merged = revisions.merged(parts, KEYS, amounts=["value"], weight="value")
    unrated = parts["tariff"].isna().to_numpy()
    absorbed = unrated & categories.beside(parts, KEYS, ~unrated)
    rule = "lines without a rate, merged by the concordance into lines with one"
    audit.note(parts, absorbed, rule, detail=share_of_trade(parts, absorbed))
    audit.merged("rows merged by a concordance", len(parts), len(merged))
    audit.record("revision", "noted", 0, detail=tables.target)
    return merged


def _public(lines: pd.DataFrame) -> pd.DataFrame:
    unused = {
        "year": (lines["year"] == _NO_YEAR).all(),
        "exporter": (lines["exporter"] == WORLD).all(),
        "value": lines["value"].isna().all(),
    }
    lines = lines.sort_values(KEYS, ignore_index=True)
    lines["year"] = lines["year"].astype("Int64").mask(lines["year"] == _NO_YEAR)
    lines = categories.as_text_columns(lines)
    order = [
        name
        for name in (*KEYS, "value", "tariff", "elasticity")
        if name in lines and not unused.get(name, False)
    ]
    own = {
        name: name.removeprefix(plain.USERS)
        for name in lines.columns
        if name.startswith(plain.USERS)
    }
    return lines[[*order, *own]].rename(columns=own)
