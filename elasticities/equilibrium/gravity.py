"""Poisson pseudo-maximum likelihood with fixed effects: E[y] = exp(x'b + effects).

The effects are absorbed by sparse least squares at each step of the reweighting, so thousands of
them cost little. statsmodels then fits the regressors net of the effects, and gives the errors.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from elasticities.errors import EstimationWarning, InputError, SolverError, warn

Floats = npt.NDArray[np.float64]
Flags = npt.NDArray[np.bool_]
Name = TypeVar("Name")

_TOLERANCE = 1e-9
_MOST_STEPS = 200
_COLLINEAR = 1e-7
_RIDGE = 1e-11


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
    effects: Sequence[str | Sequence[str]] = (),
    cluster: str | Sequence[str] | None = None,
) -> PoissonFit:
    """Fit a gravity equation, keeping the zeros.

    Args:
        data: One row per flow, with no missing cell in the columns named.
        outcome: The column of flows, in levels.
        regressors: The columns whose coefficients are wanted.
        effects: Each is a column, or several to be crossed: `[["exporter", "year"], "pair"]`.
            With none, there is a constant.
        cluster: A column, or several to be crossed. The default is errors robust to
            heteroskedasticity. Variances carry G / (G - 1), for G clusters or rows.
    """
    regressors = _as_list(regressors)
    flows, design = _numbers(data, [outcome])[:, 0], _numbers(data, regressors)
    if (flows < 0).any() or not flows.any():
        raise InputError(f"'{outcome}' is negative, or zero throughout. Give flows in levels.")
    codes = [_codes(data, effect) for effect in _as_list(effects)] or [np.zeros(len(data), np.intp)]
    clusters = np.arange(len(data)) if cluster is None else _codes(data, cluster)

    separated = _separated(flows, design, _dummies(codes))
    if separated.any():
        message = (
            f"Left out {separated.sum():,} zeros that the model predicts exactly (separation)."
        )
        warn(message, EstimationWarning)
    flows, design, clusters = flows[~separated], design[~separated], clusters[~separated]
    dummies = _dummies([code[~separated] for code in codes])
    known = _identified(design, dummies)
    names = pd.Index(regressors, name="variable")
    if not known.all():
        message = f"No estimate for {', '.join(names[~known])}: collinear with the other terms."
        if not known.any():
            raise InputError(f"{message} Use a regressor that varies within the effects.")
        warn(message, EstimationWarning)
    if len(np.unique(clusters)) < 2:
        raise InputError("There is only one cluster. Cluster by a column that has many values.")
    table = _estimates(flows / flows.mean(), design[:, known], dummies, clusters)
    return PoissonFit(
        table.set_axis(names[known]).reindex(names), len(flows), data.index[separated]
    )


def _estimates(
    flows: Floats, design: Floats, dummies: sparse.csr_array, clusters: npt.NDArray[np.intp]
) -> pd.DataFrame:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    index, slopes = _reweighted(flows, design, dummies)
    net = _absorber(dummies, np.exp(index))(design)
    model = GLM(flows, net, family=Poisson(), offset=index - net @ slopes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PerfectSeparationWarning)  # Its name for an exact fit.
        options = {"groups": pd.factorize(clusters)[0], "use_correction": False}
        fit = model.fit(start_params=slopes, cov_type="cluster", cov_kwds=options)
    count = len(np.unique(clusters))
    se = np.sqrt(np.abs(np.diag(fit.cov_params())) * count / (count - 1))
    ends = {"ci_low": fit.params - 1.959964 * se, "ci_high": fit.params + 1.959964 * se}
    return pd.DataFrame({"coefficient": fit.params, "se": se, **ends})


def _reweighted(flows: Floats, design: Floats, dummies: sparse.csr_array) -> tuple[Floats, Floats]:
    """Return the fitted log means and the slopes, by iteratively reweighted least squares."""
    index = np.log((flows + flows.mean()) / 2)
    for _ in range(_MOST_STEPS):
        means = np.exp(index)
        working = index + flows / means - 1
        net = _absorber(dummies, means)(np.column_stack([working, design]))
        weighted = net * np.sqrt(means)[:, None]
        slopes = np.linalg.lstsq(weighted[:, 1:], weighted[:, 0])[0]
        step = working - (net[:, 0] - net[:, 1:] @ slopes) - index
        change = float(np.sqrt(np.average(step**2, weights=means)))
        if change < _TOLERANCE:
            return index + step, slopes
        # Newton's step overshoots from below, where a flow is many times its fitted mean.
        index = index + step / max(1, step.max() / 5)
    raise SolverError(
        f"The Poisson regression did not converge: its log means still moved by {change:.2g}. "
        "Look for extreme values, or use fewer effects.",
        change,
    )


def _absorber(dummies: sparse.csr_array, weights: Floats) -> Callable[[Floats], Floats]:
    """Return the function that takes columns to their residuals on the dummies."""
    scaled = dummies @ sparse.diags_array((dummies.T @ weights) ** -0.5)
    weighted = scaled.T @ sparse.diags_array(weights)
    # Sets of dummies are collinear. A ridge makes them solvable, and repeating removes its bias.
    normal = sparse.csc_array(weighted @ scaled + _RIDGE * sparse.eye_array(dummies.shape[1]))
    factors = splu(normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def absorb(columns: Floats) -> Floats:
        for _ in range(3):
            columns = columns - scaled @ factors.solve(weighted @ columns)
        return columns

    return absorb


def _identified(design: Floats, dummies: sparse.csr_array) -> Flags:
    """Mark each regressor that the effects and the earlier regressors do not explain."""
    net = _absorber(dummies, np.ones(len(design)))(design)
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
