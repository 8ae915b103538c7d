"""Tell a file's format from its first bytes, and read it as tables."""

import io
import json
import logging
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from elasticities.basics.audit import Audit, file_name
from elasticities.errors import InputError
from elasticities.files import paths
from elasticities.files.delimited import read_delimited
from elasticities.files.encoding import decode
from elasticities.files.layout import HEADER_SEARCH_ROWS, Header, Layout, find_header, unrecognised
from elasticities.files.rows import select, without_footer, without_padding
from elasticities.files.table import Table, as_text

_log = logging.getLogger(__name__)

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OLD_STATA_MARKS = tuple(
    bytes([version, order, 1]) for version in (113, 114, 115) for order in (1, 2)
)


def scan(
    sources: paths.Sources, layouts: Sequence[Layout], audit: Audit
) -> Iterator[Iterator[Table]]:
    """Yield each file as a stream of chunks, so that a large one need not fit in memory."""
    resolved = paths.resolve(sources, audit)
    for number, source in enumerate(resolved, start=1):
        if isinstance(source, pd.DataFrame):
            name = "the DataFrame" if len(resolved) == 1 else f"DataFrame {number}"
            yield _with_rows(name, iter([_from_frame(source, name, layouts, first_row=0)]))
        else:
            progress = {
                "task": f"Reading {audit.table}",
                "done": number - 1,
                "total": len(resolved),
            }
            _log.info("Reading %s", source.name, extra=progress)
            yield _with_rows(source.name, _chunks(source, layouts, audit))


def read_tables(sources: paths.Sources, layouts: Sequence[Layout], audit: Audit) -> Iterator[Table]:
    """Yield each file as one table."""
    return map(joined, scan(sources, layouts, audit))


def joined(chunks: Iterator[Table]) -> Table:
    """Put a file's chunks back together."""
    first, *rest = chunks
    return replace(first, cells=pd.concat([first.cells, *(chunk.cells for chunk in rest)]))


def describe(table: Table) -> str:
    """Name a file and its layout for the audit."""
    return f"{file_name(table.source)} ({table.layout.name})"


def _with_rows(name: str, chunks: Iterator[Table]) -> Iterator[Table]:
    rows = 0
    for chunk in chunks:
        rows += len(chunk)
        if len(chunk):
            yield chunk
    if not rows:
        raise InputError(f"{name} has a header but no rows. Download it again, or leave it out.")


def _chunks(source: paths.Source, layouts: Sequence[Layout], audit: Audit) -> Iterator[Table]:
    head = source.head(1024)
    if head.startswith(_WORKBOOK_MARKS):
        yield _from_workbook(source, layouts, audit)
    elif head.startswith((b"PAR1", b"<stata_dta>", *_OLD_STATA_MARKS)):
        yield _from_frame(_load_typed(source), source.name, layouts, first_row=1)
    elif _is_json(head):
        yield _from_frame(_load_json(source), source.name, layouts, first_row=1)
    else:
        yield from read_delimited(source, layouts, audit)


def _from_frame(frame: pd.DataFrame, name: str, layouts: Sequence[Layout], first_row: int) -> Table:
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    labels = [[as_text(label) for label in frame.columns]]
    header = find_header(labels, layouts, name)
    if header is None:
        raise unrecognised(labels, layouts, name)
    cells = frame.iloc[:, list(header.positions.values())].set_axis(list(header.positions), axis=1)
    cells.index, cells.attrs = pd.RangeIndex(first_row, first_row + len(frame)), {}
    return Table(name, header, cells)


def _load_typed(source: paths.Source) -> pd.DataFrame:
    content = source.load()
    try:
        if not content.startswith(b"PAR1"):
            return pd.read_stata(io.BytesIO(content))
        import pyarrow.parquet

        parquet = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
        paths.check_size(source.name, unpacked, len(content), 4 * paths.MAX_LOADED_BYTES)
        frame: pd.DataFrame = parquet.read().to_pandas()
    except InputError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise paths.unreadable(source.name, error) from error
    return frame


def _is_json(head: bytes) -> bool:
    start = b"".join(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").split())
    return start.startswith((b'{"', b"[{", b"[]"))


def _load_json(source: paths.Source) -> pd.DataFrame:
    """Read a list of records, one record a line, or a response of Comtrade's API."""
    text = decode(source.load(), source.name)
    try:
        try:
            content: Any = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise paths.unreadable(source.name, error) from error
    if isinstance(content, dict):
        content = content.get("data", content.get("dataset", [content]))
    if (
        not content
        or not isinstance(content, list)
        or not all(isinstance(row, dict) for row in content)
    ):
        raise InputError(
            f"{source.name} holds no list of records. If it is a response of Comtrade's API, the "
            "query found nothing or failed: download it again."
        )
    frame = pd.DataFrame(content)
    return frame.assign(
        **{
            str(name): column.map(as_text)
            for name, column in frame.items()
            if column.dtype == object
        }
    )


def _from_workbook(source: paths.Source, layouts: Sequence[Layout], audit: Audit) -> Table:
    """Read the one sheet that has a known header."""
    sheets = _load_sheets(source)
    tops = {
        title: [[as_text(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
        for title, rows in sheets.items()
    }
    headers: dict[str, Header] = {
        title: header
        for title, top in tops.items()
        if (header := find_header(top, layouts, source.name))
    }
    if not headers:
        raise unrecognised([row for top in tops.values() for row in top], layouts, source.name)
    titles = [
        title
        for title, header in headers.items()
        if not header.layout.last_resort or header.layout.last_resort not in header.cells
    ] or list(headers)
    if len(titles) > 1:
        raise InputError(
            f"{source.name} has a table on several sheets ({', '.join(titles)}). "
            "Save each sheet that you want as its own file."
        )
    header = headers[titles[0]]
    if len(sheets) > 1:
        detail = f"{file_name(source.name)}: {titles[0]}"
        audit.record("one sheet read of several", "noted", 0, detail=detail)
    rows = [[as_text(cell) for cell in row] for row in sheets[titles[0]][header.row + 1 :]]
    cells = select(without_footer(rows, header, source.name, audit), header)
    cells.index += header.row + 2
    return Table(source.name, header, without_padding(cells, header, source.name, audit))


def _load_sheets(source: paths.Source) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    content = source.load()
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                unpacked = sum(entry.file_size for entry in archive.infolist())
            paths.check_size(source.name, unpacked, len(content), paths.MAX_LOADED_BYTES)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in workbook.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise paths.unreadable(source.name, error) from error


def only_table(sources: paths.Sources, layout: Layout) -> Table:
    """Read a table that must come in one file."""
    first, *others = side_tables(sources, layout)
    if others:
        raise InputError(
            f"{first.source} and {others[0].source} are both a {layout.name}. Give one."
        )
    return first


def side_tables(sources: paths.Sources, layout: Layout) -> list[Table]:
    """Read tables that keep no audit, and issue its warnings, as of a guessed code page."""
    audit = Audit(layout.name)
    tables = list(read_tables(sources, [layout], audit))
    audit.close(pd.DataFrame())
    return tables
