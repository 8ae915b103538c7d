"""Stored flows, handed to workers a chapter at a time, and the audit of what they used."""

from collections.abc import Generator, Sequence
from numbers import Integral
from typing import get_args

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.choices import check_choice
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.parallel import in_parallel
from elasticities.estimation.substitution.chapter import OK, Chapter, Settings, estimate_chapter
from elasticities.estimation.substitution.liml import Correction
from elasticities.sources.flows.store import FlowStore, has_origin

LEAST_DRAWS = 40
_GOODS_IN_A_CHAPTER = 50


def settings_of(
    draws: int, seed: int, correction: Correction, years: Sequence[int] | None
) -> Settings:
    check_choice("correction", correction, get_args(Correction))
    for name, number, least in (("draws", draws, LEAST_DRAWS), ("seed", seed, 0)):
        if not isinstance(number, Integral) or number < least:
            raise InputError(f"{name} is {number!r}. Give a whole number of {least} or more.")
    if years is None:
        return Settings(draws, seed, correction, None)
    whole = isinstance(years, Sequence) and all(isinstance(year, Integral) for year in years)
    if not whole or len(years) != 2 or years[0] > years[1]:
        raise InputError(f"years is {years!r}. Give the first and the last, such as (2005, 2020).")
    return Settings(draws, seed, correction, (years[0], years[1]))


def estimated_chapters(
    store: FlowStore,
    chapters: Sequence[str],
    settings: Settings,
    jobs: int | None,
    timeout: float | None = None,
) -> Generator[tuple[str, Chapter], None, None]:
    """Yield each chapter's name and work as it finishes. One is read when a worker is ready."""
    tasks = ((name, _with_origins(store.chapter(name)), settings) for name in chapters)
    size = len(chapters) * _GOODS_IN_A_CHAPTER * settings.draws
    return in_parallel(_named, tasks, size=size, jobs=jobs, timeout=timeout)


def _with_origins(flows: pd.DataFrame) -> pd.DataFrame:
    return flows.assign(exporter=flows["exporter"].where(has_origin(flows)))


def _named(name: str, flows: pd.DataFrame, settings: Settings) -> tuple[str, Chapter]:
    return name, estimate_chapter(flows, settings)


def audit_of(goods: pd.DataFrame) -> Audit:
    """Account for every flow, from the counts in the chapters' table of goods."""
    audit, totals = Audit("substitution"), goods.sum(numeric_only=True)
    audit.record("read", "read", totals["rows"], totals["value"])
    rows, value = goods["rows"], goods["value"]
    for prefix, rule in (("other_years", "other years"), ("unknown", "flows of unknown origin")):
        if removed := totals[f"{prefix}_rows"]:
            audit.record(rule, "removed", removed, totals[f"{prefix}_value"])
        rows, value = rows - goods[f"{prefix}_rows"], value - goods[f"{prefix}_value"]
    ok = goods["status"] == OK
    for status, own in goods[~ok].groupby("status"):
        audit.record(
            f"goods with {status}, which take their relatives' values",
            "noted",
            rows[own.index].sum(),
            value[own.index].sum(),
            detail=listing(own["good"], 5),
        )
    audit.record(
        "trade of estimated goods that gives no yearly change to compare",
        "noted",
        0,
        (value - goods["used_value"])[ok].sum(),
        detail="first years, flows without a quantity, and origins that are alone or seldom sell",
    )
    audit.record("kept", "kept", rows.sum(), value.sum())
    return audit
