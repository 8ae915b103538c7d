"""The model of Anderson's Appendix B, in log changes from its benchmark.

Each country makes one activity from labour and imported inputs (CES), and splits it between a
non-traded good and its export (CET). It consumes the non-traded good and final imports (CES).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError, SolverError
from elasticities.models.common.maths.groups import TOLERANCE
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.sectors import State
from elasticities.models.two_country.maths.composite import (
    COUNTRIES,
    FINAL,
    FOREIGN,
    HOME,
    INTERMEDIATE,
    PARTNER,
    USES,
    Imports,
    Key,
    Purchases,
    Solution,
)

_UNKNOWNS = 6  # per country: h, w, z, u, and the prices of its two composite imports
_STAGES = (1, 8, 64)


@dataclass(frozen=True)
class Elasticities:
    demand: float
    transformation: float
    production: float


@dataclass(frozen=True)
class Accounts:
    """One country's benchmark. `transfer` is what it receives, in units of the foreign export."""

    gdp: float
    final: float
    intermediate: float
    exports: float
    transfer: float
    forgone: float = 0.0
    """The transfer in the data, if the model does without it."""

    @property
    def output(self) -> float:
        return self.gdp + self.intermediate

    @property
    def expenditure(self) -> float:
        return self.output - self.exports + self.final - self.forgone

    @property
    def log_excess_demand(self) -> float:
        """For the non-traded good, at the data's prices."""
        return float(np.log1p(-self.forgone / (self.output - self.exports)))


@dataclass(frozen=True)
class Economy:
    nests: Mapping[Key, Nests]
    accounts: Mapping[str, Accounts]
    elasticities: Elasticities
    start: Solution | None = None
    """The benchmark, if the data are not one. Results are then relative to it."""

    @classmethod
    def calibrated(
        cls,
        nests: Mapping[Key, Nests],
        benchmark: Mapping[Key, State],
        gdp: Mapping[str, float],
        elasticities: Elasticities,
    ) -> "Economy":
        """Fit the shares to the benchmark. The transfer is whatever balances its payments."""

        def paid(country: str) -> float:
            states = [benchmark[country, use] for use in USES]
            return float(sum((state.spending - state.revenue).sum() for state in states))

        accounts = {}
        for country, partner in PARTNER.items():
            final, intermediate = (benchmark[country, use].spending.sum() for use in USES)
            exports = sum(benchmark[partner, use].value.sum() for use in USES)
            own = Accounts(
                gdp[country], final, intermediate, exports, paid(country) - paid(partner)
            )
            if own.exports >= own.output:
                raise InputError(
                    f"The exports of {country} ({own.exports:,.6g}) are not below its gdp plus its "
                    f"imported inputs ({own.output:,.6g}), so it has no non-traded good. "
                    "Give gdp and trade in the same units."
                )
            accounts[country] = own
        return cls(nests, accounts, elasticities)

    def without_transfer(self, benchmark: Mapping[Key, Imports]) -> "Economy":
        """Anderson's other closure: no transfer, and consumption that is adjusted by as much.

        Trade must then balance, which it does not in the data, so the benchmark is solved for.
        """
        accounts = {
            country: replace(own, transfer=0.0, forgone=own.transfer)
            for country, own in self.accounts.items()
        }
        for country, own in accounts.items():
            if own.expenditure <= own.final:
                raise InputError(
                    f"Without its transfer ({own.forgone:,.6g}), {country} cannot pay for its "
                    'final imports. Set transfer = "fixed", or check its gdp and its exports.'
                )
        economy = replace(self, accounts=accounts)
        return replace(economy, start=economy.solve(benchmark, fixed_prices=False))

    def solve(self, imports: Mapping[Key, Imports], *, fixed_prices: bool) -> Solution:
        """Solve with the foreign export as numeraire, and check the market that is left out."""
        size = 2 * _UNKNOWNS + (not fixed_prices)

        def equations(unknowns: Floats) -> Floats:
            return self._equations(unknowns, imports)[0][:size]

        unknowns = _root(equations, size)
        errors, composites = self._equations(unknowns, imports)
        residual = float(np.abs(errors[: size if fixed_prices else None]).max())
        if not residual <= 100 * TOLERANCE:
            raise SolverError(
                f"The world's markets do not all clear (residual {residual:.3g}). "
                "One country may be too small beside the other: check the units of gdp.",
                residual,
            )
        income = {name: np.exp(unknowns[_UNKNOWNS * n + 3]) for n, name in enumerate(COUNTRIES)}
        terms_of_trade = self._log_export_price(unknowns)
        if self.start is not None:
            income = {name: each / self.start.real_income[name] for name, each in income.items()}
            terms_of_trade -= self.start.log_terms_of_trade
        return Solution(income, terms_of_trade, composites, residual)

    def _log_export_price(self, unknowns: Floats) -> float:
        """Home's. Where it is no unknown, it stays at the benchmark's."""
        at_start = 0.0 if self.start is None else self.start.log_terms_of_trade
        return at_start + float(unknowns[2 * _UNKNOWNS :].sum())

    def _equations(
        self, unknowns: Floats, imports: Mapping[Key, Imports]
    ) -> tuple[Floats, dict[Key, tuple[float, float]]]:
        """Return the errors in eqs. 1.1-1.4 of each country, then in eqs. 1.5 and 1.6."""
        demand, transformation, production = vars(self.elasticities).values()
        export_price = {HOME: self._log_export_price(unknowns), FOREIGN: 0.0}
        errors, composites = [], dict[Key, tuple[float, float]]()
        bought, supplied, unfunded = dict[str, list[Purchases]](), {}, {}
        for number, country in enumerate(COUNTRIES):
            own, r, world = (
                self.accounts[country],
                export_price[country],
                export_price[PARTNER[country]],
            )
            h, w, z, u, *markups = unknowns[_UNKNOWNS * number :][:_UNKNOWNS]
            final_price, input_price = (world + markup for markup in markups)
            living = _mean(own.final / own.expenditure, final_price, h, 1 - demand)
            cost = _mean(own.intermediate / own.output, input_price, w, 1 - production)
            deflator = _mean(own.exports / own.output, r, h, 1 + transformation)
            composites[country, FINAL] = markups[0], demand * (living - final_price) + u
            composites[country, INTERMEDIATE] = (
                markups[1],
                production * (cost - input_price) + z,
            )
            bought[country] = [imports[country, use].at(*composites[country, use]) for use in USES]
            errors += [
                deflator - cost,
                production * (cost - w) + z,
                own.log_excess_demand
                + demand * (living - h)
                + u
                - transformation * (h - deflator)
                - z,
                *(
                    each.log_price - markup
                    for each, markup in zip(bought[country], markups, strict=True)
                ),
            ]
            supplied[country] = np.log(own.exports) + transformation * (r - deflator) + z
            revenue = np.exp(world) * sum(each.revenue for each in bought[country])
            income = own.gdp * np.exp(w) + revenue + own.transfer
            unfunded[country] = own.expenditure * np.exp(living + u) - income
        for country, partner in PARTNER.items():
            rent = np.exp(export_price[country]) * sum(each.rent_abroad for each in bought[partner])
            errors.append((unfunded[country] - rent) / self.accounts[country].expenditure)
        for country, partner in PARTNER.items():
            errors.append(supplied[country] - np.log(sum(each.volume for each in bought[partner])))
        return np.array(errors), composites


def _mean(share: float, first: float, second: float, order: float) -> float:
    """Return the log of a CES or CET index of two log prices."""
    gap = first - second
    return second + (np.log1p(share * np.expm1(order * gap)) / order if order else share * gap)


def _root(equations: Callable[[Floats], Floats], size: int) -> Floats:
    """Solve from the benchmark: at once, or else removing its errors in ever smaller stages."""
    from scipy.optimize import root

    def eased(shifted: Floats, allowed: Floats) -> Floats:
        """The solver sizes its steps by the unknowns, so they are shifted away from zero."""
        return equations(shifted - 1) - allowed

    best = np.inf
    with np.errstate(all="ignore"):  # A trial point may overflow; the residual decides.
        start = equations(np.zeros(size))
        for stages in _STAGES:
            unknowns = np.zeros(size)
            for left in np.linspace(1, 0, stages + 1)[1:]:
                unknowns = root(eased, unknowns + 1, args=(left * start,), tol=1e-15).x - 1
            residual = float(np.abs(equations(unknowns)).max())
            if residual <= TOLERANCE:
                return unknowns
            best = min(best, residual)
    raise SolverError(
        f"No equilibrium was found (residual {best:.3g}). There may be none if the elasticities "
        "are low and the transfer is large: try a smaller reform, or more balanced trade.",
        best,
    )
