"""Flows by origin on disk, as a Parquet file for each chapter."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit, audit
from elasticities.basics.categories import (
    group_numbers,
    mapped,
    run_starts,
    sort_order,
    without_unused,
)
from elasticities.files.writing import atomically
from elasticities.sources.countries.codes import is_area, is_group
from elasticities.sources.flows.numbering import Numbering, as_arrow, labelled, parquet_writer
from elasticities.sources.flows.quantities import NO_UNIT
from elasticities.sources.flows.splitting import KEYS

COLUMNS = ["importer", "exporter", "year", "good", "line", "value", "quantity", "unit"]
PIECE_ROWS = 2_000_000

_LABELS = [name for name in KEYS if name != "year"]
_TYPES = dict.fromkeys(KEYS, np.int32) | {"value": np.float64, "quantity": np.float64}
_INDEX = "flows.json"


def has_origin(flows: pd.DataFrame) -> Flags:
    """Mark the flows from one origin: not "unspecified", another residual area, or a group."""
    exporter = flows["exporter"].astype("category")
    return mapped(exporter, lambda code: not is_area(code) and not is_group(code), np.bool_)


@dataclass(frozen=True)
class FlowStore:
    """Clean flows that are handed out a piece at a time, as `read_flows` would return them."""

    folder: Path
    pieces: list[list[str]]
    """Each piece's goods. A piece is a chapter, or a part of one of over `PIECE_ROWS` rows."""
    has_origins: bool
    _labels: dict[str, list[str]]
    _ledger: dict[Any, Any]

    @classmethod
    def open(cls, folder: Path) -> "FlowStore | None":
        """Return the store in a folder, or None if it has no finished one."""
        try:
            store = cls(folder, **json.loads((folder / _INDEX).read_bytes()))
            for chapter in {_chapter(goods[0]) for goods in store.pieces}:
                pa.parquet.read_metadata(_file(folder, chapter))
        except (OSError, ValueError, TypeError):
            return None
        return store

    @property
    def audit(self) -> pd.DataFrame:
        return audit(self.with_audit(pd.DataFrame()))

    def with_audit(self, flows: pd.DataFrame) -> pd.DataFrame:
        flows.attrs = self._ledger
        return flows

    def only(self, goods: Collection[str]) -> "FlowStore":
        """Return a view of these goods' flows, which opens no chapter without them."""
        pieces = ([good for good in piece if good in goods] for piece in self.pieces)
        return replace(self, pieces=[piece for piece in pieces if piece])

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for chapter, pieces in groupby(self.pieces, lambda goods: _chapter(goods[0])):
            yield from map(as_public, _read(_file(self.folder, chapter), [*pieces], self._labels))


class StoreWriter(ExitStack):
    """Takes blocks from `by_origin`, and adds each chapter's part to its file."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._has_origins = folder, False
        self._files: dict[str, Any] = {}
        self._numbering, self._rows, self._value = Numbering(), Counter[str](), 0.0
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _INDEX).unlink(missing_ok=True)

    def add(self, flows: pd.DataFrame) -> None:
        """Add flows that are in order of good."""
        self._has_origins = self._has_origins or bool(has_origin(flows).any())
        self._value += flows["value"].sum()
        numbered = {name: self._numbering.numbered(name, flows[name]) for name in _TYPES}
        table = as_arrow({name: numbered[name].astype(kind) for name, kind in _TYPES.items()})
        goods, start = flows["good"].cat, 0
        counts = np.bincount(goods.codes, minlength=len(goods.categories)).tolist()
        rows = {good: size for good, size in zip(goods.categories, counts, strict=True) if size}
        self._rows.update(rows)
        for chapter, members in groupby(rows, _chapter):
            if chapter not in self._files:
                writer = parquet_writer(_file(self._folder, chapter), table.schema)
                self._files[chapter] = self.enter_context(writer)
            size = sum(rows[good] for good in members)
            self._files[chapter].write_table(table.slice(start, size))
            start += size

    def revise(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> None:
        """Apply a rule that needs all the years of a good. No block can be added afterwards."""
        self.close()
        pieces, labels = self._pieces(), self._labels()
        self._files, self._rows, self._value = {}, Counter(), 0.0
        for chapter, own in groupby(pieces, lambda goods: _chapter(goods[0])):
            for flows in _read(_file(self._folder, chapter), [*own], labels):
                self.add(change(flows))

    def finished(self, ledger: Audit) -> FlowStore:
        self.close()
        ledger.record("kept", "kept", self._rows.total(), self._value)
        index: dict[str, Any] = {
            "pieces": self._pieces(),
            "has_origins": self._has_origins,
            "_labels": self._labels(),
            "_ledger": ledger.attach(pd.DataFrame()).attrs,
        }
        with atomically(self._folder / _INDEX) as stream:
            stream.write(json.dumps(index).encode())
        return FlowStore(self._folder, **index)

    def _labels(self) -> dict[str, list[str]]:
        return {name: self._numbering.labels(name) for name in _LABELS}

    def _pieces(self) -> list[list[str]]:
        """Cut each chapter into as few pieces as will do, of about one size."""
        pieces = []
        for _, members in groupby(sorted(sorted(self._rows), key=_chapter), _chapter):
            goods = np.array([*members], dtype=object)
            ends = np.cumsum([self._rows[good] for good in goods])
            place = (ends - 1) * -(-ends[-1] // PIECE_ROWS) // ends[-1]
            pieces += [goods[place == each].tolist() for each in np.unique(place)]
        return pieces


def as_public(flows: pd.DataFrame) -> pd.DataFrame:
    """Sort flows from `by_origin`, and leave a missing quantity and its unit empty."""
    flows = flows.take(sort_order(group_numbers(flows, KEYS))).reset_index(drop=True)
    if NO_UNIT in flows["unit"].cat.categories:
        flows["quantity"] = flows["quantity"].where(flows["unit"] != NO_UNIT)
        flows["unit"] = flows["unit"].cat.remove_categories(NO_UNIT)
    labels = {name: without_unused(flows[name]) for name in _LABELS}
    return flows.assign(**labels).astype({"year": np.int64})[COLUMNS]


def _chapter(good: str) -> str:
    return good[:2] if good[:2].isdecimal() else "other"


def _file(folder: Path, chapter: str) -> Path:
    return folder / f"chapter-{chapter}.parquet"


def _read(
    path: Path, pieces: Sequence[list[str]], labels: dict[str, list[str]]
) -> Iterator[pd.DataFrame]:
    """Load a chapter's file, whose rows lie in runs of one good, and yield these pieces of it."""
    with pa.parquet.ParquetFile(path) as file:
        table = file.read()
    piece_of = {good: number for number, goods in enumerate(pieces) for good in goods}
    lookup = np.array([piece_of.get(good, -1) for good in labels["good"]], dtype=np.int16)
    piece = lookup[table["good"].to_numpy()]
    edges = [*run_starts(piece).tolist(), len(piece)]
    for number in range(len(pieces)):
        runs = [table[start:end] for start, end in pairwise(edges) if piece[start] == number]
        rows = pa.concat_tables(runs)
        columns = {name: labelled(rows[name].to_numpy(), labels[name]) for name in _LABELS}
        yield pd.DataFrame(
            columns | {name: rows[name].to_numpy() for name in ("year", "value", "quantity")},
            copy=False,
        ).astype({"year": np.int16})
