"""Flows that wait, in memory or on disk, until every file has been read.

They come back in blocks of whole reports, a report being one importer's year. No rule that counts
trade looks beyond a report, so a download of any size is cleaned a block at a time.
"""

import glob
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from elasticities.errors import RunError
from elasticities.sources.flows.identity import DEFAULTS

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


class Stage:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._pieces: list[_Piece] = []
        self._numbers: dict[str, dict[str, int]] = defaultdict(dict)
        self._sizes: Counter[int] = Counter()
        self._rows_in_memory = 0

    @property
    def years(self) -> list[int]:
        return sorted({report // _IMPORTERS for report in self._sizes})

    @property
    def has_partners(self) -> bool:
        return any(self._numbers["partner"])

    def add(self, flows: pd.DataFrame) -> None:
        if flows.empty:
            return
        constants = {
            name: self._number(name, value) if isinstance(value, str) else value
            for name, value in DEFAULTS.items()
            if name not in flows
        }
        columns = {}
        for name in flows.columns:
            values = self._numbered(name, flows[name])
            if _is_constant(values):
                constants[name] = values[0]
            else:
                columns[name] = values
        year, importer = ((columns | constants)[name] for name in ("year", "importer"))
        reports = np.broadcast_to(np.int32(_IMPORTERS) * year + importer, len(flows))
        place, distinct = pd.factorize(reports, sort=True)
        self._sizes.update(dict(zip(distinct.tolist(), np.bincount(place).tolist(), strict=True)))
        columns["report"] = reports
        if (place[1:] < place[:-1]).any():
            order = np.argsort(place.astype(np.min_scalar_type(len(distinct))), kind="stable")
            columns = {name: values.take(order) for name, values in columns.items()}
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
                self._pieces = [piece for piece in self._pieces if piece.last > report]
                first, rows = report + 1, 0

    def _number(self, name: str, label: str) -> np.int32:
        return np.int32(self._numbers[name].setdefault(label, len(self._numbers[name])))

    def _numbered(self, name: str, column: pd.Series) -> np.ndarray:
        if column.dtype != "category":
            return column.to_numpy()
        known = self._numbers[name]
        numbers = [known.setdefault(label, len(known)) for label in column.cat.categories.tolist()]
        lookup = np.array(numbers, dtype=np.int16 if len(known) < 2**15 else np.int32)
        return lookup if len(lookup) == 1 else lookup.take(column.cat.codes.to_numpy())

    def _spilled(self, columns: dict[str, np.ndarray]) -> Path:
        import pyarrow.parquet

        path = self._folder / f"{len(self._pieces)}.parquet"
        options = {"use_dictionary": False, "write_statistics": ["report"], "compression": "lz4"}
        try:
            pyarrow.parquet.write_table(pa.table(columns), path, _ROWS_IN_GROUP, **options)
        except OSError as error:
            raise RunError(
                f"The flows could not be kept in {self._folder} ({error}). Free some space there, "
                "or point the TMPDIR environment variable at a larger disk."
            ) from error
        return path

    def _parts(self, first: int, last: int) -> Iterator[dict[str, Any]]:
        """Yield each piece's rows of these reports. DuckDB reads only the row groups it needs."""
        on_disk = [piece for piece in self._pieces if isinstance(piece.columns, Path)]
        with _database(bool(on_disk)) as database:
            for piece in self._pieces:
                if piece.first > last or piece.last < first:
                    continue
                if isinstance(piece.columns, Path):
                    query = "FROM read_parquet($path) WHERE report BETWEEN $first AND $last"
                    values = {"path": glob.escape(str(piece.columns)), "first": first, "last": last}
                    rows = database.execute(query, values).fetchnumpy()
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
            columns[name] = (
                _labelled(column, list(self._numbers[name])) if self._numbers.get(name) else column
            )
        return pd.DataFrame(columns, copy=False)


@contextmanager
def stage() -> Iterator[Stage]:
    """Provide a stage with scratch space in the system's temporary folder."""
    with tempfile.TemporaryDirectory(prefix="elasticities-") as folder:
        yield Stage(Path(folder))


@contextmanager
def _database(needed: bool) -> Iterator[Any]:
    if not needed:
        yield None
        return
    import duckdb

    with duckdb.connect(config={**_DUCKDB}) as database:
        yield database.execute("SET enable_progress_bar = false")


def _is_constant(values: np.ndarray) -> bool:
    first = values[0]
    for part in (values[:64], values):
        if not (np.isnan(part) if first != first else part == first).all():
            return False
    return True


def _labelled(numbers: np.ndarray, labels: list[str]) -> pd.Categorical:
    """Turn numbers back into the labels that they use, in sorted order."""
    if not numbers.strides[0]:
        codes, used = np.zeros(len(numbers), dtype=np.int8), [int(numbers[0])]
    else:
        present = np.zeros(len(labels), dtype=bool)
        present[numbers] = True
        used = sorted(np.flatnonzero(present).tolist(), key=labels.__getitem__)
        rank = np.zeros(len(labels), dtype=np.min_scalar_type(-len(used) - 1))
        rank[used] = np.arange(len(used))
        codes = rank.take(numbers)
    categories = pd.Index([labels[number] for number in used], dtype="str")
    return pd.Categorical.from_codes(codes, categories, validate=False)
