"""Tell a file's format from its first bytes, and read it as tables."""

import io
import json
import logging
import zipfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice, pairwise
from typing import Any

import pandas as pd

from elasticities.basics.audit import Audit, file_name
from elasticities.basics.threads import one_ahead
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files import paths
from elasticities.files.delimited import read_delimited
from elasticities.files.encoding import decode
from elasticities.files.layout import (
    HEADER_SEARCH_ROWS,
    Header,
    Layout,
    find_header,
    is_spelling,
    unknown_headers,
    unrecognised,
)
from elasticities.files.rows import select, without_footer, without_padding
from elasticities.files.sdmx import is_sdmx, load_sdmx
from elasticities.files.table import CHUNK_ROWS, Style, Table, as_text

_log = logging.getLogger(__name__)

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OLD_STATA_MARKS = tuple(
    bytes([version, order, 1]) for version in (113, 114, 115) for order in (1, 2)
)


def scan(
    sources: paths.Sources, layouts: Sequence[Layout], audit: Audit, *, logged: bool = True
) -> Iterator[Iterator[Table]]:
    """Yield each file as a stream of chunks, so that a large one need not fit in memory."""
    resolved = paths.resolve(sources, audit)
    with ThreadPoolExecutor(1) as thread:
        # Each file is opened while the one before it is still in use.
        files = (
            thread.submit(_opened, each, layouts)
            for each in resolved
            if isinstance(each, paths.Source)
        )
        openings = (this for this, _ in pairwise(chain(files, [None])) if this)
        for number, source in enumerate(resolved, start=1):
            if isinstance(source, pd.DataFrame):
                name = "the DataFrame" if len(resolved) == 1 else f"DataFrame {number}"
                yield _with_rows(
                    name, iter([_from_frame(source, name, layouts, first_row=0)]), audit
                )
                continue
            if logged:
                task = {"task": f"Reading {audit.table}", "total": len(resolved)}
                _log.info("Reading %s", source.name, extra=task | {"done": number - 1})
            yield _with_rows(source.name, _with_notes(next(openings), audit), audit)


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


def _opened(source: paths.Source, layouts: Sequence[Layout]) -> tuple[Iterator[Table], Audit]:
    """Read a first chunk. The file's notes wait apart, so that the audit's order is certain."""
    chunks = _chunks(source, layouts, notes := Audit(source.name))
    return chain(list(islice(chunks, 1)), chunks), notes


def _with_notes(opening: Future[tuple[Iterator[Table], Audit]], audit: Audit) -> Iterator[Table]:
    chunks, notes = opening.result()
    for chunk in chunks:
        audit.take(notes)
        yield chunk


def _with_rows(name: str, chunks: Iterator[Table], audit: Audit) -> Iterator[Table]:
    rows = 0
    for chunk in chunks:
        if not rows:
            _note_header(chunk, audit)
        rows += len(chunk)
        if len(chunk):
            yield chunk
    if not rows:
        raise InputError(f"{name} has a header but no rows. Download it again, or leave it out.")


def _note_header(table: Table, audit: Audit) -> None:
    header, layout, name = table.header, table.layout, file_name(table.source)
    table.style.audit = audit
    if unknown := unknown_headers(header):
        detail = f"{listing(unknown)} in a {layout.name}"
        audit.record("columns that are not known, and not used", "noted", 0, detail=detail)
    for field, unit in layout.units.items():
        if field in table and not is_spelling(header.labels[field], layout.base.fields[field]):
            detail = f"'{header.labels[field]}' in {name} is in {unit}, as in any {layout.name}"
            audit.record("mapped columns keep their units", "noted", 0, detail=detail, warn=True)


def _chunks(source: paths.Source, layouts: Sequence[Layout], audit: Audit) -> Iterator[Table]:
    head = source.head(1024)
    if head.startswith(_WORKBOOK_MARKS):
        yield _from_workbook(source, layouts, audit)
    elif head.startswith(b"PAR1"):
        yield from _from_parquet(source, layouts)
    elif head.startswith((b"<stata_dta>", *_OLD_STATA_MARKS)):
        yield _from_stata(source, layouts)
    elif is_sdmx(head):
        yield _from_frame(load_sdmx(source), source.name, layouts, first_row=1)
    elif _is_json(head):
        yield _from_frame(_load_json(source), source.name, layouts, first_row=1)
    else:
        yield from read_delimited(source, layouts, audit)


def _from_frame(frame: pd.DataFrame, name: str, layouts: Sequence[Layout], first_row: int) -> Table:
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    header = _header_of(list(frame.columns), name, layouts)
    return Table(name, header, _fields(frame, header, first_row))


def _header_of(columns: list[Any], name: str, layouts: Sequence[Layout]) -> Header:
    labels = [[as_text(label) for label in columns]]
    header = find_header(labels, layouts, name)
    if header is None:
        raise unrecognised(labels, layouts, name)
    return header


def _fields(frame: pd.DataFrame, header: Header, first_row: int) -> pd.DataFrame:
    cells = frame.iloc[:, list(header.positions.values())].set_axis(list(header.positions), axis=1)
    cells.index, cells.attrs = pd.RangeIndex(first_row, first_row + len(frame)), {}
    return cells


@contextmanager
def _damage_named(source: paths.Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise paths.unreadable(source.name, error) from error


def _from_parquet(source: paths.Source, layouts: Sequence[Layout]) -> Iterator[Table]:
    """Stream the columns that are needed. Only a file inside an archive has to be loaded."""
    from elasticities.files import parquet

    with _damage_named(source), source.path.open("rb") as stream:
        content = stream if stream.read(4) == b"PAR1" else io.BytesIO(source.load())
        names = parquet.column_names(content, source.name)
        header, style, row = _header_of(names, source.name, layouts), Style(), 1
        layout, used = header.layout, {field: names[at] for field, at in header.positions.items()}
        amounts = {name for field, name in used.items() if field in layout.numbers}
        labels = {*used.values()} - amounts if layout.bulky else set()
        for chunk in one_ahead(parquet.chunks(content, {*used.values()}, labels, CHUNK_ROWS)):
            cells = pd.DataFrame({field: chunk[name] for field, name in used.items()}, copy=False)
            cells.index += row
            row += len(cells)
            yield Table(source.name, header, cells, style)


def _from_stata(source: paths.Source, layouts: Sequence[Layout]) -> Table:
    """Read labels as Stata shows them, with the numbers behind them kept for columns of codes."""
    content = source.load()

    def read(**options: Any) -> pd.DataFrame:
        frame: pd.DataFrame = pd.read_stata(io.BytesIO(content), **options)
        return frame

    with _damage_named(source):
        stored = read(convert_dates=False, convert_categoricals=False)
        header = _header_of(list(stored.columns), source.name, layouts)
        names = list(stored.columns[sorted(set(header.positions.values()))])
        try:
            shown = read(columns=names)
        except ValueError:  # Some column has one label for several numbers, so it keeps those.
            shown = stored[names]
            for name in names:
                with suppress(ValueError):
                    shown = shown.assign(**{name: read(columns=[name])[name]})
    for name in shown.select_dtypes("datetime").columns:
        dates = shown[name]
        if (12 * (dates.dt.year - 1960) + dates.dt.month - 1 == stored[name]).all():
            shown[name] = dates.dt.strftime("%Y-%m")  # Stata counts months from 1960.
    cells, numbers = _fields(stored.assign(**shown), header, 1), _fields(stored, header, 1)
    labelled = cells.select_dtypes("category").columns
    cells = cells.assign(
        **{name: numbers[name] for name in labelled if name in header.layout.numbers}
    )
    return Table(source.name, header, cells, unlabelled=numbers[labelled])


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
