"""Conversion between revisions of the HS, through the UN's tables or weighted ones."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from elasticities.basics.audit import Audit, file_name, share_of_trade, shares_by
from elasticities.basics.categories import group_numbers, recode, replaced, stack, without_unused
from elasticities.errors import InputError
from elasticities.files.formats import read_tables
from elasticities.files.layout import Layout, UnknownLayoutError
from elasticities.files.paths import Sources, as_list, find_files
from elasticities.files.table import Table
from elasticities.sources.goods.codes import (
    BY_YEAR,
    NOT_HS,
    REVISION_YEARS,
    good_column,
    named_revision,
    named_source_revision,
    revision_in_force,
)

_WEIGHT_TOLERANCE = 1e-3


def _spellings(year: int, *prefixes: str) -> str:
    number = REVISION_YEARS.index(year)
    names = (f"HS {year}", f"HS{year % 100:02}", f"H{number}")
    return "|".join(f"{prefix} {name}" for prefix in (*prefixes, "") for name in names)


_COLUMNS = {f"HS{year}": _spellings(year, "From", "To") for year in REVISION_YEARS}
# Of a UN workbook's two sheets, the correlations are the one with a column "Relationship".
_LAYOUTS = [
    Layout(
        "table between two HS revisions",
        required={first: _COLUMNS[first], second: _COLUMNS[second]},
        optional={"weight": "weight|share"},
        numbers=("weight",),
        last_resort="Relationship",
        remedy="Give a table that converts one HS revision to another, such as the UN's.",
    )
    for first in _COLUMNS
    for second in _COLUMNS
    if first > second
]


@dataclass(frozen=True)
class Concordances:
    """Tables of `old`, `new` and `split` between pairs of revisions, and the revision to reach."""

    tables: dict[tuple[str, str], pd.DataFrame]
    target: str

    def route(self, source: str) -> pd.DataFrame | None:
        """Chain the fewest tables that lead from `source` to the target."""
        waiting: deque[tuple[str, pd.DataFrame | None]] = deque([(source, None)])
        visited = {source}
        while waiting:
            here, so_far = waiting.popleft()
            for (start, end), table in self.tables.items():
                if start == here and end not in visited:
                    chained = table if so_far is None else _chain(so_far, table)
                    if end == self.target:
                        return chained
                    visited.add(end)
                    waiting.append((end, chained))
        return None

    def reversed(self) -> "Concordances":
        """Turn the tables round. The weights then serve for means, but not for splitting values."""
        swap = {"old": "new", "new": "old"}
        turned = {
            (end, start): table.rename(columns=swap) for (start, end), table in self.tables.items()
        }
        return Concordances(turned, self.target)


def read_concordances(
    sources: Sources | None, revision: str | int | None, audit: Audit
) -> Concordances | None:
    """Read the tables. Without a named `revision`, the target is the one they all lead to."""
    target = named_revision(revision)
    if sources is None:
        return Concordances({}, target) if target else None
    tables: dict[tuple[str, str], pd.DataFrame] = {}
    for table in _between_revisions(sources, audit):
        start, end = sorted(table.layout.required, key=table.header.positions.__getitem__)
        if (start, end) in tables:
            raise InputError(
                f"{table.source} converts {start} to {end}, and so does another table. Keep one."
            )
        tables[start, end] = _weights(table, start, end)
        detail = f"{file_name(table.source)} ({start} to {end})"
        audit.record("concordances", "noted", 0, detail=detail)
    ends = {end for _, end in tables} - {start for start, _ in tables}
    if not target and len(ends) != 1:
        raise InputError(
            "The concordances do not all lead to one revision. Name it with revision (--revision)."
        )
    return Concordances(tables, target or ends.pop())


def _between_revisions(sources: Sources, audit: Audit) -> list[Table]:
    """Read the tables. A folder of them often holds others, such as those to ISIC."""
    tables, refusals = list[Table](), []
    for source in _each_file(sources, audit):
        try:
            tables += read_tables(source, _LAYOUTS, audit)
        except UnknownLayoutError as error:
            refusals.append(error)
            name = "a DataFrame" if isinstance(source, pd.DataFrame) else source.name
            rule = "files that convert no revision of the HS, passed over"
            audit.record(rule, "noted", 0, detail=name, warn=True)
    if not tables:
        raise refusals[0]
    return tables


def _each_file(sources: Sources, audit: Audit | None = None) -> list[Path | pd.DataFrame]:
    files: dict[object, Path | pd.DataFrame] = {}
    for item in as_list(sources):
        if isinstance(item, pd.DataFrame):
            files[id(item)] = item
        else:
            files |= {path.resolve(): path for path in find_files(item, audit)}
    return list(files.values())


def correlations(sources: Sources, start: str, end: str) -> pd.DataFrame:
    """Return every `old` and `new` that the UN's workbooks correlate, if they have that sheet."""
    fields = {start: _COLUMNS[start], end: _COLUMNS[end], "relationship": "Relationship"}
    links = [pd.DataFrame({"old": [], "new": []}, dtype="str")]
    for source in _each_file(sources):
        with suppress(InputError):  # The file is for other revisions, or has no such sheet.
            (table,) = read_tables(
                source, [Layout("correlation table", fields)], Audit("correlations")
            )
            table = table.where(table.flags(start, _is_code) & table.flags(end, _is_code))
            links.append(
                pd.DataFrame(
                    {"old": good_column(table, start), "new": good_column(table, end)}, dtype="str"
                )
            )
    return pd.concat(links).drop_duplicates().assign(split=1.0)


def converted(
    frame: pd.DataFrame, concordances: Concordances, amounts: Sequence[str], audit: Audit
) -> pd.DataFrame:
    """Give each row its code in the target revision, splitting its `amounts` where a code splits.

    Rows are not merged. The new column `split` holds the part of the original that a row is.
    """
    pieces, codes = [], recode(frame["good"], lambda code: code[:6])
    for revision, rows in frame.groupby("revision"):
        if revision == concordances.target:
            pieces.append(rows.assign(split=1.0))
            continue
        route = _route(concordances, str(revision), audit.table)
        old = without_unused(codes[(frame["revision"] == revision).to_numpy()])
        # Publishers keep a few codes past their revision, such as TRAINS's 271000.
        stray = sorted(set(old.unique()) - set(route["old"]))
        unlisted = frame.index.isin(rows.index[old.isin(stray)])
        detail = f"{revision} {{labels}} ({{share}})"
        rule = "codes that are not in the concordance, kept as they are"
        audit.tally(frame, unlisted, rule, codes, detail, warn=True)
        audit.note(rows, ~old.isin(stray), f"converted to {concordances.target}")
        route = pd.concat([route, pd.DataFrame({"old": stray, "new": stray, "split": 1.0})])
        joined = rows.assign(old=old.astype("str")).merge(route.astype({"old": "str"}), on="old")
        split = {name: joined[name] * joined["split"] for name in amounts}
        audit.merged("rows split by a concordance", len(rows), len(joined))
        pieces.append(
            joined.assign(good=recode(joined["new"], str), **split).drop(columns=["old", "new"])
        )
    return stack(pieces) if pieces else frame.assign(split=1.0)


def merged(
    parts: pd.DataFrame, keys: Sequence[str], *, amounts: Sequence[str], weight: str | None
) -> pd.DataFrame:
    """Merge the rows that `converted` gave the same keys.

    `amounts` are added. Other numbers with decimals are averaged, weighted by the size of `weight`
    or, where a merged row has none, by `split`. A label stays if the parts agree on it.
    """
    groups = pd.Series(group_numbers(parts, keys), index=parts.index)
    sizes = parts[weight].abs().fillna(0) if weight else 0 * parts["split"]

    def mean(values: pd.Series, weights: pd.Series) -> pd.Series:
        total = weights.where(values.notna()).groupby(groups).sum()
        return (values * weights).groupby(groups).sum() / total.where(total > 0)

    columns = {}
    for name, column in parts.drop(columns="split").items():
        grouped = column.groupby(groups)
        if name in amounts:
            columns[name] = grouped.sum(min_count=1)
        elif column.dtype.kind == "f":
            columns[name] = mean(column, sizes).fillna(mean(column, parts["split"]))
        else:
            columns[name] = grouped.first().where(grouped.nunique() == 1)
    return pd.DataFrame(columns).reset_index(drop=True)


def assume_revision(frame: pd.DataFrame, revision: str | int | None) -> pd.DataFrame:
    """Label the rows whose file does not say which revision it uses."""
    assumed: str | pd.Series = named_source_revision(revision)
    if not len(assumed):
        return frame
    if assumed == BY_YEAR:
        if not frame["year"].all():
            raise InputError(f"The revision '{BY_YEAR}' needs years. Add a column, or name one.")
        assumed = recode(frame["year"], revision_in_force)
    return frame.assign(revision=replaced(frame["revision"], frame["revision"] == "", assumed))


def only_the_hs(frame: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Remove the rows in another classification, whose codes would pass for those of the HS."""
    for label in frame["revision"].cat.categories:
        if label.startswith(NOT_HS):
            rule = f"classifications other than the HS ({label.removeprefix(NOT_HS)})"
            frame = audit.remove(frame, frame["revision"] == label, rule, warn=True)
    return frame


def of_imports(audit: pd.DataFrame) -> str:
    """Return the revision that a panel's audit states for its imports, or "" if it states none."""
    return "".join(audit.query("table == 'imports' and rule == 'revision'")["detail"])


def note_revisions(frame: pd.DataFrame, audit: Audit) -> None:
    """Record which revisions a table is in, and warn if it is in several.

    A row of `frame` may stand for as many as its column `rows` says.
    """
    known = (frame["revision"] != "").to_numpy()
    if not known.any():
        return
    weights = frame["value"].fillna(0) if frame["value"].sum() else pd.Series(1.0, frame.index)
    totals = weights[known].groupby(frame["revision"]).sum()
    main = totals.idxmax()
    audit.record("revision", "noted", 0, detail=str(main))
    others = known & (frame["revision"] != main).to_numpy()
    detail = (
        f"beside {main} there is {shares_by(frame, others, 'revision')}, with "
        f"{share_of_trade(frame, others)} in all, so a code may not mean one good throughout. "
        "Give concordances (--concordance) to convert them"
    )
    if others.any():
        rows = frame["rows"][others].sum() if "rows" in frame else others.sum()
        value = frame["value"][others].sum()
        audit.record("mixed HS revisions", "noted", rows, value, detail=detail, warn=True)


def _route(concordances: Concordances, revision: str, what: str) -> pd.DataFrame:
    if not revision:
        raise InputError(
            f"Some {what} do not say which HS revision they use, so they cannot be converted. "
            f"State it with {what}_revision in the spec, or source_revision (--source-revision): "
            f"a revision, or '{BY_YEAR}' for the one in force in each year."
        )
    route = concordances.route(revision)
    if route is None:
        raise InputError(
            f"Some {what} are in {revision}, and no concordance leads from it to "
            f"{concordances.target}. Add the UN's conversion table for that pair."
        )
    return route


def _weights(table: Table, start: str, end: str) -> pd.DataFrame:
    # The UN writes "n/a" for a code with no counterpart. Trade under one is reported when met.
    table = table.where(table.flags(start, _is_code) & table.flags(end, _is_code))
    pairs = pd.DataFrame(
        {
            "old": good_column(table, start).astype("str"),
            "new": good_column(table, end).astype("str"),
            "split": table.numbers("weight", required=True) if "weight" in table else 1.0,
        }
    )
    unique = pairs.drop_duplicates()
    totals = unique.groupby("old")["split"].transform("sum")
    cause = (
        "has weights that do not sum to 1"
        if "weight" in table
        else "has several new codes and no weights"
    )
    table.refuse(
        (totals.reindex(pairs.index) - 1).abs() > _WEIGHT_TOLERANCE,
        start,
        cause,
        "Use the UN's conversion table, not its correlation table, or give a column 'weight'.",
    )
    return unique.assign(split=unique["split"] / totals).query("split > 0")


def _is_code(text: str) -> bool:
    return text.lstrip("'")[:1].isdigit()


def _chain(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    joined = first.merge(second, left_on="new", right_on="old", suffixes=("", "_next"))
    joined = joined.assign(new=joined["new_next"], split=joined["split"] * joined["split_next"])
    chained = joined.groupby(["old", "new"], as_index=False)[["split"]].sum()
    # A part that the second table lacks would vanish, so the whole code is left unconverted.
    broken = first.loc[~first["new"].isin(second["old"]), "old"]
    return chained[~chained["old"].isin(broken)]
