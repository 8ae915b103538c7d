"""Experiments solved in all three models, as labelled tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.categories import stacked
from elasticities.errors import SolverError
from elasticities.models.incidence.maths.calibration import all_groups
from elasticities.models.incidence.maths.economy import SECTORS, TRADED, Economy, Shock
from elasticities.models.incidence.maths.experiments import Experiment
from elasticities.models.incidence.maths.markets import Equilibrium, solve
from elasticities.models.incidence.maths.parameters import observed_food_shares
from elasticities.models.incidence.maths.tables import Tables

Intervals = Callable[[dict[str, Shock], dict[str, Floats]], Mapping[str, tuple[Floats, Floats]]]
"""From shocks and gains to their ends, by experiment: for the groups, and then the countries."""

REPRESENTATIVES = ("cobb_douglas", "nonhomothetic")
_ROUNDING = 1e-9  # A gain this small has no sign.


@dataclass(frozen=True, eq=False)
class Change:
    """One model, with no shock and with one."""

    economy: Economy
    before: Equilibrium
    after: Equilibrium

    @property
    def gains(self) -> Floats:
        """Return each household's equivalent variation, as a share of its income."""
        groups, before, after = self.economy.households, self.before, self.after
        return groups.tastes.equivalent_variation(
            before.incomes,
            before.prices[:, groups.country],
            after.incomes,
            after.prices[:, groups.country],
        )

    @property
    def national_gains(self) -> Floats:
        """Return the sum of a country's equivalent variations, as a share of its income."""
        groups = self.economy.households
        money = self.before.incomes * groups.size
        return groups.total(self.gains * money) / groups.total(money)


def outcomes(
    tables: Tables,
    economies: Mapping[str, Economy],
    experiments: Mapping[str, Experiment],
    numeraire: str | None,
    intervals: Intervals | None = None,
) -> dict[str, pd.DataFrame]:
    """Return `gains`, `countries`, `flows` and `baseline`.

    The data are no equilibrium of any of the models, so each is measured from its own solution
    with no shock.
    """
    held = None if numeraire is None else tables.names.index(numeraire)
    skilled = tables.countries["skilled_share"].fillna(0.0).to_numpy()
    baselines: dict[str, Equilibrium] = {}
    changes: dict[str, dict[str, Change]] = {name: {} for name in experiments}
    for model, economy in economies.items():
        where = f"Model '{model}'"
        try:
            before = baselines[model] = solve(economy, numeraire=held)
            for name, experiment in experiments.items():
                where = f"Experiment '{name}', model '{model}'"
                shock = experiment.shock(economy, skilled)
                after = solve(economy, shock, start=before, numeraire=held)
                changes[name][model] = Change(economy, before, after)
        except SolverError as error:
            raise SolverError(f"{where}: {error}", error.residual) from None

    observed = observed_food_shares(tables).to_numpy()
    ends: Mapping[str, tuple[Floats, Floats]] = {}
    if intervals:
        own = {name: each["groups"] for name, each in changes.items()}
        ends = intervals(
            {name: each.shock(economies["groups"], skilled) for name, each in experiments.items()},
            {name: np.concatenate([each.gains, each.national_gains]) for name, each in own.items()},
        )
    gains, countries, size = {}, {}, len(tables.names)
    for name, each in changes.items():
        bounds = dict(zip(("gain_low", "gain_high"), ends.get(name, ()), strict=False))
        gains[name] = _gains(tables, each, {key: end[:-size] for key, end in bounds.items()})
        by_model = {model: _countries(change) for model, change in each.items()}
        by_model["groups"] = by_model["groups"].assign(
            **{key: end[-size:] for key, end in bounds.items()}
        )
        countries[name] = stacked(by_model, "model")
    return {
        "gains": stacked(gains, "experiment"),
        "countries": stacked(countries, "experiment"),
        "flows": stacked(
            {name: _flows(each["groups"]) for name, each in changes.items()}, "experiment"
        ),
        "baseline": stacked(
            {model: _baseline(economies[model], baselines[model], observed) for model in economies},
            "model",
        ),
    }


def imports_in(flows: Floats) -> Floats:
    """Return (2, N): each country's purchases from abroad, by sector."""
    return np.asarray(flows.sum(axis=2) - np.einsum("sii->si", flows))


def baseline_imports(economy: Economy, before: Equilibrium) -> Floats:
    """Return them with no shock, at the data's world GDP whatever the numeraire."""
    return np.asarray(imports_in(before.flows) * economy.gdp.sum() / (economy.gdp @ before.wages))


def _gains(
    tables: Tables, changes: Mapping[str, Change], ends: Mapping[str, Floats]
) -> pd.DataFrame:
    change = changes["groups"]
    groups, before, gain = change.economy.households, change.before, change.gains
    rows = all_groups(tables)
    table = rows[["country", "group", "population_share"]].assign(
        income=before.incomes / before.wages[tables.names.index(tables.reference)],
        alpha=groups.tastes.alpha,
        food_share=_food_shares(change.economy, before),
        gain=gain,
    )
    for model in REPRESENTATIVES:
        theirs = changes[model].national_gains[groups.country]
        table[f"gain_{model}"] = theirs
        table[f"error_{model}"] = theirs - gain
        table[f"reversal_{model}"] = (theirs * gain < 0) & (
            np.minimum(abs(theirs), abs(gain)) > _ROUNDING
        )
    table["gain_same_tastes"] = changes["cobb_douglas"].gains
    return table.assign(**ends)[rows["group"].notna()].astype(
        {"group": tables.groups["group"].dtype}
    )


def _countries(change: Change) -> pd.DataFrame:
    economy, before, after = change.economy, change.before, change.after
    prices = after.prices / before.prices - 1
    return pd.DataFrame(
        {
            "country": economy.countries,
            "gain": change.national_gains,
            "wage_change": after.wages / before.wages - 1,
            **{f"price_change_{sector}": prices[place] for place, sector in enumerate(SECTORS)},
            "revenue_share": before.revenue / (economy.gdp * before.wages),
            "new_revenue_share": after.revenue / (economy.gdp * after.wages),
            "residual": after.residual,
        }
    )


def _flows(change: Change) -> pd.DataFrame:
    names, before, after = change.economy.countries, change.before, change.after
    cells = pd.MultiIndex.from_product(
        [TRADED, names, names], names=["sector", "importer", "exporter"]
    )
    table = cells.to_frame(index=False).assign(
        value=before.flows.ravel(),
        new_value=after.flows.ravel(),
        tariff=before.tariffs.ravel(),
        new_tariff=after.tariffs.ravel(),
        observed_value=change.economy.flows.ravel(),
    )
    return table[table["value"] > 0]


def _baseline(economy: Economy, before: Equilibrium, observed: Floats) -> pd.DataFrame:
    groups = economy.households
    money = before.incomes * groups.size
    return pd.DataFrame(
        {
            "country": economy.countries,
            "wage_gap": before.wages - 1,
            "food_share": groups.total(_food_shares(economy, before) * money) / groups.total(money),
            "observed_food_share": observed,
            "import_share": _import_shares(before.flows),
            "observed_import_share": _import_shares(economy.flows),
            "residual": before.residual,
            "imports": baseline_imports(economy, before).sum(axis=0),
            "observed_imports": imports_in(economy.flows).sum(axis=0),
        }
    )


def _food_shares(economy: Economy, state: Equilibrium) -> Floats:
    prices = state.prices[:, economy.households.country]
    food = economy.households.tastes.demands(state.incomes, prices)[0]
    return np.asarray(food * prices[0] / state.incomes)


def _import_shares(flows: Floats) -> Floats:
    return np.asarray(1 - np.einsum("sii->i", flows) / flows.sum(axis=(0, 2)))
