import subprocess
import sys
from pathlib import Path

import pytest

import elasticities as el

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
COMMAND = [sys.executable, "-m", "elasticities"]


def command(*arguments, **options):
    """Run the command line as a user would."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )


def cells(imports):
    """Return {(importer, year, good): value}."""
    return imports.set_index(["importer", "year", "good"])["value"].to_dict()


def entry(table, rule):
    """Return one rule's row of a table's audit."""
    audit = table if "rule" in table else el.audit(table)
    (row,) = audit[audit["rule"].str.contains(rule, regex=False)].to_dict("records")
    return row


def assert_balanced(audit):
    """What was read equals what was kept, removed and merged, in value and in rows."""
    totals = audit.groupby("action")[["rows", "value"]].sum().drop("noted", errors="ignore")
    accounted = totals.drop("read").sum()
    assert accounted["rows"] == totals.loc["read", "rows"]
    assert accounted["value"] == pytest.approx(totals.loc["read", "value"], rel=1e-12)


def tables_of(folder):
    """Return the bytes of every table that a run published."""
    paths = [*folder.glob("*.csv"), *folder.glob("sweep/*/*.csv")]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
