"""Simulated changes in tariffs, with a known response."""

import numpy as np
import pandas as pd

BASE = 2017
ORIGINS = ["CHN", "MEX", "VNM", "DEU", "JPN"]


def episode(
    sigma=3.0, goods=150, noise=0.2, trend=0.0, origins=ORIGINS, importers=("USA",), seed=0
):
    """The first origin's rates rise in 2018, and again in 2019. `sigma` may be one for each good."""
    random = np.random.default_rng(seed)
    codes = [f"{1 + n // 30:02}{1 + n % 30 // 3:02}{1 + n % 3}0" for n in range(goods)]
    years = np.arange(2015, 2020)
    shape = len(importers), len(origins), goods, len(years)
    rise = np.zeros((*shape[:3], 1))
    rise[:, 0] = random.choice([0, 0.1, 0.25, 0.5], (len(importers), goods, 1))
    tariff = random.uniform(0, 0.1, (*shape[:3], 1)) + rise * np.array([0, 0, 0, 0.5, 1])
    logs = (
        random.normal(14, 1, (*shape[:3], 1))
        + random.normal(0, 0.3, (shape[0], 1, goods, len(years)))
        + random.normal(0, 0.2, (1, len(origins), 1, len(years)))
        + random.normal(0, noise, shape)
        - np.reshape(sigma, (-1, 1)) * np.log1p(tariff)
        + trend * rise * (years - BASE)
    )
    index = pd.MultiIndex.from_product(
        [importers, origins, codes, years], names=["importer", "exporter", "good", "year"]
    )
    return pd.DataFrame(
        {"value": np.exp(logs).ravel(), "tariff": tariff.ravel()}, index
    ).reset_index()


def with_stops(flows, share=0.15):
    """Set some later flows to zero, the more often the higher their tariff."""
    chance = share * (0.3 + 6 * flows["tariff"]) * (flows["year"] > BASE)
    stops = np.random.default_rng(1).random(len(flows)) < chance
    return flows.assign(value=flows["value"].mask(stops, 0.0))


def differenced(flows, year):
    """One row a flow, with its change in log value and in ln(1 + tariff)."""
    wide = flows.set_index(["importer", "exporter", "good", "year"]).unstack("year")
    wide = wide[(wide["value", year] > 0) & (wide["value", BASE] > 0)]
    rows = pd.DataFrame(
        {
            "growth": np.log(wide["value", year] / wide["value", BASE]),
            "shock": np.log1p(wide["tariff", year]) - np.log1p(wide["tariff", BASE]),
        }
    ).reset_index()
    return rows.assign(market=rows["importer"] + rows["good"], heading=rows["good"].str[:4])
