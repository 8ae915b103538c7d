"""Each extension's writer. Every format that has room gets the provenance."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from elasticities.errors import InputError
from elasticities.files.writing import atomically, write_sheets, write_stata, write_table
from elasticities.reporting.exports import gams, har, latex
from elasticities.reporting.exports.content import MEANINGS, Content

_STATA_LABEL = 80


def _parquet(content: Content, stream: BinaryIO) -> None:
    table = pa.Table.from_pandas(content.table, preserve_index=False)
    notes = json.dumps({"title": content.title, **content.provenance})
    metadata = {**table.schema.metadata, "elasticities": notes}
    pa.parquet.write_table(table.replace_schema_metadata(metadata), stream)


def _excel(content: Content, stream: BinaryIO) -> None:
    columns = {f"Column {name}": MEANINGS[name] for name in content.table.columns}
    notes = {"Title": content.title, **content.provenance, **columns}
    sheet = pd.DataFrame({"item": list(notes), "note": list(notes.values())})
    write_sheets({"elasticities": content.table, "notes": sheet}, stream)


def _stata(content: Content, stream: BinaryIO) -> None:
    labels = {name: MEANINGS[name][:_STATA_LABEL] for name in content.table.columns}
    write_stata(content.table, stream, content.title[:_STATA_LABEL], labels)


_WRITERS: dict[str, Callable[[Content, BinaryIO], None]] = {
    ".parquet": _parquet,
    ".xlsx": _excel,
    ".dta": _stata,
    ".tex": latex.write,
    ".gms": gams.write,
    ".inc": gams.write,
    ".har": har.write,
}
_PLAIN = (".csv", ".tsv")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (known := [*_PLAIN, *_WRITERS]):
        raise InputError(f"Cannot export to {path}: end its name with one of {', '.join(known)}.")


def write(content: Content, path: Path) -> None:
    if path.suffix.lower() in _PLAIN:
        write_table(content.table, path)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomically(path) as stream:
        _WRITERS[path.suffix.lower()](content, stream)
