"""Work shared among workers, with results that do not depend on their number."""

import multiprocessing.resource_tracker
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.externals.loky.backend import resource_tracker
from joblib.parallel import LokyBackend, get_active_backend
from threadpoolctl import ThreadpoolController

from elasticities.errors import InputError

Result = TypeVar("Result")
# Below this many draws in all, starting workers takes longer than the work.
_WORTH_WORKERS = 100_000


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or jobs == 0):
        raise InputError(f"jobs is {jobs!r}. Give a number of workers, or -1 for one per core.")


def in_parallel(
    work: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    *,
    size: int,
    jobs: int | None,
    timeout: float | None = None,
) -> Generator[Result, None, None]:
    """Yield results as they finish, on joblib's active back end. `size` counts the draws in all."""
    check_jobs(jobs)
    if jobs is None:
        jobs = -1 if size > _WORTH_WORKERS else 1
    if size:
        options = {"batch_size": 1, "max_nbytes": None, "timeout": timeout}
        parallel = Parallel(jobs, return_as="generator_unordered", **options)
        with _undisturbed() if jobs != 1 and _starts_processes() else nullcontext():
            results = parallel(delayed(work)(*task) for task in tasks)
        yield from results


def _starts_processes() -> bool:
    """Tell whether this thread would start local workers, on a system that can mask signals."""
    is_main = threading.current_thread() is threading.main_thread()
    return (
        hasattr(signal, "pthread_sigmask")
        and is_main
        and isinstance(get_active_backend()[0], LokyBackend)
    )


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Put Ctrl-C off while workers start. They inherit the mask, so none dies while it imports."""
    # Each of these lifts the mask when it first starts.
    resource_tracker.ensure_running()
    multiprocessing.resource_tracker.ensure_running()
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if pressed:
        signal.raise_signal(signal.SIGINT)


def one_thread() -> AbstractContextManager[object]:
    """Threads only slow matrices this small, and their number would change the last digits."""
    limited: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limited


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
