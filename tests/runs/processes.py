"""Start runs as separate processes, and wait for things to happen to them."""

import subprocess
import time
from contextlib import contextmanager, suppress

import psutil

from tests.helpers import COMMAND


def add(spec, text):
    spec.write_text(spec.read_text() + text + "\n")


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.01)
    return result


def saved_batches(folder):
    return len(list(folder.glob(".elasticities/checkpoints/estimates-*/batch-*.npz")))


@contextmanager
def started(arguments, **options):
    """Run a process, and end it and its children afterwards."""
    process = psutil.Popen([*map(str, arguments)], text=True, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.communicate()


@contextmanager
def mid_run(spec, folder, *options):
    """Yield a run that has saved some of its batches."""
    arguments = [*COMMAND, "run", spec, "--out", folder, *options]
    with started(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        wait_for(lambda: saved_batches(folder) >= 2 or run.poll() is not None)
        assert run.poll() is None, run.stderr.read()
        yield run
