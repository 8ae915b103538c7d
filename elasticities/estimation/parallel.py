"""Work shared among workers, with results that do not depend on their number."""

import multiprocessing.resource_tracker
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, lru_cache
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker
from joblib.parallel import LokyBackend, get_active_backend
from threadpoolctl import ThreadpoolController

from elasticities.errors import InputError

Result = TypeVar("Result")
# Below this many draws in all, starting workers takes longer than the work.
_WORTH_WORKERS = 100_000
# The second is at hand when the first is done.
_TASKS_IN_HAND = 2
_IDLE_SECONDS = 300
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Or Linux's allocator hands each good's arrays back to the system, and has to fetch them again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}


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
    if not size:
        return
    if isinstance(get_active_backend()[0], LokyBackend) and effective_n_jobs(jobs) > 1:
        yield from _on_this_machine(work, tasks, effective_n_jobs(jobs))
    else:
        parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1, timeout=timeout)
        yield from parallel(delayed(work)(*task) for task in tasks)


def _on_this_machine(
    work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], jobs: int
) -> Iterator[Result]:
    """Make this process one of the workers: it needs no time to start, and no copy of its tasks."""
    setup = get_active_backend()[0].backend_kwargs
    others = _processes(jobs - 1, setup.get("initializer"), setup.get("initargs", ()))
    here = ThreadPoolExecutor(1)
    free = deque([here, *[others] * (jobs - 1)] * _TASKS_IN_HAND)
    busy: dict[Future[Result], Executor] = {}
    try:
        for task in tasks:
            done = None if free else next(as_completed(busy))
            worker = busy.pop(done) if done else free.popleft()
            with nullcontext() if done else _undisturbed():
                busy[worker.submit(work, *task)] = worker
            if done:
                yield done.result()
        for done in as_completed(busy):
            yield done.result()
    except BaseException:
        _processes.cache_clear()
        others.shutdown(kill_workers=True)
        raise
    finally:
        here.shutdown(cancel_futures=True)


@lru_cache(maxsize=1)
def _processes(count: int, initializer: Callable[..., None] | None, given: tuple[Any, ...]) -> Any:
    """Return processes that stay for the next stage, until they have been idle for a while."""
    return ProcessPoolExecutor(
        count, timeout=_IDLE_SECONDS, initializer=initializer, initargs=given, env=_ENVIRONMENT
    )


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Put Ctrl-C off while workers start. They inherit the mask, so none dies while it imports."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "pthread_sigmask")):
        yield
        return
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


def one_thread(*, in_scipy: bool = False) -> AbstractContextManager[object]:
    """Threads only slow matrices this small, and their number would change the last digits."""
    limited: AbstractContextManager[object] = _thread_pools(in_scipy).limit(limits=1)
    return limited


@cache
def _thread_pools(in_scipy: bool) -> ThreadpoolController:
    if in_scipy:
        import scipy.linalg  # noqa: F401  It brings threads of its own.
    return ThreadpoolController()
