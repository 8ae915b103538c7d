"""A simulated world economy with known parameters, in the tables that `incidence` reads."""

from dataclasses import dataclass, replace
from numbers import Integral
from string import ascii_uppercase

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError, SolverError
from elasticities.models.incidence.maths.calibration import earnings, economies
from elasticities.models.incidence.maths.economy import SECTORS, TRADED, Economy
from elasticities.models.incidence.maths.markets import Equilibrium, solve
from elasticities.models.incidence.maths.parameters import PAPER, observed_food_shares
from elasticities.models.incidence.maths.production import PAPER_INPUT_SHARES
from elasticities.models.incidence.maths.tables import INPUTS, Tables
from elasticities.models.incidence.spec import Simulation

_USUAL = Simulation()

# ISO 3166 leaves codes from XAA on to its users. These stop before Kosovo's XKX.
_CODES = [f"X{first}{second}" for first in ascii_uppercase[:10] for second in ascii_uppercase]
_TRUTH = {
    "theta_agriculture": 10.0,
    "theta_manufacturing": 5.0,
    "beta": 0.55,
    "mu": 0.015,
    "rho": 10.0,
}
_TABLES = ("trade", "groups", "countries", "production", "distances")
_MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class SimulatedEconomy:
    """Simulated tables. None of these countries exists."""

    tables: dict[str, pd.DataFrame]
    """`trade`, `groups`, `countries`, `production` and `distances`."""
    truth: dict[str, float]
    """The parameters that made them."""
    reference: str
    """The country whose GDP per head is the unit of `mu`."""

    @property
    def data(self) -> dict[str, object]:
        """The `data` section of a spec."""
        return {**self.tables, "reference": self.reference, "simulated": True}


def simulate_economy(
    *,
    countries: int = _USUAL.countries,
    groups: int = _USUAL.groups,
    noise: float = _USUAL.noise,
    seed: int = _USUAL.seed,
) -> SimulatedEconomy:
    """Simulate tables that are an equilibrium of the model with income groups.

    `noise` is the standard deviation of the log errors in food shares, and half that of the part
    of log trade flows that gravity leaves out. At 0, estimation returns the truth.
    """
    for name, number, least, most in (
        ("countries", countries, 2, len(_CODES)),
        ("groups", groups, 1, 100),
        ("seed", seed, 0, 2**63),
    ):
        if not isinstance(number, Integral) or not least <= int(number) <= most:
            raise InputError(f"{name} is {number!r}. Give a whole number from {least} to {most}.")
    if not 0 <= noise <= 0.5:
        raise InputError(f"noise is {noise!r}. Give a number from 0 to 0.5.")
    random = np.random.default_rng(seed)
    tables = _settled(_first_draft(random, countries, groups, noise))
    food = (observed_food_shares(tables) * np.exp(random.normal(0, noise, countries))).clip(upper=1)
    observed = tables.countries.assign(food_share=food).drop(columns="gdp").reset_index()
    frames = {name: getattr(tables, name) for name in _TABLES} | {"countries": observed}
    return SimulatedEconomy(frames, dict(_TRUTH), tables.reference)


def _first_draft(random: np.random.Generator, size: int, groups: int, noise: float) -> Tables:
    """Draw countries and their trade shares. Markets do not clear yet."""
    names = pd.Index(_CODES[:size], name="country")
    wealth = np.exp(-np.sort(np.append(0, random.uniform(0, 4, size - 1))))
    population = np.round(2e7 * np.exp(random.normal(0, 1, size)))
    countries = pd.DataFrame(
        {
            "gdp": 30_000 * wealth * population,
            "population": population,
            "price_manufacturing": wealth**0.05,
            "price_nontradable": wealth**0.35,
            "food_share": np.nan,
            "skilled_share": 0.01 + 0.17 * wealth**0.7,
        },
        index=names,
    )
    # Log-normal incomes within a country have the Lorenz curve Phi(Phi^-1(p) - spread).
    lorenz = ndtr(ndtri(np.linspace(0, 1, groups + 1)) - random.uniform(0.5, 1.1, (size, 1)))
    shares = pd.MultiIndex.from_product([names, range(1, groups + 1)], names=["country", "group"])
    income_groups = shares.to_frame(index=False).assign(
        income_share=np.diff(lorenz).ravel(), population_share=1 / groups
    )

    places = random.uniform(0, 10_000, (size, 2))
    distance = 400 + np.linalg.norm(places[:, None] - places, axis=2)
    abroad = ~np.eye(size, dtype=bool)
    adjacent = abroad & (distance < 1500)
    stance = np.array([0.16, 0.08])[:, None, None] * wealth[:, None] ** -0.2
    tariffs = (abroad * stance * random.uniform(0.2, 1.6, (2, size, size))).round(4)
    theta = np.array([_TRUTH[f"theta_{sector}"] for sector in TRADED])[:, None, None]
    pull = countries["gdp"].to_numpy() ** 0.55 * np.exp(random.normal(0, 0.3, (2, 1, size)))
    friction = 0.4 * adjacent - 0.9 * np.log(distance) - (np.log(size) - 1) * abroad
    errors = np.exp(2 * noise * random.normal(size=tariffs.shape))
    flows = pull * np.exp(friction) * (1 + tariffs) ** -(1 + theta) * errors

    pairs = pd.MultiIndex.from_product([names, names], names=["importer", "exporter"])
    distances = pairs.to_frame(index=False).assign(
        distance=distance.ravel(), adjacent=adjacent.ravel().astype(int)
    )
    trade = pd.concat([distances[["importer", "exporter"]]] * 2, keys=TRADED, names=["sector"])
    trade = trade.reset_index("sector").reset_index(drop=True)
    mix = PAPER_INPUT_SHARES[..., None] * random.uniform(0.85, 1.15, (3, 3, size))
    return Tables(
        trade=trade.assign(value=flows.ravel(), tariff=tariffs.ravel()),
        countries=countries,
        groups=income_groups,
        production=_production(names, mix, np.ones((3, size))),
        distances=distances,
        reference=names[0],
    )


def _settled(tables: Tables) -> Tables:
    """Replace the tables by their equilibrium with balanced trade, until tastes stop moving too."""
    for _ in range(_MOST_ROUNDS):
        values = {**PAPER, **_TRUTH, "pareto_scale": earnings(tables).min()}
        economy = economies(tables, values, keep_deficits=False)["groups"]
        state = solve(economy, numeraire=0)
        tables = _as_tables(tables, economy, state)
        gap = float(np.abs(state.wages - 1).max())
        if gap < 1e-10:
            return tables
    raise SolverError(f"The simulation did not settle (residual {gap:.2g}). Try another seed.", gap)


def _as_tables(tables: Tables, economy: Economy, state: Equilibrium) -> Tables:
    return replace(
        tables,
        trade=tables.trade.assign(value=state.flows.ravel()),
        countries=tables.countries.assign(gdp=economy.gdp * state.wages),
        production=_production(tables.countries.index, economy.input_shares, state.output),
    )


def _production(names: pd.Index, input_shares: Floats, output: Floats) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([SECTORS, names], names=["sector", "country"])
    inputs = input_shares * output[:, None]
    return rows.to_frame(index=False).assign(
        output=output.ravel(),
        value_added=(output - inputs.sum(axis=1)).ravel(),
        **{name: inputs[:, place].ravel() for place, name in enumerate(INPUTS)},
    )
