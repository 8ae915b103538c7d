"""Rows that give the same thing twice: copies are dropped, and disagreements are named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.basics.arrays import Integers
from elasticities.basics.audit import Audit, file_name
from elasticities.basics.categories import group_numbers, repeated
from elasticities.basics.choices import DEFAULT_ON_CONFLICT, OnConflict, check_choice
from elasticities.basics.wording import count
from elasticities.errors import InputError
from elasticities.files.formats import describe
from elasticities.files.table import Table

CONFLICT_REMEDY = "Leave one file out, or set on_conflict (--on-conflict) to 'first' or 'last'."

_UNSPOKEN = ("file", "former", "own_partner", "own_line")
# Publishers round the same figure differently: to the dollar, or to six digits.
_RELATIVE_TOLERANCE = 1e-5


@dataclass
class Reading:
    """The files being read into one table, their audit, and what to do when they disagree.

    Frames point back here with the columns `file` (a position in `files`) and `row`.
    """

    audit: Audit
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT
    files: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("on_conflict", self.on_conflict, get_args(OnConflict))

    def register(self, table: Table) -> int:
        """Enter a file, and return its number."""
        self.audit.record("read", "read", 0, detail=describe(table))
        self.files.append(table.source)
        return len(self.files) - 1

    def refuse_repeats(self, frame: pd.DataFrame, keys: Sequence[str], remedy: str = "") -> None:
        """Refuse a plain table that has a key twice: it may be a copy, or two parts of a sum."""
        groups = group_numbers(frame, keys)
        shared = groups[repeated(groups)]
        if len(shared):
            first, second = frame[groups == shared[0]].head(2).to_dict("records")
            copies = len(shared) - len(np.unique(shared))
            raise InputError(
                f"{self.files[first['file']]}, rows {first['row']} and {second['row']}: duplicate "
                f"rows for {_name_key(first, keys)} ({count(copies, 'duplicate')} in "
                "all). Remove copies, add parts up, or keep one "
                "of the cases that another column tells apart." + remedy
            )

    def without_overlaps(
        self,
        frame: pd.DataFrame,
        keys: Sequence[str],
        compared: Mapping[str, float],
        statements: Integers | None = None,
    ) -> pd.DataFrame:
        """Keep one statement per key. `compared` maps columns that must agree to their rounding.

        Each row is a statement, unless `statements` gives one number to the rows that add up.
        """
        groups = group_numbers(frame, keys)
        shared = np.flatnonzero(repeated(groups))
        if not len(shared):
            return frame
        rivals = frame.iloc[shared].assign(group=groups[shared], place=shared)
        rivals = rivals.reset_index(drop=True)
        rivals["statement"] = shared if statements is None else statements[shared]
        if statements is not None:
            if not (rivals.groupby("group")["statement"].nunique() > 1).any():
                return frame
            for name in compared:
                parts = rivals.groupby(["group", "statement", *["unit"] * (name == "quantity")])[
                    name
                ]
                rivals[name] = parts.transform("sum", min_count=1)
        in_conflict = _disagree(rivals, compared)
        if in_conflict.any() and self.on_conflict == "refuse":
            conflict = self._name_conflict(rivals[in_conflict], keys, compared, short=False)
            raise InputError(f"{conflict} {CONFLICT_REMEDY}")
        # Among copies that agree, the fullest one stays.
        gaps = np.where(in_conflict, 0, rivals[list(compared)].isna().sum(axis="columns"))
        ascending = self.on_conflict != "last"
        ranked = rivals.assign(gaps=gaps).sort_values(
            ["gaps", "file", "row"], ascending=[True, ascending, ascending]
        )
        winner = ranked.groupby("group")["statement"].transform("first").sort_index()
        loses = (rivals["statement"] != winner).to_numpy()
        copies, overruled = np.zeros((2, len(frame)), dtype=bool)
        copies[shared], overruled[shared] = loses & ~in_conflict, loses & in_conflict
        if overruled.any():
            detail = self._name_conflict(rivals[in_conflict], keys, compared, short=True)
            rule = f"conflicting rows, of which the {self.on_conflict} is kept"
            self.audit.remove(frame, overruled, rule, detail=detail, warn=True)
        self.audit.remove(frame, copies, "copies from overlapping downloads")
        return frame[~(copies | overruled)]

    def _name_conflict(
        self, rivals: pd.DataFrame, keys: Sequence[str], compared: Mapping[str, float], short: bool
    ) -> str:
        rows = rivals[rivals["group"] == rivals["group"].iloc[0]]
        column = next(name for name in compared if _disagree(rows, {name: compared[name]}).any())
        extremes = rows.loc[sorted([rows[column].idxmin(), rows[column].idxmax()])].to_dict(
            "records"
        )
        names = [file_name(name) if short else name for name in self.files]
        sides = [
            f"{row[column]:,.10g} in {names[row['file']]} (row {row['row']})" for row in extremes
        ]
        total = count(rivals["group"].nunique(), "conflict")
        return (
            f"Downloads conflict: for {_name_key(extremes[0], keys)}, the {column} is "
            f"{sides[0]} but {sides[1]} ({total} found)."
        )


def agree(first: float, second: float, rounding: float) -> bool:
    return abs(first - second) <= rounding + _RELATIVE_TOLERANCE * max(first, second)


def _disagree(rivals: pd.DataFrame, compared: Mapping[str, float]) -> npt.NDArray[np.bool_]:
    differs = np.zeros(len(rivals), dtype=bool)
    for name, rounding in compared.items():
        # Quantities can be compared only within a unit.
        grouped = rivals.groupby(["group", "unit"] if name == "quantity" else "group")[name]
        low, high = grouped.transform("min"), grouped.transform("max")
        differs |= (high - low > rounding + _RELATIVE_TOLERANCE * high.abs()).to_numpy()
    return differs


def _name_key(row: Mapping[object, object], keys: Sequence[str]) -> str:
    names = {"line": "good", "record": "unit"}
    return ", ".join(
        f"{names.get(key, key).replace('_', ' ')} {row[key]}"
        for key in keys
        if row[key] not in ("", 0) and key not in _UNSPOKEN
    )
