"""Trade flows in one shape for every publisher, and the rules that count each of them once."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.data import country_codes
from elasticities.data.audit import Audit, listing, share_of_trade, shares_by
from elasticities.data.categories import beside, constant, group_numbers, mapped, recode
from elasticities.data.country_codes import EU, EXTRA_EU, INTRA_EU, WORLD
from elasticities.data.country_names import EU_MEMBERSHIP, STILL_A_MEMBER
from elasticities.data.overlaps import Reading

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
    columns["importer"] = recode(importer, country_codes.standard_code)
    columns["former"] = mapped(importer, country_codes.is_former, np.bool_)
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
        is_total = (flows[name] == (0 if name == "month" else "")).to_numpy()
        if name == "partner" and not is_total.all():
            flows = without_double_partners(flows, "partner", CELL, audit)
            is_total = (flows[name] == "").to_numpy()
            unmeasured = (
                is_total & flows[["weight", "quantity"]].isna().all(axis="columns").to_numpy()
            )
            if more_to_come:
                is_total = is_total & ~beside(flows, [*CELL, "line"], unmeasured)
            else:
                flows = _with_partners_weights(flows, unmeasured, audit)
        covered = beside(flows, [*CELL, "line", *remaining], is_total) & ~is_total
        flows = audit.remove(flows, covered, rule)
    return flows


def without_double_partners(
    frame: pd.DataFrame, column: str, keys: list[str], audit: Audit
) -> pd.DataFrame:
    """Count a partner once where a group that holds it is there too.

    The EU's members are known, so its total stays. Any other group goes, beside any single country.
    """
    partner = frame[column]
    group = mapped(partner, lambda code: code != WORLD and country_codes.is_group(code), np.bool_)
    if not group.any():
        return frame
    country = mapped(partner, country_codes.is_country, np.bool_)
    joined, left = mapped(partner, lambda code: EU_MEMBERSHIP.get(code, (1, 0)), np.int16).T
    year = frame["year"].to_numpy()
    member = np.where(year > 0, (joined <= year) & (year <= left), left == STILL_A_MEMBER)
    union, outside = partner.isin([EU, INTRA_EU]).to_numpy(), (partner == EXTRA_EU).to_numpy()
    single = ~group & ~partner.isin(["", WORLD]).to_numpy()
    inside = single & np.where(member, beside(frame, keys, union), beside(frame, keys, outside))
    audit.remove(frame, inside, "partners, beside a total for inside or outside the EU")
    others = group & ~union & ~outside & beside(frame, keys, country | union | outside)
    detail = listing(sorted(partner[others].unique()))
    audit.remove(
        frame, others, "groups of partners, beside other partners", detail=detail, warn=True
    )
    return frame[~(inside | others)]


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


def _partner(label: str) -> str:
    # A former state and its successor can both be partners in the year of the change.
    code = label if country_codes.is_former(label) else country_codes.standard_code(label)
    return "" if code == WORLD else code


def _shortest_codes(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Use a good's own rows where it has any, and sum its finer lines only where it has none."""
    extra_digits = mapped(flows["line"], len, np.int16) - mapped(flows["good"], len, np.int16)
    if not extra_digits.any():
        return flows
    fewest = pd.Series(extra_digits).groupby(group_numbers(flows, CELL)).transform("min")
    return audit.remove(flows, extra_digits > fewest.to_numpy(), "finer codes, beside their total")


def _with_partners_weights(
    flows: pd.DataFrame, unmeasured: np.ndarray, audit: Audit
) -> pd.DataFrame:
    """Give a World row that has no quantity the unit value of those of its partners that do.

    Comtrade leaves the World's weight empty if any one partner's is.
    """
    weighed = ((flows["partner"] != "") & flows["weight"].notna()).to_numpy()
    if not unmeasured.any() or not weighed.any():
        return flows
    groups = group_numbers(flows, [*CELL, "line", "month"])
    columns = ["weight", "priced_value", "weight_estimated"]
    sums = (
        flows.loc[weighed, columns]
        .groupby(groups[weighed])
        .sum()
        .reindex(groups)
        .set_axis(flows.index)
    )
    borrows = unmeasured & sums["weight"].notna().to_numpy()
    audit.note(flows, borrows, "World rows without a quantity, priced by their partners' weights")
    sums["weight_estimated"] = sums["weight_estimated"] > 0
    return flows.assign(**{name: flows[name].mask(borrows, sums[name]) for name in columns})
