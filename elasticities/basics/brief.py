"""A summary cut down to a number of lines, without losing a caveat."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.summary import (
    IMPORTANCE,
    UNLISTED,
    WIDTH,
    Kept,
    Section,
    Selection,
    Summary,
)

_LONG, _ALL = 12, 10**9
_ROWS = (_LONG, 10, 8, 6, 4)
_ROWS_BESIDE_A_FILE = 6
_LAST_RESORT = 3


def brief(findings: Summary, most: int, *, written: bool = False) -> tuple[Summary, list[str]]:
    """Return what fits in `most` lines, and the titles of the sections that were left out.

    Long tables and lists are cut first. Then details go, then the tables get shorter still, and
    then findings go, from the last, each leaving its gist. In the end a list's items get one line
    each. If the tables were `written`, long ones are always cut.
    """
    sections = list(findings._sections)
    if written:
        sections = [_cut(each, _ALL, written=True) for each in sections]
    if _lines(sections) <= most:
        return Summary(tuple(sections)), []
    for rows, dropped in _steps(sections):
        if _lines(_shown(findings, rows, dropped, written)) <= most:
            break
    for place in sorted(dropped, key=lambda place: (sections[place].rank == "detail", place)):
        if _lines(_shown(findings, rows, dropped - {place}, written)) <= most:
            dropped -= {place}  # A short one may fit in what a long one has freed.
    titles = [sections[place].title for place in sorted(dropped)]
    return Summary(tuple(_shown(findings, rows, dropped, written))), titles


def _steps(sections: list[Section]) -> Iterator[tuple[int, set[int]]]:
    """Yield the most rows of a table, and the places of the sections to drop."""
    details, others = (
        [place for place, each in enumerate(sections) if each.rank == rank]
        for rank in ("detail", "finding")
    )
    yield _ROWS[0], set()
    yield from ((rows, set(details)) for rows in _ROWS)
    for start in range(len(others) - 1, 0, -1):
        yield _ROWS[-1], {*details, *others[start:]}
    yield _LAST_RESORT, {*details, *others[1:]}


def _shown(findings: Summary, rows: int, dropped: set[int], written: bool) -> list[Section]:
    sections: list[Section] = []
    gist = [text for place in sorted(dropped) for text in findings._sections[place].gist]
    for place, section in enumerate(findings._sections):
        if place not in dropped:
            sections.append(_cut(section, rows, written=written))
        elif section.gist:
            sections += [Section("In short", tuple(gist))] * bool(gist)
            gist = []
        elif kept := tuple(part for part in section.parts if isinstance(part, Kept)):
            sections.append(replace(section, parts=kept))
    return sections


def _cut(section: Section, rows: int, *, written: bool) -> Section:
    """Keep so many rows of each table, and a few less of a list, whose items run longer."""
    parts: list[str | pd.DataFrame] = []
    listed = [part for part in section.parts if _is_item(part)]
    most_items = max(rows // 2, _ROWS[-1])
    spare = len(listed) - most_items if len(listed) > most_items + 1 else 0
    items = 0
    for part in section.parts:
        if isinstance(part, pd.DataFrame):
            own = min(rows, _ROWS_BESIDE_A_FILE) if written and len(part) > _LONG else rows
            is_cut = len(part) > own + 1
            if is_cut and parts and isinstance(parts[-1], Selection):
                parts.pop()
            parts += _first(part, own) if is_cut else [part]
        elif not _is_item(part):
            parts.append(part)
        elif (items := items + 1) <= len(listed) - spare:
            clipped = textwrap.shorten(part, WIDTH, placeholder=" ...")
            parts.append(clipped if rows == _LAST_RESORT else part)
        elif items == len(listed):
            parts.append(f"- ... and {spare:,} more.")
    return replace(section, parts=tuple(parts))


def _first(table: pd.DataFrame, rows: int) -> list[str | pd.DataFrame]:
    importance = np.nan_to_num(table.attrs.get(IMPORTANCE, np.zeros(len(table))), nan=-np.inf)
    chosen = np.sort(np.argsort(-importance, kind="stable")[:rows])
    smaller = " smaller" * (IMPORTANCE in table.attrs)
    others = len(table) - rows + table.attrs.get(UNLISTED, 0)
    return [table.iloc[chosen], f"  ... and {others:,}{smaller} rows."]


def _is_item(part: str | pd.DataFrame) -> bool:
    return isinstance(part, str) and part.startswith("- ") and not isinstance(part, Kept)


def _lines(sections: list[Section]) -> int:
    return len(repr(Summary(tuple(sections))).splitlines())
