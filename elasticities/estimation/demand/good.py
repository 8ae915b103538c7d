"""The share equation of one good (Kee, Nicita and Olarreaga 2005, eq. 16)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.estimation import within
from elasticities.estimation.demand import bootstrap, instrumented
from elasticities.estimation.demand.curvature import Anchor, constrained
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.regression import Cells, Regression, set_up
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.formulas import NORMAL_CRITICAL, t_critical, widened

OK = "ok"
NO_CONVERGENCE = "no convergence"
BOOTSTRAP_FAILED = "too many singular draws"

_CAPITAL, _LAND, _SELECTION = range(3)


@dataclass(frozen=True)
class Estimate:
    """One good's row of `goods.csv`, before any pooling."""

    status: str
    observations: int
    importers: int
    singletons: int = 0
    a_nn: float = nan
    a_nn_unconstrained: float = nan
    se_unconstrained: float = nan
    constraint_binds: bool = False
    bound: float = nan
    se_constrained: float = nan
    clustered_se: float = nan
    c_capital: float = nan
    c_land: float = nan
    clusters: int = 0
    singular_draws: int = 0
    draws_missing_year: int = 0
    first_stage_f: float = nan
    first_stage_t: float = nan
    ar_low: float = nan
    ar_high: float = nan
    selection_t: float = nan

    @property
    def is_weak(self) -> bool:
        return self.first_stage_f < instrumented.WEAK_BELOW

    @property
    def pooling_error(self) -> float:
        """The free estimate's error, widened for few importers or for a weak instrument."""
        if self.is_weak:
            return (self.ar_high - self.ar_low) / (2 * NORMAL_CRITICAL)
        return float(widened(np.array(self.se_unconstrained), np.array(self.clusters)))


@dataclass(frozen=True)
class Fitted:
    """A good's point estimate, with what its draws need. That is absent if it was skipped."""

    estimate: Estimate
    regression: Regression | None = None
    anchor: Anchor | None = None

    def stages(self, importers: int) -> Floats:
        """Return the regression's `stages`, or zeros for a good that was skipped."""
        return self.regression.stages(importers) if self.regression else np.zeros((3, importers))


def fit_good(cells: Cells, settings: Settings) -> Fitted:
    """Estimate a good, with analytic errors."""
    form = FORMS[settings.form]
    importers = int(np.count_nonzero(np.bincount(cells.importer)))
    bound = float(form.bound(cells.share.max() if importers else np.array(0.0)))
    counts = Estimate(OK, len(cells.share), importers, bound=bound)
    regression = set_up(cells, [form.outcome(cells.share)], settings.min_importers)
    if isinstance(regression, str):
        singletons = int((~within.informative(cells.importer, cells.year)).sum())
        return Fitted(replace(counts, status=regression, singletons=singletons))
    anchor = _anchor(cells.share, regression)
    estimate = _point_estimate(counts, regression, anchor, settings)
    if np.isnan(estimate.a_nn):
        return Fitted(_skipped(estimate, NO_CONVERGENCE))
    return Fitted(estimate, regression, anchor)


def with_draws(
    fits: Sequence[Fitted],
    settings: Settings,
    streams: Sequence[np.random.Generator],
    joint_counts: Floats,
) -> tuple[list[Estimate], Floats]:
    """Return the estimates with bootstrap errors, and their free coefficients in the joint draws.

    `joint_counts` (draws, all importers) resamples the same importers for every good.
    """
    estimates, joint = [fit.estimate for fit in fits], np.full((len(fits), len(joint_counts)), nan)
    usable = {
        good: (fit.regression, fit.anchor)
        for good, fit in enumerate(fits)
        if fit.regression and fit.anchor and settings.draws
    }
    all_draws = bootstrap.draw(
        [regression for regression, _ in usable.values()],
        [streams[good] for good in usable],
        settings.scheme,
        settings.draws,
        joint_counts,
    )
    for (good, (regression, anchor)), drawn in zip(usable.items(), all_draws, strict=True):
        estimates[good] = _with_errors(estimates[good], regression, anchor, drawn, settings)
        if estimates[good].status == OK:
            joint[good] = regression.coefficient(drawn.joint_factors)
    return estimates, joint


def _with_errors(
    estimate: Estimate,
    regression: Regression,
    anchor: Anchor,
    drawn: bootstrap.Draws,
    settings: Settings,
) -> Estimate:
    free, sizes = regression.coefficient(drawn.factors), drawn.per_year.sum(axis=1)
    both = np.array([free, constrained(free, drawn.factors, sizes, anchor, settings)[0]])
    both = both[:, ~np.isnan(both[1])]
    singular = settings.draws - both.shape[1]
    if both.shape[1] < max(2, settings.draws / 2):
        return replace(_skipped(estimate, BOOTSTRAP_FAILED), singular_draws=singular)
    se_free, se_constrained = _spread(both, robust=regression.instrumented)
    return replace(
        estimate,
        se_unconstrained=float(se_free),
        se_constrained=float(se_constrained),
        singular_draws=singular,
        draws_missing_year=int((drawn.per_year == 0).any(axis=1).sum()),
    )


def _skipped(estimate: Estimate, status: str) -> Estimate:
    counts = estimate.observations, estimate.importers, estimate.singletons
    return Estimate(status, *counts, bound=estimate.bound)


def _point_estimate(
    counts: Estimate, regression: Regression, anchor: Anchor, settings: Settings
) -> Estimate:
    free = regression.coefficient(regression.factor)
    size = np.array([float(len(regression.columns))])
    (a_nn,), (binds,) = constrained(free, regression.factor, size, anchor, settings)
    with_outcome, with_price = regression.moments()
    clustered_se = float(np.linalg.norm(with_outcome - free * with_price) / abs(with_price.sum()))
    refitted = regression.on_controls[:, -1] - a_nn * regression.on_controls[:, -2]
    controls = dict(zip(regression.controls, refitted.tolist(), strict=True))
    clusters = len(with_price)
    strength = (nan, nan, nan)
    if regression.instrumented:
        strength = instrumented.diagnose(regression, float(t_critical(np.array(clusters))))
    return replace(
        counts,
        singletons=counts.observations - len(regression.columns),
        a_nn=float(a_nn),
        a_nn_unconstrained=float(free[0]),
        se_unconstrained=clustered_se,
        constraint_binds=bool(binds),
        clustered_se=clustered_se,
        c_capital=controls.get(_CAPITAL, nan),
        c_land=controls.get(_LAND, nan),
        clusters=clusters,
        first_stage_f=strength[0] ** 2,
        first_stage_t=strength[0],
        ar_low=strength[1],
        ar_high=strength[2],
        selection_t=_last_controls_t(regression) if _SELECTION in controls else nan,
    )


def _last_controls_t(regression: Regression) -> float:
    """Return the last control's t-statistic in the free fit, clustered by importer."""
    columns, lead, grid = regression.columns, regression.lead, regression.grid
    instruments, regressors = columns[:, : lead + 1], columns[:, [*range(lead), regression.price]]
    inverse = np.linalg.inv((instruments * grid.weight).T @ regressors)
    coefficients = inverse @ (instruments * grid.weight).T @ columns[:, -1]
    residuals = columns[:, -1] - regressors @ coefficients
    scores = grid.by_importer(instruments @ inverse[lead - 1] * residuals)
    return float(coefficients[lead - 1] / np.linalg.norm(scores))


def _spread(draws: Floats, *, robust: bool) -> Floats:
    """Return each row's standard deviation.

    An instrumented estimate is a ratio and has no variance, so the middle 68% stands in for it.
    """
    if not robust:
        return np.asarray(draws.std(axis=1, ddof=1))
    low, high = np.quantile(draws, [0.1587, 0.8413], axis=1)
    return np.asarray((high - low) / 2)


def _anchor(share: Floats, regression: Regression) -> Anchor:
    """Singletons count, since their importers get elasticities too. Their residuals are zero."""
    cell = int(share.argmax())
    if not regression.used[cell]:
        return Anchor(float(share[cell]), np.zeros(regression.columns.shape[1]))
    return Anchor(float(share[cell]), regression.columns[int(regression.used[:cell].sum())])
