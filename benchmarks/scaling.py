"""How time and memory grow, and how the whole run compares with merely reading its input."""

import pickle
from collections.abc import Iterator
from pathlib import Path

import elasticities as el
from benchmarks.measure import COMMAND, PAPER_SHAPE, Ratio, in_process, python, timed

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
start = time.perf_counter()
estimate(panel, jobs=int(sys.argv[2]))
print(time.perf_counter() - start)
"""


def _reported(arguments: list[object], repeats: int = 3, **options: bool) -> float:
    return min(float(in_process(arguments, **options)[1]) for _ in range(repeats))


def _panel(**shape: float) -> el.Panel:
    world = el.simulate(**{**PAPER_SHAPE, **shape})
    return el.build_panel(world.imports, world.countries)


def _growth(name: str, small: float, large: float, sizes: str) -> Ratio:
    return Ratio(
        f"Time for ten times the {name}",
        large / small,
        f"{small:.2f} s and {large:.2f} s; {sizes}",
        at_most=12,
    )


def whole_run(world: el.World, folder: Path) -> Iterator[Ratio]:
    spec = el.write_world(world, folder / "inputs")
    reading = _reported(python(_READ_CSV, *spec.parent.glob("*.csv")), one_core=True)
    run = [*COMMAND, "run", spec, "--out", folder / "run", "--jobs", 1, "--quiet"]
    seconds = in_process(run, one_core=True)[0]
    measured = (
        f"{seconds:.1f} s against {reading:.2f} s, both on one core; {len(world.imports):,} rows"
    )
    yield Ratio("The whole `run`, over `pandas.read_csv`", seconds / reading, measured, at_most=30)


def two_workers(panel: el.Panel, folder: Path) -> Iterator[Ratio]:
    (folder / "panel").write_bytes(pickle.dumps(panel))
    one, two = (_reported(python(_ESTIMATE, folder / "panel", jobs)) for jobs in (1, 2))
    measured = f"{one:.2f} s and {two:.2f} s, with the start of the workers and the final tables"
    yield Ratio("Two workers, faster than one", one / two, measured, at_least=1.7)


def tenfold(world: el.World, panel: el.Panel, folder: Path) -> Iterator[Ratio]:
    def estimating(panel: el.Panel, draws: int = 200) -> float:
        return timed(lambda: el.estimate(panel, draws=draws, jobs=1), repeats=2)[0]

    def cleaning(world: el.World) -> float:
        path = el.write_world(world, folder / "rows").with_name("imports.csv")
        return timed(lambda: el.build_panel(path, world.countries), repeats=2)[0]

    goods = len(world.goods) // 10
    tenth = el.simulate(goods=goods, **PAPER_SHAPE)
    small = el.build_panel(tenth.imports, tenth.countries)
    base = estimating(small)
    yield _growth("goods", base, estimating(panel), f"{goods:,} and {10 * goods:,} goods")
    yield _growth("draws", base, estimating(small, 2000), "200 and 2,000 draws")
    few, many = (estimating(_panel(goods=goods, importers=importers)) for importers in (26, 260))
    yield _growth("rows of each good", few, many, "26 and 260 importers")
    sizes = f"{len(tenth.imports):,} and {len(world.imports):,} rows"
    yield _growth("rows, from file to panel", cleaning(tenth), cleaning(world), sizes)


def start_up() -> Iterator[Ratio]:
    ours, bare = (
        min(in_process(arguments)[0] for _ in range(10))
        for arguments in ([*COMMAND, "--help"], python("import typer"))
    )
    measured = f"{1000 * ours:.0f} ms against {1000 * bare:.0f} ms"
    yield Ratio("`--help`, over Python with Typer's import", ours / bare, measured, at_most=5)
