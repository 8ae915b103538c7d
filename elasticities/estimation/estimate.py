"""Every good of a panel, in batches, on one core or many."""

import warnings
from collections.abc import Container, Generator, Iterator, Mapping

import numpy as np
from joblib import Parallel, delayed

from elasticities.errors import EstimationWarning, InputError
from elasticities.estimation.batch import Batch, estimate_batch
from elasticities.estimation.bootstrap import Scheme
from elasticities.estimation.curvature import Curvature
from elasticities.estimation.fit import Fit
from elasticities.estimation.good import COLUMNS, OK, Estimate
from elasticities.estimation.settings import Form, Settings
from elasticities.estimation.tables import elasticity_table, goods_table
from elasticities.panel.model import Panel

BATCH_GOODS = 25
# Below this many draws in all, starting workers takes longer than the work.
_WORTH_WORKERS = 100_000


def estimate(
    panel: Panel,
    *,
    form: Form = "translog",
    curvature: Curvature = "exact",
    min_importers: int = 10,
    draws: int = 200,
    scheme: Scheme = "importer",
    seed: int = 0,
    jobs: int | None = None,
) -> Fit:
    """Estimate an import demand elasticity for every importer and good.

    For each good, the share of GDP is regressed on the relative price and the endowment ratios,
    with importer and year effects (Kee, Nicita and Olarreaga 2005, eq. 16). The elasticity is
    a_nn / s + s - 1 at the importer's mean share s.

    Args:
        panel: The sample, from `build_panel`.
        form: The functional form.
        curvature: "exact" is least squares with no elasticity above zero; "reparameterized" is
            the paper's nonlinear route to that; "none" only flags positive elasticities.
        min_importers: Skip a good with fewer importers than this, not counting singletons.
        draws: Bootstrap draws per good. With 0, errors are clustered by importer analytically.
        scheme: Resample whole importers or single observations, or flip residuals by importer.
        seed: With a good's code, this alone decides its draws.
        jobs: Worker processes; -1 is one per core, the default for a large job. The results do not
            depend on it.
    """
    if not isinstance(panel, Panel):
        raise InputError(
            f"estimate needs a Panel, not a {type(panel).__name__}. Call build_panel first."
        )
    settings = Settings(form, curvature, min_importers, draws, scheme, seed)
    return assemble(panel, settings, dict(run_batches(panel, settings, jobs)))


def count_batches(panel: Panel) -> int:
    return -(-len(panel.cells["good"].cat.categories) // BATCH_GOODS)


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or jobs == 0):
        raise InputError(f"jobs is {jobs!r}. Give a number of workers, or -1 for one per core.")


def run_batches(
    panel: Panel,
    settings: Settings,
    jobs: int | None,
    *,
    skip: Container[int] = (),
    timeout: float | None = None,
) -> Generator[tuple[int, list[Estimate]], None, None]:
    """Yield each batch's number and estimates as it finishes, on joblib's active back end."""
    check_jobs(jobs)
    numbers = [number for number in range(count_batches(panel)) if number not in skip]
    if jobs is None:
        work = len(numbers) * BATCH_GOODS * (settings.draws + 50)
        jobs = -1 if work > _WORTH_WORKERS else 1
    if not numbers:
        return
    parallel = Parallel(
        jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None, timeout=timeout
    )
    yield from parallel(
        delayed(estimate_batch)(batch, settings) for batch in _batches(panel, numbers)
    )


def assemble(panel: Panel, settings: Settings, batches: Mapping[int, list[Estimate]]) -> Fit:
    """Put finished batches together."""
    estimates = [each for number in range(count_batches(panel)) for each in batches[number]]
    goods = goods_table(panel.cells["good"].cat.categories.tolist(), estimates)
    skipped = goods.loc[goods["status"] != OK, "status"].value_counts()
    reasons = ", ".join(f"{status}: {number:,}" for status, number in skipped.items())
    if skipped.sum() == len(goods):
        raise InputError(
            f"Nothing is left to estimate: every good was skipped ({reasons}). A good needs "
            f"{settings.min_importers} importers, each with two years or more, and prices that "
            f"differ between them; the most importers here is {goods['importers'].max()}. "
            "Add importers or years, or lower min_importers or min_value."
        )
    if reasons:
        message = f"{skipped.sum():,} of {len(goods):,} goods were not estimated ({reasons})."
        warnings.warn(message, EstimationWarning, stacklevel=3)
    return Fit(elasticity_table(panel.cells, goods, settings), goods, panel, settings)


def _batches(panel: Panel, numbers: list[int]) -> Iterator[Batch]:
    cells = panel.cells
    goods = cells["good"].cat.categories.tolist()
    codes = cells["good"].cat.codes.to_numpy()
    offsets = np.searchsorted(codes, np.arange(len(goods) + 1, dtype=codes.dtype))
    importer, year = cells["importer"].cat.codes.to_numpy(), cells["year"].to_numpy()
    first_year = year.min()
    columns = [cells[name].to_numpy() for name in COLUMNS]
    for number in numbers:
        first = number * BATCH_GOODS
        bounds = offsets[first : first + BATCH_GOODS + 1]
        rows = slice(bounds[0], bounds[-1])
        yield Batch(
            number,
            goods[first : first + BATCH_GOODS],
            bounds - bounds[0],
            importer[rows],
            (year[rows] - first_year).astype(np.int16),
            np.column_stack([column[rows] for column in columns]),
        )
