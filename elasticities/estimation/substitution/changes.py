"""Flows by origin to yearly changes in log value and log price, net of each market's mean."""

import numpy as np
import pandas as pd

MARKET = ["good", "importer"]
ORIGIN = [*MARKET, "exporter"]
_LINE = [*ORIGIN, "line", "unit"]


def origin_changes(flows: pd.DataFrame) -> pd.DataFrame:
    """Return `s` and `p` for each good, importer, exporter and year that has a year before it.

    Only a line that has a quantity in the same unit in both years counts, so that a change of
    code or unit does not pass for a change of price. `p` is a Törnqvist index over those lines.
    """
    priced = flows[(flows["value"] > 0) & (flows["quantity"] > 0)]
    series = priced.groupby(_LINE, observed=True, dropna=False).ngroup().to_numpy()
    order = np.lexsort((priced["year"].to_numpy(), series))
    year, value, quantity = (
        priced[name].to_numpy(np.float64)[order] for name in ("year", "value", "quantity")
    )
    now = 1 + np.flatnonzero((np.diff(series[order]) == 0) & (np.diff(year) == 1))
    rise = np.log(value[now] / quantity[now]) - np.log(value[now - 1] / quantity[now - 1])
    links = priced.iloc[order[now]][[*ORIGIN, "year"]].assign(
        value=value[now], before=value[now - 1], late=value[now] * rise, early=value[now - 1] * rise
    )
    sums = links.groupby([*ORIGIN, "year"], observed=True).sum().reset_index()
    return sums[[*ORIGIN, "year", "value"]].assign(
        s=np.log(sums["value"] / sums["before"]),
        p=(sums["late"] / sums["value"] + sums["early"] / sums["before"]) / 2,
    )


def against_all_origins(changes: pd.DataFrame) -> pd.DataFrame:
    """Take out each market's mean change in each year. An origin that is alone has nothing left.

    The rescaling gives noise the same variance however many origins a year has, so that one
    constant can take it up.
    """
    years = changes.groupby([*MARKET, "year"], observed=True)
    origins = years["s"].transform("size")
    scale = np.sqrt(origins / (origins - 1).clip(lower=1))
    net = {name: (changes[name] - years[name].transform("mean")) * scale for name in ("s", "p")}
    return changes.assign(**net)[origins > 1]
