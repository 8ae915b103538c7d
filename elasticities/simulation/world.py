"""A world that obeys the share equation, with known parameters.

Arrays have the shape (goods, importers, years), or 1 along an axis they do not vary on.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.categories import run_starts
from elasticities.estimation.demand.forms import FORMS, FormName
from elasticities.panel.prices import centred, relative_price, tornqvist_share
from elasticities.simulation import parts

_MOST_GOODS = 97 * 20 * 4
_PRICE_PERSISTENCE = 0.5
_SMALLEST_CELL = 60_000


@dataclass(frozen=True, eq=False)
class World:
    """Simulated plain tables, and the truth behind them. `simulate` makes one.

    Attributes:
        imports, countries, tariffs: The tables, as a user would have them.
        instruments: `cost_shock`, which moves prices and nothing else, for `add_columns`.
        goods: The true `a_nn`, `c_capital` and `c_land` of each good.
        elasticities: The true `elasticity` of each importer and good, at its mean `share`.
    """

    imports: pd.DataFrame = field(repr=False)
    countries: pd.DataFrame = field(repr=False)
    tariffs: pd.DataFrame = field(repr=False)
    instruments: pd.DataFrame = field(repr=False)
    goods: pd.DataFrame = field(repr=False)
    elasticities: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"World(simulated: {len(self.imports):,} cells of {len(self.goods):,} goods)"


def simulate(
    *,
    goods: int = 60,
    importers: int = 60,
    years: int = 15,
    fill: float = 0.7,
    form: FormName = "translog",
    strength: float = 1.0,
    noise: float = 0.2,
    persistence: float = 0.6,
    quantity_noise: float = 0.02,
    demand_shocks: float = 0.0,
    seed: int = 0,
) -> World:
    """Simulate an unbalanced panel of importers of very different size, and a tariff schedule.

    Goods of one heading or chapter have similar elasticities. With no noise of either kind,
    `estimate` recovers the true coefficients exactly.

    Args:
        goods, importers, years: The size of the full grid. The years end in 2019.
        fill: The expected share of the grid that is observed. Large importers have more cells.
        form: The share equation that is true.
        strength: Scales the response to prices. Near 0, every good is near the curvature bound.
        noise: The typical standard deviation of demand errors, relative to the importer's own
            share. It differs between importers.
        persistence: The errors' correlation from one year to the next.
        quantity_noise: The standard deviation of errors in log quantities, and so in unit values.
        demand_shocks: How far a relative demand error raises the log price, making it endogenous.
        seed: The same seed gives the same world.
    """
    parts.check(
        form,
        goods=(goods, 1, _MOST_GOODS),
        importers=(importers, 2, len(parts.CODES)),
        years=(years, 2, 100),
        fill=(fill, 0.05, 1),
        noise=(noise, 0, 10),
        persistence=(persistence, 0, 0.999),
        quantity_noise=(quantity_noise, 0, 10),
        strength=(strength, 0, 5),
        demand_shocks=(demand_shocks, 0, 5),
        seed=(seed, 0, np.inf),
    )
    random = np.random.default_rng(seed)
    shape = (goods, importers, years)
    economy = parts.economies(random, importers, years)
    size = np.log(economy["gdp"]).mean(axis=1, keepdims=True)
    size = (size - size.mean()) / size.std()

    good, importer, year = np.nonzero(_observed(random, shape, fill, size))
    series = np.cumsum(np.diff(good * importers + importer, prepend=-1) != 0) - 1
    starts = run_starts(series)

    def persistent(correlation: float) -> Floats:
        return parts.persistent(random, shape, correlation)[good, importer, year]

    errors = noise * random.lognormal(0, 0.3, importers)[importer] * persistent(persistence)
    cost_shock = persistent(_PRICE_PERSISTENCE)
    real_price = 0.15 * (cost_shock + persistent(_PRICE_PERSISTENCE)) / np.sqrt(2)
    real_price = centred(real_price + demand_shocks * errors, series)

    # Larger economies import less of their GDP, and so have more elastic demand, as in the paper.
    typical = np.exp(random.normal(np.log(2e-4), 0.8, goods))
    level = (typical[:, None] * np.exp(-0.3 * size.T + random.normal(0, 0.3, shape[:2])))[
        good, importer
    ]
    codes = pd.array(parts.good_codes(goods, max(3, -(-goods // (4 * 97)))), dtype="str")
    sensitivity = parts.sensitivity(random, pd.Index(codes))
    is_translog = form == "translog"
    unit = typical if is_translog else np.ones(goods)
    a_nn = (
        strength * 0.7 * typical * sensitivity**2
        if is_translog
        else 1 - strength * 1.5 * sensitivity
    )
    c_capital, c_land = unit * random.normal(0, 0.2, (2, goods))
    capital, land = (
        centred(np.log(economy[name] / economy["labor"])[importer, year], series)
        for name in ("capital", "land")
    )
    shifts = c_capital[good] * capital + c_land[good] * land
    shifts += (unit[:, None] * random.normal(0, 0.05, (goods, years)))[good, year]

    # The importer's effect is free, so it is set to keep every cell a sizeable import.
    gdp = economy["gdp"][importer, year]
    if is_translog:
        shifts -= level * errors
        highest = shifts + a_nn[good] * real_price + _SMALLEST_CELL / gdp
        shifts -= level / 2 + np.maximum.reduceat(highest, starts)[series]
    else:
        shifts += errors
        shortfall = np.log(_SMALLEST_CELL / gdp) - shifts - a_nn[good] * real_price
        shifts += np.maximum(np.log(level), np.maximum.reduceat(shortfall, starts)[series])
    share = -level
    for _ in range(8):  # The relative price depends, faintly, on the share itself.
        outcome = shifts + a_nn[good] * relative_price(
            real_price, tornqvist_share(share, series, year)
        )
        share = outcome if is_translog else -np.exp(outcome)

    log_unit_value = (
        real_price + random.normal(1, 1, goods)[good] + random.normal(0, quantity_noise, len(good))
    )
    unit_value = np.exp(log_unit_value) * economy["deflator"][importer, year]
    countries = pd.array(parts.CODES[:importers], dtype="str")
    calendar = np.arange(parts.LAST_YEAR - years + 1, parts.LAST_YEAR + 1)
    value = -share * gdp
    imports = pd.DataFrame(
        {
            "importer": countries.take(importer),
            "year": calendar[year],
            "good": codes.take(good),
            "value": value,
            "quantity": value / unit_value,
            "unit": "kg",
        }
    )
    mean_share = np.bincount(series, share) / np.bincount(series)
    truth = imports.loc[starts, ["importer", "good"]].assign(
        elasticity=FORMS[form].elasticity(a_nn[good[starts]], mean_share), share=mean_share
    )
    latest = year == year.max()
    rates = parts.schedules(random, shape[:2], sensitivity)[good[latest], importer[latest]]
    return World(
        imports=imports,
        countries=parts.country_table(economy, calendar),
        tariffs=imports.loc[latest, ["importer", "year", "good", "value"]]
        .assign(tariff=rates)
        .reset_index(drop=True),
        instruments=imports[["importer", "year", "good"]].assign(cost_shock=cost_shock),
        goods=pd.DataFrame({"good": codes, "a_nn": a_nn, "c_capital": c_capital, "c_land": c_land}),
        elasticities=truth.sort_values(["importer", "good"], ignore_index=True),
    )


def _observed(
    random: np.random.Generator, shape: tuple[int, int, int], fill: float, size: Floats
) -> Flags:
    """Leave out whole series, mostly small importers', and scattered years of the rest."""
    by_series = fill**0.7
    chance = by_series + min(by_series, 1 - by_series) * 0.9 * np.tanh(size)
    observed: Flags = (random.random((*shape[:2], 1)) < chance) & (random.random(shape) < fill**0.3)
    observed[:, size.argmax(), -1] = True  # Every good is imported somewhere.
    return observed
