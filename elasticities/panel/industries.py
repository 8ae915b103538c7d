"""A panel of industries, with Törnqvist prices, from a panel of goods."""

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import recode
from elasticities.panel.build import with_prices
from elasticities.panel.model import Panel, series_numbers
from elasticities.panel.origins import model_price

_KEYS = ["good", "importer", "year"]


def of_industries(panel: Panel, industry: pd.Series) -> Panel:
    """Sum the goods that `industry` labels, and chain their prices from year to year.

    Each link is the mean change in log price of the goods imported in both years, weighted by the
    mean of their shares of those goods' value in the two years (eq. 29, with weights that sum to
    one). A year that shares no good with the one before breaks the chain; the longest run is kept.
    """
    audit = Audit("industries")
    real_price = model_price(panel.cells, panel.price)[0]
    cells = panel.cells.assign(series=series_numbers(panel.cells), real_price=real_price)
    audit.record("read", "read", len(cells), cells["value"].sum(), detail="the panel of goods")
    cells["good"] = recode(cells["good"], lambda good: industry.get(good, ""))
    cells = audit.remove(cells, cells["good"] == "", "goods without an industry", warn=True)
    sums = cells.groupby(_KEYS).agg(
        value=("value", "sum"),
        share=("share", "sum"),
        capital_ratio=("capital_ratio", "first"),
        land_ratio=("land_ratio", "first"),
    )
    audit.merged("goods, summed to industries", len(cells), len(sums))
    table = sums.assign(link=_links(cells)).reset_index()

    chain = table["link"].isna().cumsum()
    table["real_price"] = table["link"].fillna(0).groupby(chain).cumsum()
    series = pd.Series(series_numbers(table))
    longest = chain.groupby(chain).transform("size").groupby(series).transform("idxmax")
    table = audit.remove(
        table, chain != chain.to_numpy()[longest], "years outside the longest chain of prices"
    )
    deflator = panel.countries.set_index(["country", "year"])["deflator"]
    wanted = pd.MultiIndex.from_frame(table[["importer", "year"]].astype({"importer": "str"}))
    table = table.assign(
        good=table["good"].cat.remove_unused_categories(),
        unit_value=np.exp(table["real_price"]) * deflator.reindex(wanted).to_numpy(),
    )
    result = with_prices(table)
    audit.close(result).attrs.clear()
    audits = pd.concat([panel.audit, audit.to_frame()], ignore_index=True)
    return Panel(result, panel.countries, audits, panel.across)


def _links(cells: pd.DataFrame) -> pd.Series:
    """Return the change in each industry's log real price since its previous year in the panel."""
    step = cells.groupby(["good", "importer"])["year"].rank(method="dense")
    follows = (cells["series"].diff() == 0) & (step.diff() == 1)
    pairs = cells.assign(before=cells["value"].shift(), change=cells["real_price"].diff())[follows]
    totals = pairs.groupby(_KEYS)[["value", "before"]].transform("sum")
    weight = (pairs["value"] / totals["value"] + pairs["before"] / totals["before"]) / 2
    return pairs.assign(link=weight * pairs["change"]).groupby(_KEYS)["link"].sum()
