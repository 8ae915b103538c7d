"""A long file's cells in a spool, read as one `Table` but a column at a time.

A reader that judges a whole column, as for its signs or its leading zeros, thus sees all of it.
"""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.audit import Mask
from elasticities.basics.categories import stack
from elasticities.errors import InputError
from elasticities.files.formats import joined
from elasticities.files.spool import Spool, Stretch
from elasticities.files.table import Table

Result = TypeVar("Result")


@dataclass(frozen=True)
class SpooledTable(Table):
    """Its `cells` have the file's columns and row numbers, and nothing in them."""

    chunks: Sequence[Mapping[str, Stretch]] = field(default_factory=list)

    @classmethod
    def of(cls, chunks: Iterator[Table]) -> Table:
        """Spool a file's chunks, unless there is only one."""
        first, second = next(chunks), next(chunks, None)
        if second is None:
            return first
        spool, kept, rows = Spool(), [], []
        for chunk in chain([first, second], chunks):
            # Any column may show the decimal mark, so settle it while all are here.
            _ = chunk._mark
            kept.append({name: spool.add(_packed(chunk, name)) for name in chunk.cells.columns})
            rows.append(chunk.cells.index)
        pa.default_memory_pool().release_unused()
        index = rows[0].append(rows[1:])
        nothing = dict.fromkeys(first.cells, np.broadcast_to(np.nan, len(index)))
        cells = pd.DataFrame(nothing, index, copy=False)
        return cls(first.source, first.header, cells, first.style, chunks=kept)

    def with_numbers(self, names: list[str]) -> Table:
        """Any of the new columns may show the decimal mark, in any chunk."""
        table = super().with_numbers(names)
        added = [name for name in names if name not in self.layout.numbers]
        for chunk in self._loaded(*added):
            if chunk.with_numbers(added)._mark:
                break
        return table

    def text(self, name: str, *, required: bool = False) -> pd.Series:
        if name not in self:
            return super().text(name)
        parts = self.each(name, lambda chunk: chunk.text(name, required=required).to_frame(name))
        return stack(list(parts))[name].set_axis(self.cells.index)

    def numbers(self, name: str, *, required: bool = False, signed: bool = False) -> Floats:
        return by_row(self, name, lambda each: each.numbers(name, required=required, signed=signed))

    def rates(self, name: str, *, in_percent: bool) -> tuple[Floats, Flags]:
        marks = []

        def read(chunk: Table) -> Floats:
            values, marked = chunk.rates(name, in_percent=in_percent)
            marks.append(marked)
            return values

        return by_row(self, name, read), np.concatenate(marks)

    def years(self, name: str) -> npt.NDArray[np.int16]:
        return np.concatenate(list(self.each(name, lambda chunk: chunk.years(name))))

    def refuse(self, mask: Mask, name: str, cause: str, remedy: str) -> None:
        if mask.any():
            joined(self._loaded(name)).refuse(mask, name, cause, remedy)

    def each(self, name: str, read: Callable[[Table], Result]) -> Iterator[Result]:
        """Read one column of each chunk."""
        try:
            yield from map(read, self._loaded(name))
        except InputError:
            read(joined(self._loaded(name)))  # This refusal counts the rows of all chunks.
            raise

    def _loaded(self, *wanted: str) -> Iterator[Table]:
        spares = self.header.spares
        names = [each for name in wanted for each in (name, *spares.get(name, ())) if each in self]
        for chunk in self.chunks:
            columns = {each: pickle.loads(chunk[each].read()) for each in names}
            yield Table(self.source, self.header, pd.DataFrame(columns, copy=False), self.style)


def by_row(table: Table, name: str, read: Callable[[Table], Floats]) -> Floats:
    """Apply a reader that judges each cell of a column by itself."""
    if not isinstance(table, SpooledTable):
        return read(table)
    values, end = np.full(len(table), np.nan), 0
    for part in table.each(name, read) if name in table else ():
        values[end : end + len(part)] = part
        end += len(part)
    return values


def _packed(chunk: Table, name: str) -> bytes:
    cells = chunk.cells[name]
    is_label = cells.dtype == "str" and name not in chunk.layout.numbers
    return pickle.dumps(cells.astype("category") if is_label else cells, pickle.HIGHEST_PROTOCOL)
