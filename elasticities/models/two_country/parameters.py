"""The model's four elasticities: as numbers, or from estimates for home's goods."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.draws import draws_to_use
from elasticities.models.common.line_demand import demand_by_line
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.nest_means import ByNest, mean_demand, mean_substitution
from elasticities.models.common.provenance import assumed, note_source
from elasticities.models.common.spec_tables import Finder
from elasticities.models.two_country.maths.composite import FINAL, FOREIGN, HOME, INTERMEDIATE
from elasticities.models.two_country.spec import EquilibriumSpec

_USE_OF = {"demand": FINAL, "production": INTERMEDIATE}


@dataclass
class Settled:
    values: dict[str, float] = field(default_factory=dict)
    drawn: dict[str, Floats] = field(default_factory=dict)
    """Of those that have draws."""
    other_values: dict[str, list[float]] = field(default_factory=dict)
    """The ends of the range that a run's sources of price variation give."""
    audits: list[pd.DataFrame] = field(default_factory=list)


def settle(spec: EquilibriumSpec, lines: pd.DataFrame, find: Finder, audit: Audit) -> Settled:
    """Average the estimates over home's imports. Both countries take the result.

    At fixed utility, final imports have an elasticity of -demand (1 - s), where s is their share of
    consumption. At fixed output, imported inputs have -production (1 - s), with s of costs.
    """
    settled, means = Settled(), dict[str, tuple[ByNest, float]]()
    home = lines[lines["country"] == HOME]
    for name in ("substitution", "transformation", *_USE_OF):
        given = getattr(spec.elasticities, name)
        if isinstance(given, float):
            settled.values[name] = given
            if name == "substitution" or spec.model == "appendix_b":
                note_source(audit, name, assumed(given))
            continue
        own = home if name == "substitution" else home[home["use"] == _USE_OF[name]]
        own = own.reset_index(drop=True)
        try:
            if name == "substitution":
                nest = Groups.single(len(own))
                means[name] = mean_substitution(find.estimates(given), own, nest, audit), 1.0
            elif own["value"].sum() > 0:
                demand = demand_by_line(own, find.estimates(given), audit, name)
                settled.audits += [] if demand.audit is None else [demand.audit]
                mean = mean_demand(demand, own, Groups.single(len(own)))
                means[name] = mean, -1 / (1 - _share(spec, lines, name))
            else:
                settled.values[name] = type(spec.elasticities).model_fields[name].default
                note_source(
                    audit, name, f"{assumed(settled.values[name])}, as home has no such imports"
                )
        except InputError as error:
            raise InputError(f"'elasticities.{name}': {error}") from None

    draws = draws_to_use(spec.elasticities.draws, *(mean.draws for mean, _ in means.values()))
    for name, (mean, factor) in means.items():
        settled.values[name] = float(factor * mean.values[0])
        settled.other_values[name] = [float(factor * each[0]) for each in mean.by_source.values()]
        if draws and mean.draws:
            settled.drawn[name] = factor * mean.drawn(draws)[:, 0]
    if np.isnan(list(settled.drawn.values())).any():
        Caveat.NO_INTERVALS.flag(audit, "some goods' intervals are unbounded. Pooling bounds them")
        settled.drawn = {}
    if upper := [f"{name} is {settled.values[name]:.3g}" for name in _USE_OF if name in means]:
        detail = (
            f"{' and '.join(upper)}, so that home's imports respond as their goods do on average. "
            "Where goods replace each other, all imports respond less than that. The foreign "
            "country takes the same values, and they drive the terms of trade"
        )
        Caveat.SECTOR_DEMAND.flag(audit, detail, warn=False)
    return settled


def _share(spec: EquilibriumSpec, lines: pd.DataFrame, name: str) -> float:
    """Return final imports' share of home's consumption, or imported inputs' share of its costs."""
    is_home = lines["country"] == HOME
    spending = (lines["value"] * (1 + lines["tariff"]))[is_home].groupby(lines["use"]).sum()
    final, inputs = (float(spending.get(use, 0.0)) for use in (FINAL, INTERMEDIATE))
    output = (spec.home.gdp or 0.0) + inputs
    exports = float(lines.loc[lines["country"] == FOREIGN, "value"].sum())
    if exports >= output:
        return 0.0  # The calibration refuses these accounts, and says why.
    return final / (output - exports + final) if name == "demand" else inputs / output
