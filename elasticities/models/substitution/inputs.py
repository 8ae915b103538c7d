"""Stored flows, handed to workers a piece at a time, and the audit of what they used."""

import logging
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import repeat
from numbers import Integral
from typing import Any, get_args

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.choices import check_choice
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.parallel import in_parallel
from elasticities.estimation.substitution.chapter import OK, Chapter, Settings, estimate_chapter
from elasticities.estimation.substitution.liml import Correction
from elasticities.files.formats import scan
from elasticities.files.paths import Sources
from elasticities.sources.flows.files import PUBLISHED
from elasticities.sources.flows.origins import opened_flows
from elasticities.sources.flows.store import FlowStore, has_origin
from elasticities.sources.publishers.plain import IMPORTS

LEAST_DRAWS = 40

_log = logging.getLogger(__name__)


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


@contextmanager
def opened_origins(sources: Sources, reading: Mapping[str, Any]) -> Iterator[FlowStore]:
    """Provide flows in pieces. Without a column of origins, their rows would look like copies."""
    with ExitStack() as stack:
        try:
            store = stack.enter_context(opened_flows(sources, **reading))
        except InputError as error:
            if name := _without_origins(sources, reading.get("columns")):
                raise InputError(
                    f"{name} has no origins: substitution needs a column 'exporter'. Add it, or "
                    "map it (--column exporter=HEADER)."
                ) from error
            raise
        yield store


def _without_origins(sources: Sources, columns: Mapping[str, str] | None) -> str:
    """Name the first file, if it is a plain table of imports with no column of exporters."""
    with suppress(InputError):
        first = next(next(scan(sources, [*PUBLISHED, IMPORTS.renamed(columns)], Audit("flows"))))
        if first.layout not in PUBLISHED and "exporter" not in first:
            return first.source
    return ""


def estimated_pieces(
    store: FlowStore,
    settings: Settings,
    jobs: int | None,
    timeout: float | None = None,
    skip: Collection[int] = (),
) -> Generator[tuple[int, Chapter], None, None]:
    """Yield each piece's number and work as it finishes. One is read when a worker is ready."""
    left = {number: goods for number, goods in enumerate(store.pieces) if number not in skip}
    goods = {good for piece in left.values() for good in piece}
    tasks = zip(left, map(_with_origins, store.only(goods)), repeat(settings), strict=False)
    size = len(goods) * settings.draws
    with closing(in_parallel(_numbered, tasks, size=size, jobs=jobs, timeout=timeout)) as results:
        for done, result in enumerate(results, start=1 + len(skip)):
            _log_progress(done, len(store.pieces))
            yield result


def _log_progress(done: int, total: int) -> None:
    milestone = 10 * done // total > 10 * (done - 1) // total
    progress = {"task": "Substitution", "done": done, "total": total, "milestone": milestone}
    _log.info("Substitution: %d of %d batches of goods done", done, total, extra=progress)


def _with_origins(flows: pd.DataFrame) -> pd.DataFrame:
    return flows.assign(exporter=flows["exporter"].where(has_origin(flows)))


def _numbered(number: int, flows: pd.DataFrame, settings: Settings) -> tuple[int, Chapter]:
    return number, estimate_chapter(flows, settings)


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
