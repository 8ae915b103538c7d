"""What surrounds the data in a saved table: blank rows, repeated headers and footers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, file_name
from elasticities.files.layout import Header

_NOTE = re.compile(r"[#*(]|[^\W\d][\w ]*: |(sources?|notes?|footnotes?|generated|exported)\b", re.I)
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe):?", re.I)


def is_blank(row: Sequence[str]) -> bool:
    return not any(cell.strip() for cell in row)


def select(rows: Sequence[Sequence[str]], header: Header) -> pd.DataFrame:
    """Pick each field's column out of rows of text."""
    columns = {
        name: [row[place] if place < len(row) else "" for row in rows]
        for name, place in header.positions.items()
    }
    return pd.DataFrame(columns, dtype="str")


def without_footer(
    rows: list[list[str]], header: Header, source: str, audit: Audit
) -> list[list[str]]:
    """Drop the notes and totals that follow the data, and quote them in the audit."""
    end = len(rows)
    while end and _is_footer(rows[end - 1], header):
        end -= 1
    for row in rows[end:]:
        if not is_blank(row):
            text = " ".join(cell.strip() for cell in row if cell.strip())[:60]
            audit.record("footer lines", "noted", 1, detail=f"{file_name(source)}: {text}")
    return rows[:end]


def without_padding(cells: pd.DataFrame, header: Header, source: str, audit: Audit) -> pd.DataFrame:
    """Drop blank rows, and the repeats of the header that pasting files together leaves."""
    required = header.layout.required
    key = next(
        (name for name in required if name not in header.layout.numbers), next(iter(required))
    )
    first = cells[key]
    if first.dtype == "category":
        marked = _bare(first.cat.categories.to_series()).isin(["", header.labels[key]]).to_numpy()
        suspects = np.flatnonzero(marked.take(first.cat.codes)) if marked.any() else np.arange(0)
    else:
        suspects = np.flatnonzero(_bare(first).isin(["", header.labels[key]]))
    if not len(suspects):
        return cells
    texts = cells.iloc[suspects].astype("str").apply(_bare)
    blank = np.logical_and.reduce([texts[name] == "" for name in header.labels])
    repeated = np.logical_and.reduce(
        [texts[name] == label for name, label in header.labels.items()]
    )
    if repeated.any():
        audit.record("repeated header lines", "noted", repeated.sum(), detail=file_name(source))
    keep = np.ones(len(cells), dtype=bool)
    keep[suspects] = ~(blank | repeated)
    return cells[keep]


def _bare(cells: pd.Series) -> pd.Series:
    return cells.str.strip().str.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")


def _is_footer(row: Sequence[str], header: Header) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    if not filled:
        return True
    required = [header.positions[name] for name in header.layout.required]
    complete = all(place < len(row) and row[place].strip() for place in required)
    if _NOTE.match(filled[0]):
        return not complete or len(row) != len(header.cells) or not _has_number(filled[1:])
    # A lone short word or number is more likely the start of a row that was cut off.
    is_prose = " " in filled[0] or not any(map(str.isalnum, filled[0]))
    if len(filled) == 1:
        return is_prose
    return not complete and bool(_TOTAL.fullmatch(filled[0]))


def _has_number(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"[\d.,]+", cell) for cell in cells)
