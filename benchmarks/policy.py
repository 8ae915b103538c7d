"""The aggregators, SMART and GSIM on simulated lines, beside pandas and numpy."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import elasticities as el
from benchmarks.measure import Ratio, in_process, python, side_by_side, timed
from benchmarks.memory import PEAK
from elasticities.files.writing import write_table

_GSIM = """
import sys, time, warnings, elasticities as el
warnings.simplefilter("ignore", el.DataWarning)
model, start = el.gsim, time.perf_counter()
model(sys.argv[1], method=sys.argv[2])
print(time.perf_counter() - start)
"""
_COMMAND = """
import runpy
try:
    runpy.run_module("elasticities", run_name="__main__")
except SystemExit as stop:
    if stop.code:
        raise
"""


def simulated_trade(goods: int, importers: int, exporters: int, fill: float = 1.0) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    shape = goods, importers, exporters
    good, importer, exporter = np.unravel_index(np.flatnonzero(rng.random(shape) < fill), shape)
    countries = [f"X{chr(65 + n // 26)}{chr(65 + n % 26)}" for n in range(max(shape[1:]))]
    codes = [f"{1 + n % 97:02}{n // 97:04}" for n in range(goods)]
    tariff = rng.exponential(0.08, len(good)).round(4)
    return pd.DataFrame(
        {
            "importer": pd.Categorical.from_codes(importer, countries),
            "exporter": pd.Categorical.from_codes(exporter, countries),
            "good": pd.Categorical.from_codes(good, codes),
            "value": rng.lognormal(11, 2, len(good)).round(),
            "tariff": tariff,
            "new_tariff": np.where(exporter % 3 == 0, 0, tariff),
            "elasticity": -rng.uniform(0.5, 3, shape[:2]).round(3)[good, importer],
            "substitution": rng.uniform(2, 8, goods).round(1)[good],
            "supply": rng.uniform(1, 10, (goods, exporters)).round(1)[good, exporter],
        }
    )


def aggregation() -> Iterator[Ratio]:
    lines = simulated_trade(5000, 1, 200)[["exporter", "good", "value", "tariff"]]
    lines = lines.astype({"exporter": "str", "good": "str"})
    lines["chapter"] = lines["good"].str[:2]
    for keys in (["chapter", "exporter"], ["chapter"]):

        def weighted_mean(keys: list[str] = keys) -> pd.Series:
            duties = lines.assign(duty=lines["value"] * lines["tariff"])
            sums = duties.groupby(keys)[["duty", "value"]].sum()
            return sums["duty"] / sums["value"]

        ours, theirs = side_by_side(
            lambda keys=keys: timed(el.aggregate, lines, 5, by=keys)[0],
            lambda: timed(weighted_mean)[0],
            rounds=9,
        )
        name = f"A million lines by {' and '.join(keys)}, over a pandas weighted mean"
        yield Ratio(name, ours / theirs, f"{ours:.3f} s and {theirs:.3f} s", at_most=5)


def quotas(folder: Path) -> Iterator[Ratio]:
    lines = simulated_trade(5000, 1, 1)[["good", "value", "tariff"]]
    limited, fill = lines.index % 10 == 0, np.resize([0.8, 1.0, 1.3], len(lines))
    terms = {
        "quota": lines["value"] / fill,
        "in_quota_tariff": 0.0,
        "out_of_quota_tariff": 0.9,
        "rent_share": 0.5,
    }
    lines["tariff"] = lines["tariff"].mask(limited, np.where(fill == 1, 0.4, np.nan))
    lines = lines.assign(**{name: np.where(limited, each, np.nan) for name, each in terms.items()})
    (seconds,) = side_by_side(lambda: timed(el.aggregate, lines, 5, rules="expand 25%")[0])
    yield Ratio("Seconds to solve 5,000 lines with 500 quotas", seconds, "", at_most=10)
    write_table(
        lines.assign(use=np.resize(["final", "final", "intermediate"], len(lines))),
        folder / "lines.csv",
    )
    total = lines["value"].sum()
    home = f'[home]\nlines = "lines.csv"\ngdp = {5 * total}\nexports = {total}\n'
    (folder / "model.toml").write_text(f"{home}[foreign]\ngdp = {300 * total}\ntariff = 0.05")
    seconds, _ = timed(el.solve_equilibrium, folder / "model.toml")
    yield Ratio(
        "The same in `equilibrium`", seconds, "5 reforms and 11 steps of dispersion", at_most=10
    )


def smart(folder: Path) -> Iterator[Ratio]:
    path = folder / "smart.csv"
    write_table(simulated_trade(5000, 4, 50), path)
    table = pd.read_csv(path, dtype={"good": "str"})
    with warnings.catch_warnings(action="ignore", category=el.DataWarning):
        reading, ours, from_file = side_by_side(
            lambda: timed(pd.read_csv, path)[0],
            lambda: timed(el.smart, table)[0],
            lambda: timed(el.smart, path)[0],
            rounds=7,
        )
    name = "Linear SMART on a million rows, over `pandas.read_csv`"
    yield Ratio(name, ours / reading, f"{ours:.2f} s and {reading:.2f} s", at_most=3)
    yield Ratio("The same from the file", from_file / reading, f"{from_file:.2f} s")
    yield from _smart_with_draws(folder)


def _smart_with_draws(folder: Path) -> Iterator[Ratio]:
    """The lines are in memory, so that no reading pads the time without draws."""
    world, run = el.simulate_customs(goods=2200, importers=20, years=8), folder / "smart_run"
    data = {name: folder / f"smart_{name}.parquet" for name in ("imports", "countries")}
    for name, path in data.items():
        write_table(getattr(world, name), path)
    stages = {"validation": {"enabled": False}, "substitution": {"enabled": True}}
    lines = simulated_trade(2200, 20, 20).drop(columns=["elasticity", "substitution", "supply"])
    lines["good"] = lines["good"].cat.set_categories(sorted(world.goods["good"]), rename=True)
    lines = lines.astype(dict.fromkeys(["importer", "exporter", "good"], "str"))
    cases = {
        "Linear SMART with a run's 200 draws, over the same without": {},
        "The same, exact": {"method": "exact"},
        "The same, linear, with the run's substitution and its draws too": {"substitution": run},
    }
    with warnings.catch_warnings(action="ignore", category=el.DataWarning):
        el.run({"data": {name: str(path) for name, path in data.items()}, **stages}, run)
        for name, options in cases.items():
            solve = partial(timed, el.smart, lines, run, **options)
            drawn, bare = side_by_side(
                lambda solve=solve: solve(draws=200)[0],
                lambda solve=solve: solve(draws=0)[0],
                rounds=1 if options else 7,
            )
            measured = f"{drawn:.2f} s and {bare:.2f} s; {len(lines):,} rows"
            yield Ratio(name, drawn / bare, measured, at_most=None if options else 3)


def gsim(folder: Path, fill: float) -> Iterator[Ratio]:
    path, goods, countries = folder / "gsim.csv", 5000, 100
    write_table(simulated_trade(goods, countries, countries, fill), path)
    reading, rows = timed(lambda: len(pd.read_csv(path)))
    matrices = np.random.default_rng(0).random((goods, countries, countries))
    solving, _ = timed(np.linalg.solve, matrices, np.ones((goods, countries, 1)))
    for method in ("linear", "exact"):
        seconds, peak = map(float, in_process(python(_GSIM + PEAK, path, method))[1].split())
        yield Ratio(
            f"GSIM, {method}, 5,000 goods x 100 countries, over reading and bare solves",
            seconds / (reading + solving),
            f"{seconds:.1f} s; {reading:.1f} s and {solving:.1f} s; {rows / 1e6:.0f} million flows",
            at_most=10 if method == "linear" else None,
        )
        yield Ratio("Its memory, in GB", peak / 1e9, "", at_most=4)
    tables = [f"--{name}={folder / f'gsim_{name}.csv'}" for name in ("out", "totals", "audit")]
    seconds, printed = in_process(python(_COMMAND + PEAK, "gsim", path, *tables))
    name = "GB of memory for the command, with its summary and its tables"
    yield Ratio(name, float(printed.split()[-1]) / 1e9, f"{seconds:.0f} s", at_most=4)
