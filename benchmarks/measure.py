"""Timers, and the line that each benchmark reports."""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil

Result = TypeVar("Result")

PAPER_SHAPE = {"importers": 117, "years": 15, "fill": 0.5}
COMMAND = [sys.executable, "-m", "elasticities"]


@dataclass(frozen=True)
class Ratio:
    name: str
    value: float
    measured: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        goal = f"at least {self.at_least:g}" if self.at_least else ""
        goal += f"at most {self.at_most:g}" if self.at_most else ""
        missed = "" if self.met else ", MISSED"
        figure = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.name} | {figure} | {goal}{missed} | {self.measured} |"


def timed(work: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def in_process(arguments: Sequence[object], *, one_core: bool = False) -> tuple[float, str]:
    """Run a new process, and return its wall time and what it printed."""
    pin = None
    if one_core and hasattr(os, "sched_setaffinity"):
        pin = lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # noqa: E731
    words = list(map(str, arguments))
    return timed(subprocess.check_output, words, text=True, preexec_fn=pin)


@dataclass(frozen=True)
class Usage:
    seconds: float
    memory: int
    disk: int
    disk_kept: int


def watched(arguments: Sequence[object], out: Path) -> Usage:
    """Run a command, and sample the bytes that it and its workers hold, in memory and on disk."""

    def held(process: psutil.Process) -> int:
        with suppress(psutil.Error):
            return sum(each.memory_info().rss for each in [process, *process.children(True)])
        return 0

    def size(*folders: Path) -> int:
        with suppress(OSError):
            return sum(path.stat().st_size for each in folders for path in each.rglob("*"))
        return 0

    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        start, memory, disk = time.perf_counter(), 0, 0
        words, environment = list(map(str, arguments)), os.environ | {"TMPDIR": scratch}
        process = psutil.Popen(words, env=environment, stdout=subprocess.DEVNULL)
        for tick in itertools.count():
            if process.poll() is not None:
                break
            memory = max(memory, held(process))
            disk = max(disk, size(out, Path(scratch))) if tick % 20 == 0 else disk
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, words)
        return Usage(time.perf_counter() - start, memory, max(disk, size(out)), size(out))


def side_by_side(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return each timer's median. They take turns, so a slow spell of the machine falls on all."""
    timings = [[timer() for timer in timers] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


def python(code: str, *arguments: object) -> list[object]:
    return [sys.executable, "-c", code, *arguments]
