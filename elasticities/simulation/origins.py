"""Simulated markets whose origins compete, with known substitution and supply."""

from dataclasses import dataclass
from itertools import islice, product
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

_GOODS_IN_A_HEADING, _HEADINGS_IN_A_CHAPTER = 5, 6
_TASTE, _COST = 0.3, 0.15
_LAST_YEAR = 2020


@dataclass(frozen=True, eq=False)
class Markets:
    flows: pd.DataFrame
    """`importer`, `exporter`, `year`, `good`, `value`, `quantity` and `unit`."""
    truth: pd.DataFrame
    """`good`, `substitution` and `supply`."""


def simulate_markets(
    *,
    goods: int = 60,
    origins: int = 20,
    years: int = 30,
    importers: int = 1,
    substitution: tuple[float, float] = (2, 8),
    noise: float = 0.05,
    gaps: float = 0.05,
    lasting: bool = True,
    seed: int = 0,
) -> Markets:
    """Draw markets in which Feenstra's assumptions hold.

    Args:
        goods: How many, in headings and chapters that say nothing of their elasticities.
        origins: Of each good. Each has shocks to taste and to cost of its own size.
        years: Ending in 2020.
        importers: They share each good's elasticities, and nothing else.
        substitution: The range over which goods' elasticities are spread evenly.
        noise: The standard deviation of the error in log quantities, and so in unit values.
        gaps: The share of flows that are missing, at random.
        lasting: Whether shocks add up over the years, or pass.
        seed: Decides everything.
    """
    random = np.random.default_rng(seed)
    sigma, b = random.uniform(*substitution, goods), random.uniform(0.05, 0.5, goods)
    shape = goods, importers, origins, years
    sizes = np.exp(random.normal(0, 0.5, (2, *shape[:3], 1)))
    shocks = sizes * random.normal(size=(2, *shape))
    taste, cost = shocks.cumsum(axis=-1) if lasting else shocks
    slope, steepness = (each[:, None, None, None] for each in (sigma - 1, b))
    sales = (_TASTE * taste - slope * _COST * cost) / (1 + slope * steepness)
    price = steepness * sales + _COST * cost
    # What moves a whole market in a year, or sets an origin's level, says nothing of either.
    market_value, market_price = random.normal(0, 0.2, (2, goods, importers, 1, years))
    value = np.exp(sales + market_value + random.normal(15, 1, (*shape[:3], 1)))
    quantity = value / np.exp(price + market_price + random.normal(0, noise, shape))

    codes = [_good(number) for number in range(goods)]
    countries = ["X" + "".join(pair) for pair in product(ascii_uppercase, repeat=2)]
    labels: list[Any] = [
        codes,
        countries[:importers],
        list(islice(countries, importers, importers + origins)),
        list(range(_LAST_YEAR + 1 - years, _LAST_YEAR + 1)),
    ]
    index: pd.Index = pd.MultiIndex.from_product(
        labels, names=["good", "importer", "exporter", "year"]
    )
    flows = pd.DataFrame({"value": value.ravel(), "quantity": quantity.ravel()}, index)
    flows = flows[random.random(len(flows)) >= gaps].reset_index().assign(unit="kg")
    return Markets(
        flows[["importer", "exporter", "year", "good", "value", "quantity", "unit"]],
        pd.DataFrame({"good": codes, "substitution": sigma, "supply": 1 / b - 1}),
    )


def _good(number: int) -> str:
    heading, good = divmod(number, _GOODS_IN_A_HEADING)
    chapter, heading = divmod(heading, _HEADINGS_IN_A_CHAPTER)
    return f"{chapter + 1:02}{heading + 1:02}{good + 1}0"
