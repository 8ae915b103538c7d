"""Japan's run, files to report, beside reading its rows: python -m benchmarks.customs.

It needs the real records, in the folder that ELASTICITIES_REAL_DATA names.
"""

import json
import os
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import Ratio, in_process, python, side_by_side
from benchmarks.memory import PEAK

_SPEC = Path(__file__).parent.parent / "estimation_runs" / "japan.toml"
_READ = """
import sys, time, pandas
start = time.perf_counter()
pandas.read_csv(sys.argv[1])
print(time.perf_counter() - start)
"""
_RUN = """
import json, sys, warnings, elasticities as el
warnings.simplefilter("ignore")
el.run(json.loads(sys.argv[1]), sys.argv[2], jobs=1).summary()
"""


def japan_spec(real: Path) -> dict[str, Any]:
    """Return the example spec, with its files in the folder of real data."""
    spec = tomllib.loads(_SPEC.read_text(encoding="utf-8"))
    spec["data"] = {
        kind: str(real / path.removeprefix("../data/")) for kind, path in spec["data"].items()
    }
    return spec


def japan(folder: Path) -> Iterator[Ratio]:
    if not (real := os.environ.get("ELASTICITIES_REAL_DATA")):
        print("Japan's run is left out: ELASTICITIES_REAL_DATA is not set.", file=sys.stderr)
        return
    spec, rows = japan_spec(Path(real)), folder / "japan.csv"
    records = pd.read_parquet(next(Path(real).glob("customs/japan_imports_*")))
    records.to_csv(rows, index=False)
    spec["data"]["imports"], peaks = str(rows), []

    def run() -> float:
        shutil.rmtree(folder / "japan", ignore_errors=True)
        seconds, peak = in_process(python(_RUN + PEAK, json.dumps(spec), folder / "japan"))
        peaks.append(int(peak) / 1e9)
        return seconds

    def read() -> float:
        return float(in_process(python(_READ, rows))[1])

    running, reading = side_by_side(run, read, rounds=3)
    measured = f"{running:.1f} s against {reading:.2f} s; {len(records):,} real rows"
    yield Ratio("Japan's run, over `pandas.read_csv`", running / reading, measured, at_most=20)
    yield Ratio("Its peak memory, GB", max(peaks), "the largest of three runs", at_most=3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*japan(Path(scratch)), sep="\n")
