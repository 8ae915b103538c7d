"""Labels as small numbers that keep their meaning from one piece of a download to the next."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from elasticities.basics.categories import category_type


class Numbering:
    """Numbers each column's labels in the order in which they are met."""

    def __init__(self) -> None:
        self._numbers: dict[str, dict[str, int]] = defaultdict(dict)

    def labels(self, name: str) -> list[str]:
        return list(self._numbers[name])

    def number(self, name: str, label: str) -> np.int32:
        return np.int32(self._numbers[name].setdefault(label, len(self._numbers[name])))

    def numbered(self, name: str, column: pd.Series) -> np.ndarray:
        """Return a categorical column as numbers, and any other as it is."""
        if column.dtype != "category":
            return column.to_numpy()
        known = self._numbers[name]
        numbers = [known.setdefault(label, len(known)) for label in column.cat.categories.tolist()]
        lookup = np.array(numbers, dtype=np.int16 if len(known) < 2**15 else np.int32)
        if len(lookup) == 1:
            return np.broadcast_to(lookup, len(column))
        if lookup[0] == 0 and (np.diff(lookup) == 1).all():
            return column.cat.codes.to_numpy().astype(lookup.dtype, copy=False)
        return lookup.take(column.cat.codes.to_numpy())


def labelled(numbers: np.ndarray, labels: Sequence[str]) -> pd.Categorical:
    """Turn numbers back into the labels that they use, in sorted order."""
    if not len(numbers) or not numbers.strides[0] or numbers.min() == numbers.max():
        codes, used = np.zeros(len(numbers), dtype=np.int8), numbers[:1].tolist()
    else:
        places, present = numbers.astype(np.intp), np.zeros(len(labels), dtype=bool)
        present[places] = True
        used = sorted(np.flatnonzero(present).tolist(), key=labels.__getitem__)
        rank = np.zeros(len(labels), dtype=np.min_scalar_type(-len(used) - 1))
        rank[used] = np.arange(len(used))
        codes = rank.take(places)
    kind = category_type(tuple(labels[number] for number in used))
    return pd.Categorical.from_codes(codes, dtype=kind, validate=False)


def as_arrow(columns: Mapping[str, np.ndarray]) -> "pa.Table":
    """Declaring that no cell is null makes Parquet quicker to write."""
    fields = [
        pa.field(name, pa.from_numpy_dtype(values.dtype), nullable=False)
        for name, values in columns.items()
    ]
    return pa.table(dict(columns), pa.schema(fields))


def parquet_writer(path: Path, schema: "pa.Schema", sorted_by: Sequence[str] = ()) -> Any:
    """Pack whole numbers as differences, which is nearly as small as compression, and quicker."""
    whole = [field.name for field in schema if pa.types.is_integer(field.type)]
    return pa.parquet.ParquetWriter(
        path,
        schema,
        compression="none",
        use_dictionary=False,
        column_encoding=dict.fromkeys(whole, "DELTA_BINARY_PACKED"),
        write_statistics=list(sorted_by),
    )
