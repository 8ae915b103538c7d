"""Scratch space for what would not fit in memory, and a column of numbers that is kept there."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.categories import with_columns
from elasticities.files.scratch import no_room
from elasticities.files.writing import write_pieces, write_table

_BYTES_IN_MEMORY = 2**26
_PIECE_ROWS = 1_000_000
_FLOAT_BYTES = 8


class Spool:
    """Bytes in memory or, once they are many, in a file that goes with their last user."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._lock, self._size, self._on_disk = threading.Lock(), 0, False
        weakref.finalize(self, _discard, self._file)

    def add(self, content: bytes | memoryview) -> "Stretch":
        with self._lock:
            start = self._file.seek(self._size)
            try:
                if start + memoryview(content).nbytes > _BYTES_IN_MEMORY:
                    self._file.rollover()  # Or else it would be copied to memory first.
                    self._on_disk = True
                self._size += self._file.write(content)
                self._file.flush()
            except OSError as error:
                raise no_room(error) from error
            return Stretch(self, start, self._size)

    def read(self, start: int, stop: int) -> memoryview:
        content = np.empty(stop - start, dtype=np.uint8).data
        done = 0
        while done < len(content):  # The system reads at most 2 GB at once.
            if not (count := self._read_into(content[done:], start + done)):
                raise EOFError("A temporary file is shorter than what was written to it.")
            done += count
        return content

    def _read_into(self, content: memoryview, start: int) -> int:
        if self._on_disk and hasattr(os, "preadv"):  # Forked processes share a file's position.
            return os.preadv(self._file.fileno(), [content], start)
        with self._lock:
            self._file.seek(start)
            return self._file.readinto(content)

    def column(self, values: Floats) -> "SpooledColumn":
        return SpooledColumn(self.add(np.ascontiguousarray(values, dtype=np.float64).data))


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # After a failed write, closing tries the same bytes again.
        file.close()


@dataclass(frozen=True)
class Stretch:
    spool: Spool
    start: int
    stop: int

    def read(self) -> memoryview:
        return self.spool.read(self.start, self.stop)


class _SpooledDtype(ExtensionDtype):
    name, type, na_value = "spooled", np.float64, np.nan

    @classmethod
    def construct_array_type(cls) -> Any:
        return SpooledColumn

    def _get_common_dtype(self, dtypes: list[Any]) -> Self:
        return self


class SpooledColumn(ExtensionArray):
    """Read-only numbers that a DataFrame can filter, slice and stack. `to_numpy` loads them."""

    dtype = _SpooledDtype()

    def __init__(self, stretch: Stretch) -> None:
        self._stretch = stretch

    def __len__(self) -> int:
        return self.nbytes // _FLOAT_BYTES

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(np.frombuffer(self._stretch.read()), dtype)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice) and rows.step in (None, 1):
            first, end, _ = rows.indices(len(self))
            start, stop = (self._stretch.start + _FLOAT_BYTES * row for row in (first, end))
            return SpooledColumn(replace(self._stretch, start=start, stop=max(start, stop)))
        values = np.asarray(self)[rows]
        return spooled(values) if values.ndim else values

    def __reduce__(self) -> tuple[Any, ...]:
        return spooled, (np.asarray(self),)

    @property
    def nbytes(self) -> int:
        return self._stretch.stop - self._stretch.start

    def isna(self) -> Flags:
        return np.isnan(np.asarray(self))

    def copy(self) -> Any:
        return self[:]

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Any:
        taken = take(np.asarray(self), indices, allow_fill=allow_fill, fill_value=fill_value)
        return spooled(np.asarray(taken))

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Any:
        return spooled(np.asarray(scalars))

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[Any]) -> Any:
        spool = Spool()
        added = [spool.add(each._stretch.read()) for each in to_concat]
        return cls(Stretch(spool, 0, added[-1].stop))


def spooled(values: Floats) -> SpooledColumn:
    return Spool().column(values)


def with_numbers(frame: pd.DataFrame, columns: Mapping[str, Floats]) -> pd.DataFrame:
    """Add columns, spooled if any of the frame's are. One number for all rows takes no room."""
    if not _spooled_names(frame):
        return with_columns(frame, columns)
    return with_columns(
        frame, {name: spooled(each) if each.strides[0] else each for name, each in columns.items()}
    )


def loaded(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with ordinary columns."""
    names = _spooled_names(frame)
    return with_columns(frame, {name: frame[name].to_numpy() for name in names}) if names else frame


def loaded_rows(frame: pd.DataFrame, rows: Integers) -> pd.DataFrame:
    """Load these rows, reading no more than lies between the first and the last of them."""
    span = frame.iloc[rows.min() : rows.max() + 1]
    if len(span) == len(rows) and (rows[1:] > rows[:-1]).all():
        return loaded(span)
    within = rows - rows.min()
    columns = {name: loaded(span[[name]])[name].array.take(within) for name in frame.columns}
    return pd.DataFrame(columns, copy=False)


def in_pieces(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Load the rows in their order, some at a time."""
    for start in range(0, len(frame), _PIECE_ROWS):
        yield loaded(frame.iloc[start : start + _PIECE_ROWS])


def write_spooled(frame: pd.DataFrame, path: Path) -> None:
    """Write any table, and one that is spooled and long without loading it whole."""
    if _spooled_names(frame) and len(frame) > _PIECE_ROWS:
        write_pieces(in_pieces(frame), path)
    else:
        write_table(loaded(frame), path)


def _spooled_names(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name, kind in frame.dtypes.items() if isinstance(kind, _SpooledDtype)]
