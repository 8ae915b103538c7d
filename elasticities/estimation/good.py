"""The share equation of one good (Kee, Nicita and Olarreaga 2005, eq. 16)."""

from dataclasses import dataclass
from math import nan

import numpy as np

from elasticities.estimation import bootstrap, cholesky, within
from elasticities.estimation.curvature import Anchor, constrained, free_coefficient
from elasticities.estimation.formulas import Booleans, Floats, Integers, curvature_bound
from elasticities.estimation.settings import Settings

OK = "ok"
NO_CELLS = "no usable cells"
TOO_FEW_IMPORTERS = "too few importers"
TOO_FEW_OBSERVATIONS = "too few observations"
NO_PRICE_VARIATION = "no price variation"
NO_CONVERGENCE = "no convergence"
BOOTSTRAP_FAILED = "too many singular draws"

# The order of a good's columns.
COLUMNS = ("capital_ratio", "land_ratio", "price", "share", "real_price")
_PRICE, _SHARE, _REAL_PRICE = 2, 3, 4
# Regressors are logs, so a typical deviation below this is rounding in the input.
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Estimate:
    """One good's row of `goods.csv`."""

    status: str
    observations: int
    importers: int
    singletons: int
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


@dataclass(frozen=True)
class Regression:
    """A good's cells without singletons, net of both effects."""

    used: Booleans
    grid: within.Grid
    endowments: list[int]
    """Which of the two endowment ratios the effects leave variation in."""
    columns: Floats
    """(n, K): those endowments, the price and the share."""


def set_up(
    importer: Integers, year: Integers, data: Floats, min_importers: int
) -> Regression | str:
    """Project a good's (n, 5) `COLUMNS` off both effects, or say why it cannot be estimated."""
    if not len(data):
        return NO_CELLS
    used = within.informative(importer, year)
    if np.count_nonzero(np.bincount(importer[used])) < min_importers:
        enough = np.count_nonzero(np.bincount(importer)) >= min_importers
        return TOO_FEW_OBSERVATIONS if enough and not used.any() else TOO_FEW_IMPORTERS
    grid, data = within.Grid.of(importer[used], year[used]), data[used]
    net, effects = within.project(grid, data)

    # Dividing by 1 - s_bar gives any price a trace of variation, so the undivided one is judged.
    judged = [0, 1, _REAL_PRICE]
    before = len(data) * (data[:, judged].var(axis=0) + _ROUNDING**2 / cholesky.TOLERANCE)
    gram = net[:, judged].T @ net[:, judged]
    varies = cholesky.factor(gram[:, :, None], before[:, None])[range(3), range(3), 0] > 0
    endowments = [column for column in (0, 1) if varies[column]]
    if len(data) <= effects + len(endowments) + 1:
        return TOO_FEW_OBSERVATIONS
    if not varies[2]:
        return NO_PRICE_VARIATION
    return Regression(used, grid, endowments, net[:, [*endowments, _PRICE, _SHARE]])


def estimate_good(
    good: str, importer: Integers, year: Integers, data: Floats, settings: Settings
) -> Estimate:
    """Estimate one good from its (n, 5) `COLUMNS`; `importer` and `year` are codes from 0."""
    importers = int(np.count_nonzero(np.bincount(importer)))
    regression = set_up(importer, year, data, settings.min_importers)
    if isinstance(regression, str):
        singletons = int((~within.informative(importer, year)).sum())
        return Estimate(regression, len(data), importers, singletons)
    grid, columns = regression.grid, regression.columns
    counts = (len(data), importers, len(data) - len(columns))
    anchor = _anchor(data[:, _SHARE], regression)

    upper = np.asarray(np.linalg.qr(columns, mode="r"))
    upper *= np.where(np.diag(upper) < 0, -1, 1)[:, None]
    factor = upper.T[:, :, None]
    free = float(free_coefficient(factor)[0])
    (a_nn,), (binds,) = constrained(
        factor, np.array([float(len(columns))]), anchor, settings.curvature
    )
    if np.isnan(a_nn):
        return Estimate(NO_CONVERGENCE, *counts)

    # The share's and the price's coefficients on the endowments alone.
    partial = np.linalg.solve(upper[:-2, :-2], upper[:-2, -2:])
    price, share = (columns[:, -2:] - columns[:, :-2] @ partial).T
    scores = np.bincount(grid.importer, price * (share - free * price))
    clustered_se = float(np.sqrt(scores @ scores) / (price @ price))
    endowment_coefficients = np.full(2, nan)
    endowment_coefficients[regression.endowments] = partial[:, 1] - a_nn * partial[:, 0]

    se_free, se_constrained, singular, lost_year = clustered_se, nan, 0, 0
    if settings.draws:
        random = bootstrap.random_stream(settings.seed, good)
        factors, cells, lost_year = bootstrap.draw(
            grid, columns, settings.scheme, settings.draws, random
        )
        drawn = constrained(factors, cells, anchor, settings.curvature)[0]
        valid = ~np.isnan(drawn)
        singular = settings.draws - int(valid.sum())
        if valid.sum() < max(2, settings.draws / 2):
            return Estimate(BOOTSTRAP_FAILED, *counts, singular_draws=singular)
        se_free = float(free_coefficient(factors)[valid].std(ddof=1))
        se_constrained = float(drawn[valid].std(ddof=1))
    return Estimate(
        OK,
        *counts,
        a_nn=float(a_nn),
        a_nn_unconstrained=free,
        se_unconstrained=se_free,
        constraint_binds=bool(binds),
        bound=curvature_bound(anchor.share),
        se_constrained=se_constrained,
        clustered_se=clustered_se,
        c_capital=float(endowment_coefficients[0]),
        c_land=float(endowment_coefficients[1]),
        clusters=len(grid.present),
        singular_draws=singular,
        draws_missing_year=lost_year,
    )


def _anchor(share: Floats, regression: Regression) -> Anchor:
    """Singletons count, since their importers get elasticities too. Their residuals are zero."""
    cell = int(share.argmax())
    row = regression.columns[int(regression.used[:cell].sum())] if regression.used[cell] else None
    return Anchor(float(share[cell]), np.zeros(regression.columns.shape[1]) if row is None else row)
