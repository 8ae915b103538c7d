"""Tables written in the format of their file's extension, whole or not at all."""

import csv
import errno
import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from elasticities.basics.categories import as_text_columns, stack
from elasticities.errors import InputError
from elasticities.files.table import FORMULA

DISK_FULL = "The disk is full: free some space"

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_EXCEL_ROWS = 1_048_575
# Each write waits its turn in Python, which is long while another thread computes.
_ROWS_AT_ONCE = 16_384


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is complete and on the disk."""
    partial_file = path.with_name(f".{path.name}.partial")
    try:
        with partial_file.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial_file.replace(path)
    finally:
        partial_file.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure to write a file that the user named."""
    try:
        yield
    except OSError as error:
        named = error.filename if path.is_dir() and error.filename else path
        remedy = DISK_FULL if is_full(error) else "Close it in other programs"
        raise InputError(
            f"{named} cannot be written ({error.strerror}). {remedy}, or choose another place."
        ) from error


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def check_format(path: Path) -> None:
    """Refuse an extension that cannot be written, before any work is done."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot write {path}: end its name with one of {', '.join(_WRITERS)}.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write numbers at full precision, and codes as text."""
    check_format(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    bare = table.copy(deep=False)
    bare.attrs = {}
    with atomically(path) as stream:
        _WRITERS[path.suffix.lower()](bare, stream)


def write_pieces(pieces: Iterable[pd.DataFrame], path: Path) -> None:
    """Write one table that comes in pieces. CSV, TSV and Parquet hold only one at a time."""
    from pyarrow.parquet import ParquetWriter

    suffix = path.suffix.lower()
    if suffix not in (*_DELIMITERS, ".parquet"):
        write_table(stack(list(pieces)), path)
        return

    path.parent.mkdir(parents=True, exist_ok=True)
    with atomically(path) as stream, ExitStack() as open_writers:
        for number, piece in enumerate(pieces):
            if suffix in _DELIMITERS:
                _write_delimited(piece, stream, _DELIMITERS[suffix], titled=not number)
                continue
            arrow = pa.Table.from_pandas(as_text_columns(piece), preserve_index=False)
            if not number:
                writer = open_writers.enter_context(ParquetWriter(stream, arrow.schema))
            writer.write_table(arrow)


def _write_delimited(
    table: pd.DataFrame, stream: BinaryIO, delimiter: str, *, titled: bool = True
) -> None:
    header = io.StringIO()
    csv.writer(header, delimiter=delimiter, lineterminator="\n").writerow(
        _inert(pa.array(map(str, table.columns), pa.large_string())).to_pylist()
    )
    stream.write(header.getvalue().encode() if titled else b"")
    columns = [
        _as_cells(column) for column in pa.Table.from_pandas(table, preserve_index=False).columns
    ]
    needs_quotes = any(
        pc.any(pc.match_substring_regex(pc.unique(column), f'["\r\n{delimiter}]')).as_py()
        for column in columns
        if pa.types.is_large_string(column.type) or pa.types.is_string(column.type)
    )
    options = pa.csv.WriteOptions(
        include_header=False,
        batch_size=_ROWS_AT_ONCE,
        delimiter=delimiter,
        quoting_style="needed" if needs_quotes else "none",
    )
    pa.csv.write_csv(pa.table(columns, names=list(map(str, table.columns))), stream, options)


def _as_cells(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    if pa.types.is_dictionary(column.type) and column.num_chunks == 1:
        labels = column.chunk(0)
        return pa.chunked_array(
            [_inert(labels.dictionary.cast(pa.large_string())).take(labels.indices)]
        )
    is_text = pa.types.is_large_string(column.type) or pa.types.is_string(column.type)
    return (
        _inert(column.cast(pa.large_string()))
        if is_text or pa.types.is_dictionary(column.type)
        else column
    )


def _inert(labels: Any) -> Any:
    """Put an apostrophe before what a spreadsheet would run as a formula. `as_text` undoes it."""
    if not pc.any(pc.match_substring_regex(pc.unique(labels), f"^{FORMULA}")).as_py():
        return labels
    risky = pc.match_substring_regex(labels, f"^{FORMULA}")
    risky = pc.and_(risky, pc.invert(pc.match_substring_regex(labels, r"^[+-][0-9.]*$")))
    return pc.if_else(
        risky, pc.replace_substring_regex(labels, "^", "'", max_replacements=1), labels
    )


def _write_parquet(table: pd.DataFrame, stream: BinaryIO) -> None:
    # Looking for repeats among measurements takes most of the time, and finds none.
    labels = list(table.select_dtypes(exclude="float"))
    table.to_parquet(stream, index=False, use_dictionary=labels)


def write_sheets(sheets: Mapping[str, pd.DataFrame], stream: BinaryIO) -> None:
    """Write a workbook. A label stays text, even if it looks like a formula or a number."""
    if (rows := max(map(len, sheets.values()))) > _EXCEL_ROWS:
        raise InputError(
            f"The table has {rows:,} rows, more than Excel holds. Write CSV or Parquet."
        )

    def as_text(sheet: Any, row: int, column: int, text: str, *style: object) -> object:
        return sheet.write_string(row, column, text, *style) if text else None

    # XlsxWriter does not survive a full disk, so it works in memory.
    content, options = io.BytesIO(), {"options": {"in_memory": True}}
    with pd.ExcelWriter(content, engine="xlsxwriter", engine_kwargs=options) as writer:
        workbook: Any = writer.book
        text_format = workbook.add_format({"num_format": "@"})
        for name, table in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.add_write_handler(str, as_text)
            for place, (title, column) in enumerate(table.items()):
                is_text = column.dtype in ("str", "category")
                longest = max(map(len, map(str, [title, *column.head(100 * is_text)])))
                sheet.set_column(
                    place, place, min(max(longest + 2, 11), 100), text_format if is_text else None
                )
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
    stream.write(content.getbuffer())


def write_stata(
    table: pd.DataFrame, stream: BinaryIO, title: str = "", labels: Mapping[str, str] | None = None
) -> None:
    """Write labels as text, and an infinite number, which Stata lacks, as missing."""
    texts = {
        str(name): table[name].astype("str").fillna("").astype(object)
        for name in table.select_dtypes(["category", "str"])
    }
    table.assign(**texts).replace([np.inf, -np.inf], np.nan).to_stata(
        stream, write_index=False, version=118, data_label=title, variable_labels={**(labels or {})}
    )


_WRITERS: dict[str, Callable[[pd.DataFrame, BinaryIO], None]] = {
    **{suffix: partial(_write_delimited, delimiter=mark) for suffix, mark in _DELIMITERS.items()},
    ".parquet": _write_parquet,
    ".xlsx": lambda table, stream: write_sheets({"Sheet1": table}, stream),
    ".dta": write_stata,
}
