"""Tastes fitted to countries' food shares, by least squares on their logs (eq. 4.3)."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
from scipy.optimize import least_squares

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError, SolverError
from elasticities.models.incidence.maths.households import nonfood_spending
from elasticities.models.incidence.maths.tastes import alpha_quantile, mean_alpha

Values = Mapping[str, float]
Estimates = dict[str, tuple[float, float]]
"""By parameter, its value and standard error. One on a bound, or with no effect, has no error."""

_BOUNDS = {"mu": (0.0, 10.0), "rho": (0.01, 500.0), "alpha": (0.0, 0.9999)}
# Households crossing the cut-off put kinks in the fit, so the search starts from a grid's best.
_GRIDS = {
    "mu": np.geomspace(1e-4, 1, 25),
    "rho": np.geomspace(0.5, 200, 20),
    "alpha": np.linspace(0.05, 0.95, 19),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class FoodSample:
    """Households (H,) of the countries whose food shares (n,) are observed."""

    observed: Floats
    country: npt.NDArray[np.intp]
    population_share: Floats
    income: Floats
    basket_price: Floats

    def misfit(self, alpha: Floats | float, mu: float) -> Floats:
        """Return each country's log food share (eq. 3.3), less the observed one."""
        other = nonfood_spending(self.income, mu * self.basket_price, alpha)
        food = np.bincount(self.country, self.population_share * (self.income - other))
        total = np.bincount(self.country, self.population_share * self.income)
        return np.asarray(np.log(food / total / self.observed))


def fit_groups(
    sample: FoodSample, rank: Floats, fixed: Values, *, draws: int, seed: int
) -> Estimates:
    """Estimate those of `mu` and `rho` that are not fixed, by simulated moments.

    Each household's alpha is averaged over `draws` draws, one from each equal slice of
    probability, and the same for every trial. With no draws it is the exact mean.
    """

    def exact(values: Values) -> Floats:
        return sample.misfit(mean_alpha(rank, values["rho"]), values["mu"])

    def simulated(values: Values) -> Floats:
        alpha = alpha_quantile(rank, values["rho"], probabilities).mean(axis=0)
        return sample.misfit(alpha, values["mu"])

    within = np.random.default_rng(seed).random((draws, len(rank)))
    probabilities = (np.arange(draws)[:, None] + within) / max(draws, 1)
    start = _best_on_grid(exact, ("mu", "rho"), fixed)
    return _least_squares(simulated if draws else exact, start, fixed)


def correlation(sample: FoodSample, rank: Floats, mu: float, rho: float) -> float:
    """Return the correlation between the errors of the estimates of `mu` and `rho`."""

    def misfit(mu: float, rho: float) -> Floats:
        return sample.misfit(mean_alpha(rank, rho), mu)

    residuals, nudge = misfit(mu, rho), 1 + 1e-6
    slopes = (
        np.column_stack([misfit(mu * nudge, rho), misfit(mu, rho * nudge)]) - residuals[:, None]
    )
    influence = np.linalg.pinv(slopes) * residuals
    scale = np.linalg.norm(influence, axis=1).prod()
    return float(np.clip(influence[0] @ influence[1] / scale, -1, 1)) if scale else 0.0


def fit_representative(sample: FoodSample, fixed: Values) -> Estimates:
    """Estimate those of a common `alpha` and `mu` that are not fixed (eq. 6.2)."""
    means = np.bincount(sample.country, sample.population_share * sample.income)
    equal = replace(sample, income=means[sample.country].astype(np.float64))

    def misfit(values: Values) -> Floats:
        return equal.misfit(values["alpha"], values["mu"])

    return _least_squares(misfit, _best_on_grid(misfit, ("alpha", "mu"), fixed), fixed)


def _best_on_grid(
    misfit: Callable[[Values], Floats], names: tuple[str, ...], fixed: Values
) -> Values:
    free = [name for name in names if name not in fixed]
    grid = (
        dict(zip(free, p, strict=True)) for p in itertools.product(*map(_GRIDS.__getitem__, free))
    )
    return min(grid, key=lambda point: float(np.sum(misfit({**fixed, **point}) ** 2)))


def _least_squares(misfit: Callable[[Values], Floats], start: Values, fixed: Values) -> Estimates:
    """Minimise, with errors that are robust to heteroskedasticity across countries."""
    names, countries = list(start), len(misfit({**fixed, **start}))
    if countries <= len(names):
        raise InputError(
            f"Food shares of {countries} countries are too few to estimate {' and '.join(names)}. "
            "Give more, or set the parameters."
        )

    def at(point: Floats) -> Floats:
        return misfit({**fixed, **dict(zip(names, point, strict=True))})

    fit = least_squares(
        at,
        list(start.values()),
        bounds=([_BOUNDS[name][0] for name in names], [_BOUNDS[name][1] for name in names]),
        method="dogbox",
        x_scale="jac",
        ftol=1e-12,
        xtol=1e-12,
        gtol=1e-12,
        max_nfev=500,
    )
    if not fit.success:
        raise SolverError(
            f"The fit of {' and '.join(names)} to food shares did not converge: a gradient of "
            f"{fit.optimality:.2g} was left. Set one of them in the spec.",
            fit.optimality,
        )
    inside = (fit.active_mask == 0) & np.asarray(fit.jac).any(axis=0)
    influence = np.linalg.pinv(np.asarray(fit.jac)[:, inside]) * fit.fun
    se = np.full(len(names), np.nan)
    se[inside] = np.sqrt((influence**2).sum(axis=1) * countries / (countries - len(names)))
    return {name: (float(fit.x[place]), float(se[place])) for place, name in enumerate(names)}
