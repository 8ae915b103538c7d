"""Random bilateral trade, and the nested CES demand for it written in levels."""

import numpy as np
import pandas as pd


def random_trade(seed, countries=4, goods=2, supply=None, shock=0.5, domestic=False):
    rng = np.random.default_rng(seed)
    rows = [
        (f"C{i}", f"C{j}", f"g{g}", i, j, g)
        for g in range(goods)
        for i in range(countries)
        for j in range(countries)
        if domestic or i != j
    ]
    trade = pd.DataFrame(rows, columns=["importer", "exporter", "good", "i", "j", "g"])
    n, (i, j, g) = len(trade), (trade.pop(name) for name in "ijg")
    tariff = rng.uniform(0, 0.3, n)
    return trade.assign(
        value=rng.lognormal(3, 1.5, n) * ((rng.random(n) < 0.85) | (trade.index == 0)),
        tariff_pct=100 * tariff,
        new_tariff_pct=100 * (tariff + shock * rng.uniform(-0.2, 1, n)),
        elasticity=-rng.uniform(0.3, 4, (countries, goods))[i, g],
        substitution=rng.uniform(1.2, 8, (countries, goods))[i, g],
        supply=rng.uniform(0.5, 10, (countries, goods))[j, g] if supply is None else supply,
    )


def demanded(flows, world_price):
    """Return each flow's quantity, and its market's price index, at these world prices."""
    market = [flows["importer"], flows["good"]]
    spending, sigma = flows["value"] * (1 + flows["tariff"]), flows["substitution"]
    price = world_price * (1 + flows["new_tariff"]) / (1 + flows["tariff"])
    mean = (spending * price ** (1 - sigma)).groupby(market).transform("sum") / spending.groupby(
        market
    ).transform("sum")
    index = (mean ** (1 / (1 - sigma))).fillna(1)
    return flows["value"] * (price / index) ** -sigma * index ** flows["elasticity"], index
