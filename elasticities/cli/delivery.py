"""A command's files first, and only then what it has to say.

A reader that stops early, as `head` does, ends the command at its next print. By then every file
must be in place, or an older one would pass for the new result.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from elasticities.errors import ElasticitiesWarning

if TYPE_CHECKING:
    import pandas as pd


class Delivery:
    """Writes tables at once, and keeps all text for the end."""

    def __init__(self) -> None:
        self.findings: list[str] = []
        self.receipts: list[str] = []

    def write(self, table: "pd.DataFrame", target: Path | None, notes: Sequence[str] = ()) -> None:
        """Write a table if a file was asked for. A workbook gets any `notes` on a second sheet."""
        import pandas as pd

        from elasticities.basics.wording import count
        from elasticities.files.writing import atomically, write_sheets, write_table, writing

        if target is None:
            return
        with writing(target):
            if notes and target.suffix.lower() == ".xlsx":
                target.parent.mkdir(parents=True, exist_ok=True)
                with atomically(target) as stream:
                    write_sheets({"Sheet1": table, "Notes": pd.DataFrame({"note": notes})}, stream)
            else:
                write_table(table, target)
        self.receipts.append(f"Wrote {count(len(table), 'row')} to {target}")

    def show(self, findings: object) -> None:
        self.findings.append(str(findings))

    def advise(self, text: str) -> None:
        """Say at once what cannot wait, if anyone is listening."""
        with suppress(OSError):
            print(text, file=sys.stderr)


@contextmanager
def delivery(*, our_warnings: bool = True) -> Iterator[Delivery]:
    """Print warnings, findings and receipts at the end. An error still shows the warnings.

    Leave out `our_warnings` where the findings repeat them.
    """
    held = Delivery()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always" if our_warnings else "ignore", ElasticitiesWarning)
        try:
            yield held
        finally:
            for each in caught:
                held.advise(f"Warning: {each.message}")
    for text in (*held.findings, *held.receipts):
        print(text)
