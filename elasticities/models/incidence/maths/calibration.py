"""From tables and parameters to three economies, which differ only in their households."""

from dataclasses import replace
from typing import Literal

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.models.incidence.maths.economy import TRADED, Economy, Households, trade_deficits
from elasticities.models.incidence.maths.households import StoneGeary
from elasticities.models.incidence.maths.moments import Values
from elasticities.models.incidence.maths.production import input_shares
from elasticities.models.incidence.maths.tables import Tables
from elasticities.models.incidence.maths.tastes import income_rank, mean_alpha

Rebate = Literal["income", "head"]


def earnings(tables: Tables) -> Floats:
    """Return each group's GDP per head, over the reference country's."""
    groups, per_head = tables.groups, tables.countries["gdp"] / tables.countries["population"]
    relative = groups["country"].map(per_head) / per_head[tables.reference]
    return np.asarray(relative * groups["income_share"] / groups["population_share"])


def all_groups(tables: Tables) -> pd.DataFrame:
    """Return the model's households in its order: the groups, and one for a rest of the world."""
    groups = tables.groups.assign(earnings=earnings(tables))
    rows = tables.countries.index.to_frame(index=False, name="country").merge(groups, how="left")
    return rows.fillna({"income_share": 1.0, "population_share": 1.0})


def economies(
    tables: Tables,
    values: Values,
    *,
    common_shares: bool = False,
    rebate: Rebate = "income",
    keep_deficits: bool = True,
) -> dict[str, Economy]:
    """Return the models "groups", "cobb_douglas" and "nonhomothetic".

    "cobb_douglas" keeps the groups, since households with the same homothetic tastes add up to
    one consumer. In every model, a rest of the world is one Cobb-Douglas consumer.
    """
    rows = all_groups(tables)
    country = tables.countries.index.get_indexer(pd.Index(rows["country"]))
    earned, people = rows["income_share"].to_numpy(), rows["population_share"].to_numpy()
    grouped = rows["earnings"].notna().to_numpy()
    per_head = rows["earnings"].fillna(1.0).to_numpy()
    homothetic_alpha = 1 - values["cobb_douglas_food_share"]

    def tastes(alpha: Floats | float, mu: float, applies: npt.ArrayLike) -> StoneGeary:
        return StoneGeary(
            alpha=np.where(applies, alpha, homothetic_alpha),
            beta=values["beta"],
            mu=np.where(applies, mu, 0.0),
        )

    rank = income_rank(per_head, values["pareto_shape"], values["pareto_scale"])
    groups = Households(
        country=country,
        size=tables.gdp[country] * earned / per_head,
        earnings_share=earned,
        rebate_share=earned if rebate == "income" else people,
        tastes=tastes(mean_alpha(rank, values["rho"]), values["mu"], grouped),
    )
    everything = np.ones(len(tables.names))
    representatives = Households(
        country=np.arange(len(everything)),
        size=groups.total(groups.size),
        earnings_share=everything,
        rebate_share=everything,
        tastes=tastes(
            values["representative_alpha"],
            values["representative_mu"],
            tables.countries.index.isin(tables.groups["country"]),
        ),
    )
    economy = Economy(
        countries=tables.names,
        flows=tables.flows,
        tariffs=tables.tariffs,
        theta=np.array([values[f"theta_{sector}"] for sector in TRADED]),
        input_shares=input_shares(tables, common=common_shares),
        gdp=tables.gdp,
        deficits=trade_deficits(tables.flows) * keep_deficits,
        price_levels=tables.price_levels,
        households=groups,
    )
    alike = replace(groups, tastes=tastes(homothetic_alpha, 0.0, grouped))
    return {
        "groups": economy,
        "cobb_douglas": replace(economy, households=alike),
        "nonhomothetic": replace(economy, households=representatives),
    }
