"""Numbers as people write them: decimal commas, thousands separators, padding, "NA"."""

from typing import Literal

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Mark = Literal[".", ","]

_SAMPLE = 5_000
MISSING = (
    *("", "NA", "N/A", "n/a", "na", "n.a.", "NaN", "nan", "#N/A", "<NA>", "NULL", "null", "None"),
    *("\\N", ".", "..", "...", ":", "-", "\N{EN DASH}", "\N{EM DASH}"),
)

_SPACER = (
    "[ '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}]"
)
# Groups of two before the last are India's lakhs and crores.
_GROUPED = r"[1-9][0-9]{0,2}(?:SEP[0-9]{2,3})*SEP[0-9]{3}"
_TEMPLATE = r"[+-]?(?:(?:[0-9]+|" + _GROUPED + r")(?:MARK[0-9]*)?|MARK[0-9]+)(?:[eE][+-]?[0-9]+)?"
_SEPARATOR = {".": f"(?:,|{_SPACER})", ",": rf"(?:\.|{_SPACER})"}
_NUMBER = {
    mark: _TEMPLATE.replace("SEP", separator).replace("MARK", f"[{mark}]")
    for mark, separator in _SEPARATOR.items()
}
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def tidy(cells: pd.Series) -> pd.Series:
    """Trim text cells, and make every spelling of "missing" missing."""
    cells = cells.str.strip()
    missing = cells.isin(MISSING)
    return cells.mask(missing) if missing.any() else cells


def decimal_mark(columns: list[pd.Series]) -> Mark | None:
    """Return the mark that most of the telling cells use. "1,234" alone tells nothing."""
    for rows in (_SAMPLE, None) if columns else ():
        sample = pd.concat([column.iloc[:rows].astype("str") for column in columns])
        marked = _bare(sample[sample.str.contains("[.,]", na=False)].str.strip().str.rstrip("% "))
        point, comma = marked.str.fullmatch(_NUMBER["."]), marked.str.fullmatch(_NUMBER[","])
        if (point != comma).any():
            return "." if point.sum() >= comma.sum() else ","
    return None


def ambiguous(cells: pd.Series, marks: str) -> npt.NDArray[np.bool_]:
    """Mark the cells, written with one of `marks`, that read a thousand times apart two ways."""
    either_way = _bare(cells).str.fullmatch(_EITHER_WAY, na=False)
    return (either_way & cells.str.contains(f"[{marks}]", na=False)).to_numpy()


def parse(cells: pd.Series, mark: Mark) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.bool_]]:
    """Return the numbers in tidy text cells, and which cells are neither a number nor missing."""
    if mark == "." and (values := plain(cells)) is not None:
        return values, np.zeros(len(cells), dtype=bool)
    bare = _bare(cells)
    valid = bare.str.fullmatch(_NUMBER[mark], na=False)
    digits = bare.where(valid).str.replace(_SEPARATOR[mark], "", regex=True).str.replace(",", ".")
    return _cast(digits), (~valid & cells.notna()).to_numpy()


def plain(cells: pd.Series) -> npt.NDArray[np.float64] | None:
    """Return the numbers if every cell is written as a program would write it, or else None."""
    try:
        _cast(cells.iloc[:_SAMPLE])  # A column that fails mostly does so early.
        return _cast(cells)
    except pa.ArrowInvalid:
        return None


def _cast(cells: pd.Series) -> npt.NDArray[np.float64]:
    texts = pa.array(cells)
    if pc.any(empty := pc.equal(texts, "")).as_py():
        texts = pc.if_else(empty, None, texts)
    return np.array(pc.cast(texts, pa.float64()), dtype=np.float64)


def _bare(cells: pd.Series) -> pd.Series:
    """Undo what a spreadsheet's number formats add: a dollar sign, a true or bracketed minus."""
    cells = cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace("\N{MINUS SIGN}", "-")
    return cells.str.replace(r"^(-?)\$", r"\1", regex=True).str.rstrip("$").str.strip()
