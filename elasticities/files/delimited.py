"""Delimited text, streamed in runs of whole rows."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from elasticities.basics.audit import Audit, file_name
from elasticities.basics.threads import one_ahead
from elasticities.errors import InputError
from elasticities.files.encoding import CodePage, narrowed
from elasticities.files.layout import HEADER_SEARCH_ROWS, Header, Layout, find_header, unrecognised
from elasticities.files.paths import Source
from elasticities.files.rows import is_blank, select, without_footer, without_padding
from elasticities.files.table import CHUNK_ROWS, Style, Table

MAX_LINE_BYTES = 2**20
BLOCK_BYTES = 2**23

_FOOTER_BYTES = 2**13
_DELIMITERS = ",;\t|"
# Commas between cells imply decimal points; semicolons leave even "1.234" open.
_DOUBTFUL_MARKS = {",": "", ";": ".,"}


def read_delimited(source: Source, layouts: Sequence[Layout], audit: Audit) -> Iterator[Table]:
    """Yield the file's rows. Rows are numbered as a spreadsheet would show them."""
    code_page = CodePage()
    pieces = (code_page.to_utf8(piece) for piece in _whole_rows(source))
    first = next(pieces, b"")
    header, delimiter, start = _sniff(first, layouts, source.name)
    style = Style(doubtful=_DOUBTFUL_MARKS.get(delimiter, ","))
    schema, next_row = _schema(header), header.row + 2

    def parsed() -> Iterator[tuple[list["pa.Table | bytes"], bytes | None, str | None]]:
        """Yield many pieces together, any footer's rows, and the code page assumed so far."""
        run, rows = list["pa.Table | bytes"](), 0
        for piece, is_last in _with_tail(first[start:], pieces):
            if not is_last:
                regular = _parse_regular(piece, header, schema, delimiter)
                run.append(piece if regular is None else regular)
                rows += piece.count(b"\n") if regular is None else len(regular)
            if is_last or rows >= CHUNK_ROWS:
                yield run, piece if is_last else None, code_page.assumed
                run, rows = [], 0

    def by_hand(piece: bytes, row: int, *, is_last: bool) -> "pa.Table":
        rows = _split(piece, delimiter, row, source.name)
        rows = without_footer(rows, header, source.name, audit) if is_last else rows
        cells = select(_fitted(rows, header, row, source.name), header)
        return pa.Table.from_pandas(cells, preserve_index=False).cast(schema)

    for run, tail, assumed in one_ahead(parsed()):
        tables, first_row = list["pa.Table"](), next_row
        for part in [*run, *([] if tail is None else [tail])]:
            is_last = tail is not None and len(tables) == len(run)
            tables.append(
                by_hand(part, next_row, is_last=is_last) if isinstance(part, bytes) else part
            )
            next_row += len(tables[-1])
        cells: pd.DataFrame = pa.concat_tables(tables).replace_schema_metadata().to_pandas()
        cells.index = pd.RangeIndex(first_row, next_row)
        if assumed:
            _note_code_page(cells, header, source.name, assumed, audit)
        yield Table(source.name, header, without_padding(cells, header, source.name, audit), style)


def _schema(header: Header) -> "pa.Schema":
    """All cells are text. A bulky file's labels are kept once each."""
    layout, label = header.layout, pa.dictionary(pa.int32(), pa.large_string())
    amounts = [spare for name in layout.numbers for spare in (name, *header.spares.get(name, ()))]
    return pa.schema(
        (name, label if layout.bulky and name not in amounts else pa.large_string())
        for name in header.positions
    )


def _note_code_page(
    cells: pd.DataFrame, header: Header, source: str, assumed: str, audit: Audit
) -> None:
    """A code page is a guess. It matters only if a column that is used has letters beyond ASCII."""
    used = cells.columns.difference([name for each in header.spares.values() for name in each])
    matters = not all(cells[name].str.isascii().all() for name in used)
    detail = f"{file_name(source)} was read as {assumed}; if labels look wrong, save it as UTF-8"
    audit.record("text that is not Unicode", "noted", 0, detail=detail, warn=matters)


def _whole_rows(source: Source) -> Iterator[bytes]:
    """Cut the stream at line ends outside quotes."""
    rest = b""
    for block in narrowed(one_ahead(source.blocks(BLOCK_BYTES)), source.name):
        if b"\n" not in block:
            block = block.replace(b"\r", b"\n")
        pending = rest + block
        _check_lines(pending, source.name)
        cut = _row_end(pending, len(pending)) if len(pending) > MAX_LINE_BYTES else 0
        if cut:
            yield pending[:cut]
        rest = pending[cut:]
    yield rest.rstrip(b"\x1a")


def _check_lines(content: bytes, source: str) -> None:
    start = 0
    while len(content) - start > MAX_LINE_BYTES:
        end = content.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"{source} has a line longer than {MAX_LINE_BYTES // 2**20} MiB, the limit, so it "
                "is not a table. Download or save it again as CSV."
            )
        start = end + 1


def _row_end(content: bytes, before: int) -> int:
    """Return the offset after the last row that ends before `before`."""
    last = cut = content.rfind(b"\n", 0, before) + 1
    quotes = content.count(b'"', 0, cut) if b'"' in content else 0
    while quotes % 2:
        earlier = content.rfind(b"\n", 0, cut - 1) + 1
        quotes -= content.count(b'"', earlier, cut)
        cut = earlier
        if last - cut > MAX_LINE_BYTES:
            return last  # No cell is this long, so the odd quote is a stray one.
    return cut


def _with_tail(first: bytes, rest: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Yield the pieces, with the last few rows apart and marked, as a footer may be there."""
    last = first
    for piece in rest:
        if len(piece) < _FOOTER_BYTES:
            piece = last + piece
        elif last:
            yield last, False
        last = piece
    if cut := _row_end(last, max(0, len(last) - _FOOTER_BYTES)):
        yield last[:cut], False
    yield last[cut:], True


def _sniff(piece: bytes, layouts: Sequence[Layout], source: str) -> tuple[Header, str, int]:
    """Return the header, the delimiter, and the offset of the first row of data."""
    if b"\0" in piece[:1024]:
        raise InputError(
            f"{source} is not a table in a known format: it holds NUL bytes, which text does not. "
            "Give CSV, TSV, JSON, Excel, Parquet or Stata, plain or in a gzip or zip file."
        )
    lines = piece[: 2 * MAX_LINE_BYTES].splitlines(keepends=True)[: 4 * HEADER_SEARCH_ROWS]
    seen: list[list[str]] = []
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            (line.decode(errors="replace") for line in lines),
            delimiter=delimiter,
            skipinitialspace=True,
        )
        rows, line_counts = [], []
        try:
            for row in itertools.islice(reader, HEADER_SEARCH_ROWS + 1):
                rows.append(row)
                line_counts.append(reader.line_num)
        except csv.Error:
            pass  # A wrong delimiter can leave a quote open. The rows so far still count.
        if header := find_header(rows, layouts, source):
            start = sum(map(len, lines[: line_counts[header.row]]))
            return _with_row_names(header, rows[header.row + 1 :]), delimiter, start
        seen = max(seen, rows, key=lambda candidate: sum(map(len, candidate)))
    raise unrecognised(seen, layouts, source)


def _with_row_names(header: Header, rows: Sequence[Sequence[str]]) -> Header:
    """R's write.table numbers the rows in a first column that has no header."""
    numbered = len(rows) > 1 and all(
        len(row) == len(header.cells) + 1 and row[0] == str(number)
        for number, row in enumerate(rows[:5], start=1)
    )
    if not numbered or header.cells[0] == "":
        return header
    positions = {name: place + 1 for name, place in header.positions.items()}
    return replace(header, cells=["", *header.cells], positions=positions)


def _parse_regular(
    piece: bytes, header: Header, schema: "pa.Schema", delimiter: str
) -> "pa.Table | None":
    """Parse quickly if every row is as wide as the header, give or take a trailing delimiter."""
    mark, quoted = delimiter.encode(), b'"' in piece
    if quoted and (piece.count(b'"') % 2 or mark + b' "' in piece):
        return None
    width = len(header.cells)
    types = {str(place): schema.field(name).type for name, place in header.positions.items()}
    for extra in ({}, {str(width): pa.large_string()}):
        names = [str(place) for place in range(width + len(extra))]
        try:
            parsed = pa.csv.read_csv(
                pa.py_buffer(piece),
                pa.csv.ReadOptions(column_names=names, block_size=2 * MAX_LINE_BYTES),
                pa.csv.ParseOptions(
                    delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False
                ),
                pa.csv.ConvertOptions(column_types=types | extra, include_columns=[*types, *extra]),
            )
        except pa.ArrowInvalid:
            continue
        if not extra or pc.all(pc.equal(parsed[str(width)], "")).as_py():
            return pa.table([parsed[str(at)] for at in header.positions.values()], schema=schema)
    return None


def _split(piece: bytes, delimiter: str, first_row: int, source: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # An unclosed quote swallows the rest of the file, and with it this marker.
    lines = itertools.chain(io.StringIO(piece.decode(), newline=""), ["\0"])
    try:
        rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows.append([])
    if rows.pop() != ["\0"]:
        raise InputError(
            f"{source}, row {first_row + len(rows)}: a quotation mark is opened and never closed. "
            "Close or remove it."
        )
    return rows


def _fitted(rows: list[list[str]], header: Header, first_row: int, source: str) -> list[list[str]]:
    """Check that each row lines up with the header."""
    named = max(place for place, cell in enumerate(header.cells) if cell.strip()) + 1
    width = len(header.cells)
    for number, row in enumerate(rows):
        if len(row) > width and header.layout.mend:
            row = rows[number] = header.layout.mend(row)
        too_long = len(row) > width and not is_blank(row[width:])
        if too_long or (len(row) < named and not is_blank(row)):
            remedy = (
                "Put quotes around any cell that holds the delimiter."
                if too_long
                else "Complete the row, or download the file again if it was cut short."
            )
            raise InputError(
                f"{source}, row {first_row + number}: it has {len(row)} cells, but the header has "
                f"{named}. {remedy}"
            )
    return rows
