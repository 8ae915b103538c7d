"""Columns of labels as categories, so that work is done once per label and not once per row."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
import pandas as pd

Scalar = TypeVar("Scalar", bound=np.generic)

# So many rows mostly show every label of a column.
_GLANCE = 100_000


def constant(label: str, index: pd.Index) -> pd.Series:
    """Return a column that holds one label."""
    return _from_codes(np.zeros(len(index), dtype=np.int8), [label], index)


def recode(column: pd.Series, convert: Callable[[Any], str]) -> pd.Series:
    """Convert each distinct cell to a label. The categories come out sorted."""
    codes, cells = _distinct(column)
    labels = [convert(cell) for cell in cells]
    ordered = sorted(set(labels))
    if labels == ordered:
        return _from_codes(codes, ordered, column.index)
    if len(ordered) == 1:
        return constant(ordered[0], column.index)
    place = {label: number for number, label in enumerate(ordered)}
    new_codes = np.array(
        [place[label] for label in labels], dtype=np.min_scalar_type(-len(ordered) - 1)
    )
    return _from_codes(new_codes.take(codes), ordered, column.index)


def mapped(
    column: pd.Series, convert: Callable[[str], Any], dtype: type[Scalar]
) -> npt.NDArray[Scalar]:
    """Convert each label of a categorical column to a number or a truth value."""
    converted = np.array([convert(label) for label in column.cat.categories.tolist()], dtype=dtype)
    if len(converted) and (converted == converted[0]).all():
        return np.full((len(column), *converted.shape[1:]), converted[0])
    return converted.take(column.cat.codes.to_numpy(), axis=0)


def replaced(column: pd.Series, mask: Any, other: pd.Series | str) -> pd.Series:
    """Return a categorical column with the marked rows taken from `other`."""
    if not mask.any():
        return column
    other = constant(other, column.index) if isinstance(other, str) else other
    labels = column.cat.categories.union(other.cat.categories)
    ours, theirs = (each.cat.set_categories(labels).cat.codes for each in (column, other))
    return _from_codes(np.where(mask, theirs, ours), labels.tolist(), column.index)


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate frames with the same columns, keeping categories as sorted categories."""
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    shared = {
        str(name): pd.CategoricalDtype(
            pd.Index(
                sorted(
                    {label for frame in frames for label in frame[name].cat.categories.tolist()}
                ),
                dtype="str",
            )
        )
        for name in frames[0].select_dtypes("category")
    }
    aligned = [
        frame.assign(
            **{name: frame[name].cat.set_categories(to.categories) for name, to in shared.items()}
        )
        for frame in frames
    ]
    return pd.concat(aligned, ignore_index=True)


def stack_unlike(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate frames that need not have the same columns."""
    dtypes = {name: frame[name].dtype for frame in frames for name in frame}

    def blank(name: str, rows: pd.Index) -> pd.Series | float:
        return constant("", rows) if dtypes[name] == "category" else np.nan

    return stack(
        [
            frame.assign(
                **{str(name): blank(str(name), frame.index) for name in dtypes if name not in frame}
            )
            for frame in frames
        ]
    )


def as_text_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn categories back into text, for a table that the user will join and filter."""
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))


def with_columns(frame: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Add columns without copying them, so that one number broadcast to all rows takes no room."""
    return pd.DataFrame({name: frame[name] for name in frame.columns} | {**columns}, copy=False)


def group_numbers(frame: pd.DataFrame, keys: Sequence[str]) -> npt.NDArray[np.int64]:
    """Return one integer per row that is equal where the keys are, and sorts as they do."""
    numbers = np.zeros(len(frame), dtype=np.int64)
    span = 1
    for key in keys:
        codes, size = _key_codes(frame[key])
        if size > 1 and len(codes) and codes.min() != codes.max():
            if span * size >= 2**62:
                numbers, span = np.unique(numbers, return_inverse=True)[1], len(frame)
            numbers *= size
            numbers += codes
            span *= size
    return numbers


def sort_order(groups: npt.NDArray[np.int64]) -> npt.NDArray[np.int64]:
    """Return the stable order of `group_numbers`.

    Sorting values is several times quicker than sorting indices, so each row's place rides in the
    low bits where there is room.
    """
    if (groups[1:] >= groups[:-1]).all():
        return np.arange(len(groups))
    if _all_differ_in_a_short_range(groups):
        places = np.full(groups.max() + 1, -1, dtype=np.int32)
        places[groups] = np.arange(len(groups))
        return places[places >= 0].astype(np.int64)
    bits = len(groups).bit_length()
    if int(groups.max(initial=0)).bit_length() + bits > 62:
        return np.argsort(groups, kind="stable")
    packed = groups << bits
    packed += np.arange(len(groups))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def run_starts(groups: npt.NDArray[Any]) -> npt.NDArray[np.int64]:
    """Return where each run of equal numbers starts."""
    return np.flatnonzero(np.r_[True, groups[1:] != groups[:-1]][: len(groups)])


def repeated(groups: npt.NDArray[np.int64]) -> npt.NDArray[np.bool_]:
    """Mark the rows whose group has more than one."""
    if _all_differ_in_a_short_range(groups):
        return np.zeros(len(groups), dtype=bool)
    ordered = groups.astype(np.int32 if groups.max(initial=0) < 2**31 else np.int64)
    ordered.sort()
    return np.isin(groups, ordered[1:][ordered[1:] == ordered[:-1]])


def without_unused(column: pd.Series) -> pd.Series:
    """Drop the categories that no row has, without the sort that pandas would do."""
    used = np.zeros(len(column.cat.categories) + 1, dtype=bool)  # The last is for missing cells.
    codes = column.cat.codes.to_numpy()
    for rows in (codes[:: 1 + len(codes) // _GLANCE], codes):
        used[rows.astype(np.intp)] = True
        if used[:-1].all():
            return column
    return column.cat.set_categories(column.cat.categories[used[:-1]])


def is_unindexed(frame: pd.DataFrame) -> bool:
    """Tell whether a frame has rows, distinct columns, and nothing in its index."""
    return not frame.empty and frame.columns.is_unique and frame.index.names == [None]


def summed(
    frame: pd.DataFrame, keys: Sequence[str], amounts: Sequence[str], firsts: Sequence[str] = ()
) -> pd.DataFrame:
    """Add up `amounts` by `keys`, in sorted order. `firsts` are taken from a group's first row."""
    groups = group_numbers(frame, keys)
    columns = frame[[*keys, *firsts, *amounts]].reset_index(drop=True)
    if not (groups[1:] >= groups[:-1]).all():
        if _is_short_range(groups):  # Counting then beats sorting.
            place, size = _ranks(groups)
            first = np.full(size, len(groups))
            np.minimum.at(first, place, np.arange(len(groups)))
            sums = {
                name: np.bincount(place, columns[name], size).astype(str(columns[name].dtype))
                for name in amounts
            }
            return columns[[*keys, *firsts]].take(first).reset_index(drop=True).assign(**sums)
        order = sort_order(groups)
        columns, groups = columns.take(order).reset_index(drop=True), groups[order]
    starts = run_starts(groups)
    if len(starts) == len(groups):
        return columns
    labels = columns[[*keys, *firsts]].take(starts).reset_index(drop=True)
    return labels.assign(
        **{name: np.add.reduceat(columns[name].to_numpy(), starts) for name in amounts}
    )


def beside(
    frame: pd.DataFrame, keys: Sequence[str], marked: npt.NDArray[np.bool_]
) -> npt.NDArray[np.bool_]:
    """Mark the rows that share their keys with a marked row."""
    if marked.all() or not marked.any():
        return marked.copy()
    groups = group_numbers(frame, keys)
    return pd.Series(groups).isin(groups[marked]).to_numpy()


def _key_codes(column: pd.Series) -> tuple[npt.NDArray[Any], int]:
    """Return numbers that sort as the cells do, and a number above them all."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, size = column.cat.codes.to_numpy(), len(column.cat.categories)
        if len(codes) and codes.min() < 0:  # A missing cell, which sorts last.
            return np.where(codes < 0, size, codes), size + 1
        return codes, size
    if column.dtype in (np.int8, np.int16, np.int64) and len(numbers := column.to_numpy()):
        if not numbers.strides[0]:  # One number, broadcast.
            return numbers, 1
        low, high = int(numbers.min()), int(numbers.max())
        if low >= 0 and high < 2**15:
            return numbers - low, high - low + 1
    codes, labels = pd.factorize(column, sort=True, use_na_sentinel=False)
    return codes, len(labels)


def _distinct(column: pd.Series) -> tuple[npt.NDArray[Any], list[Any]]:
    """Return each row's place among the distinct cells, and those cells."""
    if column.dtype == "category" and not column.hasnans:
        column = without_unused(column)
        return column.cat.codes.to_numpy(), column.cat.categories.tolist()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "bi" and len(column):
        numbers = column.to_numpy()
        if numbers.min() == numbers.max():
            return np.zeros(len(numbers), dtype=np.int8), numbers[:1].tolist()
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return codes, cells.tolist()


def _is_short_range(groups: npt.NDArray[np.int64]) -> bool:
    """The cells of a panel fill much of their grid, and then marking each one beats sorting."""
    return int(groups.max(initial=0)) < 8 * len(groups)


def _seen(numbers: npt.NDArray[Any]) -> npt.NDArray[np.bool_]:
    seen = np.zeros(int(numbers.max(initial=0)) + 1, dtype=bool)
    seen[numbers] = True
    return seen


def _ranks(groups: npt.NDArray[np.int64]) -> tuple[npt.NDArray[np.intp], int]:
    """Number the groups of a short range from 0, with no gaps, and count them."""
    used = np.flatnonzero(seen := _seen(groups))
    rank = np.empty(len(seen), dtype=np.int32)
    rank[used] = np.arange(len(used))
    return rank.take(groups).astype(np.intp), len(used)


def _all_differ_in_a_short_range(groups: npt.NDArray[np.int64]) -> bool:
    return _is_short_range(groups) and bool(np.count_nonzero(_seen(groups)) == len(groups))


def _from_codes(codes: npt.NDArray[Any], labels: list[str], index: pd.Index) -> pd.Series:
    values = pd.Categorical.from_codes(codes, dtype=category_type(tuple(labels)), validate=False)
    return pd.Series(values, index=index, copy=False)


@lru_cache(maxsize=64)
def category_type(labels: tuple[str, ...]) -> pd.CategoricalDtype:
    """The chunks of a download have the same labels, which pandas would check each time."""
    return pd.CategoricalDtype(pd.Index(labels, dtype="str"))


def stacked(tables: Mapping[Any, pd.DataFrame], *keys: str) -> pd.DataFrame:
    """Put the tables end to end, with their labels in leading columns named by `keys`."""
    whole: pd.DataFrame = pd.concat(tables, names=list(keys))
    return whole.reset_index(list(keys)).reset_index(drop=True)
