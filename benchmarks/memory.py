"""Peak memory, each time in a new process."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pycountry

from benchmarks.measure import PAPER_SHAPE, Ratio, in_process, python

# Linux's own high-water mark. The one from getrusage would include the parent's.
PEAK = """
print(next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024)
"""
_READ = """
import sys, elasticities as el
imports = el.read_imports(sys.argv[1])
print(len(imports), imports["value"].sum())
"""
_DRAW = f"""
import sys, elasticities as el
world = el.simulate(goods=100, **{PAPER_SHAPE})
el.estimate(el.build_panel(world.imports, world.countries), draws=int(sys.argv[1]), jobs=1)
"""
_YEARS = 10
_EXPORTERS_PER_CELL = 14


def write_baci(folder: Path, rows: int) -> tuple[int, float]:
    """Write simulated flows in BACI's layout, a file a year. Return their cells and dollars."""
    random = np.random.default_rng(0)
    countries = np.array([int(country.numeric) for country in pycountry.countries][:200])
    per_year, cells, dollars = rows // _YEARS, 0, 0.0
    folder.mkdir()
    for year in range(2010, 2010 + _YEARS):
        chosen = random.choice(200 * 5000, -(-per_year // _EXPORTERS_PER_CELL), replace=False)
        cell, turn = np.divmod(np.arange(per_year), _EXPORTERS_PER_CELL)
        importer, good = np.divmod(chosen[cell], 5000)
        exporter = (chosen[cell] + 13 * turn) % 200
        value, tonnes = (random.lognormal(2, 2.5, (2, per_year)) + 0.001).round(3)
        flows = {
            "t": np.full(per_year, year),
            "i": countries[exporter],
            "j": countries[importer],
            "k": 10110 + 190 * good,
            "v": value,
            "q": pa.array(tonnes, mask=random.random(per_year) < 0.03),
        }
        order = np.lexsort((good, importer, exporter))
        pa.csv.write_csv(pa.table(flows).take(order), folder / f"simulated_HS92_Y{year}.csv")
        cells, dollars = cells + len(chosen), dollars + 1000 * value.sum()
    return cells, dollars


def peak_of_reading(files: Path, what: str, cells: int, dollars: float) -> Ratio:
    seconds, printed = in_process(python(_READ + PEAK, files))
    found, total, peak = map(float, printed.split())
    if found != cells or not np.isclose(total, dollars, rtol=1e-10):
        raise SystemExit(f"Read {found} cells and ${total}, but wrote {cells} and ${dollars}.")
    measured = f"{seconds:.0f} s, summed to {cells:,} cells"
    return Ratio(f"GB of memory to read {what}", peak / 1e9, measured, at_most=3)


def draws() -> Iterator[Ratio]:
    few, many = (float(in_process(python(_DRAW + PEAK, draws))[1]) for draws in (200, 20_000))
    measured = f"{few / 1e6:.0f} MB and {many / 1e6:.0f} MB; 100 goods, 200 and 20,000 draws"
    yield Ratio("Memory for a hundred times the draws", many / few, measured)
