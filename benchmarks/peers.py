"""The estimator beside loops over other libraries, on one core, with the same resamples."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyfixest
from linearmodels.panel import PanelOLS
from pyfixest.core import demean

import elasticities as el
from benchmarks.measure import Ratio, timed
from elasticities.estimation.demand.bootstrap import random_stream
from elasticities.estimation.within import informative

DRAWS = 200
REGRESSORS = ["price", "capital_ratio", "land_ratio"]

# A peer takes the share and regressors (n, 4) and the importer and year (n, 2), and returns a_nn.
Peer = Callable[[np.ndarray, np.ndarray], float]


def _frame(columns: np.ndarray, effects: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(columns, columns=["share", *REGRESSORS])
    return frame.assign(importer=effects[:, 0].astype(int), year=effects[:, 1].astype(int))


def feols(columns: np.ndarray, effects: np.ndarray) -> float:
    formula = f"share ~ {' + '.join(REGRESSORS)} | importer + year"
    fit = pyfixest.feols(formula, _frame(columns, effects), vcov="iid", fixef_rm="none", lean=True)
    return fit.coef()["price"]


def panel_ols(columns: np.ndarray, effects: np.ndarray) -> float:
    frame = _frame(columns, effects).set_index(["importer", "year"])
    model = PanelOLS(frame["share"], frame[REGRESSORS], entity_effects=True, time_effects=True)
    return model.fit().params["price"]


def bare_kernel(columns: np.ndarray, effects: np.ndarray) -> float:
    net = demean(columns, effects, np.ones(len(columns)))[0]
    return np.linalg.solve(net[:, 1:].T @ net[:, 1:], net[:, 1:].T @ net[:, 0])[0]


def loop(peer: Peer, good: str, cells: pd.DataFrame) -> tuple[float, float]:
    """Return one good's coefficient and bootstrap error, refitting for every draw."""
    importer, year = (pd.factorize(cells[name], sort=True)[0] for name in ("importer", "year"))
    used = informative(importer, year)
    columns, year = cells[["share", *REGRESSORS]].to_numpy()[used], year[used]
    # Iterative peers stop at an absolute tolerance, so they get shares of a size that suits it.
    scale = columns[:, 0].std()
    columns[:, 0] /= scale
    own_rows = [np.flatnonzero(importer[used] == each) for each in np.unique(importer[used])]
    size, lengths = len(own_rows), np.array([len(rows) for rows in own_rows])
    estimates = []
    for picks in [np.arange(size), *random_stream(0, good).integers(size, size=(DRAWS, size))]:
        rows = np.concatenate([own_rows[pick] for pick in picks])
        effects = np.column_stack([np.repeat(np.arange(size), lengths[picks]), year[rows]])
        estimates.append(scale * peer(columns[rows], effects.astype(np.uint64)))
    return estimates[0], np.std(estimates[1:], ddof=1)


def compare(panel: el.Panel) -> Iterator[Ratio]:
    goods = panel.cells["good"].nunique()
    seconds, fit = timed(el.estimate, panel, draws=DRAWS, jobs=1)
    ours = seconds / goods
    expected = fit.goods.set_index("good")[["a_nn_unconstrained", "se_unconstrained"]]
    per_good = {}
    for name, peer, sample, goal in [
        ("`pyfixest.feols`", feols, 3, 500),
        ("linearmodels' `PanelOLS`", panel_ols, 2, None),
        ("pyfixest's bare kernel and a solve", bare_kernel, 40, 15),
    ]:
        timings, gaps = [], []
        for good in expected.index[:: goods // sample][:sample]:
            cells = panel.cells[panel.cells["good"] == good]
            seconds, answer = timed(loop, peer, good, cells)
            timings.append(seconds)
            gaps.append((expected.loc[good] - answer).abs().max() / answer[1])
        if not np.max(gaps) < 1e-4:
            raise SystemExit(f"{name} disagrees by {np.max(gaps):.1e} standard errors.")
        per_good[peer] = np.median(timings)
        measured = (
            f"{1000 * per_good[peer]:,.0f} ms a good (median of a sample of {sample}) against "
            f"{1000 * ours:.2f} ms (all {goods:,}); answers agree to {max(gaps):.0e} of an error"
        )
        yield Ratio(f"Faster than a loop over {name}", per_good[peer] / ours, measured, goal)
    for scheme in ("observation", "wild"):
        seconds = timed(el.estimate, panel, draws=DRAWS, scheme=scheme, jobs=1)[0]
        each = seconds / goods
        measured = f"{1000 * each:.2f} ms a good; {per_good[feols] / each:,.0f} times `feols`"
        name = f"The {scheme} scheme, faster than that bare kernel loop"
        yield Ratio(name, per_good[bare_kernel] / each, measured)
