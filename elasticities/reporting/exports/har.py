"""A GEMPACK header array file.

It is a run of Fortran records, each between two copies of its length. A header is a record with its
name, one with its type and sizes, and then its data. Records after the name start with four spaces,
and those of data count down to 1.
"""

import re
import struct
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.reporting.exports.content import (
    MEANINGS,
    Content,
    fitted,
    one_line,
    warn_of_renaming,
)

_NAME_BYTES, _TEXT_BYTES = 12, 70
_RECORD_BYTES = 30_000  # GEMPACK's own stay under 32,000.
_DIMENSIONS = 7
_CODE_PREFIX = "HS"  # An element's name must start with a letter.
_ARRAYS = {
    "ELAS": "elasticity",
    "FILL": "filled",
    "VIMP": "value",
    "ESBM": "substitution",
    "SUPL": "supply",
}
_GTAP_NAMES = {"substitution": "ESUBM"}


def write(content: Content, stream: BinaryIO) -> None:
    for record in _records(content):
        length = struct.pack("<i", len(record))
        stream.write(length + record + length)


def _records(content: Content) -> Iterator[bytes]:
    rows, columns = content.keys[::-1]
    notes = [line for note in content.notes() for line in textwrap.wrap(_ascii(note), _TEXT_BYTES)]
    yield from _strings("NOTE", "Provenance", notes, _TEXT_BYTES)
    sets = {}
    for name, key in (("COMM", rows), ("REG", columns)):
        names = fitted(content.labels(key), _element, _NAME_BYTES)
        warn_of_renaming(names, "GEMPACK", _CODE_PREFIX)
        sets[name] = list(names.values())
        yield from _strings(name, f"Set {name} {MEANINGS[key]}", sets[name], _NAME_BYTES)
        yield from _strings(f"{name[0]}LBL", f"Labels of {name}", list(names), _TEXT_BYTES)
    for header, column in _ARRAYS.items():
        if column not in content.table:
            continue
        grid = content.table.pivot(index=rows, columns=columns, values=column)
        values = grid.loc[content.labels(rows), content.labels(columns)].to_numpy(np.float64)
        yield from _reals(header, column, values, sets)


def _strings(header: str, meaning: str, texts: Sequence[str], width: int) -> Iterator[bytes]:
    yield _padded(header, 4)
    yield _record(b"1CFULL", _padded(meaning, _TEXT_BYTES), 2, len(texts), width)
    yield from _in_records(texts, width)


def _in_records(texts: Sequence[str], width: int) -> Iterator[bytes]:
    step = _RECORD_BYTES // width
    parts = [texts[start : start + step] for start in range(0, len(texts), step)]
    for done, part in enumerate(parts):
        cells = (_padded(text, width) for text in part)
        yield _record(len(parts) - done, len(texts), len(part), *cells)


def _reals(header: str, name: str, values: Floats, sets: dict[str, list[str]]) -> Iterator[bytes]:
    """Write a matrix with its sets, in blocks of columns, as single-precision numbers."""
    unused = [1] * (_DIMENSIONS - 2)
    sizes = _DIMENSIONS, *values.shape, *unused
    yield _padded(header, 4)
    yield _record(b"REFULL", _padded(MEANINGS[name], _TEXT_BYTES), *sizes)
    coefficient, *set_names = (
        _padded(each.upper(), _NAME_BYTES) for each in (_GTAP_NAMES.get(name, name), *sets)
    )
    # Each "k" says that a set's elements are known, and follow.
    yield _record(2, 1, 2, coefficient, 1, *set_names, b"kk", 0, 0, 0)
    for elements in sets.values():
        yield from _in_records(elements, _NAME_BYTES)
    height = min(len(values), _RECORD_BYTES // 4)
    width = _RECORD_BYTES // 4 // height
    corners = [
        (top, left)
        for left in range(0, values.shape[1], width)
        for top in range(0, len(values), height)
    ]
    yield _record(2 * len(corners) + 1, *sizes)
    for done, (top, left) in enumerate(corners):
        block, remaining = (
            values[top : top + height, left : left + width],
            2 * (len(corners) - done),
        )
        yield _record(
            remaining, top + 1, top + len(block), left + 1, left + block.shape[1], *unused * 2
        )
        yield _record(remaining - 1, block.astype("<f4").tobytes(order="F"))


def _record(*fields: int | bytes) -> bytes:
    packed = (struct.pack("<i", each) if isinstance(each, int) else each for each in fields)
    return b"    " + b"".join(packed)


def _padded(text: str, width: int) -> bytes:
    return _ascii(text).encode()[:width].ljust(width)


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", one_line(text))
    return (
        "".join(each for each in letters if not unicodedata.combining(each))
        .encode("ascii", "replace")
        .decode()
    )


def _element(label: str) -> str:
    name = re.sub(r"\W+", "_", _ascii(label)).strip("_")
    return name if name[:1].isalpha() else _CODE_PREFIX + name
