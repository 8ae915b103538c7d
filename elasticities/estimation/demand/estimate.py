"""Every good of a panel, in batches, on one core or many."""

from collections.abc import Container, Generator, Iterable
from dataclasses import fields

import numpy as np

from elasticities.errors import EstimationWarning, InputError, warn
from elasticities.estimation.demand import design, tables
from elasticities.estimation.demand.across_goods import fit_across_goods
from elasticities.estimation.demand.batch import Finished, estimate_batch
from elasticities.estimation.demand.bootstrap import Scheme
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.forms import FormName
from elasticities.estimation.demand.good import OK, Estimate
from elasticities.estimation.demand.moments import Moments
from elasticities.estimation.demand.settings import Curvature, Settings
from elasticities.estimation.parallel import check_jobs, in_parallel
from elasticities.panel.designs import Across, Price
from elasticities.panel.model import Panel


def estimate(
    panel: Panel,
    *,
    across: Across | None = None,
    price: Price | None = None,
    form: FormName = Settings.form,
    curvature: Curvature = Settings.curvature,
    weights: str | None = Settings.weights,
    instrument: str | None = Settings.instrument,
    correct_selection: bool = Settings.correct_selection,
    pooling: bool = Settings.pooling,
    min_importers: int = Settings.min_importers,
    draws: int = Settings.draws,
    scheme: Scheme = Settings.scheme,
    seed: int = Settings.seed,
    jobs: int | None = None,
) -> Fit:
    """Estimate an import demand elasticity for every importer and good.

    For each good, the share of GDP is regressed on the relative price and the endowment ratios,
    with importer and year effects (Kee, Nicita and Olarreaga 2005, eq. 16). The defaults are the
    paper's model. On real data, `form="constant", pooling=True` has predicted far better; see
    `validate`.

    Args:
        panel: The sample, from `build_panel`.
        across: "importers" compares the importers of each good, as the paper does. "goods" needs
            only one importer: it sets each good's yearly changes against its chapter's, and
            resamples blocks of years. The default is the panel's, and so "importers".
        price: "unit_value", or "matched" for an index over origins and tariff lines; see
            `add_origins`. The default is the panel's, and so "unit_value".
        form: "translog" explains the share s, and the elasticity is a_nn / s + s - 1. "constant"
            explains ln(-s), and the elasticity is a_nn + s - 1.
        curvature: "exact" is least squares with no elasticity above zero; "reparameterized" is
            the paper's nonlinear route to that; "none" only flags positive elasticities.
        weights: "value", "sqrt_value" or "inverse_share" (1 / s^2), each from the importer's mean
            for the good; or a column that `add_columns` added.
        instrument: "lagged_price", "real_exchange_rate", or a column that `add_origins`,
            `add_instrument` or `add_columns` added.
        correct_selection: Control for selection into importing, and test for it.
        pooling: Shrink each good toward its heading, chapter and all goods. Goods that cannot be
            estimated then get a value too, labelled in `source`. With an instrument, the first
            stage and the reduced form are pooled, so it need only be strong for all goods together.
        min_importers: Skip a good with fewer importers than this, not counting singletons.
        draws: Bootstrap draws per good. With 0, errors are clustered by importer analytically.
        scheme: Resample whole importers or single observations, or flip residuals by importer.
        seed: With a good's code, this alone decides the draws behind its error.
        jobs: Worker processes; -1 is one per core, the default for a large job. The results do not
            depend on it.
    """
    across, price = across or design.checked(panel).across, price or design.checked(panel).price
    given = locals()
    settings = Settings(**{field.name: given[field.name] for field in fields(Settings)})
    check_jobs(jobs)
    panel = design.with_needed_columns(panel, settings)
    if settings.across == "goods":
        return fit_across_goods(panel, settings)
    return assemble(panel, settings, run_batches(panel, settings, jobs))


def run_batches(
    panel: Panel,
    settings: Settings,
    jobs: int | None,
    *,
    skip: Container[int] = (),
    timeout: float | None = None,
) -> Generator[Finished, None, None]:
    """Yield each batch as it finishes."""
    numbers = [number for number in range(design.count_batches(panel)) if number not in skip]
    tasks = ((batch, settings) for batch in design.batches(panel, settings, numbers))
    size = len(numbers) * design.BATCH_GOODS * (settings.draws + 50)
    return in_parallel(estimate_batch, tasks, size=size, jobs=jobs, timeout=timeout)


def assemble(panel: Panel, settings: Settings, batches: Iterable[Finished]) -> Fit:
    """Put finished batches together."""
    ordered = sorted(batches, key=lambda batch: batch.number)
    estimates = [estimate for batch in ordered for estimate in batch.estimates]
    _report_skipped(estimates, settings)
    series = tables.series_table(panel.cells)
    joint = np.concatenate([batch.draws for batch in ordered])
    moments = None
    if settings.instrument and settings.pooling:
        stages = np.concatenate([batch.stages for batch in ordered])
        moments = Moments.of_stages(stages, tables.pooling_scale(series, settings))
        moments = moments.of_goods(np.array([estimate.status == OK for estimate in estimates]))
    random = np.random.default_rng([settings.seed, 1])
    goods, draws = tables.goods_tables(series, estimates, joint, settings, moments, random)
    return Fit(tables.elasticity_table(series, goods, settings), goods, draws, panel, settings)


def _report_skipped(estimates: list[Estimate], settings: Settings) -> None:
    statuses = [estimate.status for estimate in estimates]
    if OK not in statuses:
        reasons = tables.reasons(statuses)
        most = max(estimate.importers for estimate in estimates)
        instrument = " Choose an instrument that varies apart from the price." * bool(
            settings.instrument
        )
        raise InputError(
            f"Nothing is left to estimate: every good was skipped ({reasons}). A good needs "
            f"{settings.min_importers} importers, each with two years or more, and prices that "
            f"differ between them; the most importers here is {most}. "
            f"Add importers or years, or lower min_importers or min_value.{instrument} "
            'With one importer or a few, compare goods instead: across = "goods".'
        )
    if message := tables.skipped(statuses):
        warn(message, EstimationWarning)
