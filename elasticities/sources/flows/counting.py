"""Totals beside their parts: each dollar is counted once."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, group_numbers, mapped, recode
from elasticities.sources.flows import partners
from elasticities.sources.flows.identity import BREAKDOWNS, CELL, LINE

PARTNERS_RULE = "partner rows, beside a World row"
FINER_RULE = "finer codes, beside their total"

_RULES = {
    "part": "parts of a flow, beside their total",
    "transport": "breakdowns by mode of transport, beside their total",
    "customs": "breakdowns by customs procedure, beside their total",
    "second_partner": "breakdowns by second partner, beside their total",
    "month": "months, beside their year",
}


def without_breakdowns(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Remove parts beside their total, except partners and finer codes, which origins need."""
    for place, name in enumerate(_RULES):
        is_total = (flows[name] == (0 if name == "month" else "")).to_numpy()
        covered = beside(flows, [*CELL, *LINE, *BREAKDOWNS[place + 1 :]], is_total) & ~is_total
        flows = audit.remove(flows, covered, _RULES[name])
    return flows


def totals(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Keep the rows that make up each cell: World rows and short codes, where there are any."""
    flows = _shortest_codes(flows, audit)
    world = (flows["partner"] == "").to_numpy()
    if world.all():
        return flows
    if world.any():
        flows = partners.with_partners_weights(flows, [*CELL, *LINE, "month"], audit)
        covered = in_same_period(flows, [*CELL, "line"], world)
        digits = code_lengths(flows)
        for length in np.unique(digits[world]) if digits.min() < digits.max() else ():
            other = in_same_period(flows, CELL, world & (digits == length))
            covered = covered | (other & (digits != length))
        flows = audit.remove(flows, covered & ~world, PARTNERS_RULE)
    if partners.all_placed(flows["partner"]):
        return flows
    keys = [*CELL, *LINE, "period"]
    flows = flows.assign(period=periods(flows, keys[:-1]))
    flows = partners.without_double_partners(flows, "partner", keys, audit)
    return partners.with_strangers_named(flows, keys, audit).drop(columns="period")


def periods(flows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Return each row's month, or 0 where a row with the same keys is for the whole year."""
    month = flows["month"].to_numpy()
    return np.where(beside(flows, keys, month == 0), 0, month).astype(np.int8)


def in_same_period(flows: pd.DataFrame, keys: list[str], marked: Flags) -> Flags:
    """Mark the rows that share their keys, and some of their time, with a marked row."""
    annual, found = (flows["month"] == 0).to_numpy(), beside(flows, keys, marked)
    if annual.all():
        return found
    same = beside(flows, keys, marked & annual) | beside(flows, [*keys, "month"], marked)
    return same | (annual & found)


def code_lengths(flows: pd.DataFrame) -> np.ndarray:
    return mapped(flows["line"], len, np.int16)


def note_sums(flows: pd.DataFrame, audit: Audit) -> None:
    """Record where a cell has no total, and so is only as complete as the download."""
    parts = (flows["transport"] != "") | (flows["customs"] != "") | (flows["second_partner"] != "")
    audit.note(flows, parts, "breakdowns without a total, summed")
    summed = (flows["partner"] != "") & ~flows["all_partners"]
    audit.note(flows, summed, "partner rows without a World row, summed")
    audit.note(flows, flows["month"] > 0, "months, summed to years")
    audit.tally(flows, flows["former"], "former states, read as their successor", flows["importer"])


def with_complete_years(flows: pd.DataFrame, audit: Audit, *, drop: bool) -> pd.DataFrame:
    """Flag, or remove, the monthly rows of an importer's year that lacks a month."""
    monthly = (flows["month"] > 0).to_numpy()
    if not monthly.any():
        return flows
    report = pd.Series(group_numbers(flows, ["importer", "year"]), flows.index)
    months = flows["month"][monthly].groupby(report).nunique()
    first = flows[~report.duplicated()]
    labels = {
        number: f"{importer} {year} ({months.get(number)} of 12 months)"
        for number, importer, year in zip(
            report[first.index], first["importer"], first["year"], strict=True
        )
    }
    incomplete = monthly & report.isin(months.index[months < 12]).to_numpy()
    by, rule, detail = recode(report, labels.__getitem__), "incomplete years", "{labels}; {share}"
    if drop:
        return audit.tally(flows, incomplete, rule, by, detail, action="removed")
    remedy = ". Their values are too low: set drop_incomplete_years to leave them out"
    return audit.tally(flows, incomplete, rule, by, detail + remedy, warn=True)


def _shortest_codes(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Use a good's own rows where a partner, or the World, has any. Else sum its finer lines."""
    digits, world = code_lengths(flows), (flows["partner"] == "").to_numpy()
    if not len(flows) or digits.min() == digits.max():
        return flows
    covered = np.zeros(len(flows), dtype=bool)
    for length in np.unique(digits)[:-1]:
        own = in_same_period(flows, [*CELL, "partner"], digits == length)
        covered |= (digits > length) & (
            own | in_same_period(flows, CELL, world & (digits == length))
        )
    return audit.remove(flows, covered, FINER_RULE)
