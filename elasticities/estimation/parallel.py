"""Work shared among workers, with results that do not depend on their number."""

from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed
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
        yield from parallel(delayed(work)(*task) for task in tasks)


def one_thread() -> AbstractContextManager[object]:
    """Threads only slow matrices this small, and their number would change the last digits."""
    limited: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limited


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
