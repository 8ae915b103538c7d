"""The same trade in two revisions of the HS: as reported, and again as converted."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, constant, group_numbers
from elasticities.errors import InputError
from elasticities.sources.flows.counting import periods
from elasticities.sources.flows.identity import ROUNDING
from elasticities.sources.overlaps import CONFLICT_REMEDY, Reading, agree

_REPORT = ["importer", "year", "period"]


def in_one_revision(flows: pd.DataFrame, reading: Reading, preferred: str) -> pd.DataFrame:
    """Keep one revision where several hold the same period's trade. Other months are no rivals."""
    if flows["revision"].nunique() <= 1:
        return flows
    flows = flows.assign(period=_periods(flows))
    reports = pd.Series(group_numbers(flows, _REPORT), flows.index)
    mixed = (flows["revision"].groupby(reports).transform("nunique") > 1).to_numpy()
    if not mixed.any():
        return flows
    losers = list[pd.Index]()
    for _, report in flows[mixed].groupby(reports[mixed]):
        losers += _given_twice(report, reading, preferred)
    flows = flows.drop(np.concatenate(losers)) if losers else flows
    # What is left is compared code by code.
    keys = [*_REPORT, "good"]
    scratch = replace(reading, audit=Audit(reading.audit.table))
    revisions = np.asarray(flows["revision"].cat.codes, dtype=np.intp)
    kept = scratch.without_overlaps(flows, keys, {"value": ROUNDING}, revisions)
    rule, conflicts = "cells given twice, in different revisions", scratch.audit.warned()
    lost = ~flows.index.isin(kept.index)
    return reading.audit.remove(flows, lost, rule, detail=conflicts, warn=bool(conflicts))


def _periods(flows: pd.DataFrame) -> np.ndarray:
    """Months are compared with months, unless some revision has whole years only."""
    annual_only = ~beside(flows, ["importer", "year", "revision"], (flows["month"] > 0).to_numpy())
    by_good = periods(flows, ["importer", "year", "good"])
    return np.where(beside(flows, ["importer", "year"], annual_only), 0, by_good)


def _given_twice(report: pd.DataFrame, reading: Reading, preferred: str) -> Iterator[pd.Index]:
    """Yield the rows whose trade another revision has too, though under other codes."""
    # Trade is reported in the latest revision, and converted only to earlier ones.
    stated = sorted(set(report["revision"]) - {""}, key=lambda own: (own == preferred, own))
    report = report.assign(chapter=report["good"].astype("str").str[:2])
    for pair in combinations(stated[::-1], 2):
        first, second = (report[report["revision"] == revision] for revision in pair)
        for kept, lost, in_conflict in _rivals(first, second, reading):
            doubt = _doubt(kept, lost)
            label = "{importer} {year} ({revision} kept{})".format(doubt, **kept.iloc[0])
            by, rule = constant(label, lost.index), "trade given twice, in different revisions"
            everything = np.ones(len(lost), dtype=bool)
            reading.audit.tally(
                lost,
                everything,
                rule,
                by,
                "{labels}",
                action="removed",
                warn=in_conflict or bool(doubt),
            )
            report = report.drop(lost.index)
            yield lost.index


def _doubt(kept: pd.DataFrame, lost: pd.DataFrame) -> str:
    if not kept["good"].isin(lost["good"].unique()).any():
        return ", as the totals agree, though no code is in both"
    if (kept["partner"] == "").all() and (lost["partner"] != "").any():
        return ", which has no origins"
    return ""


def _rivals(
    first: pd.DataFrame, second: pd.DataFrame, reading: Reading
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, bool]]:
    """Yield the rows to keep, those to lose, and whether they disagree: in all, or by chapter."""
    chapters = set(first["chapter"]), set(second["chapter"])
    if chapters[0] and chapters[0] == chapters[1] and _same_total(first, second):
        yield first, second, False
        return
    overlap = first["good"].isin(second["good"].unique()).any()
    for chapter in sorted(chapters[0] & chapters[1]):
        ours, theirs = (rows[rows["chapter"] == chapter] for rows in (first, second))
        goods = set(ours["good"]), set(theirs["good"])
        if _same_total(ours, theirs):
            yield ours, theirs, False
        elif overlap and goods[0] - goods[1] and goods[1] - goods[0]:
            earlier, later = sorted(
                [ours, theirs], key=lambda rows: tuple(rows[["file", "row"]].min())
            )
            if reading.on_conflict == "refuse":
                raise _conflict(earlier, later, reading)
            yield (
                (earlier, later, True) if reading.on_conflict == "first" else (later, earlier, True)
            )


def _same_total(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    return agree(first["value"].sum(), second["value"].sum(), ROUNDING * len(first))


def _conflict(earlier: pd.DataFrame, later: pd.DataFrame, reading: Reading) -> InputError:
    row = earlier.iloc[0]
    sides = [
        f"{rows['value'].sum():,.0f} in {rows['revision'].iloc[0]} "
        f"({reading.files[rows['file'].min()]})"
        for rows in (earlier, later)
    ]
    return InputError(
        f"Downloads conflict: for {row['importer']} in {row['year']}, chapter {row['chapter']} is "
        f"{sides[0]} but {sides[1]}, partly under other codes. {CONFLICT_REMEDY}"
    )
