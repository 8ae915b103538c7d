"""The overnight job at BACI's size, from zip to report, beside DuckDB's bare scan and sum."""

import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pycountry

import elasticities as el
from benchmarks.measure import COMMAND, Ratio, in_process, watched
from benchmarks.reading import bare_scan
from elasticities.simulation import parts

IMPORTERS, YEARS, FLOWS_OF_A_GOOD = 230, 30, 54_000

_ACTIVE = 0.7
_SPEC = """\
[data]
imports = ["simulated_HS92.zip"]
countries = ["countries.csv"]
simulated = true
[model]
form = "constant"
pooling = true
[substitution]
enabled = true
"""


def good_codes(goods: int) -> np.ndarray:
    """Chapters are as uneven as the HS's: of 96, the largest has an eighth of the goods."""
    chapters = np.delete(np.arange(1, 98), 76)
    sizes = 1 / np.random.default_rng(1).permutation(np.arange(2, 98))
    chapter = np.searchsorted(sizes.cumsum() / sizes.sum(), (np.arange(goods) + 0.5) / goods)
    heading, good = np.divmod(np.arange(goods) - np.searchsorted(chapter, chapter), 8)
    return 10_000 * chapters[chapter] + 100 * (heading + 1) + 10 * (good + 1)


def trading_pairs(random: np.random.Generator, goods: int) -> tuple[np.ndarray, ...]:
    """Return exporters, importers and goods, sorted as in BACI. Large countries trade more."""
    exporter, importer = (random.lognormal(0, spread, IMPORTERS) for spread in (1.6, 1.2))
    pull = np.outer(exporter, importer) * (1 - np.eye(IMPORTERS))
    wanted, scale = FLOWS_OF_A_GOOD / YEARS / _ACTIVE, 1e-3
    for _ in range(50):
        scale *= wanted / -np.expm1(-scale * pull).sum()
    traded = [random.random((IMPORTERS, goods)) < -np.expm1(-scale * row)[:, None] for row in pull]
    return np.nonzero(traded)


def write_download(folder: Path, goods: int) -> int:
    """Write simulated flows as CSV files, as one zip of them, and a spec. Return their number.

    Tastes and costs wander as in `simulate_markets`, with a substitution of 2 to 8.
    """
    random = np.random.default_rng(0)
    countries = list(pycountry.countries)[:IMPORTERS]
    numbers = np.array([int(country.numeric) for country in countries])
    exporter, importer, good = trading_pairs(random, goods)
    labels = {"i": numbers[exporter], "j": numbers[importer], "k": good_codes(goods)[good]}
    slope = random.uniform(1, 7, goods)[good]
    size = random.normal(3, 2.2, len(good))
    spread, shocks = random.uniform(0.3, 1.5, (2, len(good))), np.zeros((2, len(good)))
    calendar, flows = np.arange(2024 - YEARS, 2024), 0
    (folder / "unpacked").mkdir(parents=True)
    with zipfile.ZipFile(folder / "simulated_HS92.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for year in calendar:
            shocks += spread * random.standard_normal(shocks.shape, np.float32)
            rows = np.flatnonzero(random.random(len(good)) < _ACTIVE)
            taste, cost = shocks[:, rows]
            sales = (0.3 * taste - 0.15 * slope[rows] * cost) / (1 + 0.25 * slope[rows])
            value = np.exp(size[rows] + sales)
            tonnes = value / np.exp(0.25 * sales + 0.15 * cost + random.normal(1, 0.05, len(rows)))
            table = {
                "t": np.full(len(rows), year),
                **{name: column[rows] for name, column in labels.items()},
                "v": (value + 0.001).round(3),
                "q": pa.array((tonnes + 0.001).round(3), mask=random.random(len(rows)) < 0.03),
            }
            path = folder / "unpacked" / f"simulated_HS92_Y{year}.csv"
            pa.csv.write_csv(pa.table(table), path)
            archive.write(path, path.name, compresslevel=1)
            flows += len(rows)
    table = parts.country_table(parts.economies(random, IMPORTERS, YEARS), calendar)
    names = np.repeat([country.alpha_3 for country in countries], YEARS)
    table.assign(country=names).to_csv(folder / "countries.csv", index=False)
    (folder / "spec.toml").write_text(_SPEC)
    return flows


def whole_job(folder: Path, goods: int) -> Iterator[Ratio]:
    flows = write_download(folder := folder / "whole", goods)
    scan = bare_scan(folder / "unpacked", "baci")
    before = in_process(scan)[0]
    out = folder / "run"
    used = watched([*COMMAND, "run", folder / "spec.toml", "--out", out, "--quiet"], out)
    bare = (before + in_process(scan)[0]) / 2
    run = el.load_run(out)
    statuses = pd.concat([run.goods["status"], run.substitution["status"]])
    if len(statuses) != 2 * goods or (statuses != "ok").any():
        raise SystemExit(f"Not all {goods} goods were estimated: {statuses.value_counts()}")
    measured = f"{used.seconds:.0f} s and {bare:.0f} s; {run.fit.panel}"
    title = f"A run on {flows:,} flows over DuckDB's scan and sum"
    yield Ratio(title, used.seconds / bare, measured, at_most=8)
    yield Ratio("Its memory, in GB", used.memory / 1e9, "with any workers", at_most=8)
    zipped = (folder / "simulated_HS92.zip").stat().st_size
    measured = f"{used.disk_kept / 1e9:.1f} GB stay; the zip is {zipped / 1e9:.1f} GB more"
    yield Ratio("Its disk at the fullest, in GB", used.disk / 1e9, measured)
    shutil.rmtree(folder)
