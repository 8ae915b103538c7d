"""The same reform solved again: exactly, and with other values for what was assumed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.files.spool import with_numbers
from elasticities.models.common.maths.groups import ratio
from elasticities.models.common.schedules import grouped
from elasticities.models.common.substitution import PLAUSIBLE
from elasticities.models.markets.by_goods import any_marked
from elasticities.models.markets.inputs import MARKET, Flows
from elasticities.models.markets.parameters import with_infinity


def with_values(flows: Flows, **columns: Floats) -> Flows:
    return replace(flows, lines=with_numbers(flows.lines, columns))


def one_per_market(flows: Flows) -> Flows:
    """Give each market its lines' mean elasticities: the exact method takes no more than one."""
    for name in ("elasticity", "substitution"):
        if any_marked(flows.lines[[*MARKET, name]], partial(_differs, name=name)):
            flows = with_values(flows, **{name: _market_means(flows.lines, name)})
    return flows


def _differs(lines: pd.DataFrame, name: str) -> Flags:
    markets, values = grouped(lines, MARKET)[0], lines[name].to_numpy()
    return np.asarray(values != markets.spread(markets.pick(values)))


def _market_means(lines: pd.DataFrame, name: str) -> Floats:
    markets, weight = grouped(lines, MARKET)[0], lines["value"].to_numpy()
    values = lines[name].to_numpy()
    mean = ratio(markets.sum(weight * values), markets.sum(weight))
    return markets.spread(np.where(np.isnan(mean), markets.pick(values), mean))


def variants(flows: Flows, skipped: tuple[str, ...]) -> Iterator[tuple[str, float, Flows]]:
    """Yield each parameter and value to try, with the flows that have it."""
    for name, given in flows.given.items():
        if name in skipped or not given.assumed.any():
            continue
        own = flows.lines[name].to_numpy()
        for end in PLAUSIBLE[name]:
            values = with_infinity(name, np.where(given.assumed, end, own))
            if (values != own).any():
                yield name, end, with_values(flows, **{name: values})
    for all_goods, values in flows.demand.by_source.items():
        yield "demand", all_goods, with_values(flows, elasticity=values)
