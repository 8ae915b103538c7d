"""Findings that read well in a terminal and in a notebook."""

import html
import textwrap
from dataclasses import dataclass

import pandas as pd

_WIDTH = 96


@dataclass(frozen=True, eq=False)
class Section:
    """A heading with paragraphs and tables of ready-formatted cells, in order."""

    title: str
    parts: tuple[str | pd.DataFrame, ...]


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
        return "".join(
            f"<h4>{html.escape(section.title)}</h4>" + "".join(map(_html, section.parts))
            for section in self._sections
        )


def summary(title: str, *parts: str | pd.DataFrame) -> Summary:
    """Make a summary of one section. Empty paragraphs are left out, and so is an empty section."""
    kept = tuple(part for part in parts if len(part))
    return Summary((Section(title, kept),) if kept else ())


def shown(column: pd.Series, pattern: str) -> pd.Series:
    """Format numbers for people, with a dash for a missing one."""
    return column.map(lambda number: "-" if pd.isna(number) else format(number, pattern))


def _text(part: str | pd.DataFrame) -> str:
    if isinstance(part, str):
        indent = "  " if part.startswith("- ") else ""
        return textwrap.fill(
            part, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
    columns = []
    for name, column in part.items():
        cells = [str(name), *map(str, column)]
        is_words = any(cell[:1].isalpha() for cell in cells[1:])
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if is_words else cell.rjust(width) for cell in cells])
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))


def _html(part: str | pd.DataFrame) -> str:
    return f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.to_html(index=False)
