"""Totals beside their parts: each dollar is counted once."""

from operator import itemgetter

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, group_numbers, mapped, recode
from elasticities.sources.countries.codes import UNSPECIFIED, is_country
from elasticities.sources.flows import partners
from elasticities.sources.flows.identity import BREAKDOWNS, CELL, LINE, ROUNDING

PARTNERS_RULE = "partner rows, beside a World row"
FINER_RULE = "finer codes, beside their total"

_EXCESS = 1.01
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
        if name == "month" and covered.any() and flows["revision"].nunique() > 1:
            covered |= _rest_of_the_year(flows, covered)
        flows = audit.remove(flows, covered, _RULES[name])
    return _without_line_totals(flows, audit)


def totals(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Keep the rows that make up each cell: World rows and short codes, where there are any."""
    flows = _shortest_codes(flows, audit)
    world = (flows["partner"] == "").to_numpy()
    if world.all():
        return flows
    if world.any():
        flows = partners.with_partners_weights(flows, [*CELL, *LINE, "month"], audit)
        covered = in_same_period(flows, [*CELL, "line"], world)
        covered = ~world & (covered | nested(flows, CELL, world, finer=True))
        _note_excess(flows, world, covered, audit)
        flows = audit.remove(flows, covered, PARTNERS_RULE)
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


def nested(flows: pd.DataFrame, keys: list[str], marked: Flags, *, finer: bool) -> Flags:
    """Mark the rows whose code lies under a marked row's, or over it if `finer`."""
    digits, found = mapped(flows["line"], len, np.int16), np.zeros(len(flows), dtype=bool)
    for length in sorted({len(code) for code in flows["line"].cat.categories.tolist()})[:-1]:
        rooted = flows.assign(root=recode(flows["line"], itemgetter(slice(length))))
        ours, theirs = digits > length, digits == length
        ours, theirs = (theirs, ours) if finer else (ours, theirs)
        found |= ours & in_same_period(rooted, [*keys, "root"], marked & theirs)
    return found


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
    world = (flows["partner"] == "").to_numpy()
    own = nested(flows, [*CELL, "partner"], np.ones(len(flows), dtype=bool), finer=False)
    return audit.remove(flows, own | nested(flows, CELL, world, finer=False), FINER_RULE)


def _rest_of_the_year(flows: pd.DataFrame, covered: Flags) -> Flags:
    """Mark the other months of a year that has its total, if the revision changed within it."""
    flows = flows.assign(chapter=recode(flows["good"], itemgetter(slice(2))))
    keys, annual = ["importer", "year", "partner", "chapter"], (flows["month"] == 0).to_numpy()
    other_revision = ~beside(flows, [*keys, "revision"], annual)
    other_month = ~beside(flows, [*keys, "month"], covered)
    return other_revision & other_month & beside(flows, keys, covered)


def _without_line_totals(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """In a table with a column of lines, a row without one is their total if it is their sum."""
    lined = (flows["tariff_line"] != "").to_numpy()
    if lined.all() or not lined.any():
        return flows
    keys = [*CELL, "line", "partner", "month"]
    flow = group_numbers(flows, keys)
    # In a table of flows by origin, what is unspecified has no line either.
    rival = ~lined & beside(flows, keys, lined) & (flows["partner"] != UNSPECIFIED).to_numpy()
    own, lines = (
        flows["value"].where(part).groupby(flow).transform("sum") for part in (~lined, lined)
    )
    is_total = rival & np.isclose(own, lines, rtol=1e-5, atol=ROUNDING)
    doubtful = rival & ~is_total & (own > lines)
    rule, detail = "rows without a line, added to those with one", "{labels}. Remove any totals"
    audit.tally(flows, doubtful, rule, flows["good"], detail, warn=True)
    return audit.remove(flows, is_total, "totals, beside their tariff lines")


def _note_excess(flows: pd.DataFrame, world: Flags, covered: Flags, audit: Audit) -> None:
    if not covered.any():
        return
    cell, value = pd.factorize(group_numbers(flows, CELL))[0], flows["value"].to_numpy()
    countries = covered & mapped(flows["partner"], is_country, np.bool_)
    short = np.bincount(cell, value * countries) > _EXCESS * np.bincount(cell, value * world) + 10
    detail = (
        "{labels}. The World rows are used. If 0 is the file's own code for a partner, give "
        "partner_codes (--partner-codes)"
    )
    rule = "World rows that are less than their partners"
    audit.tally(flows, world & short[cell], rule, flows["importer"], detail, warn=True)
