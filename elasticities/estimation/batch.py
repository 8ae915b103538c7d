"""A batch of goods: the unit of work that is sent to a worker and saved when done.

This module and those it imports need only numpy, so that a worker starts quickly.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
from threadpoolctl import ThreadpoolController

from elasticities.estimation.formulas import Floats, Integers
from elasticities.estimation.good import Estimate, estimate_good
from elasticities.estimation.settings import Settings


@dataclass(frozen=True)
class Batch:
    """Some goods' cells, end to end. Good `k` has rows `offsets[k]` to `offsets[k + 1]`."""

    number: int
    goods: list[str]
    offsets: Integers
    importer: npt.NDArray[np.integer]
    year: npt.NDArray[np.integer]
    data: Floats


def estimate_batch(batch: Batch, settings: Settings) -> tuple[int, list[Estimate]]:
    """Return the batch's number and an estimate for each of its goods."""
    rows = itertools.starmap(slice, itertools.pairwise(batch.offsets))
    importer, year = batch.importer.astype(np.intp), batch.year.astype(np.intp)
    # Threads only slow matrices this small, and their number would change the last digits.
    with _thread_pools().limit(limits=1):
        return batch.number, [
            estimate_good(good, importer[own], year[own], batch.data[own], settings)
            for good, own in zip(batch.goods, rows, strict=True)
        ]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
