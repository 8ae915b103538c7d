"""Simulated markets whose origins compete, with known substitution and supply.

Arrays have the shape (goods, importers, origins, years), or 1 along an axis they do not vary on.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.simulation import parts

_HEADINGS = 8
_TASTE, _COST = 0.3, 0.15


@dataclass(frozen=True, eq=False)
class SimulatedMarkets:
    """What `simulate_markets` returns.

    Attributes:
        flows: `importer`, `exporter`, `year`, `good`, `value`, `quantity` and `unit`.
        countries: A plain table of the importers' and origins' country data.
        truth: Each good's `substitution` and `supply`.
    """

    flows: pd.DataFrame = field(repr=False)
    countries: pd.DataFrame = field(repr=False)
    truth: pd.DataFrame = field(repr=False)


def simulate_markets(
    *,
    goods: int = 60,
    origins: int = 20,
    years: int = 30,
    importers: int = 1,
    substitution: tuple[float, float] = (2, 8),
    demand: float = -1.5,
    noise: float = 0.05,
    gaps: float = 0.05,
    lasting: bool = True,
    seed: int = 0,
) -> SimulatedMarkets:
    """Simulate flows by origin in which Feenstra's assumptions hold.

    Each origin has shocks to taste and to cost of its own size. Supply is from 1 to 19. Goods'
    headings and chapters say nothing of their elasticities, which is the hard case for pooling.

    Args:
        goods, origins, years, importers: The size of the flows. The years end in 2019.
        substitution: The range over which goods' elasticities are spread evenly.
        demand: Every good's elasticity of import demand, to the price index of its origins.
        noise: The standard deviation of the error in log quantities, and so in unit values.
        gaps: The share of flows that are missing, at random.
        lasting: Whether shocks add up over the years, or pass.
        seed: The same seed gives the same flows.
    """
    parts.check(
        "constant",
        goods=(goods, 1, 97 * 4 * _HEADINGS),
        origins=(origins, 1, 100),
        years=(years, 2, 100),
        importers=(importers, 1, len(parts.CODES) - origins),
        substitution=(min(substitution), 1, 50),
        demand=(demand, -10, 0),
        noise=(noise, 0, 10),
        gaps=(gaps, 0, 0.9),
        seed=(seed, 0, np.inf),
    )
    random = np.random.default_rng(seed)
    low, high = sorted(substitution)
    sigma, b = random.uniform(low, high, goods), random.uniform(0.05, 0.5, goods)
    shape = goods, importers, origins, years
    shocks = np.exp(random.normal(0, 0.5, (2, *shape[:3], 1))) * random.normal(size=(2, *shape))
    taste, cost = shocks.cumsum(axis=-1) if lasting else shocks
    slope, steepness = (each[:, None, None, None] for each in (sigma - 1, b))
    sales = (_TASTE * taste - slope * _COST * cost) / (1 + slope * steepness)
    price = steepness * sales + _COST * cost + random.normal(0, 0.2, (goods, importers, 1, years))

    share = np.exp(sales + random.normal(0, 1, (*shape[:3], 1)))
    share /= share.sum(axis=2, keepdims=True)
    index = _price_index(share, price)
    value = share * np.exp((1 + demand) * index + random.normal(16, 0.1, index.shape))
    quantity = value / np.exp(price + random.normal(0, noise, shape))

    codes = parts.good_codes(goods, _HEADINGS)
    calendar = np.arange(parts.LAST_YEAR - years + 1, parts.LAST_YEAR + 1)
    countries = parts.CODES[: importers + origins]
    labels: list[Any] = [codes, countries[:importers], countries[importers:], calendar]
    rows: pd.Index = pd.MultiIndex.from_product(
        labels, names=["good", "importer", "exporter", "year"]
    )
    flows = pd.DataFrame({"value": value.ravel(), "quantity": quantity.ravel()}, rows)
    flows = flows[random.random(len(flows)) >= gaps].reset_index().assign(unit="kg")
    return SimulatedMarkets(
        flows[["importer", "exporter", "year", "good", "value", "quantity", "unit"]],
        parts.country_table(parts.economies(random, len(countries), years), calendar),
        pd.DataFrame({"good": codes, "substitution": sigma, "supply": 1 / b - 1}),
    )


def _price_index(share: Floats, price: Floats) -> Floats:
    """Return each market's chained Törnqvist index, in logs."""
    links = ((share[..., 1:] + share[..., :-1]) / 2 * np.diff(price)).sum(axis=2, keepdims=True)
    return np.asarray(np.insert(links, 0, 0, axis=3).cumsum(axis=3))
