"""Saved work, filed under a hash of everything that went into it.

A changed input or setting gives a new key, so old work is never mistaken for new.
"""

import hashlib
import io
import json
import logging
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

from elasticities.estimation.demand.batch import Finished
from elasticities.estimation.demand.good import Estimate
from elasticities.files.writing import atomically

_log = logging.getLogger(__name__)


def key(stage: str, *ingredients: Any) -> str:
    """Name a stage's work by its ingredients, which must be JSON."""
    text = json.dumps([_source_hash(), *ingredients], sort_keys=True)
    return f"{stage}-{hashlib.sha256(text.encode()).hexdigest()[:20]}"


@cache
def _source_hash() -> str:
    """Identify the package's code, which can change between two installs of one version."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class Checkpoints:
    """A store of tables and finished batches.

    If it is not `lasting`, it keeps only the files that are put in a `place`.
    """

    def __init__(self, folder: Path, *, lasting: bool = True) -> None:
        self._root, self._folder = folder, folder if lasting else None
        self.lasting = lasting
        self._used: set[str] = set()

    def keep(self, key: str) -> None:
        """Spare a stage's work from `prune`, even if this run has no need to open it."""
        self._used.add(key)

    def tables(
        self, key: str, names: Sequence[str], build: Callable[[], Sequence[pd.DataFrame]]
    ) -> Sequence[pd.DataFrame]:
        """Return the saved tables, or build and save them."""
        if (tables := self.saved(key, names)) is not None:
            _log.info("Reusing the saved %s", key.split("-")[0])
            return tables
        self.save(key, names, tables := build())
        return tables

    def saved(self, key: str, names: Sequence[str]) -> Sequence[pd.DataFrame] | None:
        """Return the saved tables, or None if any is absent or damaged."""
        self.keep(key)
        if self._folder:
            with suppress(OSError, ValueError, KeyError):
                return [_read(self._folder / key / f"{name}.arrow") for name in names]
        return None

    def save(self, key: str, names: Sequence[str], tables: Sequence[pd.DataFrame]) -> None:
        self.keep(key)
        if self._folder:
            (self._folder / key).mkdir(parents=True, exist_ok=True)
            for table, name in zip(tables, names, strict=True):
                _write(table, self._folder / key / f"{name}.arrow")

    def place(self, key: str) -> Path:
        """Return the folder for a stage's own files, which exists once `filling` has ended."""
        self.keep(key)
        return self._root / key

    @contextmanager
    def filling(self, key: str) -> Iterator[Path]:
        """Provide an empty folder, which becomes the stage's `place` if the block ends well."""
        place = self.place(key)
        partial = place.with_suffix(".partial")
        for folder in (place, partial):
            shutil.rmtree(folder, ignore_errors=True)
        partial.mkdir(parents=True)
        yield partial
        partial.rename(place)

    def batches(self, key: str) -> list[Finished]:
        """Return the batches that are finished. A damaged one is simply done again."""
        self.keep(key)
        finished = []
        for path in (self._folder / key).glob("batch-*.npz") if self._folder else ():
            with suppress(OSError, ValueError, TypeError, KeyError, EOFError, BadZipFile):
                saved = np.load(io.BytesIO(path.read_bytes()))
                estimates = [Estimate(**row) for row in json.loads(saved["estimates"].item())]
                finished.append(
                    Finished(int(saved["number"]), estimates, saved["draws"], saved["stages"])
                )
        return finished

    def save_batch(self, key: str, batch: Finished) -> None:
        if self._folder:
            (self._folder / key).mkdir(parents=True, exist_ok=True)
            estimates = json.dumps([vars(estimate) for estimate in batch.estimates]).encode()
            content = io.BytesIO()
            np.savez(
                content,
                number=batch.number,
                estimates=estimates,
                draws=batch.draws,
                stages=batch.stages,
            )
            with atomically(self._folder / key / f"batch-{batch.number:05}.npz") as stream:
                stream.write(content.getvalue())

    def prune(self) -> None:
        """Delete the work that the finished run did not rest on."""
        for path in self._folder.iterdir() if self._folder else ():
            if path.name not in self._used:
                shutil.rmtree(path, ignore_errors=True)


def _write(table: pd.DataFrame, path: Path) -> None:
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    arrow = arrow.replace_schema_metadata(
        {**arrow.schema.metadata, "attrs": json.dumps(table.attrs)}
    )
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with (
        atomically(path) as stream,
        pa.ipc.new_file(stream, arrow.schema, options=options) as writer,
    ):
        writer.write_table(arrow)


def _read(path: Path) -> pd.DataFrame:
    with path.open("rb") as stream:
        arrow = pa.ipc.open_file(stream).read_all()
    table: pd.DataFrame = arrow.to_pandas()
    table.attrs = json.loads(arrow.schema.metadata[b"attrs"])
    return table
