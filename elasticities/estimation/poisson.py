"""Poisson pseudo-maximum likelihood with fixed effects: E[y] = exp(x'b + effects).

The effects are absorbed by sparse least squares at each of Newton's steps, so thousands of them
cost little. statsmodels gives the errors. Its own fit is not used, because it needs a column for
every dummy, and goes astray where a prohibitive tariff makes a fitted mean nearly zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Literal, Self, TypeVar, get_args

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.choices import check_choice
from elasticities.errors import EstimationWarning, InputError, SolverError, warn

Name = TypeVar("Name")
Errors = Literal["sandwich", "jackknife"]

_TOLERANCE = 1e-9
_MOST_STEPS = 200
_COLLINEAR = 1e-7
_RIDGE = 1e-11
_LOG_LIMIT = 300
_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class PoissonFit:
    coefficients: pd.DataFrame
    """By variable: `coefficient`, `se`, `ci_low`, `ci_high`. Empty where there is no estimate."""
    observations: int
    """The rows used, zeros included."""
    separated: pd.Index
    """The labels of the zeros that were left out because the model predicts them exactly."""


def ppml(
    data: pd.DataFrame,
    outcome: str,
    regressors: Sequence[str],
    *,
    effects: Sequence[str | Sequence[str]] | None = None,
    cluster: str | Sequence[str | Sequence[str]] | None = None,
    errors: Errors = "sandwich",
) -> PoissonFit:
    """Fit a table in memory. The public function of this name explains the arguments."""
    check_choice("errors", errors, get_args(Errors))
    regressors = _as_list(regressors)
    flows, design = _numbers(data, [outcome])[:, 0], _numbers(data, regressors)
    if (flows < 0).any() or not flows.any():
        raise InputError(f"'{outcome}' is negative, or zero throughout. Give flows in levels.")
    codes = [_codes(data, effect) for effect in _as_list(effects or [])] or [
        np.zeros(len(data), np.intp)
    ]
    ways = [_codes(data, way) for way in _as_list(cluster or [])] or [np.arange(len(data))]

    separated = _separated(flows, design, _dummies(codes))
    if separated.any():
        message = (
            f"Left out {separated.sum():,} zeros that the model predicts exactly (separation)."
        )
        warn(message, EstimationWarning)
    flows, design, clusters = flows[~separated], design[~separated], np.array(ways).T[~separated]
    dummies = _dummies([code[~separated] for code in codes])
    known = _identified(design, dummies)
    names = pd.Index(regressors, name="variable")
    if not known.all():
        message = f"No estimate for {', '.join(names[~known])}: collinear with the other terms."
        if not known.any():
            raise InputError(f"{message} Use a regressor that varies within the effects.")
        warn(message, EstimationWarning)
    if not np.ptp(clusters, axis=0).all():
        raise InputError("There is only one cluster. Cluster by a column that has many values.")
    table = _estimates(flows / flows.mean(), design[:, known], dummies, clusters, errors)
    if len(flows) <= known.sum() + dummies.shape[1] - (len(codes) - 1):
        warn("There are as many terms as rows, so the fit has no errors.", EstimationWarning)
        table[["se", "ci_low", "ci_high"]] = np.nan
    return PoissonFit(
        table.set_axis(names[known]).reindex(names), len(flows), data.index[separated]
    )


def _estimates(
    flows: Floats,
    design: Floats,
    dummies: sparse.csr_array,
    clusters: npt.NDArray[np.intp],
    errors: Errors,
) -> pd.DataFrame:
    """`clusters` has a column for each way. Several combine by inclusion and exclusion."""
    from statsmodels.stats.sandwich_covariance import cov_cluster

    means, slopes = _maximised(flows, design, dummies)
    net = _net(design, dummies, means)
    parts = net * (flows - means)[:, None], np.linalg.inv(net.T @ (net * means[:, None]))
    jackknife = _Jackknife.of(flows, means, net, dummies) if errors == "jackknife" else None
    variance, ways = np.zeros(len(slopes)), range(clusters.shape[1])
    for crossed in (subset for size in ways for subset in combinations(ways, size + 1)):
        labels, groups = np.unique(clusters[:, crossed], axis=0, return_inverse=True)
        if jackknife:
            part = jackknife.variance(groups.ravel())
        else:
            covariance = cov_cluster(parts, groups.ravel(), use_correction=False)
            part = np.diag(covariance) * len(labels) / (len(labels) - 1)
        variance -= (-1) ** len(crossed) * part
    se = np.sqrt(np.where(variance >= 0, variance, np.nan))
    ends = {"ci_low": slopes - 1.959964 * se, "ci_high": slopes + 1.959964 * se}
    return pd.DataFrame({"coefficient": slopes, "se": se, **ends})


@dataclass(frozen=True)
class _Jackknife:
    """How the slopes move when a cluster is left out, by one of Newton's steps from the fit.

    Poisson weights give a few large flows most of the say. The fit passes close to those, so the
    sandwich, which trusts their residuals, is too small. Rows are scaled by the root of their mean.
    """

    residuals: Floats
    net: Floats
    """(rows, K): the regressors net of the effects."""
    influence: Floats
    """(rows, K): net (net'net)^-1."""
    dummies: sparse.csr_array
    inverse: Floats
    """Of dummies'dummies."""

    @classmethod
    def of(cls, flows: Floats, means: Floats, net: Floats, dummies: sparse.csr_array) -> Self:
        root = np.sqrt(means)
        scaled = (
            sparse.diags_array(root) @ dummies @ sparse.diags_array((dummies.T @ means) ** -0.5)
        )
        inverse = np.linalg.pinv((scaled.T @ scaled).toarray(), rtol=_RIDGE, hermitian=True)
        net = net * root[:, None]
        influence = net @ np.linalg.inv(net.T @ net)
        return cls((flows - means) / root, net, influence, sparse.csr_array(scaled), inverse)

    def variance(self, groups: npt.NDArray[np.intp]) -> Floats:
        sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
        starts, total = np.cumsum(sizes) - sizes, np.zeros(self.net.shape[1])
        for size in np.unique(sizes):
            alike = order[starts[sizes == size, None] + np.arange(size)]
            for rows in np.array_split(alike, min(len(alike), 1 + alike.size * size // _CELLS)):
                total += (self._moves(rows) ** 2).sum(axis=0)
        return total * (len(sizes) - 1) / len(sizes)

    def _moves(self, rows: npt.NDArray[np.intp]) -> Floats:
        """From (clusters, size) rows to (clusters, K) changes in the slopes."""
        hat = self.influence[rows] @ self.net[rows].mT
        # Every row has one dummy of each effect.
        places, values = (
            each.reshape(len(self.net), -1)[rows]
            for each in (self.dummies.indices, self.dummies.data)
        )
        for a, b in product(range(places.shape[2]), repeat=2):
            between = self.inverse[places[:, :, None, a], places[:, None, :, b]]
            hat += values[:, :, None, a] * between * values[:, None, :, b]
        # An effect that lies within the cluster leaves with it, and is given no weight.
        left, vectors = np.linalg.eigh(np.eye(rows.shape[1]) - hat)
        parts = vectors.mT @ self.residuals[rows][..., None]
        parts /= np.where(left > _COLLINEAR, left, np.inf)[..., None]
        return np.asarray((self.influence[rows].mT @ vectors @ parts)[..., 0])


def _maximised(flows: Floats, design: Floats, dummies: sparse.csr_array) -> tuple[Floats, Floats]:
    """Return the fitted means and the slopes. No step divides by a mean, which may be zero."""

    def likelihood(index: Floats) -> float:
        return float(flows @ index - np.exp(np.minimum(index, _LOG_LIMIT)).sum())

    index, slopes = np.full(len(flows), np.log(flows.mean())), np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        means = np.exp(np.maximum(index, -_LOG_LIMIT))
        project, score = _projector(dummies, means), (flows - means)[:, None]
        net = design - project(design * means[:, None])
        move = np.linalg.lstsq(net.T @ (net * means[:, None]), net.T @ score)[0]
        step = (net @ move + project(score))[:, 0]
        change = float(np.sqrt(np.average(step**2, weights=means)))
        if change < _TOLERANCE:
            return means, slopes + move[:, 0]
        size, floor = 1.0, likelihood(index) - 1e-12 * abs(likelihood(index))
        while likelihood(index + size * step) < floor:
            size /= 2
        index, slopes = index + size * step, slopes + size * move[:, 0]
    raise SolverError(
        f"The Poisson regression did not converge: its log means still moved by {change:.2g}. "
        "Look for extreme values, or use fewer effects.",
        change,
    )


def _net(columns: Floats, dummies: sparse.csr_array, weights: Floats) -> Floats:
    """Return the residuals of a weighted regression on the dummies."""
    return columns - _projector(dummies, weights)(columns * weights[:, None])


def _projector(dummies: sparse.csr_array, weights: Floats) -> Callable[[Floats], Floats]:
    """Return the function that takes columns, times their weights, to their fit on the dummies."""
    scaled = dummies @ sparse.diags_array((dummies.T @ weights) ** -0.5)
    # Sets of dummies are collinear. A ridge makes them solvable, and repeating removes its bias.
    normal = scaled.T @ sparse.diags_array(weights) @ scaled
    ridged = sparse.csc_array(normal + _RIDGE * sparse.eye_array(dummies.shape[1]))
    factors = splu(ridged, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def project(weighted: Floats) -> Floats:
        fitted = np.zeros_like(weighted)
        for _ in range(3):
            fitted += scaled @ factors.solve(scaled.T @ (weighted - fitted * weights[:, None]))
        return fitted

    return project


def _identified(design: Floats, dummies: sparse.csr_array) -> Flags:
    """Mark each regressor that the effects and the earlier regressors do not explain."""
    net = _net(design, dummies, np.ones(len(design)))
    known = np.zeros(design.shape[1], dtype=bool)
    for place, column in enumerate(net.T):
        rest = column - net[:, known] @ np.linalg.lstsq(net[:, known], column)[0]
        known[place] = np.linalg.norm(rest) > _COLLINEAR * np.linalg.norm(design[:, place])
    return known


def _separated(flows: Floats, design: Floats, dummies: sparse.csr_array) -> Flags:
    """Mark the zeros whose means the likelihood would drive to zero.

    They are the rows at which some combination z of the columns is negative, though z is zero for
    every positive flow and nowhere positive. A linear programme finds them all.
    """
    from scipy.optimize import linprog

    zero = flows == 0
    if not zero.any():
        return np.asarray(zero)
    scale = np.abs(design).max(axis=0)
    scaled = sparse.csr_array(design / np.where(scale > 0, scale, 1))
    columns: Any = sparse.hstack([scaled, dummies], format="csr")
    width, zeros = columns.shape[1], int(zero.sum())
    # Each zero has a slack from 0 to 1, which is at most -z. The slacks' sum is maximised.
    rows: Any = sparse.hstack(
        [columns, sparse.eye_array(len(flows), format="csr")[:, zero]]
    ).tocsr()
    result = linprog(
        np.concatenate([np.zeros(width), -np.ones(zeros)]),
        A_ub=rows[zero],
        b_ub=np.zeros(zeros),
        A_eq=rows[~zero],
        b_eq=np.zeros(len(flows) - zeros),
        bounds=[(None, None)] * width + [(0, 1)] * zeros,
    )
    if result.x is None:
        raise SolverError(f"The search for separated zeros failed: {result.message}")
    separated = np.zeros(len(flows), dtype=bool)
    separated[zero] = result.x[width:] > 0.5
    return separated


def _dummies(codes: Sequence[npt.NDArray[np.intp]]) -> sparse.csr_array:
    rows = np.arange(len(codes[0]))
    blocks = [sparse.csr_array((np.ones(len(rows)), (rows, pd.factorize(c)[0]))) for c in codes]
    return sparse.csr_array(sparse.hstack(blocks))


def _codes(data: pd.DataFrame, names: str | Sequence[str]) -> npt.NDArray[np.intp]:
    columns = _complete(data, _as_list(names))
    return np.asarray(columns.groupby(list(columns), observed=True).ngroup(), dtype=np.intp)


def _numbers(data: pd.DataFrame, names: list[str]) -> Floats:
    if not names:
        raise InputError("There is no regressor. Name at least one column.")
    for name, column in _complete(data, names).items():
        if not pd.api.types.is_numeric_dtype(column) or np.isinf(column.astype(float)).any():
            raise InputError(f"'{name}' is not all finite numbers. Correct it, or drop those rows.")
    return data[names].to_numpy(dtype=np.float64)


def _complete(data: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    for name in names:
        if name not in data:
            raise InputError(
                f"There is no column '{name}'. Use one of {', '.join(map(str, data))}."
            )
        if data[name].isna().any():
            raise InputError(
                f"'{name}' is missing in {data[name].isna().sum():,} rows, first at "
                f"{data[name].isna().idxmax()}. Fill them in, or drop them."
            )
    return data[names]


def _as_list(names: str | Sequence[Name]) -> list[str | Name]:
    return [names] if isinstance(names, str) else list(names)
