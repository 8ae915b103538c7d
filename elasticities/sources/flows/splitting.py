"""Clean totals, split among the partners and tariff lines that lie beside them."""

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, constant, mapped, recode, replaced, stack, summed
from elasticities.sources.countries.codes import is_group, is_unplaced, origin_code
from elasticities.sources.flows import quantities
from elasticities.sources.flows.cleaning import AMOUNTS, Block
from elasticities.sources.flows.counting import nested
from elasticities.sources.flows.identity import LINE

KEYS = ["good", "importer", "exporter", "year", "line", "unit"]

_COLUMNS = ["importer", "year", "good", "partner", *LINE, "unit", *AMOUNTS]
# WITS rounds each partner to ten dollars.
_ROUNDING, _RELATIVE_ROUNDING, _WARN_ABOVE = 5.0, 1e-6, 1e-3


def by_origin(block: Block, audit: Audit, *, drop_estimated: bool) -> pd.DataFrame:
    """Return `KEYS`, `value` and `quantity`. The values sum to those of the block's totals.

    A row without a quantity has one of 0, in the unit `NO_UNIT`.
    """
    rows = block.totals[_COLUMNS]
    if block.parts is not None:
        parts = _finest(block.parts, block.totals)
        parts = quantities.measured(parts, Audit(audit.table), drop_estimated=drop_estimated)
        divided = block.totals["cell"].isin(parts["cell"]).to_numpy()
        if divided.any():
            rows = stack([rows[~divided], _divided(block.totals[divided], parts, audit)])
    line = recode(rows["line"], lambda code: code if len(code) > 6 and code[:6].isdigit() else "")
    # A World row priced by its partners' weights has a quantity for only part of its value.
    value, priced = rows["value"].to_numpy(), rows["priced_value"].to_numpy()
    rows = rows.assign(
        exporter=recode(rows["partner"], origin_code),
        line=replaced(line, rows["tariff_line"] != "", rows["tariff_line"]),
        quantity=rows["quantity"]
        * np.divide(value, priced, out=np.zeros(len(rows)), where=priced > 0),
    )
    flows = summed(rows, KEYS, ["value", "quantity"])
    audit.merged("flows, summed or split by origin", len(block.totals), len(flows))
    return flows


def _finest(parts: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """For the cells whose totals hide some rows, return single partners at their longest codes."""
    hidden = ~parts.index.isin(totals["place"])
    parts = parts[beside(parts, ["cell"], hidden) & parts["cell"].isin(totals["cell"]).to_numpy()]
    world = (parts["partner"] == "").to_numpy()
    single = ~world & ~mapped(parts["partner"], is_group, np.bool_)
    parts = parts[np.where(beside(parts, ["cell"], single), single, world)]
    return parts[~nested(parts, ["cell", "partner"], np.ones(len(parts), dtype=bool), finer=True)]


def _divided(totals: pd.DataFrame, parts: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Fit the parts to their cell's total, and give them its goods, which a conversion changes."""
    whole = totals.groupby("cell")["value"].sum()

    def gaps() -> tuple[pd.Series, pd.Series]:
        sums = (
            parts.groupby("cell")["value"].agg(["sum", "size"]).reindex(whole.index, fill_value=0)
        )
        rounding = np.minimum(_ROUNDING * sums["size"], _WARN_ABOVE * whole)
        return whole - sums["sum"], pd.Series(np.maximum(rounding, _RELATIVE_ROUNDING * whole))

    gap, rounding = gaps()
    # Where the partners are too many, one that is not known is a total of others.
    unknown = mapped(parts["partner"], is_unplaced, np.bool_)
    if (suspect := unknown & parts["cell"].map(gap < -rounding).to_numpy(bool)).any():
        rule = "partners that are no known country, and exceed the World row, not used"
        audit.tally(parts, suspect, rule, parts["partner"], "{labels}", warn=True)
        parts = parts[~suspect]
        gap, rounding = gaps()
    excess = parts["cell"].map(gap < -np.maximum(rounding, _WARN_ABOVE * whole)).to_numpy(bool)
    rule = "partners that exceed their total, scaled down to it"
    audit.tally(parts, excess, rule, parts["importer"], "{labels}; {share}", warn=True)
    scale = (whole / (whole - gap)).where((gap <= rounding) & (whole > gap), 1.0)
    parts = parts.assign(**{name: parts[name] * parts["cell"].map(scale) for name in AMOUNTS})

    rest = gap[gap > rounding].rename("value").reset_index()
    audit.note(
        rest, np.ones(len(rest), dtype=bool), "trade beyond its partners', origin unspecified"
    )
    blank = {name: constant("", rest.index) for name in ("partner", *LINE)}
    rest = rest.assign(
        **blank, unit=constant(quantities.NO_UNIT, rest.index), priced_value=0.0, quantity=0.0
    )
    goods = summed(totals, ["cell", "good"], ["value"], firsts=["importer", "year"])
    share = goods["value"] / goods["cell"].map(whole)
    goods["share"] = share.fillna(1 / goods.groupby("cell")["value"].transform("size"))
    rows = stack([parts[list(rest)], rest]).merge(goods.drop(columns="value"), on="cell")
    return rows.assign(**{name: rows[name] * rows["share"] for name in AMOUNTS})[_COLUMNS]
