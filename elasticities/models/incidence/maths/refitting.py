"""The model with groups solved again at other parameters: to match trade, and for intervals."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import brentq

from elasticities.basics.arrays import Floats
from elasticities.errors import SolverError
from elasticities.models.incidence.maths.economy import Economy, Shock
from elasticities.models.incidence.maths.markets import solve
from elasticities.models.incidence.maths.moments import Values
from elasticities.models.incidence.maths.outcomes import Change, baseline_imports, imports_in

Calibrate = Callable[[Values], Economy]
Ends = dict[str, tuple[Floats, Floats]]

_BETAS = np.array([0.02, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.98])


def matching_beta(calibrate: Calibrate, values: Values) -> float | None:
    """Return the beta at which the world trades, with no shock, as much as in the data."""

    def excess(beta: float) -> float:
        economy = calibrate({**values, "beta": beta})
        try:
            traded = baseline_imports(economy, solve(economy)).sum()
        except SolverError:
            return np.nan
        return float(np.log(traded / imports_in(economy.flows).sum()))

    gaps = np.array([excess(beta) for beta in _BETAS])
    for place in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0):
        try:
            return float(brentq(excess, _BETAS[place], _BETAS[place + 1], xtol=1e-10))
        except ValueError:  # There is no equilibrium somewhere between.
            continue
    return None


def gain_intervals(
    calibrate: Calibrate,
    values: Values,
    directions: Sequence[tuple[Values, Values]],
    shocks: Mapping[str, Shock],
    estimates: Mapping[str, Floats],
) -> Ends:
    """Return each experiment's ends around `estimates`: the groups' gains, then the countries'.

    Each direction holds the two ends of one independent source of error. The falls of a gain over
    all directions add up as a root of squares, and so do its rises. With one direction, in which
    the gain moves one way, the interval is exact.
    """
    squares = {name: np.zeros((2, len(gains))) for name, gains in estimates.items()}
    for direction in directions:
        moves: dict[str, list[Floats]] = {name: [] for name in shocks}
        for end in direction:
            economy = calibrate({**values, **end})
            before = solve(economy)
            for name, shock in shocks.items():
                change = Change(economy, before, solve(economy, shock, start=before))
                gains = np.concatenate([change.gains, change.national_gains])
                moves[name].append(gains - estimates[name])
        for name, each in moves.items():
            squares[name] += np.square([np.min(each, 0, initial=0), np.max(each, 0, initial=0)])
    return {
        name: (gains - np.sqrt(squares[name][0]), gains + np.sqrt(squares[name][1]))
        for name, gains in estimates.items()
    }
