"""Cobb-Douglas production shares, and the final demand that input-output tables leave."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.models.incidence.maths.economy import SECTORS, Economy
from elasticities.models.incidence.maths.tables import INPUTS, Tables

# Table 3: each sector's share of value added, and how the rest divides among its inputs.
_PAPER_VALUE_ADDED = np.array([0.4995, 0.2919, 0.5474])
_PAPER_MIX = np.array(
    [[1 - 0.3829 - 0.2780, 0.3829, 0.2780], [0, 1 - 0.3154, 0.3154], [0, 1 - 0.6822, 0.6822]]
)
PAPER_INPUT_SHARES = (1 - _PAPER_VALUE_ADDED[:, None]) * _PAPER_MIX


def input_shares(tables: Tables, *, common: bool) -> Floats:
    """Return (S, S, N) shares of cost: each country's, their mean, or with no data Table 3's."""
    shape = (len(SECTORS), len(SECTORS), len(tables.names))
    if tables.production is None:
        return np.broadcast_to(PAPER_INPUT_SHARES[..., None], shape)
    covered = [name for name in tables.names if name in set(tables.production["country"])]
    costs = _costs(tables.production, covered)
    shares = costs[:, 1:] / costs.sum(axis=1, keepdims=True)
    return np.broadcast_to(shares.mean(axis=2, keepdims=True) if common else shares, shape)


def shares_table(economy: Economy) -> pd.DataFrame:
    """Return the shares of cost in use, by sector and country."""
    rows = pd.MultiIndex.from_product([SECTORS, economy.countries], names=["sector", "country"])
    inputs = {name: economy.input_shares[:, place].ravel() for place, name in enumerate(INPUTS)}
    shares = {"value_added": economy.value_added_shares.ravel(), **inputs}
    return pd.DataFrame(shares, index=rows).reset_index()


def final_demand(tables: Tables) -> pd.DataFrame | None:
    """Return spending less firms' purchases, by country and sector, if all have production."""
    if tables.production is None or set(tables.production["country"]) != set(tables.names):
        return None
    costs = _costs(tables.production, list(tables.names))
    spending = np.vstack([(tables.flows * (1 + tables.tariffs)).sum(axis=2), costs[2].sum(axis=0)])
    left = spending - costs[:, 1:].sum(axis=0)
    return pd.DataFrame(left.T, index=tables.countries.index, columns=list(SECTORS))


def _costs(production: pd.DataFrame, countries: list[str]) -> Floats:
    """Return (S, 1 + S, countries): each sector's value added, and then its inputs."""
    rows = pd.MultiIndex.from_product([SECTORS, countries])
    table = production.set_index(["sector", "country"]).reindex(rows)[["value_added", *INPUTS]]
    return table.to_numpy(dtype=np.float64).reshape(len(SECTORS), len(countries), -1).mT
