"""Delimited text, streamed in runs of whole rows."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from elasticities.basics.audit import Audit, file_name
from elasticities.errors import InputError
from elasticities.files.encoding import CodePage, narrowed
from elasticities.files.layout import HEADER_SEARCH_ROWS, Header, Layout, find_header, unrecognised
from elasticities.files.paths import Source
from elasticities.files.rows import is_blank, select, without_footer, without_padding
from elasticities.files.table import NumberStyle, Table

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
    style = NumberStyle(doubtful=_DOUBTFUL_MARKS.get(delimiter, ","))
    next_row = header.row + 2
    for piece, is_last in _with_tail(first[start:], pieces):
        cells = None if is_last else _parse_regular(piece, header, delimiter)
        if cells is None:
            rows = _split(piece, delimiter, next_row, source.name)
            if is_last:
                rows = without_footer(rows, header, source.name, audit)
            cells = select(_fitted(rows, header, next_row, source.name), header)
        cells.index = pd.RangeIndex(next_row, next_row + len(cells))
        next_row += len(cells)
        if code_page.assumed:
            _note_code_page(cells, source.name, code_page.assumed, audit)
        yield Table(source.name, header, without_padding(cells, header, source.name, audit), style)


def _note_code_page(cells: pd.DataFrame, source: str, assumed: str, audit: Audit) -> None:
    """A code page is a guess. It matters only if a column that is used has letters beyond ASCII."""
    matters = not all(cells[name].str.isascii().all() for name in cells)
    detail = f"{file_name(source)} was read as {assumed}; if labels look wrong, save it as UTF-8"
    audit.record("text that is not Unicode", "noted", 0, detail=detail, warn=matters)


def _whole_rows(source: Source) -> Iterator[bytes]:
    """Cut the stream at line ends outside quotes."""
    rest = b""
    for block in narrowed(source.blocks(BLOCK_BYTES), source.name):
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
    tail = b""
    for piece in itertools.chain([first], rest):
        pending = tail + piece
        cut = _row_end(pending, max(0, len(pending) - _FOOTER_BYTES))
        if cut:
            yield pending[:cut], False
        tail = pending[cut:]
    yield tail, True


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


def _parse_regular(piece: bytes, header: Header, delimiter: str) -> pd.DataFrame | None:
    """Parse quickly if every row is as wide as the header, give or take a trailing delimiter."""
    mark = delimiter.encode()
    if b'"' in piece and (piece.count(b'"') % 2 or mark + b' "' in piece):
        return None
    width = len(header.cells)
    for extra in (0, 1):
        wanted = [
            str(place) for place in {*header.positions.values(), *range(width, width + extra)}
        ]
        try:
            parsed = pa.csv.read_csv(
                pa.py_buffer(piece),
                pa.csv.ReadOptions(
                    column_names=[str(place) for place in range(width + extra)],
                    block_size=4 * MAX_LINE_BYTES,
                ),
                pa.csv.ParseOptions(
                    delimiter=delimiter, newlines_in_values=b'"' in piece, ignore_empty_lines=False
                ),
                pa.csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.large_string()), include_columns=wanted
                ),
            )
        except pa.ArrowInvalid:
            continue
        columns: pd.DataFrame = parsed.to_pandas()
        if not extra or (columns[str(width)] == "").all():
            return pd.DataFrame({name: columns[str(at)] for name, at in header.positions.items()})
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
