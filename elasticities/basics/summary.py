"""Findings that read well in a terminal and in a notebook."""

import html
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

Rank = Literal["detail", "finding", "essential"]
"""Where room is short, details go first, then findings from the last. Essentials stay."""

IMPORTANCE = "elasticities_importance"
UNLISTED = "elasticities_unlisted"
WIDTH = 96


class Kept(str):
    """A paragraph that is shown however short the room, as a caveat must be."""


class Selection(str):
    """A sentence that says which rows the next table has. It goes if that table is cut."""


@dataclass(frozen=True, eq=False)
class Section:
    """A heading with paragraphs and tables of ready-formatted cells, in order."""

    title: str
    parts: tuple[str | pd.DataFrame, ...]
    rank: Rank = "finding"
    gist: tuple[str, ...] = ()
    """What stands in for the section where it has no room: its chief figure and its caveats."""


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Prints as text, and shows as HTML in a notebook. The wording is for people, not programs."""

    _sections: tuple[Section, ...]

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(self._sections + other._sections)

    def __repr__(self) -> str:
        return "\n\n".join(
            "\n".join([section.title, "-" * len(section.title), *map(_text, section.parts)])
            for section in self._sections
        )

    def _repr_html_(self) -> str:
        return as_html(self, level=4)


def summary(
    title: str, *parts: str | pd.DataFrame, rank: Rank = "finding", gist: Iterable[str] = ()
) -> Summary:
    """Make a summary of one section. Empty paragraphs are left out, and so is an empty section."""
    kept = tuple(part for part in parts if len(part))
    return Summary((Section(title, kept, rank, tuple(filter(None, gist))),) if kept else ())


def with_rank(findings: Summary, rank: Rank) -> Summary:
    return Summary(tuple(replace(section, rank=rank) for section in findings._sections))


def by_importance(cells: pd.DataFrame, importance: Iterable[float], of: int = 0) -> pd.DataFrame:
    """Say which rows to keep if the table must be cut, and `of` how many they were chosen."""
    cells.attrs = {IMPORTANCE: list(importance), UNLISTED: max(of - len(cells), 0)}
    return cells


def shown(column: pd.Series, pattern: str) -> pd.Series:
    """Format numbers for people, with a dash for a missing one."""
    return column.map(lambda number: "-" if pd.isna(number) else format(number, pattern))


def _text(part: str | pd.DataFrame) -> str:
    if isinstance(part, str):
        indent = "  " if part.startswith("- ") else ""
        return textwrap.fill(
            part, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
    columns = []
    for name, column in part.items():
        cells = [str(name), *map(str, column)]
        is_words = _is_words(column)
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if is_words else cell.rjust(width) for cell in cells])
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))


def as_html(findings: Summary, level: int) -> str:
    """Return HTML with headings of this level. All text is escaped."""
    markup = "".join(
        f"<h{level}>{html.escape(section.title)}</h{level}>" + "".join(map(_html, section.parts))
        for section in findings._sections
    )
    return markup.replace("</ul><ul>", "")


def _html(part: str | pd.DataFrame) -> str:
    if isinstance(part, str):
        text = html.escape(part.removeprefix("- "))
        return f"<ul><li>{text}</li></ul>" if part.startswith("- ") else f"<p>{text}</p>"
    styles = [' class="words"' * _is_words(column) for _, column in part.items()]

    def row(tag: str, cells: Iterable[object]) -> str:
        pairs = zip(styles, map(html.escape, map(str, cells)), strict=True)
        return "<tr>" + "".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in pairs) + "</tr>"

    body = "".join(row("td", cells) for cells in part.itertuples(index=False))
    head = row("th", part.columns)
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _is_words(column: pd.Series) -> bool:
    return any(str(cell)[:1].isalpha() for cell in column)


def largest(table: pd.DataFrame, column: str, most: int = 25) -> tuple[pd.DataFrame, str]:
    """Return the rows to show, and a sentence that says so if they are not all."""
    if len(table) <= most:
        return table, ""
    rows = table.loc[table[column].abs().nlargest(most).index]
    return rows, Selection(f"The {most} largest of {len(table):,}, by {column.replace('_', ' ')}.")
