"""The same reform solved again: exactly, and with other values for what was assumed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.basics.categories import with_columns
from elasticities.models.common.maths.groups import ratio
from elasticities.models.common.schedules import grouped
from elasticities.models.common.substitution import PLAUSIBLE
from elasticities.models.markets.inputs import MARKET, Flows
from elasticities.models.markets.parameters import with_infinity


def with_values(flows: Flows, **columns: Floats) -> Flows:
    return replace(flows, lines=with_columns(flows.lines, columns))


def one_per_market(flows: Flows) -> Flows:
    """Give each market its lines' mean elasticities: the exact method takes no more than one."""
    markets, _ = grouped(flows.lines, MARKET)
    weight, means = flows.lines["value"].to_numpy(), {}
    for name in ("elasticity", "substitution"):
        values = flows.lines[name].to_numpy()
        if (values != markets.spread(shared := markets.pick(values))).any():
            mean = ratio(markets.sum(weight * values), markets.sum(weight))
            means[name] = markets.spread(np.where(np.isnan(mean), shared, mean))
    return with_values(flows, **means) if means else flows


def variants(flows: Flows, skipped: tuple[str, ...]) -> Iterator[tuple[str, float, Flows]]:
    """Yield each parameter and value to try, with the flows that have it."""
    for name, given in flows.given.items():
        if name in skipped or not given.assumed.any():
            continue
        for end in PLAUSIBLE[name]:
            values = with_infinity(name, np.where(given.assumed, end, given.values))
            if (values != given.values).any():
                yield name, end, with_values(flows, **{name: values})
    for all_goods, values in flows.demand.by_source.items():
        yield "demand", all_goods, with_values(flows, elasticity=values)
