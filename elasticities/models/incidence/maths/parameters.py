"""Each parameter as given, estimated, or else taken from the paper."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.models.incidence.maths import calibration, moments
from elasticities.models.incidence.maths.economy import TRADED
from elasticities.models.incidence.maths.households import basket_price
from elasticities.models.incidence.maths.production import final_demand
from elasticities.models.incidence.maths.tables import Tables
from elasticities.models.incidence.maths.tastes import income_rank
from elasticities.models.incidence.maths.trade_elasticities import (
    Cluster,
    chosen_theta,
    gravity_table,
)

ESTIMATE = "estimate"
PAPER = {
    "theta_agriculture": 12.072,
    "theta_manufacturing": 6.539,
    "beta": 0.38,
    "mu": 0.009,
    "rho": 13.796,
    "pareto_shape": 1.29,
    "cobb_douglas_food_share": 0.29,
    "representative_alpha": 0.915,
    "representative_mu": 0.065,
}
PAPER_SKILLED_SHARE = 0.061


@dataclass(frozen=True, eq=False)
class Parameters:
    table: pd.DataFrame
    """`parameter, value, se, source`."""
    gravity: pd.DataFrame | None

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.table["parameter"], self.table["value"], strict=True))


def settle(
    tables: Tables,
    asked: Mapping[str, float | str],
    *,
    draws: int,
    seed: int,
    domestic_flows: bool,
    cluster: Cluster,
) -> Parameters:
    """Give every parameter a value. `asked` holds a number or `ESTIMATE` for some of them."""
    given = {name: value for name, value in asked.items() if not isinstance(value, str)}
    wanted = asked.keys() - given.keys()
    defaults = {**PAPER, "pareto_scale": float(calibration.earnings(tables).min())}
    known = {name: value for name, value in (defaults | given).items() if name not in wanted}

    found: moments.Estimates = {}
    regressions = []
    for sector in TRADED:
        if f"theta_{sector}" in wanted:
            if tables.distances is None:
                raise InputError(
                    f"Estimating theta_{sector} needs distances. Name their table under [data]."
                )
            regressions.append(gravity_table(tables.trade, tables.distances, sector, cluster))
            found[f"theta_{sector}"] = chosen_theta(regressions[-1], domestic_flows=domestic_flows)
    if "beta" in wanted:
        found["beta"] = _beta(tables)
        known["beta"] = found["beta"][0]
    if wanted - found.keys():
        found |= _tastes(tables, known, draws, seed)

    sources = (
        dict.fromkeys(PAPER, "paper")
        | {"pareto_scale": "lowest income"}
        | dict.fromkeys(given, "given")
        | dict.fromkeys(found, "estimated")
    )
    settled = {name: (value, np.nan) for name, value in known.items()} | found
    return Parameters(
        pd.DataFrame(
            [(name, *settled[name], sources[name]) for name in defaults],
            columns=["parameter", "value", "se", "source"],
        ),
        pd.concat(regressions, ignore_index=True) if regressions else None,
    )


def observed_food_shares(tables: Tables) -> pd.Series:
    """Return the countries table's food shares, or if it has none, those of final demand."""
    demand = final_demand(tables)
    if tables.countries["food_share"].notna().any() or demand is None:
        return tables.countries["food_share"]
    return demand["agriculture"] / demand.sum(axis="columns")


def _beta(tables: Tables) -> tuple[float, float]:
    """Return the mean share of non-tradables in final demand other than food (after eq. 4.1)."""
    demand = final_demand(tables)
    if demand is None:
        raise InputError(
            "Estimating beta needs every country's production. Name that table under [data], "
            "or give beta a value."
        )
    _refuse_negative(demand[["manufacturing", "nontradable"]].min(axis="columns"), "beta")
    shares = demand["nontradable"] / (demand["nontradable"] + demand["manufacturing"])
    return float(shares.mean()), float(shares.std() / np.sqrt(len(shares)))


def _tastes(tables: Tables, known: moments.Values, draws: int, seed: int) -> moments.Estimates:
    """Estimate from food shares whichever of the three models' tastes are not known."""
    shares = observed_food_shares(tables)[tables.groups["country"].unique()].dropna()
    if shares.empty:
        raise InputError(
            "Estimating tastes needs food shares. Add a column food_share to the countries table, "
            "or name every country's production under [data]."
        )
    _refuse_negative(shares, "tastes")
    used = tables.groups["country"].isin(shares.index).to_numpy()
    groups = tables.groups[used]
    place = tables.countries.index.get_indexer(pd.Index(groups["country"]))
    earnings = calibration.earnings(tables)[used]
    sample = moments.FoodSample(
        observed=shares.to_numpy(),
        country=shares.index.get_indexer(pd.Index(groups["country"])),
        population_share=groups["population_share"].to_numpy(),
        income=earnings * (tables.spending / tables.gdp)[place],
        basket_price=basket_price(tables.price_levels, known["beta"])[place],
    )

    found: moments.Estimates = {}
    if "cobb_douglas_food_share" not in known:
        found["cobb_douglas_food_share"] = (shares.mean(), shares.std() / np.sqrt(len(shares)))
    fixed = {name: known[name] for name in ("mu", "rho") if name in known}
    if len(fixed) < 2:
        rank = income_rank(earnings, known["pareto_shape"], known["pareto_scale"])
        found |= moments.fit_groups(sample, rank, fixed, draws=draws, seed=seed)
    keys = {name: f"representative_{name}" for name in ("alpha", "mu")}
    fixed = {name: known[key] for name, key in keys.items() if key in known}
    if len(fixed) < 2:
        fit = moments.fit_representative(sample, fixed)
        found |= {keys[name]: estimate for name, estimate in fit.items()}
    return found


def _refuse_negative(demand: pd.Series, what: str) -> None:
    if (demand <= 0).any():
        raise InputError(
            f"Firms in {', '.join(demand.index[demand <= 0])} use all of a sector's supply, or "
            f"more, which leaves no final demand to estimate {what} from. Check the production "
            "table against the trade table, or give the parameters values."
        )
