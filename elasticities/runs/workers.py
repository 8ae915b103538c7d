"""Where the batches go: this machine's cores, or a Dask cluster. Both are joblib back ends."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import TimeoutError as JoblibTimeout

from joblib import parallel_config

from elasticities._version import __version__
from elasticities.errors import RESUME, InputError, RunError

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 60
_STALL_SECONDS = 600

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Workers:
    """What to pass to joblib."""

    jobs: int | None
    timeout: float | None = None


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Make the chosen back end joblib's active one, and word its failures."""
    try:
        if scheduler is None:
            with parallel_config("loky", initializer=_leave_with, initargs=(os.getpid(),)):
                yield Workers(jobs)
        else:
            with _cluster(scheduler):
                yield Workers(-1, _STALL_SECONDS)
    except BrokenExecutor as error:
        raise RunError(
            f"A worker process died, perhaps for lack of memory (try a lower --jobs). {RESUME}"
        ) from error
    except (JoblibTimeout, CancelledError) as error:
        raise RunError(f"The cluster at {scheduler} stopped returning results. {RESUME}") from error


def _leave_with(parent: int) -> None:
    """End a worker whose run was killed, instead of leaving it to idle."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the run's to handle.
    # On Windows a launcher stands between the two, and joblib's idle timeout serves.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _quiet(library: str) -> Iterator[None]:
    """Keep a library from logging tracebacks of failures that are reported here in one line."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install this package with its 'cluster' extra: "
            'pip install ".[cluster]" in the source folder.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}. Check the address (tcp://HOST:PORT) and "
            "that 'dask scheduler' is running, or leave out --scheduler to use this machine."
        ) from error
    with _quiet("distributed.client"), client:
        _log.info("Connected to the scheduler at %s", address)
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. "
                f"Start some with 'dask worker {address}'."
            ) from None
        # Sent by value, so that it also runs where the package is not installed.
        probe = lambda: __import__("elasticities").__version__  # noqa: E731
        for worker, found in client.run(probe, on_error="return").items():
            if found != __version__:
                has = f"release {found}" if isinstance(found, str) else "no working copy"
                raise InputError(
                    f"The worker {worker} has {has} of elasticities. "
                    f"Install {__version__} on every worker."
                )
        with parallel_config("dask", client=client, wait_for_workers_timeout=_FIRST_WORKER_SECONDS):
            yield
