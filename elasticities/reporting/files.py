"""Tables written in the format of their file's extension, whole or not at all."""

import csv
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from elasticities.errors import InputError

_EXCEL_ROWS = 1_048_575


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


def _write_delimited(table: pd.DataFrame, stream: BinaryIO, delimiter: str) -> None:
    header = io.StringIO()
    csv.writer(header, delimiter=delimiter, lineterminator="\n").writerow(table.columns)
    stream.write(header.getvalue().encode())
    columns = [
        _as_cells(column) for column in pa.Table.from_pandas(table, preserve_index=False).columns
    ]
    needs_quotes = any(
        pc.any(pc.match_substring_regex(column, f'["\r\n{delimiter}]')).as_py()
        for column in columns
        if pa.types.is_large_string(column.type) or pa.types.is_string(column.type)
    )
    options = pa.csv.WriteOptions(
        include_header=False,
        delimiter=delimiter,
        quoting_style="needed" if needs_quotes else "none",
    )
    pa.csv.write_csv(pa.table(columns, names=list(map(str, table.columns))), stream, options)


def _as_cells(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    return column.cast(pa.large_string()) if pa.types.is_dictionary(column.type) else column


def _write_parquet(table: pd.DataFrame, stream: BinaryIO) -> None:
    # Looking for repeats among measurements takes most of the time, and finds none.
    labels = list(table.select_dtypes(exclude="float"))
    table.to_parquet(stream, index=False, use_dictionary=labels)


def _write_excel(table: pd.DataFrame, stream: BinaryIO) -> None:
    if len(table) > _EXCEL_ROWS:
        raise InputError(
            f"The table has {len(table):,} rows, more than Excel holds. Write CSV or Parquet."
        )
    # A label that starts with "=" or looks like an address is still just a label.
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(
        stream, engine="xlsxwriter", engine_kwargs={"options": options}
    ) as workbook:
        table.to_excel(workbook, index=False, freeze_panes=(1, 0))


def _write_stata(table: pd.DataFrame, stream: BinaryIO) -> None:
    labels = table.select_dtypes(["category", "str"]).columns
    texts = {str(name): table[name].astype("str").fillna("").astype(object) for name in labels}
    table.assign(**texts).to_stata(stream, write_index=False, version=118)


_WRITERS: dict[str, Callable[[pd.DataFrame, BinaryIO], None]] = {
    ".csv": partial(_write_delimited, delimiter=","),
    ".tsv": partial(_write_delimited, delimiter="\t"),
    ".parquet": _write_parquet,
    ".xlsx": _write_excel,
    ".dta": _write_stata,
}
