"""Flows by origin on disk, as a Parquet file for each chapter."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit, audit
from elasticities.basics.categories import group_numbers, mapped, recode, sort_order, without_unused
from elasticities.files.writing import atomically
from elasticities.sources.countries.codes import is_area, is_group
from elasticities.sources.flows.quantities import NO_UNIT
from elasticities.sources.flows.splitting import KEYS

COLUMNS = ["importer", "exporter", "year", "good", "line", "value", "quantity", "unit"]

_LABELS = [name for name in KEYS if name != "year"]
_SCHEMA = pa.schema(
    [(name, pa.dictionary(pa.int32(), pa.string())) for name in _LABELS]
    + [("year", pa.int16()), ("value", pa.float64()), ("quantity", pa.float64())]
)
_INDEX = "flows.json"


def has_origin(flows: pd.DataFrame) -> Flags:
    """Mark the flows from one origin: not "unspecified", another residual area, or a group."""
    exporter = flows["exporter"].astype("category")
    return mapped(exporter, lambda code: not is_area(code) and not is_group(code), np.bool_)


@dataclass(frozen=True)
class FlowStore:
    """Clean flows that are handed out a chapter at a time, as `read_flows` would return them."""

    folder: Path
    chapters: list[str]
    has_origins: bool
    _ledger: dict[Any, Any]

    @classmethod
    def open(cls, folder: Path) -> "FlowStore | None":
        """Return the store in a folder, or None if it has no finished one."""
        try:
            store = cls(folder, **json.loads((folder / _INDEX).read_bytes()))
            for chapter in store.chapters:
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

    def chapter(self, code: str) -> pd.DataFrame:
        return as_public(_read(_file(self.folder, code)))

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return map(self.chapter, self.chapters)


class StoreWriter(ExitStack):
    """Takes blocks from `by_origin`, and adds each chapter's part to its file."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._has_origins = folder, False
        self._files: dict[str, Any] = {}
        self.rows, self.value = 0, 0.0
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _INDEX).unlink(missing_ok=True)

    def add(self, flows: pd.DataFrame) -> None:
        self._has_origins |= bool(has_origin(flows).any())
        self.rows, self.value = self.rows + len(flows), self.value + flows["value"].sum()
        for chapter, rows in flows.groupby(recode(flows["good"], _chapter)):
            if (code := str(chapter)) not in self._files:
                self._files[code] = self.enter_context(_writer(_file(self._folder, code)))
            self._files[code].write_table(_as_arrow(rows))

    def revise(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> None:
        """Apply a rule that needs all the years of a good. No block can be added afterwards."""
        self.close()
        self.rows = 0
        for path in (_file(self._folder, chapter) for chapter in sorted(self._files)):
            flows = change(_read(path))
            self.rows += len(flows)
            with _writer(path) as writer:
                writer.write_table(_as_arrow(flows))

    def finished(self, ledger: Audit) -> FlowStore:
        self.close()
        ledger.record("kept", "kept", self.rows, self.value)
        attributes = ledger.attach(pd.DataFrame()).attrs
        index: dict[str, Any] = {
            "chapters": sorted(self._files),
            "has_origins": self._has_origins,
            "_ledger": attributes,
        }
        with atomically(self._folder / _INDEX) as stream:
            stream.write(json.dumps(index).encode())
        return FlowStore(self._folder, **index)


def as_public(flows: pd.DataFrame) -> pd.DataFrame:
    """Sort flows from `by_origin`, and leave a missing quantity and its unit empty."""
    flows = flows.take(sort_order(group_numbers(flows, KEYS))).reset_index(drop=True)
    measured = flows["unit"] != NO_UNIT
    flows = flows.assign(
        quantity=flows["quantity"].where(measured), unit=flows["unit"].where(measured)
    )
    labels = {name: without_unused(flows[name]) for name in _LABELS}
    return flows.assign(**labels).astype({"year": np.int64})[COLUMNS]


def _chapter(good: str) -> str:
    return good[:2] if good[:2].isdecimal() else "other"


def _file(folder: Path, chapter: str) -> Path:
    return folder / f"chapter-{chapter}.parquet"


def _writer(path: Path) -> Any:
    return pa.parquet.ParquetWriter(path, _SCHEMA, use_dictionary=_LABELS, write_statistics=False)


def _as_arrow(flows: pd.DataFrame) -> "pa.Table":
    labels = {name: without_unused(flows[name]) for name in _LABELS}
    return pa.Table.from_pandas(flows.assign(**labels), _SCHEMA, preserve_index=False)


def _read(path: Path) -> pd.DataFrame:
    flows: pd.DataFrame = pa.parquet.ParquetFile(path).read().to_pandas()
    return flows.assign(**{name: recode(flows[name], str) for name in _LABELS})
