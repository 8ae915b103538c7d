"""The ledger of what was read, removed, noted and kept."""

import math
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.basics.wording import count, listing, percent
from elasticities.errors import DataWarning, InputError, warn

Action = Literal["read", "removed", "merged", "noted", "kept"]
Mask = pd.Series | npt.NDArray[np.bool_]
COLUMNS = ["table", "rule", "action", "rows", "value", "value_share", "warning", "detail"]
_ORDER = {"read": 0, "removed": 1, "merged": 1, "noted": 1, "kept": 2}
_ATTRIBUTE = "elasticities_audit"
_MOST_LABELS = 300


@dataclass
class _Entry:
    rule: str
    action: Action
    rows: int = 0
    value: float = 0.0
    warning: bool = False
    details: list[str] = field(default_factory=list)


@dataclass
class _Tally:
    """The labels behind a rule, gathered over all the pieces that it is applied to."""

    whole: float
    rows: int = 0
    values: dict[str, float] = field(default_factory=dict)

    def worded(self, template: str, whole: float) -> str:
        ranked = sorted(self.values, key=lambda label: (-self.values[label], label))
        shares = [f"{label} ({percent(self.values[label] / whole)})" for label in ranked if whole]
        share = f"{percent(sum(self.values.values()) / whole)} of trade" if whole else ""
        return template.format(
            labels=listing(sorted(ranked)),
            shares=listing(shares or sorted(ranked), _MOST_LABELS),
            every=", ".join(sorted(ranked)),
            share=share or count(self.rows, "row"),
        )


class Audit:
    """One table's ledger. Entries under the same rule add up, so files can come in pieces."""

    def __init__(self, table: str) -> None:
        self.table = table
        self._entries: dict[tuple[str, Action], _Entry] = {}
        self._announced: set[tuple[str, Action]] = set()
        self._tallies: dict[tuple[str, Action, str], _Tally] = {}
        self.whole = 0.0
        """The value that tallies are shares of, where rules see only a block of it at a time."""

    @classmethod
    def of(cls, frame: pd.DataFrame, table: str) -> "Audit | None":
        """Return a copy of the ledger that a reader attached to `frame`, if there is one."""
        stored = frame.attrs.get(_ATTRIBUTE)
        if not stored or stored["table"] != table:
            return None
        ledger = cls(table)
        for entry in stored["entries"]:
            copy = _Entry(**{**entry, "details": list(entry["details"])})
            ledger._entries[copy.rule, copy.action] = copy
        return ledger

    def record(
        self,
        rule: str,
        action: Action,
        rows: int,
        value: float = 0.0,
        *,
        detail: str = "",
        warn: bool = False,
    ) -> None:
        """Add rows and trade value to a rule."""
        entry = self._entries.setdefault((rule, action), _Entry(rule, action))
        entry.rows += int(rows)
        entry.value += float(value)
        entry.warning |= warn
        if detail and detail not in entry.details:
            entry.details.append(detail)

    def note(
        self, frame: pd.DataFrame, mask: Mask, rule: str, *, detail: str = "", warn: bool = False
    ) -> None:
        """Record that a rule touched the marked rows, which stay."""
        if mask.any():
            self.record(
                rule, "noted", int(mask.sum()), _value(frame, mask), detail=detail, warn=warn
            )

    def remove(
        self, frame: pd.DataFrame, mask: Mask, rule: str, *, detail: str = "", warn: bool = False
    ) -> pd.DataFrame:
        """Return `frame` without the marked rows, and record them."""
        if not mask.any():
            return frame
        self.record(rule, "removed", int(mask.sum()), _value(frame, mask), detail=detail, warn=warn)
        return frame[~mask]

    def tally(
        self,
        frame: pd.DataFrame,
        mask: Mask,
        rule: str,
        by: pd.Series,
        detail: str = "{shares}",
        *,
        action: Action = "noted",
        warn: bool = False,
    ) -> pd.DataFrame:
        """Note or remove the marked rows, and return what stays. `by` labels each row.

        In `detail`, {labels} is the first few labels, {every} all, {shares} each with its share of
        trade, and {share} their share together. They add up over calls.
        """
        if not mask.any():
            return frame
        marked = np.asarray(mask)
        self.record(rule, action, marked.sum(), _value(frame, marked), warn=warn)
        tally = self._tallies.setdefault((rule, action, detail), _Tally(_value(frame, slice(None))))
        tally.rows += int(marked.sum())
        values = frame["value"][marked] if "value" in frame else pd.Series(0.0, frame.index[marked])
        for label, value in values.groupby(by[marked].array).sum().items():
            tally.values[str(label)] = tally.values.get(str(label), 0.0) + value
        return frame[~marked] if action == "removed" else frame

    def joined(self, other: "Audit") -> "Audit":
        """Return the ledger of `other`'s table, which is made from this one's rows."""
        both = deepcopy(self)
        both.table = other.table
        both.take(deepcopy(other))
        return both

    def take(self, other: "Audit") -> None:
        """Move another ledger's entries to the end of this one."""
        for entry in other._entries.values():
            self.record(entry.rule, entry.action, entry.rows, entry.value, warn=entry.warning)
            for detail in entry.details:
                self.record(entry.rule, entry.action, 0, detail=detail)
        self._tallies |= other._tallies
        other._entries, other._tallies = {}, {}

    def rename(self, rule: str, action: Action, new: str) -> None:
        if entry := self._entries.pop((rule, action), None):
            self._entries[new, action] = replace(entry, rule=new)

    def merged(self, rule: str, before: int, after: int) -> None:
        """Record that rows were added together, with no change in value."""
        if before != after:
            self.record(rule, "merged", before - after)

    def removals(self) -> str:
        """Describe what was removed, to explain why nothing is left."""
        removed = [entry for entry in self._entries.values() if entry.action == "removed"]
        return "; ".join(f"{entry.rule} ({count(entry.rows, 'row')})" for entry in removed)

    def removed(self, rule: str) -> bool:
        """Tell whether a rule removed anything."""
        return (rule, "removed") in self._entries

    def warned(self) -> str:
        """Join the details of the entries that warn."""
        return "; ".join(_detail(entry) for entry in self._entries.values() if entry.warning)

    def detail(self, rule: str) -> str:
        """Return what was noted under a rule, or ""."""
        entry = self._entries.get((rule, "noted"))
        return _detail(entry) if entry else ""

    def reopen(self, frame: pd.DataFrame) -> None:
        """Go on with a closed ledger, accounting for whatever the user did to `frame` meanwhile."""
        kept = self._entries.pop(("kept", "kept"))
        rows, value = kept.rows - len(frame), kept.value - _value(frame, slice(None))
        if rows or abs(value) > 1e-9 * kept.value:
            sign = -1 if value < 0 else 1
            action: Action = "read" if value < 0 else "removed"
            self.record("changes made after reading", action, sign * rows, sign * value)
        self._announced = set(self._entries)

    def close(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Record `frame` as what is kept, attach the ledger to it, and issue any new warnings."""
        self.record("kept", "kept", len(frame), _value(frame, slice(None)))
        self.announce()
        return self.attach(frame)

    def announce(self) -> None:
        """Issue the warnings that have not been issued yet."""
        self._word_tallies()
        for key, entry in self._entries.items():
            if entry.warning and key not in self._announced:
                message = warning_text(self.table, entry.rule, entry.action, _detail(entry))
                warn(message, DataWarning)

    def attach(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Let `frame` carry this ledger."""
        self._word_tallies()
        entries = [asdict(entry) for entry in self._entries.values()]
        frame.attrs = {_ATTRIBUTE: {"table": self.table, "entries": entries}}
        return frame

    def to_frame(self) -> pd.DataFrame:
        """Return one row per rule. Shares are of the value read, and empty where there is none."""
        self._word_tallies()
        entries = sorted(self._entries.values(), key=lambda entry: _ORDER[entry.action])
        read = sum(entry.value for entry in entries if entry.action == "read")
        rows = [
            (
                self.table,
                entry.rule,
                entry.action,
                entry.rows,
                entry.value if read else math.nan,
                entry.value / read if read else math.nan,
                entry.warning,
                _detail(entry),
            )
            for entry in entries
        ]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _word_tallies(self) -> None:
        for (rule, action, template), tally in self._tallies.items():
            self.record(rule, action, 0, detail=tally.worded(template, self.whole or tally.whole))
        self._tallies.clear()


def audit(table: pd.DataFrame) -> pd.DataFrame:
    """Return the audit of a table that one of the `read_` functions returned.

    There is one row per cleaning rule. In the `value` column, what was `read` equals what was
    `removed` plus what was `kept`. The `rows` column adds up likewise, with the rows that were
    `merged` into others. Rows that are `noted` stay in the table.
    """
    stored = table.attrs.get(_ATTRIBUTE) if isinstance(table, pd.DataFrame) else None
    ledger = Audit.of(table, stored["table"]) if stored else None
    if ledger is None:
        raise InputError(
            "This table carries no audit. Pass the result of read_imports, read_countries, "
            "read_tariffs or restrictiveness, before any merge. "
            "A panel or a run has its own, .audit."
        )
    return ledger.to_frame()


def warning_text(table: str, rule: str, action: str, detail: str) -> str:
    """Word one entry of an audit as a warning."""
    verb = "removed " if action == "removed" else ""
    return f"{table}: {verb}{rule}" + (f": {detail}" if detail else "")


def share_of_trade(frame: pd.DataFrame, mask: Mask) -> str:
    """Describe the marked rows' share of the value in `frame`, or count them if it has none."""
    total = _value(frame, slice(None))
    if not total:
        return count(int(mask.sum()), "row")
    return f"{percent(_value(frame, mask) / total)} of trade"


def shares_by(frame: pd.DataFrame, mask: Mask, column: str, most: int = _MOST_LABELS) -> str:
    """List the labels of the marked rows, largest first, each with its share of trade."""
    total = _value(frame, slice(None))
    if not total:
        return listing(sorted(frame.loc[mask, column].unique()), most)
    shares = frame[mask].groupby(column)["value"].sum().sort_values(ascending=False) / total
    return listing((f"{label} ({percent(share)})" for label, share in shares.items()), most)


def file_name(source: str) -> str:
    """Drop the folders, so that an audit does not depend on where its run was started."""
    return Path(source).name


def _detail(entry: _Entry) -> str:
    return "; ".join(entry.details)


def _value(frame: pd.DataFrame, mask: Mask | slice) -> float:
    if "value" not in frame:
        return 0.0
    selection = mask if isinstance(mask, slice) else np.asarray(mask)
    return float(np.nansum(frame["value"].to_numpy()[selection]))
