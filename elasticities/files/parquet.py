"""Parquet files, streamed in runs of rows."""

from collections.abc import Iterator
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from elasticities.basics.categories import constant
from elasticities.files import paths


def column_names(content: IO[bytes], source: str) -> list[str]:
    """Return the headers, and refuse a file that unpacks to too much."""
    file = pa.parquet.ParquetFile(content)
    unpacked = sum(group.total_byte_size for group in _row_groups(file))
    paths.check_size(source, unpacked, content.seek(0, 2), paths.MAX_STREAMED_BYTES)
    return list(file.schema_arrow.names)


def chunks(
    content: IO[bytes], columns: set[str], labels: set[str], size: int
) -> Iterator[dict[str, pd.Series]]:
    """Yield about `size` rows at a time. The text of `labels` comes as categories.

    Small row groups are joined, as each chunk's labels are checked anew.
    """
    file = pa.parquet.ParquetFile(content, read_dictionary=sorted(labels))
    constants = _constants(file, labels)
    varied, batches, left = sorted(columns - {*constants}), [], file.metadata.num_rows
    for batch in file.iter_batches(size, columns=varied, use_threads=False):
        batches.append(batch)
        left -= len(batch)
        if not left or (sum(map(len, batches)) >= size and left > size / 4):
            rows, batches = pa.Table.from_batches(batches), []
            index = pd.RangeIndex(len(rows))
            yield {name: rows[name].to_pandas() for name in varied} | {
                name: constant(label, index) for name, label in constants.items()
            }


def _row_groups(file: Any) -> list[Any]:
    return [file.metadata.row_group(number) for number in range(file.num_row_groups)]


def _constants(file: Any, labels: set[str]) -> dict[str, str]:
    """Find the labels that never change, by the file's own statistics. They need not be read."""
    found, groups = {}, _row_groups(file)
    for place, column in enumerate(file.schema):
        if column.path not in labels:
            continue
        known = [group.column(place).statistics for group in groups]
        if all(each and each.has_min_max and each.null_count == 0 for each in known):
            ends = [*{end for each in known for end in (each.min, each.max)}]
            if len(ends) == 1 and isinstance(ends[0], int | str):
                found[column.path] = str(ends[0])
    return found
