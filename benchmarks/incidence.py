"""The model with income groups beside scipy's fsolve, on simulated economies."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import fsolve

from benchmarks.measure import Ratio, side_by_side, timed
from elasticities.files.specs import read_spec
from elasticities.models.incidence.inputs import Inputs
from elasticities.models.incidence.maths.calibration import earnings, economies
from elasticities.models.incidence.maths.economy import Economy, Shock
from elasticities.models.incidence.maths.experiments import PAPER_EXPERIMENTS
from elasticities.models.incidence.maths.markets import solve
from elasticities.models.incidence.maths.parameters import PAPER
from elasticities.models.incidence.model import incidence
from elasticities.models.incidence.simulated import simulate_economy
from elasticities.models.incidence.spec import EXAMPLE, Spec

PAPER_COUNTRIES = 92
PEER_COUNTRIES = 25


def calibrated(data: dict, parameters: dict, **options: object) -> dict[str, Economy]:
    """Return the three models of a spec's `data`, with the paper's values for the rest."""
    spec, _ = read_spec(Spec, {"data": data}, EXAMPLE)
    tables = Inputs(spec, Path("the spec")).tables(spec.data)
    values = {**PAPER, "pareto_scale": earnings(tables).min(), **parameters}
    return economies(tables, values, **options)


def by_fsolve(economy: Economy, shock: Shock, *, full: bool = True) -> tuple[np.ndarray, ...]:
    """Return changes in wages and prices, and incomes, from the equations written out plainly.

    In the `full` system every trade share is an unknown, as in Appendix A. Otherwise they are
    substituted out. Both start from the data, and hold the world's GDP still.
    """
    size, groups, tastes = len(economy.gdp), economy.households, economy.households.tastes
    theta, inputs, beta = economy.theta[:, None, None], economy.input_shares, tastes.beta
    value_added = 1 - inputs.sum(axis=1)
    paid = economy.flows * (1 + economy.tariffs)
    old_shares = paid / paid.sum(axis=2, keepdims=True)
    barriers = shock.trade_costs * (1 + shock.tariffs) / (1 + economy.tariffs)
    appeal = old_shares * barriers**-theta

    def equations(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wages, prices = np.exp(unknowns[:size]), np.exp(unknowns[size : 4 * size]).reshape(3, size)
        spending = unknowns[4 * size : 7 * size].reshape(3, size) * economy.gdp
        costs = wages**value_added * (prices**inputs).prod(axis=1)
        terms = appeal * costs[:2, None, :] ** -theta
        implied_shares = terms / terms.sum(axis=2, keepdims=True)
        shares = unknowns[7 * size :].reshape(2, size, size) if full else implied_shares
        flows = shares * spending[:2, :, None] / (1 + shock.tariffs)
        output = np.vstack([flows.sum(axis=1), spending[2]])
        revenue, gdp = (flows * shock.tariffs).sum(axis=(0, 2)), wages * economy.gdp
        deficits = economy.deficits * gdp.sum() / economy.gdp.sum()

        money = shock.earnings_share * (gdp + deficits)[groups.country]
        money = money + groups.rebate_share * revenue[groups.country]
        _, manufactures, services = (prices * economy.price_levels)[:, groups.country]
        cutoff = tastes.mu * (services / beta) ** beta * (manufactures / (1 - beta)) ** (1 - beta)
        cutoff = cutoff * groups.size
        food = np.where(money > cutoff, (1 - tastes.alpha) * money + tastes.alpha * cutoff, money)
        bought = [food, (1 - beta) * (money - food), beta * (money - food)]
        demand = np.array([np.bincount(groups.country, each) for each in bought])
        demand += (inputs * output[:, None]).sum(axis=0)

        balance = (flows.sum(axis=(0, 2)) - flows.sum(axis=(0, 1)) - deficits) / economy.gdp
        balance[economy.gdp.argmax()] = gdp.sum() / economy.gdp.sum() - 1
        implied_prices = np.vstack([terms.sum(axis=2) ** (-1 / theta[:, 0]), costs[2]])
        errors = [balance, np.log(implied_prices / prices), (demand - spending) / economy.gdp]
        errors += [implied_shares - shares] * full
        return np.concatenate([each.ravel() for each in errors]), money / groups.size

    spent = np.vstack([paid.sum(axis=2) / economy.gdp, np.ones(size)])
    start = np.concatenate([np.zeros(4 * size), spent.ravel(), *[old_shares.ravel()] * full])
    found = fsolve(lambda unknowns: equations(unknowns)[0], start, xtol=1e-11, full_output=True)[0]
    errors, incomes = equations(found)
    if not np.abs(errors).max() < 1e-9:
        raise RuntimeError(f"fsolve left a residual of {np.abs(errors).max():.2g}")
    return np.exp(found[:size]), np.exp(found[size : 4 * size]).reshape(3, size), incomes


def _beside_fsolve(countries: int, *, full: bool) -> tuple[float, str]:
    world = simulate_economy(countries=countries)
    economy = calibrated(world.data, world.truth)["groups"]
    shock = PAPER_EXPERIMENTS["trade_costs"].shock(economy, np.zeros(countries))
    before = solve(economy)
    gap = np.abs(solve(economy, shock).wages - by_fsolve(economy, shock, full=full)[0]).max()
    if gap > 1e-8:
        raise RuntimeError(f"The two solvers' wages differ by {gap:.2g}")
    ours, theirs = side_by_side(
        lambda: timed(solve, economy, shock, start=before)[0],
        lambda: timed(by_fsolve, economy, shock, full=full)[0],
        rounds=3,
    )
    unknowns = 7 * countries + 2 * countries**2 * full
    return theirs / ours, f"{ours:.3f} s against {theirs:.2f} s for {unknowns:,} unknowns"


def compare() -> Iterator[Ratio]:
    name = f"Income groups, {PEER_COUNTRIES} countries: times faster than fsolve on the full system"
    yield Ratio(name, *_beside_fsolve(PEER_COUNTRIES, full=True), at_least=10)
    name = f"The same, {PAPER_COUNTRIES} countries, with trade shares substituted out for fsolve"
    yield Ratio(name, *_beside_fsolve(PAPER_COUNTRIES, full=False))
    world = simulate_economy(countries=PAPER_COUNTRIES)
    spec = {"data": world.data, "parameters": {**world.truth, "representative_mu": 0.015}}
    (seconds,) = side_by_side(lambda: timed(incidence, spec)[0], rounds=3)
    name = f"Seconds for {PAPER_COUNTRIES} countries x 10 deciles, from tables to gains"
    yield Ratio(name, seconds, "three experiments and a baseline, in three models", at_most=10)


def coverage(replications: int = 200) -> pd.DataFrame:
    """Return the bias of the estimates on simulated economies, and how often intervals cover.

    The true gains are those at the true parameters, of every group of every country.
    """
    names = ["theta_agriculture", "theta_manufacturing", "mu", "rho"]
    asked = dict.fromkeys([*names, "beta"], "estimate")
    experiments = {"trade_costs": {"trade_cost_cut": 0.15}, "free_trade": {"tariff_cut": 1.0}}
    tables = []
    for seed in range(replications):
        world = simulate_economy(seed=seed)
        spec = {"data": world.data, "experiments": experiments}
        found, true = (incidence(spec | {"parameters": each}) for each in (asked, world.truth))
        own = found.parameters.set_index("parameter").loc[names]
        truth = pd.Series(world.truth)[names]
        covered = (own["value"] - truth).abs() < 1.96 * own["se"]
        tables.append(pd.DataFrame({"bias": own["value"] / truth - 1, "coverage": covered}))
        gains = found.gains.assign(true=true.gains["gain"], size=true.gains["gain"].abs())
        means = gains.assign(
            error=gains["gain"] - gains["true"],
            coverage=gains["true"].between(gains["gain_low"], gains["gain_high"]),
        )
        means = means.groupby("experiment")[["error", "size", "coverage"]].mean()
        scores = means[["coverage"]].assign(bias=means["error"] / means["size"])
        tables.append(scores.add_prefix("gains, ", axis="index"))
    return pd.concat(tables).astype(float).groupby(level=0, sort=False).mean()


if __name__ == "__main__":
    print(coverage().to_string(float_format="{:.1%}".format))
