"""Cells under a recognised header, with errors that point at the file, row and column."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from pandas.api.types import is_bool_dtype, is_datetime64_any_dtype, is_numeric_dtype

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit, Mask, file_name
from elasticities.basics.categories import constant, mapped, recode, replaced
from elasticities.basics.wording import count
from elasticities.errors import InputError
from elasticities.files import numbers
from elasticities.files.layout import Header, Layout
from elasticities.files.numbers import Mark

CHUNK_ROWS = 1_000_000
FORMULA = "'*[=+@-]"
"""How a label starts if it is written to CSV behind one more apostrophe."""

_PERIOD = re.compile(r"(\d{4})(?:[-M]?(\d\d)(?:-\d\d(?:[ T][\d:]+)?)?)?(?:[.,]0+)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ANNUAL = 52  # the month that Comtrade and Eurostat give to a whole year


@dataclass
class Style:
    """What is known of how one file is written. Its chunks share it."""

    mark: Mark | None = None
    doubtful: str = ","
    """Marks whose meaning the file's format leaves open."""
    settled: dict[str, Any] = field(default_factory=dict)
    """What a column's reader has concluded from the chunks so far."""
    audit: Audit | None = None


@dataclass(frozen=True)
class Table:
    """A file's rows, or a run of them. `cells` has a column per field, and row numbers as index."""

    source: str
    header: Header
    cells: pd.DataFrame
    style: Style = field(default_factory=Style)
    unlabelled: pd.DataFrame | None = None
    """The numbers behind Stata's value labels, for the fields that have any."""

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    @property
    def layout(self) -> Layout:
        return self.header.layout

    def where(self, mask: Mask) -> "Table":
        """Return the marked rows."""
        return replace(self, cells=self.cells[np.asarray(mask)])

    def with_numbers(self, names: list[str]) -> "Table":
        """Declare columns of amounts that are known only once the header is read."""
        return replace(
            self, header=replace(self.header, layout=replace(self.layout, numbers=names))
        )

    def text(self, name: str, *, required: bool = False) -> pd.Series:
        """Return trimmed labels as categories: "" for an empty cell or an absent column."""
        if name not in self:
            return constant("", self.cells.index)
        labels = recode(self.cells[name], as_text)
        for spare in self._spares(name):
            # R writes NA for an empty cell. Where that is Namibia, the next column says so.
            if _has_gaps(labels):
                other = self.text(spare)
                labels = recode(
                    replaced(labels, labels.isin(["", "NA"]) & (other != ""), other), str
                )
        if required:
            self.refuse(labels == "", name, "is empty", "Fill it in, or remove the row.")
        return labels

    def numbers(self, name: str, *, required: bool = False, signed: bool = False) -> Floats:
        """Return finite numbers: NaN for a missing cell or an absent column."""
        if name not in self:
            return np.full(len(self), np.nan)
        values = self._as_they_stand(name)
        if values is None:
            values = self._parse(name, _strings(self.cells[name]))
        self.refuse(np.isinf(values), name, "is not a finite number", "Correct it.")
        for spare in self._spares(name):
            if (empty := np.isnan(values)).any():
                values[empty] = self.where(empty).numbers(spare, signed=signed)
        if required:
            self.refuse(np.isnan(values), name, "is missing", "Fill it in, or remove the row.")
        if not signed:
            self.refuse(values < 0, name, "is negative", "Correct it, or remove the row.")
        return values

    def rates(self, name: str, *, in_percent: bool) -> tuple[Floats, npt.NDArray[np.bool_]]:
        """Return rates as fractions, and which cells were written as "5%"."""
        values, marked = self._as_they_stand(name), np.zeros(len(self), dtype=bool)
        if values is None:
            cells = _strings(self.cells[name])
            free = cells.str.lower() == "free"
            self.refuse(free, name, "is not a number", "Write 0: an empty cell would mean no rate.")
            marked = cells.str.endswith("%", na=False).to_numpy()
            values = self._parse(name, cells.str.removesuffix("%").str.strip())
        self.refuse(np.isinf(values), name, "is not a finite number", "Correct it.")
        in_percents = marked | in_percent
        return np.where(in_percents, values / 100, values) if in_percents.any() else values, marked

    def periods(
        self, name: str, *, months: bool = True
    ) -> tuple[npt.NDArray[np.int16], npt.NDArray[np.int8]]:
        """Read 2019, 201903, 2019-03 or a column `month`. A whole year has month 0."""
        if is_datetime64_any_dtype(dates := self.cells[name]):
            month = dates.dt.month if months and _are_months(dates) else _ANNUAL
            labels = recode(100 * dates.dt.year + month, as_text)
        else:
            labels = self.text(name, required=True)
        stamps = mapped(labels, _period, np.int32)
        self.refuse(stamps == 0, name, "is not a year", "Write it as 2019, or 2019-03 for a month.")
        years, within = (stamps // 100).astype(np.int16), (stamps % 100).astype(np.int8)
        if "month" in self.layout.optional and "month" in self and not within.any():
            within = mapped(recode(self.text("month"), as_whole), _month, np.int8)
            self.refuse(within < 0, "month", "is not a month", "Write 1 to 12, or 0 for a year.")
        return years, within

    def years(self, name: str) -> npt.NDArray[np.int16]:
        """Read whole years."""
        years, months = self.periods(name, months=False)
        self.refuse(months > 0, name, "is a month, not a year", "Give annual figures.")
        return years

    def doubt(self, rule: str, detail: str) -> None:
        """Warn of something in this file, in the audit of the table that it is read into."""
        if audit := self.style.audit:
            audit.record(rule, "noted", 0, detail=f"{file_name(self.source)}: {detail}", warn=True)

    def flags(self, name: str, test: Callable[[str], bool]) -> npt.NDArray[np.bool_]:
        """Apply a test to each cell's text, in lower case."""
        return mapped(self.text(name), lambda label: test(label.lower()), np.bool_)

    def refuse(self, mask: Mask, name: str, cause: str, remedy: str) -> None:
        """Raise an error that names the first marked cell, if any is marked."""
        places = np.flatnonzero(np.asarray(mask))
        if not len(places):
            return
        cell = as_text(self.cells[name].iloc[places[0]])[:60]
        others = f" (and {count(len(places) - 1, 'more row')})" if len(places) > 1 else ""
        raise InputError(
            f"{self.source}, row {self.cells.index[places[0]]}{others}, column "
            f"'{self.header.labels[name]}': {repr(cell) if cell else 'the cell'} {cause}. {remedy}"
        )

    def _spares(self, name: str) -> list[str]:
        """Return the columns to fall back on. One with the very same header may not disagree."""
        spares, labels = self.header.spares.get(name, []), self.header.labels
        for twin in (spare for spare in spares if labels[spare] == labels[name]):
            ours, theirs = (
                recode(self.cells[each], as_text).astype("str") for each in (name, twin)
            )
            cause = "differs from the cell in another column of that name"
            differs = (ours != theirs) & (ours != "") & (theirs != "")
            self.refuse(differs, name, cause, "Remove or rename one of the columns.")
        return spares

    @cached_property
    def _mark(self) -> Mark | None:
        """The file's decimal mark, if this chunk or an earlier one shows it."""
        if self.style.mark is None:
            names = [name for name in self.layout.numbers if name in self]
            texts = [self.cells[name] for name in names if not _is_typed(self.cells[name])]
            self.style.mark = numbers.decimal_mark(texts)
        return self.style.mark

    def _as_they_stand(self, name: str) -> Floats | None:
        """Return a column's numbers if no cell needs tidying, which is several times quicker."""
        column = self.cells[name]
        if _is_typed(column):
            return column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        if column.dtype != "str" or self._mark == ",":
            return None
        return numbers.plain(column) if self._mark or "." not in self.style.doubtful else None

    def _parse(self, name: str, cells: pd.Series) -> Floats:
        doubtful = self.style.doubtful
        if self._mark is None and doubtful and cells.str.contains(f"[{doubtful}]").any():
            self.refuse(
                numbers.ambiguous(cells, doubtful),
                name,
                "may have a decimal mark or a thousands separator, and no other cell shows which",
                "Save the file as a workbook, or with commas between cells and decimal points.",
            )
        mark = self._mark or "."
        values, invalid = numbers.parse(cells, mark)
        style = " in a file whose decimal mark is a comma" if mark == "," else ""
        self.refuse(
            invalid, name, f"is not a number{style}", "Correct it, or leave the cell empty."
        )
        return values


def as_text(cell: object) -> str:
    """Write a cell as a person would have typed it: 10121.0 is "10121", and missing is ""."""
    if isinstance(cell, str):
        if cell.isascii() and cell.isalnum():
            return cell
        text = cell.strip().strip("\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}")
        text = unicodedata.normalize("NFC", text)  # macOS writes an accent apart from its letter.
        if re.match(f"'{FORMULA}", text):
            return text[1:]
        # ="0101" is how spreadsheets are told to keep a leading zero.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def as_whole(label: str) -> str:
    """Write a code that a spreadsheet took for a number, such as 007 or 7.0, as 7."""
    number = re.fullmatch(r"(\d{1,18})([.,]0*)?", without_exponent(label))
    return str(int(number[1])) if number else label


def without_exponent(label: str) -> str:
    """Turn a whole number such as "2.019E+03" back into its digits. Other text is unchanged."""
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+?0?\d", label):
        return as_text(float(label.replace(",", ".")))
    return label


def _has_gaps(labels: pd.Series) -> bool:
    return "" in labels.cat.categories or "NA" in labels.cat.categories


def _are_months(dates: pd.Series) -> bool:
    """Dates stand for months if they start or end one, and some year has several."""
    distinct = dates.dropna().drop_duplicates().dt
    edges = distinct.is_month_start.all() or distinct.is_month_end.all()
    return bool(edges and distinct.year.duplicated().any())


def _is_typed(column: pd.Series) -> bool:
    return is_numeric_dtype(column) and not is_bool_dtype(column)


def _strings(column: pd.Series) -> pd.Series:
    return numbers.tidy(column.astype("str"))


def _month(label: str) -> int:
    """Read 3 or "March". An empty cell is a whole year, 0, and anything else is -1."""
    if label in ("", "NA", str(_ANNUAL)):
        return 0
    if label.isdecimal():
        return int(label) if int(label) <= 12 else -1
    return _MONTHS.index(label[:3].lower()) + 1 if label[:3].lower() in _MONTHS else -1


def _period(label: str) -> int:
    """Return 100 * year + month, or 0 for anything else."""
    match = _PERIOD.fullmatch(
        re.sub(r"^([12])[,. '\xa0](\d{3})$", r"\1\2", without_exponent(label))
    )
    if not match:
        return 0
    year, month = int(match[1]), int(match[2] or 0)
    month = 0 if month == _ANNUAL else month
    return 100 * year + month if 1800 <= year <= 2200 and month <= 12 else 0
