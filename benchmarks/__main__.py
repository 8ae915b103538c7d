"""Measure speed and memory on simulated data, and print a Markdown table: python -m benchmarks."""

import argparse
import logging
import os
import platform
import tempfile
from functools import cache
from importlib.metadata import version
from itertools import chain
from pathlib import Path

PARTS = (
    "peers",
    "run",
    "workers",
    "growth",
    "reading",
    "memory",
    "help",
    "japan",
    "substitution",
    "aggregate",
    "smart",
    "gsim",
    "incidence",
    "baci",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--goods", type=int, default=4600)
    parser.add_argument("--baci-rows", type=int, default=100_000_000)
    parser.add_argument("--baci-goods", type=int, default=5000)
    parser.add_argument("--gsim-fill", type=float, default=1.0, help="share of pairs that trade")
    arguments = parser.parse_args()

    # Every library gets one thread. That must be settled before any of them is imported.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    import elasticities as el
    from benchmarks import (
        customs,
        incidence,
        memory,
        peers,
        policy,
        reading,
        scaling,
        substitution,
        whole_baci,
    )
    from benchmarks.measure import PAPER_SHAPE

    logging.disable(logging.INFO)  # pyfixest sends every library's log to the screen.
    libraries = ("numpy", "pandas", "duckdb", "pyfixest", "linearmodels")
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()},",
        end=" ",
    )
    print(", ".join(f"{name} {version(name)}" for name in libraries))
    print("\n| | result | goal | measured |\n|---|--:|---|---|")
    world = cache(lambda: el.simulate(goods=arguments.goods, **PAPER_SHAPE))
    panel = cache(lambda: el.build_panel(world().imports, world().countries))
    all_met = True
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        parts = {
            "peers": lambda: peers.compare(panel()),
            "run": lambda: scaling.whole_run(world(), folder),
            "workers": lambda: scaling.two_workers(panel(), folder),
            "growth": lambda: scaling.tenfold(world(), panel(), folder),
            "reading": lambda: reading.speed(folder),
            "memory": lambda: chain(reading.memory(folder, arguments.baci_rows), memory.draws()),
            "japan": lambda: customs.japan(folder),
            "substitution": lambda: substitution.compare(folder),
            "help": scaling.start_up,
            "aggregate": lambda: chain(policy.aggregation(), policy.quotas(folder)),
            "smart": lambda: policy.smart(folder),
            "gsim": lambda: policy.gsim(folder, arguments.gsim_fill),
            "incidence": incidence.compare,
            "baci": lambda: whole_baci.whole_job(folder, arguments.baci_goods),
        }
        for ratio in (ratio for name in arguments.only for ratio in parts[name]()):
            print(ratio, flush=True)
            all_met &= ratio.met
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
