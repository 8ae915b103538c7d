"""From a table of lines to the policy before and after a reform."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import group_numbers
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.lines import line_names
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.quotas import FILL_TOLERANCE, NEARLY_FULL, Schedule


def usable(lines: pd.DataFrame, audit: Audit) -> Flags:
    """Mark the lines with a value and a rate. The audit gets the others."""
    unvalued = lines["value"].isna().to_numpy()
    unrated = lines["tariff"].isna().to_numpy() & ~unvalued
    values = lines[["value"]]  # Removing copies what stays, and only the record is wanted here.
    audit.remove(values, unvalued, "lines without a value", warn=True)
    if unrated.any():
        importers = listing(lines.loc[unrated, "importer"].unique()) if "importer" in lines else ""
        detail = share_of_trade(lines, unrated) + f", into {importers}" * bool(importers)
        audit.remove(values, unrated, "lines without a tariff", detail=detail, warn=True)
    kept = ~(unvalued | unrated)
    if not (kept & (lines["value"].to_numpy() > 0)).any():
        raise InputError(
            "No line has both a tariff and a value above zero. "
            "Check the table, and that the rates are for the same importers and goods as the trade."
        )
    return kept


def schedule_before(lines: pd.DataFrame) -> Schedule:
    return _schedule(lines, lines["tariff"].to_numpy(), "")


def flag_nearly_full(lines: pd.DataFrame, audit: Audit) -> None:
    """Warn of quotas that probably bind, and whose rent the table gives no way to count."""
    if "quota" not in lines:
        return
    schedule = schedule_before(lines)
    fill = schedule.fill(lines["value"].to_numpy())
    nearly = (fill >= NEARLY_FULL) & (fill < 1 - FILL_TOLERANCE) & (schedule.high > schedule.low)
    if nearly.any():
        fills = [f" ({min(each, 0.999):.1%} full)" for each in fill[nearly]]
        detail = (
            f"{line_names(lines[nearly], fills)}. If one binds, make its quota equal to its value, "
            "and give the gap between the domestic and the world price as its tariff"
        )
        Caveat.NEARLY_FULL.flag_lines(audit, lines, nearly, detail)


def states_reform(lines: pd.DataFrame) -> bool:
    return "new_tariff" in lines or "new_quota" in lines


def schedule_after(lines: pd.DataFrame, audit: Audit) -> Schedule:
    """Return what the table's own `new_` columns say, before any rule."""
    tariff = lines["tariff"].to_numpy()
    prefix = "new_" if "new_quota" in lines else ""
    if "new_tariff" in lines:
        blank = lines["new_tariff"].isna().to_numpy()
        ordinary = lines[prefix + "quota"].isna().to_numpy() if "quota" in lines else True
        rule = "lines without a new tariff, which keep their rate"
        audit.note(lines, blank & ordinary, rule, warn=True)
        given = lines["new_tariff"].to_numpy()
        tariff = np.where(blank, tariff, given) if blank.any() else given
    return _schedule(lines, tariff, prefix)


def _schedule(lines: pd.DataFrame, tariff: Floats, prefix: str) -> Schedule:
    if "quota" not in lines:
        return Schedule.of_tariffs(tariff)
    quota, low, high = (
        lines[prefix + name].fillna(lines[name]).to_numpy()
        for name in ("quota", "in_quota_tariff", "out_of_quota_tariff")
    )
    ordinary = np.isnan(quota)
    quota, low, high = np.where(ordinary, np.inf, quota), *np.where(ordinary, tariff, [low, high])
    share = lines["rent_share"].fillna(0).to_numpy()
    return Schedule(low, high, quota, share, lines["rent_tariff"].to_numpy())


def grouped(lines: pd.DataFrame, keys: list[str]) -> tuple[Groups, pd.DataFrame]:
    """Number the groups in sorted order, and return their labels too. A missing label is last."""
    numbers = group_numbers(lines, keys)
    span = int(numbers.max(initial=0)) + 1
    if span > 8 * len(lines):
        numbers = np.unique(numbers, return_inverse=True)[1]
        span = int(numbers.max()) + 1
    example = np.full(span, -1)
    example[numbers] = np.arange(len(lines))
    used = example >= 0
    number = numbers if used.all() else (np.cumsum(used) - 1).take(numbers)
    labels = lines[keys].take(example[used]).reset_index(drop=True)
    return Groups(number, len(labels)), labels
