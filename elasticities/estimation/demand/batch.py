"""A batch of goods: the unit of work that is sent to a worker and saved when done.

This module and those it imports do not need pandas, so that a worker starts quickly.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.estimation.demand.bootstrap import joint_counts, random_stream
from elasticities.estimation.demand.good import Estimate, fit_good, with_draws
from elasticities.estimation.demand.regression import Cells
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.parallel import one_thread


@dataclass(frozen=True)
class Batch:
    """Some goods' cells, end to end. Good `k` has rows `offsets[k]` to `offsets[k + 1]`."""

    number: int
    goods: list[str]
    offsets: Integers
    cells: Cells
    importers: int
    """How many the whole panel has."""

    def __iter__(self) -> Iterator[tuple[str, Cells]]:
        # Codes travel narrow, but index fastest at the machine's own width.
        importer, year = self.cells.importer.astype(np.intp), self.cells.year.astype(np.intp)
        cells = replace(self.cells, importer=importer, year=year)
        for good, (start, end) in zip(self.goods, itertools.pairwise(self.offsets), strict=True):
            yield good, cells[start:end]


@dataclass(frozen=True)
class Finished:
    """A batch's estimates, and their (goods, draws) free coefficients in the joint draws."""

    number: int
    estimates: list[Estimate]
    draws: Floats
    stages: Floats
    """(goods, 3, importers): each good's `Regression.stages`; no goods without an instrument."""


def estimate_batch(batch: Batch, settings: Settings) -> Finished:
    counts = joint_counts(batch.importers, settings.draws, settings.seed)
    with one_thread():
        # Each step for all goods in turn: the draws would push the other steps out of the cache.
        fits = [fit_good(cells, settings) for _, cells in batch]
        streams = [random_stream(settings.seed, good) for good in batch.goods]
        estimates, draws = with_draws(fits, settings, streams, counts)
    stages = np.array([fit.stages(batch.importers) for fit in fits if settings.instrument])
    return Finished(batch.number, estimates, draws, stages)
