"""Flows in one shape for every publisher, and what makes two rows the same flow."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, constant, group_numbers, mapped, recode, repeated
from elasticities.sources.countries.codes import is_area, is_former, partner_code, standard_code
from elasticities.sources.overlaps import Reading

IMPORT, SUB_FLOW, EXPORT = "import", "sub-flow", "export"

CELL = ["importer", "year", "good", "revision"]
LINE = ["line", "tariff_line"]
# Ways to break a line down. The empty label, or month 0, is the total.
BREAKDOWNS = ["part", "transport", "customs", "second_partner", "month", "partner"]
KEY = ["importer", "year", *LINE, "revision", *BREAKDOWNS]
"""A flow's identity. Rows of one file that share it can be records, which add up to the flow."""

DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(["part", "transport", "customs", "second_partner", "partner"], ""),
    "month": np.int8(0),
    "tariff_line": "",  # where the file has it in a column beside the good
    "record": "",  # what tells a file's records of one flow apart
    "own_partner": "",  # likewise, the file's own code for the partner
    "own_line": "",  # and its own number for a line
    "adds": np.False_,  # rows are records even where nothing tells them apart
    "all_partners": np.False_,  # the partners sum to the World
    "measure_only": np.False_,  # the row holds only the quantity of another
    "plain": np.False_,
    "unit": "",
    "weight": np.float64(np.nan),
    "quantity": np.float64(np.nan),
    "weight_estimated": np.False_,
    "quantity_estimated": np.False_,
}
ROUNDING = 0.51

_RECORD = ["file", "former", "record", "own_partner", "own_line"]
_COMPARED = dict.fromkeys(["value", "weight", "quantity"], ROUNDING)
_SUM_THEM = " If they are customs records that add up, set sum_records (--sum-records)."


def make_flows(rows: pd.Index, *, importer: pd.Series, **columns: Any) -> pd.DataFrame:
    """Assemble flows from a publisher's columns. Those in `DEFAULTS` may be left out.

    `importer` and `partner` are labels in any spelling; `year`, `line` (the good's full code) and
    `value` (dollars) are required. `weight` is in kg, and `quantity` in `unit`.
    """
    for name, column in (columns := {"revision": "", "partner": "", **columns}).items():
        if isinstance(column, str):
            columns[name] = constant(column, rows)
    for name in columns.keys() & {"weight", "quantity"}:
        columns[name] = np.where(columns[name] > 0, columns[name], np.nan)
    if not columns.get("plain"):  # By name alone, WITS calls several partners Unspecified.
        unnamed = mapped(columns["partner"], _is_vague, np.bool_)
        columns["adds"] = unnamed | columns.get("adds", False)
    columns["partner"] = recode(columns["partner"], partner_code)
    columns["importer"] = recode(importer, standard_code)
    columns["former"] = mapped(importer, is_former, np.bool_)
    columns["row"] = rows.to_numpy(np.uint32)
    return pd.DataFrame(columns, index=rows, copy=False)


def without_copies(flows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Let each flow come from one file, and once from that file."""
    flows = _with_separate_weights(flows, reading.audit)
    if (shared := repeated(group_numbers(flows, KEY))).any():
        rivals = flows[shared]
        single = rivals[~rivals["adds"]]
        reading.refuse_repeats(single[single["plain"]], [*KEY, *_RECORD], _SUM_THEM)
        distinct = reading.without_overlaps(single, [*KEY, *_RECORD], _COMPARED)
        rivals = rivals.drop(single.index.difference(distinct.index))
        rivals = _without_pasted_records(rivals, single, reading.audit)
        # The user has said that a plain table's records add up, in whichever file they are.
        statements = np.where(rivals["plain"] & rivals["adds"], -1, rivals["file"])
        rivals = reading.without_overlaps(rivals, KEY, _COMPARED, statements)
        reading.audit.note(
            rivals, repeated(group_numbers(rivals, KEY)), "records of one flow, summed"
        )
        flows = flows[~shared | flows.index.isin(rivals.index)]
    return flows


def with_one_world(flows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A file that has all the partners states the World too, so a World row is its rival."""
    whole, keys = flows["all_partners"].to_numpy(), ["importer", "year", "line", "revision"]
    if whole.all() or not whole.any():
        return flows
    world = (flows["partner"] == "").to_numpy()
    rivals = flows[(whole & beside(flows, keys, world)) | (world & beside(flows, keys, whole))]
    statements = rivals["all_partners"].to_numpy(np.intp)
    kept = reading.without_overlaps(rivals, keys, {"value": ROUNDING}, statements)
    return flows.drop(rivals.index.difference(kept.index))


def _without_pasted_records(
    rivals: pd.DataFrame, single: pd.DataFrame, audit: Audit
) -> pd.DataFrame:
    """Where a file repeats a cell's named partners, its equal unnamed rows are copies too."""
    twice = single.index[repeated(group_numbers(single, [*KEY, *_RECORD]))]
    if twice.empty:
        return rivals
    pasted = beside(rivals, [*CELL, "file"], rivals.index.isin(twice))
    same = rivals[list(_COMPARED)].assign(flow=group_numbers(rivals, [*KEY, *_RECORD]))
    copies = pasted & rivals["adds"] & same.duplicated()
    return audit.remove(rivals, copies, "copies from overlapping downloads")


def _is_vague(label: str) -> bool:
    return len(label) > 3 and is_area(partner_code(label))


def _with_separate_weights(flows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    separate = flows["measure_only"].to_numpy()
    if not separate.any():
        return flows
    flow = group_numbers(flows, KEY)
    weights = pd.Series(flows["weight"].to_numpy()[separate], flow[separate]).dropna()
    found = weights[~weights.index.duplicated()].reindex(flow[~separate]).to_numpy()
    values = flows[~separate]
    audit.merged("Comext's quantity rows, joined to their values", len(flows), len(values))
    return values.assign(weight=np.where(values["weight"].isna(), found, values["weight"]))
