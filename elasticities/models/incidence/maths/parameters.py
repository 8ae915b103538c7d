"""Each parameter as given, estimated, or else taken from the paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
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

ESTIMATE, MATCH, MATCHED = "estimate", "match", "matched to trade"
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

_Z = 1.959964
# The ends of an interval stay where the model is defined.
_LIMITS = {"beta": (0.01, 0.99), "mu": (0.0, np.inf), "rho": (0.01, np.inf)} | {
    f"theta_{sector}": (0.1, np.inf) for sector in TRADED
}


@dataclass(frozen=True, eq=False)
class Parameters:
    table: pd.DataFrame
    """`parameter, value, se, source`."""
    gravity: pd.DataFrame | None

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.table["parameter"], self.table["value"], strict=True))

    @property
    def errors(self) -> dict[str, float]:
        """The standard errors of those estimates on which the groups' gains rest."""
        errors = zip(self.table["parameter"], self.table["se"], strict=True)
        return {name: se for name, se in errors if name in _LIMITS and se > 1e-9}


def settle(
    tables: Tables,
    asked: Mapping[str, float | str],
    *,
    draws: int,
    seed: int,
    domestic_flows: bool,
    cluster: Cluster,
    matching_beta: Callable[[moments.Values], float | None] = lambda _: None,
) -> Parameters:
    """Give every parameter a value. `asked` holds a number, `ESTIMATE` or `MATCH` for some."""
    if "beta" not in asked and _nontraded_shares(tables) is not None:
        asked = {**asked, "beta": ESTIMATE}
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
    if asked.get("beta") == ESTIMATE:
        found["beta"] = _beta(tables)
        known["beta"] = found["beta"][0]
    has_tastes, matched = bool(wanted - found.keys() - {"beta"}), asked.get("beta") == MATCH
    # Tastes and a matched beta each depend a little on the other, so a second round settles both.
    for _ in range(1 + (matched and has_tastes)):
        if matched:
            so_far = defaults | known | {name: value for name, (value, _) in found.items()}
            known["beta"] = _matched(matching_beta(so_far))
        if has_tastes:
            found |= _tastes(tables, known, draws, seed)

    sources = (
        dict.fromkeys(PAPER, "paper")
        | {"pareto_scale": "lowest income"}
        | dict.fromkeys(given, "given")
        | dict.fromkeys(found, "estimated")
        | ({"beta": MATCHED} if matched else {})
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


def directions(
    tables: Tables, parameters: Parameters
) -> list[tuple[moments.Values, moments.Values]]:
    """Return both ends of each independent source of error, at 95%.

    The errors of mu and rho are correlated, and both are fitted again as beta moves.
    """
    values, errors = parameters.values, parameters.errors
    steps = {name: {name: se} for name, se in errors.items()}
    fitted = [name for name in ("mu", "rho") if name in errors]
    if len(fitted) == 2:
        r = moments.correlation(*_food_sample(tables, values), values["mu"], values["rho"])
        steps["mu"]["rho"], steps["rho"]["rho"] = (
            errors["rho"] * r,
            errors["rho"] * (1 - r**2) ** 0.5,
        )
    if fitted and "beta" in steps:
        fixed = {name: values[name] for name in ("mu", "rho") if name not in fitted}
        nudge = min(errors["beta"], (1 - values["beta"]) / 2)
        here, there = (
            moments.fit_groups(
                *_food_sample(tables, {**values, "beta": beta}), fixed, draws=0, seed=0
            )
            for beta in (values["beta"], values["beta"] + nudge)
        )
        steps["beta"] |= {n: (there[n][0] - here[n][0]) * errors["beta"] / nudge for n in fitted}

    def end(step: moments.Values, times: float) -> moments.Values:
        return {
            n: float(np.clip(values[n] + times * each, *_LIMITS[n])) for n, each in step.items()
        }

    return [(end(step, -_Z), end(step, _Z)) for step in steps.values()]


def _matched(beta: float | None) -> float:
    if beta is None:
        raise InputError(
            "No beta makes the model trade as much as the data do. Check that trade, output and "
            "GDP are for all goods and in one unit, or give beta a value."
        )
    return beta


def _other_demand(tables: Tables) -> pd.DataFrame | None:
    """Return final demand other than for food, in the countries that are no rest of the world."""
    demand = final_demand(tables)
    countries = tables.groups["country"].unique()
    return None if demand is None else demand.loc[countries, ["manufacturing", "nontradable"]]


def _nontraded_shares(tables: Tables) -> pd.Series | None:
    demand = _other_demand(tables)
    if demand is None or (demand.to_numpy() <= 0).any():
        return None
    return demand["nontradable"] / demand.sum(axis="columns")


def _beta(tables: Tables) -> tuple[float, float]:
    """Return the mean share of non-tradables in final demand other than food (after eq. 4.1)."""
    if (demand := _other_demand(tables)) is not None:
        _refuse_negative(demand.min(axis="columns"), "beta")
    if (shares := _nontraded_shares(tables)) is None:
        raise InputError(
            "Estimating beta needs every country's production. Name that table under [data], "
            f'give beta a value, or set it to "{MATCH}".'
        )
    return float(shares.mean()), float(shares.std() / np.sqrt(len(shares)))


def _food_sample(tables: Tables, known: moments.Values) -> tuple[moments.FoodSample, Floats]:
    """Return the households of the countries with a food share, and their ranks in the world."""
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
    return sample, income_rank(earnings, known["pareto_shape"], known["pareto_scale"])


def _tastes(tables: Tables, known: moments.Values, draws: int, seed: int) -> moments.Estimates:
    """Estimate from food shares whichever of the three models' tastes are not known."""
    sample, rank = _food_sample(tables, known)
    shares = pd.Series(sample.observed)
    found: moments.Estimates = {}
    if "cobb_douglas_food_share" not in known:
        found["cobb_douglas_food_share"] = (shares.mean(), shares.std() / np.sqrt(len(shares)))
    fixed = {name: known[name] for name in ("mu", "rho") if name in known}
    if len(fixed) < 2:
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
