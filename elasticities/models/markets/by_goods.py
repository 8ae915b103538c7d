"""A table's lines, a few whole goods at a time. No market reaches beyond its good."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Integers
from elasticities.files.spool import loaded_rows

_LINES_LOADED = 4_000_000  # Where goods are scattered, each load passes over the whole spool.
_LINES_MARKED = 200_000


class ByGoods:
    """Yields each block's positions and lines, in the order of the goods."""

    def __init__(self, lines: pd.DataFrame, most_lines: int, most_goods: int) -> None:
        self._lines, self._codes = lines, lines["good"].cat.codes.to_numpy()
        sizes = np.bincount(self._codes)
        goods = np.flatnonzero(sizes)
        ends = np.cumsum(sizes[goods])
        closing = _is_last(ends // most_lines + np.arange(len(ends)) // most_goods)
        self._last_goods, self._ends = goods[closing], ends[closing]

    def __len__(self) -> int:
        return len(self._ends)

    def __iter__(self) -> Iterator[tuple[Integers, pd.DataFrame]]:
        done, after = 0, -1
        loads = np.flatnonzero(_is_last(self._ends // _LINES_LOADED))[:-1] + 1
        for blocks in np.split(np.arange(len(self)), loads):
            last, ends = int(self._last_goods[blocks[-1]]), self._ends[blocks] - done
            positions = np.flatnonzero((self._codes > after) & (self._codes <= last))
            positions = positions[np.argsort(self._codes[positions], kind="stable")]
            lines = loaded_rows(self._lines, positions)
            for start, end in zip([0, *ends], ends, strict=False):
                yield positions[start:end], lines.iloc[start:end]
            done, after = done + len(positions), last


def marked(lines: pd.DataFrame, mark: Callable[[pd.DataFrame], Flags]) -> Flags:
    """Mark lines by a test that looks only within each good."""
    marks = np.zeros(len(lines), dtype=bool)
    for positions, block in ByGoods(lines, _LINES_MARKED, _LINES_MARKED):
        marks[positions] = mark(block)
    return marks


def any_marked(lines: pd.DataFrame, mark: Callable[[pd.DataFrame], Flags]) -> bool:
    """Tell whether `marked` would mark any line, and stop at the first."""
    return any(mark(block).any() for _, block in ByGoods(lines, _LINES_MARKED, _LINES_MARKED))


def _is_last(numbers: Integers) -> Flags:
    """Mark the last of each run of equal numbers."""
    return np.append(np.diff(numbers) > 0, True)
