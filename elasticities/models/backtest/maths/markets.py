"""SMART's imports and revenue, from the base year's flows, beside what happened."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.models.common.maths import smart
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Trade

ALL = "all"


def smart_beside_actual(changes: pd.DataFrame, substitution: Floats) -> pd.DataFrame:
    """Return a row for each exporter, and one for all, by the exact method at fixed world prices.

    SMART holds all else fixed while real markets grow, so each exporter's share is given too.
    """
    number, markets = pd.factorize(changes["market"])
    before, after, rate, new_rate, elasticity = (
        changes[name].to_numpy() for name in ("before", "after", "rate", "new_rate", "elasticity")
    )
    supply = np.full(len(changes), np.inf)
    trade = Trade(Groups(number, len(markets)), before, rate, new_rate, substitution, supply)
    predicted = smart.exact(trade, elasticity)["new_value"]
    flows = {
        "base": (before, rate),
        "predicted": (predicted, new_rate),
        "actual": (after, new_rate),
    }
    amounts = pd.DataFrame(
        {f"{name}_value": value for name, (value, _) in flows.items()}
        | {f"{name}_revenue": value * duty for name, (value, duty) in flows.items()}
    )
    table = amounts.groupby(changes["exporter"].astype("str").to_numpy()).sum()
    totals = table.sum()
    table = pd.concat([totals.to_frame(ALL).T, table.sort_values("base_value", ascending=False)])
    shares = {f"{name}_share": table[f"{name}_value"] / totals[f"{name}_value"] for name in flows}
    return table.assign(**shares).rename_axis("exporter").reset_index()
