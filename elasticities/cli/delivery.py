"""A command's files first, and only then what it has to say, in a screenful.

A reader that stops early, as `head` does, ends the command at its next print. By then every file
must be in place, or an older one would pass for the new result.
"""

import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from elasticities.errors import ElasticitiesWarning

if TYPE_CHECKING:
    import pandas as pd


MOST_LINES = 40
VERBOSE = ContextVar("verbose", default=False)
_MOST_WARNINGS, _WIDTH = 6, 96


class Delivery:
    """Writes tables at once, and keeps all text for the end."""

    def __init__(self) -> None:
        self.findings: list[object] = []
        self.advised: list[str] = []
        self.written = False
        self.receipts: list[str] = []

    def write(self, table: "pd.DataFrame", target: Path | None, notes: Sequence[str] = ()) -> None:
        """Write a table if a file was asked for. A workbook gets any `notes` on a second sheet."""
        import pandas as pd

        from elasticities.basics.wording import count
        from elasticities.files.spool import loaded, write_spooled
        from elasticities.files.writing import atomically, write_sheets, writing

        if target is None:
            return
        with writing(target):
            if notes and target.suffix.lower() == ".xlsx":
                target.parent.mkdir(parents=True, exist_ok=True)
                with atomically(target) as stream:
                    sheets = {"Sheet1": loaded(table), "Notes": pd.DataFrame({"note": notes})}
                    write_sheets(sheets, stream)
            else:
                write_spooled(table, target)
        self.written = True
        self.receipts.append(f"Wrote {count(len(table), 'row')} to {target}")

    def show(self, findings: object, *, written: bool = False) -> None:
        """Keep a summary, which may be cut to fit, or any other text, which is not.

        `written` says that its tables are in a folder, and so need not be printed in full.
        """
        self.findings.append(findings)
        self.written |= written

    def advise(self, text: str) -> None:
        """Say at once what cannot wait, if anyone is listening."""
        self.advised += text.splitlines()
        with suppress(OSError):
            print(text, file=sys.stderr)


@contextmanager
def delivery(*, our_warnings: bool = True, bars: bool = True) -> Iterator[Delivery]:
    """Print warnings, findings and receipts at the end. An error still shows the warnings.

    Leave out `our_warnings` where the findings repeat them, and `bars` if the work has its own.
    """
    held = Delivery()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always" if our_warnings else "ignore", ElasticitiesWarning)
        try:
            with _bars() if bars and sys.stderr.isatty() else nullcontext():
                yield held
        finally:
            warned, hidden = _warnings([str(each.message) for each in caught])
            for text in warned:
                held.advise(text)
    for text in _texts(held, MOST_LINES - len(held.advised), hidden):
        print(text)


def _bars() -> AbstractContextManager[None]:
    from elasticities.runs.progress import reporting

    return reporting(None, on_screen=True)


def _warnings(messages: list[str]) -> tuple[list[str], bool]:
    """Return the lines to print, and whether they leave anything out."""
    from elasticities.basics.audit_summary import shortened

    whole = [f"Warning: {message}" for message in dict.fromkeys(messages)]
    if VERBOSE.get():
        return whole, False
    lines = list(map(shortened, whole))
    if len(lines) > _MOST_WARNINGS + 1:
        more = len(lines) - _MOST_WARNINGS
        lines = [*lines[:_MOST_WARNINGS], f"Warning: --verbose shows {more} more."]
    return lines, lines != whole


def _texts(held: Delivery, most: int, hidden: bool) -> list[str]:
    from elasticities.basics.brief import brief
    from elasticities.basics.summary import Summary

    whole = [*map(str, held.findings), *held.receipts]
    summaries = [each for each in held.findings if isinstance(each, Summary)]
    if VERBOSE.get() or not summaries:
        return whole
    joined = sum(summaries, Summary(()))
    others = [str(each) for each in held.findings if not isinstance(each, Summary)] + held.receipts
    room = most - sum(text.count("\n") + 1 for text in others)
    shown, titles = brief(joined, room, written=held.written)
    if str(shown) == str(joined) and not hidden:
        return whole
    shown, titles = brief(joined, room - 2, written=held.written)
    rest = "; ".join(title.partition(",")[0] if len(title) > 40 else title for title in titles)
    last = f"--verbose gives the rest{': ' * bool(rest)}{rest}."
    return [str(shown), *others, "", textwrap.shorten(last, _WIDTH, placeholder=" ...")]
