"""Flows that wait, in memory or on disk, until every file has been read.

They come back in blocks of whole reports, a report being one importer's year. No rule that counts
trade looks beyond a report, so a download of any size is cleaned a block at a time.
"""

import glob
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elasticities.sources.flows.identity import DEFAULTS
from elasticities.sources.flows.numbering import Numbering, as_arrow, labelled, parquet_writer

BLOCK_ROWS = 1_000_000
ROWS_IN_MEMORY = 12_000_000

_ROWS_IN_GROUP = 2**14
_IMPORTERS = 2**16
_DUCKDB = {"memory_limit": "1GB", "preserve_insertion_order": "true"}


@dataclass
class _Piece:
    """Some rows in the order of their reports. Labels are numbers, and constants are kept once."""

    first: int
    last: int
    constants: dict[str, Any]
    columns: dict[str, np.ndarray] | Path


class Stage(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._pieces: list[_Piece] = []
        self._numbering = Numbering()
        self._sizes: Counter[int] = Counter()
        self._rows_in_memory = 0

    @property
    def years(self) -> list[int]:
        return sorted({report // _IMPORTERS for report in self._sizes})

    @property
    def has_partners(self) -> bool:
        return any(self._numbering.labels("partner"))

    def add(self, flows: pd.DataFrame) -> None:
        if flows.empty:
            return
        constants = {
            name: self._numbering.number(name, value) if isinstance(value, str) else value
            for name, value in DEFAULTS.items()
            if name not in flows
        }
        columns = {}
        for name in flows.columns:
            values = self._numbering.numbered(name, flows[name])
            if _is_constant(values):
                constants[name] = values[0]
            else:
                columns[name] = values
        year, importer = ((columns | constants)[name] for name in ("year", "importer"))
        year = np.broadcast_to(year, len(flows))
        first, width = int(year.min()), len(self._numbering.labels("importer"))
        place = (year - np.int32(first)) * np.int32(width) + importer
        used = np.flatnonzero(sizes := np.bincount(place))
        distinct = (_IMPORTERS * (first + used // width) + used % width).astype(np.int32)
        self._sizes.update(dict(zip(distinct.tolist(), sizes[used].tolist(), strict=True)))
        if (place[1:] < place[:-1]).any():
            order = np.argsort(place.astype(np.min_scalar_type(len(sizes))), kind="stable")
            columns = {name: values.take(order) for name, values in columns.items()}
        columns["report"] = distinct.repeat(sizes[used])
        piece = _Piece(int(distinct[0]), int(distinct[-1]), constants, columns)
        if self._rows_in_memory + len(flows) > ROWS_IN_MEMORY:
            piece.columns = self._spilled(columns)
        else:
            self._rows_in_memory += len(flows)
        self._pieces.append(piece)

    def blocks(self) -> Iterator[pd.DataFrame]:
        """Yield the flows, with every column of `DEFAULTS`, and labels as sorted categories."""
        reports, rows = sorted(self._sizes), 0
        first = reports[0] if reports else 0
        for report in reports:
            rows += self._sizes[report]
            if rows >= BLOCK_ROWS or report == reports[-1]:
                yield self._frame(list(self._parts(first, report)))
                self._forget(report)
                first, rows = report + 1, 0

    def _forget(self, report: int) -> None:
        """Free the memory or the disk of the pieces that end by this report."""
        for piece in self._pieces:
            if piece.last <= report and isinstance(piece.columns, Path):
                piece.columns.unlink()
        self._pieces = [piece for piece in self._pieces if piece.last > report]

    def _spilled(self, columns: dict[str, np.ndarray]) -> Path:
        path, table = self._folder / f"{len(self._pieces)}.parquet", as_arrow(columns)
        with parquet_writer(path, table.schema, sorted_by=["report"]) as writer:
            writer.write_table(table, _ROWS_IN_GROUP)
        return path

    @cached_property
    def _database(self) -> Any:
        import duckdb

        database = self.enter_context(duckdb.connect(config={**_DUCKDB}))
        return database.execute("SET enable_progress_bar = false")

    def _parts(self, first: int, last: int) -> Iterator[dict[str, Any]]:
        """Yield each piece's rows of these reports. DuckDB reads only the row groups it needs."""
        for piece in self._pieces:
            if piece.first > last or piece.last < first:
                continue
            if isinstance(piece.columns, Path):
                query = "FROM read_parquet($path) WHERE report BETWEEN $first AND $last"
                values = {"path": glob.escape(str(piece.columns)), "first": first, "last": last}
                rows = self._database.execute(query, values).fetchnumpy()
            else:
                start, end = piece.columns["report"].searchsorted([first, last + 1])
                rows = {name: values[start:end] for name, values in piece.columns.items()}
            yield piece.constants | rows

    def _frame(self, parts: list[dict[str, Any]]) -> pd.DataFrame:
        sizes, columns = [len(part.pop("report")) for part in parts], dict[str, Any]()
        for name in parts[0]:
            values = [part[name] for part in parts]
            if all(np.ndim(each) == 0 for each in values) and _is_constant(np.array(values)):
                column = np.broadcast_to(values[0], sum(sizes))
            else:
                column = np.concatenate(list(map(np.broadcast_to, values, sizes)))
            labels = self._numbering.labels(name)
            columns[name] = labelled(column, labels) if labels else column
        return pd.DataFrame(columns, copy=False)


def _is_constant(values: np.ndarray) -> bool:
    first = values[0]
    for part in (values[:64], values) if values.strides[0] else ():
        if not (np.isnan(part) if first != first else part == first).all():
            return False
    return True
