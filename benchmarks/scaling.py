"""How time and memory grow, and how the whole run compares with merely reading its input."""

import pickle
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import elasticities as el
from benchmarks.measure import COMMAND, PAPER_SHAPE, Ratio, in_process, python, side_by_side, timed

_READ_CSV = """
import sys, time, pandas
start = time.perf_counter()
for path in sys.argv[1:]:
    pandas.read_csv(path)
print(time.perf_counter() - start)
"""
_ESTIMATE = """
import pickle, sys, time
from elasticities import estimate
panel = pickle.load(open(sys.argv[1], "rb"))
estimate(panel.only([panel.cells["good"].iloc[0]]))  # loads the libraries that are imported late
start = time.perf_counter()
estimate(panel, jobs=int(sys.argv[2]))
print(time.perf_counter() - start)
"""


def _reported(arguments: list[object], **options: bool) -> float:
    return float(in_process(arguments, **options)[1])


def _panel(**shape: float) -> el.Panel:
    world = el.simulate(**{**PAPER_SHAPE, **shape})
    return el.build_panel(world.imports, world.countries)


def whole_run(world: el.World, folder: Path) -> Iterator[Ratio]:
    spec = el.write_world(world, folder / "inputs")

    def run(one_core: bool) -> float:
        shutil.rmtree(folder / "run", ignore_errors=True)
        arguments = [*COMMAND, "run", spec, "--out", folder / "run", "--quiet"]
        return in_process([*arguments, "--jobs", 1 if one_core else -1], one_core=one_core)[0]

    for one_core, cores in ((True, "one core"), (False, "all cores")):
        read = partial(_reported, python(_READ_CSV, *spec.parent.glob("*.csv")), one_core=one_core)
        running, reading = side_by_side(partial(run, one_core), read, rounds=3)
        measured = f"{running:.1f} s against {reading:.2f} s; {len(world.imports):,} rows"
        name = f"The whole `run` over `pandas.read_csv`, on {cores}"
        yield Ratio(name, running / reading, measured, at_most=25)


def two_workers(panel: el.Panel, folder: Path) -> Iterator[Ratio]:
    (folder / "panel").write_bytes(pickle.dumps(panel))
    timers = [partial(_reported, python(_ESTIMATE, folder / "panel", jobs)) for jobs in (1, 2)]
    one, two = side_by_side(*timers)
    measured = f"{one:.2f} s and {two:.2f} s, with the start of the workers and the final tables"
    yield Ratio("Two workers, faster than one", one / two, measured, at_least=1.7)


def tenfold(world: el.World, panel: el.Panel, folder: Path) -> Iterator[Ratio]:
    def estimating(panel: el.Panel, draws: int = 200) -> Callable[[], float]:
        return lambda: timed(el.estimate, panel, draws=draws, jobs=1)[0]

    def cleaning(world: el.World) -> Callable[[], float]:
        path = el.write_world(world, folder / str(len(world.goods))).with_name("imports.csv")
        return lambda: timed(el.build_panel, path, world.countries)[0]

    goods = len(world.goods) // 10
    tenth = el.simulate(goods=goods, **PAPER_SHAPE)
    small = el.build_panel(tenth.imports, tenth.countries)
    few, many = (_panel(goods=goods, importers=importers) for importers in (26, 260))
    rows = f"{len(tenth.imports):,} and {len(world.imports):,} rows"
    for name, first, second, sizes in [
        ("goods", estimating(small), estimating(panel), f"{goods:,} and {10 * goods:,} goods"),
        ("draws", estimating(small), estimating(small, 2000), "200 and 2,000 draws"),
        ("rows of each good", estimating(few), estimating(many), "26 and 260 importers"),
        ("rows, from file to panel", cleaning(tenth), cleaning(world), rows),
    ]:
        short, long = side_by_side(first, second, rounds=3)
        measured = f"{short:.2f} s and {long:.2f} s; {sizes}"
        yield Ratio(f"Time for ten times the {name}", long / short, measured, at_most=12)


def start_up() -> Iterator[Ratio]:
    ours, bare = side_by_side(
        lambda: in_process([*COMMAND, "--help"])[0], lambda: in_process(python("import typer"))[0]
    )
    measured = f"{1000 * ours:.0f} ms against {1000 * bare:.0f} ms"
    yield Ratio("`--help`, over Python with Typer's import", ours / bare, measured, at_most=5)
