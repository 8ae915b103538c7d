"""Trade flows in one shape for every publisher, and the rules that count each of them once."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, share_of_trade, shares_by
from elasticities.basics.categories import beside, constant, group_numbers, mapped, recode
from elasticities.basics.wording import listing
from elasticities.sources.countries.codes import WORLD, is_former, standard_code
from elasticities.sources.flows.partners import with_partners_weights, without_double_partners
from elasticities.sources.overlaps import Reading

IMPORT, SUB_FLOW, EXPORT = "import", "sub-flow", "export"

CELL = ["importer", "year", "good", "revision"]
# Ways to break a cell down. The empty label, or month 0, is the total.
BREAKDOWNS = {
    "part": "parts of a flow, beside their total",
    "transport": "breakdowns by mode of transport, beside their total",
    "customs": "breakdowns by customs procedure, beside their total",
    "second_partner": "breakdowns by second partner, beside their total",
    "month": "months, beside their year",
    "partner": "partner rows, beside a World row",
}
KEY = ["importer", "year", "line", "revision", *BREAKDOWNS]
COMPARED = {"value": 0.51, "weight": 0.51, "quantity": 0.51}

_DEFAULTS: dict[str, Any] = {
    "direction": IMPORT,
    "revision": "",
    "partner": "",
    "transport": "",
    "customs": "",
    "second_partner": "",
    "part": "",
    "unit": "",
    "month": np.int8(0),
    "weight": np.nan,
    "quantity": np.nan,
    "weight_estimated": False,
    "quantity_estimated": False,
    "plain": False,
}


def make_flows(rows: pd.Index, *, importer: pd.Series, **columns: Any) -> pd.DataFrame:
    """Assemble flows from a publisher's columns, with defaults for those it does not have.

    `importer` and `partner` are labels in any spelling; `year`, `line` (the good's full code) and
    `value` (dollars) are required. `weight` is in kg, and `quantity` in `unit`.
    """
    columns = {**_DEFAULTS, "priced_value": columns["value"], **columns}
    for name, column in columns.items():
        if isinstance(column, str):
            columns[name] = constant(column, rows)
    for name in ("weight", "quantity"):
        columns[name] = np.where(
            np.broadcast_to(columns[name] > 0, len(rows)), columns[name], np.nan
        )
    columns["partner"] = recode(columns["partner"], _partner)
    columns["importer"] = recode(importer, standard_code)
    columns["former"] = mapped(importer, is_former, np.bool_)
    columns["row"] = rows.to_numpy(np.uint32)
    return pd.DataFrame(columns, index=rows, copy=False)


def counted_once(
    flows: pd.DataFrame, reading: Reading, *, more_to_come: bool = False
) -> pd.DataFrame:
    """Remove every row whose value is also inside another row.

    With `more_to_come`, partner rows stay where their World row will need their weights.
    """
    audit = reading.audit
    flows = reading.without_overlaps(flows, KEY, COMPARED)
    flows = _shortest_codes(flows, audit)
    remaining = list(BREAKDOWNS)
    for name, rule in BREAKDOWNS.items():
        remaining.remove(name)
        if name == "partner":
            flows, is_total = _world_rows(flows, audit, more_to_come)
        else:
            is_total = (flows[name] == (0 if name == "month" else "")).to_numpy()
        covered = beside(flows, [*CELL, "line", *remaining], is_total) & ~is_total
        flows = audit.remove(flows, covered, rule)
    return flows


def note_sums(flows: pd.DataFrame, audit: Audit) -> None:
    """Record where a cell has no total, and so is only as complete as the download."""
    parts = (flows["transport"] != "") | (flows["customs"] != "") | (flows["second_partner"] != "")
    audit.note(flows, parts, "breakdowns without a total, summed")
    audit.note(flows, flows["partner"] != "", "partner rows without a World row, summed")
    audit.note(flows, flows["month"] > 0, "months, summed to years")
    former = flows["former"]
    rule = "former states, read as their successor"
    audit.note(flows, former, rule, detail=shares_by(flows, former, "importer"))


def with_complete_years(flows: pd.DataFrame, audit: Audit, *, drop: bool) -> pd.DataFrame:
    """Flag, or remove, the monthly rows of an importer's year that lacks a month."""
    monthly = (flows["month"] > 0).to_numpy()
    if not monthly.any():
        return flows
    rows = flows.loc[monthly, ["importer", "year", "month"]]
    months = rows["month"].groupby(group_numbers(rows, ["importer", "year"])).transform("nunique")
    incomplete = monthly.copy()
    incomplete[monthly] = months < 12
    found = rows.assign(months=months)[months < 12].drop_duplicates(["importer", "year"])
    years = listing(
        sorted(
            f"{row.importer} {row.year} ({row.months} of 12 months)" for row in found.itertuples()
        )
    )
    detail = f"{years}; {share_of_trade(flows, incomplete)}"
    if drop:
        return audit.remove(flows, incomplete, "incomplete years", detail=detail)
    remedy = "Their values are too low: set drop_incomplete_years to leave them out"
    audit.note(flows, incomplete, "incomplete years", detail=f"{detail}. {remedy}", warn=True)
    return flows


def _world_rows(
    flows: pd.DataFrame, audit: Audit, more_to_come: bool
) -> tuple[pd.DataFrame, np.ndarray]:
    """Settle what the partners add, and mark the World rows that can then stand in for them."""
    flows = without_double_partners(flows, "partner", CELL, audit)
    world = (flows["partner"] == "").to_numpy()
    unmeasured = world & (flows["weight"].isna() & flows["quantity"].isna()).to_numpy()
    if more_to_come:
        return flows, world & ~beside(flows, [*CELL, "line"], unmeasured)
    return with_partners_weights(flows, unmeasured, [*CELL, "line", "month"], audit), world


def _partner(label: str) -> str:
    # A former state and its successor can both be partners in the year of the change.
    code = label if is_former(label) else standard_code(label)
    return "" if code == WORLD else code


def _shortest_codes(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Use a good's own rows where it has any, and sum its finer lines only where it has none."""
    extra_digits = mapped(flows["line"], len, np.int16) - mapped(flows["good"], len, np.int16)
    if not extra_digits.any():
        return flows
    fewest = pd.Series(extra_digits).groupby(group_numbers(flows, CELL)).transform("min")
    return audit.remove(flows, extra_digits > fewest.to_numpy(), "finer codes, beside their total")
