"""The equilibrium in changes (eqs. 8.1-8.8, corrected). A hat is a ratio to the data.

For importer i, exporter j, and sectors s and k, with input shares A and value-added shares v:

    cost      c^_sj = w^_j^(v_sj) prod_k p^_kj^(A_skj)
    prices    p^_si^(-theta_s) = sum_j x_sij (c^_sj tau^_sij (1 + t'_sij) / (1 + t_sij))^(-theta_s)
    shares    x'_sij = that sum's term for j, over the sum
    output    Q_sj = sum_i x'_sij E_si / (1 + t'_sij)
    revenue   R_i = sum_sj x'_sij E_si t'_sij / (1 + t'_sij)
    spending  E_ki = sum_s A_ski Q_si + what households buy with w^_i Y_i + R_i + D'_i
    labour    w^_i Y_i = sum_s v_si Q_si

For non-tradables, p^ = c^ and Q = E.
"""

from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.errors import SolverError
from elasticities.models.incidence.maths.economy import Economy, Shock
from elasticities.models.incidence.maths.households import basket_price, nonfood_spending
from elasticities.models.incidence.maths.newton import newton

TOLERANCE = 1e-12
_SMALLEST_STRIDE = 1 / 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium:
    wages: Floats
    """(N,) over the data's."""
    prices: Floats
    """(S, N) levels."""
    spending: Floats
    """(S, N), by firms and households, tariffs included."""
    output: Floats
    flows: Floats
    tariffs: Floats
    revenue: Floats
    incomes: Floats
    """(H,) per head."""
    residual: float
    """The largest error left in any equation: in logs, or as a share of the country's GDP."""
    unknowns: Floats


def solve(
    economy: Economy,
    shock: Shock | None = None,
    *,
    start: Equilibrium | None = None,
    numeraire: int | None = None,
) -> Equilibrium:
    """Solve the model, with the world's GDP or the wage of country `numeraire` held still.

    `start` is the equilibrium with no shock. A shock too large to take at once is taken in parts.
    """
    if shock is None:
        markets = _Markets(economy, Shock.none(economy), numeraire)
        point, residual = newton(markets.residuals, markets.guess(), TOLERANCE)
        if residual > TOLERANCE:
            raise _failure("with no shock", residual)
        return markets.equilibrium(point, residual)
    point = (start or solve(economy, numeraire=numeraire)).unknowns
    done, stride = 0.0, 1.0
    while done < 1:
        reach = min(done + stride, 1)
        markets = _Markets(economy, shock.part(economy, reach), numeraire)
        found, residual = newton(markets.residuals, point, TOLERANCE)
        if residual <= TOLERANCE:
            point, done = found, reach
        elif (stride := stride / 2) < _SMALLEST_STRIDE:
            raise _failure(f"beyond {done:.0%} of the shock", residual)
    return markets.equilibrium(point, residual)


_REMEDY = (
    "The usual causes are a trade imbalance that a country can no longer sustain, and subsidies "
    'that it cannot pay for. Set deficits = "removed", or try a smaller shock.'
)


def _failure(when: str, residual: float) -> SolverError:
    return SolverError(
        f"No equilibrium was found {when}: a residual of {residual:.2g} was left. {_REMEDY}",
        residual,
    )


class _Markets:
    """The equations under one shock. Arrays end in an axis of trial points.

    A country has 7 unknowns: its log wage, three log prices, and three sectors' spending over GDP.
    """

    def __init__(self, economy: Economy, shock: Shock, numeraire: int | None) -> None:
        self.economy, self.shock, self.numeraire = economy, shock, numeraire
        self.theta = economy.theta[:, None, None]
        paid = economy.flows * (1 + economy.tariffs)
        barriers = shock.trade_costs * (1 + shock.tariffs) / (1 + economy.tariffs)
        with np.errstate(over="ignore", invalid="ignore"):
            self.appeal = paid / paid.sum(axis=2, keepdims=True) * barriers**-self.theta
        self.to_exporter = self.appeal / (1 + shock.tariffs)
        self.to_treasury = self.to_exporter * shock.tariffs
        self.value_added = economy.value_added_shares[..., None]

    def guess(self) -> Floats:
        """Start from the data's wages and prices. Spending is nearly linear, so any will do."""
        countries = len(self.economy.gdp)
        return np.concatenate([np.zeros(4 * countries), np.full(3 * countries, 0.6)])

    def residuals(self, points: Floats) -> Floats:
        economy = self.economy
        log_wages, log_prices, gdp, spending = self._unpack(points)
        log_costs, supply, access = self._costs(log_wages, log_prices)
        output, revenue = self._sales(spending, supply, access)
        demand = np.einsum("skn,snp->knp", economy.input_shares, output)
        demand += self._final_demand(self._incomes(gdp, revenue), log_prices)
        implied_prices = np.concatenate([-np.log(access) / self.theta, log_costs[2:]])
        if self.numeraire is None:
            drift = np.log(gdp.sum(axis=0) / economy.gdp.sum())
        else:
            drift = log_wages[self.numeraire]
        # By Walras' law the labour markets' errors sum to zero, so they can all carry the drift.
        labour = (self.value_added * output).sum(axis=0) / gdp - 1 - drift
        blocks = [labour[None], implied_prices - log_prices, (demand - spending) / gdp]
        return np.concatenate(blocks).reshape(points.shape)

    def equilibrium(self, point: Floats, residual: float) -> Equilibrium:
        economy = self.economy
        log_wages, log_prices, gdp, spending = self._unpack(point[:, None])
        _, supply, access = self._costs(log_wages, log_prices)
        output, revenue = self._sales(spending, supply, access)
        incomes = self._incomes(gdp, revenue)[:, 0] / economy.households.size
        if incomes.min() <= 0:
            country = economy.countries[economy.households.country[incomes.argmin()]]
            raise SolverError(
                f"The equations hold (residual {residual:.2g}) only with a negative income in "
                f"{country}, which is no equilibrium. {_REMEDY}",
                residual,
            )
        return Equilibrium(
            wages=np.exp(log_wages[:, 0]),
            prices=economy.price_levels * np.exp(log_prices[..., 0]),
            spending=spending[..., 0],
            output=output[..., 0],
            flows=self.to_exporter * supply.mT * spending[:2] / access,
            tariffs=self.shock.tariffs,
            revenue=revenue[:, 0],
            incomes=incomes,
            residual=residual,
            unknowns=point,
        )

    def _unpack(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        unknowns = points.reshape(7, len(self.economy.gdp), -1)
        gdp = self.economy.gdp[:, None] * np.exp(unknowns[0])
        return unknowns[0], unknowns[1:4], gdp, unknowns[4:] * gdp

    def _costs(self, log_wages: Floats, log_prices: Floats) -> tuple[Floats, Floats, Floats]:
        """Return ln c^, each exporter's c^^(-theta), and each importer's sum in `prices`."""
        inputs = np.einsum("skn,knp->snp", self.economy.input_shares, log_prices)
        log_costs = self.value_added * log_wages + inputs
        supply = np.exp(-self.theta * log_costs[:2])
        return log_costs, supply, self.appeal @ supply

    def _sales(self, spending: Floats, supply: Floats, access: Floats) -> tuple[Floats, Floats]:
        """Return output and tariff revenue, without forming the trade shares."""
        pull = spending[:2] / access
        output = np.concatenate([supply * (self.to_exporter.mT @ pull), spending[2:]])
        return output, (pull * (self.to_treasury @ supply)).sum(axis=0)

    def _incomes(self, gdp: Floats, revenue: Floats) -> Floats:
        """Return each group's money. The deficit is shared out as earnings are."""
        economy, groups = self.economy, self.economy.households
        deficits = economy.deficits[:, None] * gdp.sum(axis=0) / economy.gdp.sum()
        earned = self.shock.earnings_share[:, None] * (gdp + deficits)[groups.country]
        return np.asarray(earned + groups.rebate_share[:, None] * revenue[groups.country])

    def _final_demand(self, money: Floats, log_prices: Floats) -> Floats:
        groups, tastes = self.economy.households, self.economy.households.tastes
        basket = basket_price(
            self.economy.price_levels[..., None] * np.exp(log_prices), tastes.beta
        )
        cutoff = (tastes.mu * groups.size)[:, None] * basket[groups.country]
        other = groups.total(nonfood_spending(money, cutoff, np.reshape(tastes.alpha, (-1, 1))))
        return np.array(
            [groups.total(money) - other, (1 - tastes.beta) * other, tastes.beta * other]
        )
