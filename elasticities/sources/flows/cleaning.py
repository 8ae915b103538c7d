"""The one path from trade files to clean flows, of which cells and origins are two views."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import group_numbers, mapped, recode, stack
from elasticities.basics.threads import one_ahead
from elasticities.files.paths import Sources
from elasticities.files.scratch import scratch
from elasticities.sources.countries.codes import only_countries
from elasticities.sources.flows import counting, identity, quantities
from elasticities.sources.flows.customs import UnitChanges
from elasticities.sources.flows.files import Files, nothing_left
from elasticities.sources.flows.options import Options
from elasticities.sources.flows.staging import Stage
from elasticities.sources.flows.versions import in_one_revision
from elasticities.sources.goods import revisions
from elasticities.sources.goods.codes import outside_the_hs
from elasticities.sources.overlaps import Reading

AMOUNTS = ["value", "priced_value", "quantity"]

_KEPT = [*identity.CELL, *identity.LINE, "partner", "month", "unit", *AMOUNTS, "file", "row"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Block:
    """Some whole years of some importers."""

    totals: pd.DataFrame
    """The rows that make up the cells, each dollar once, measured and in the revision asked for."""
    parts: pd.DataFrame | None
    """The same trade with its partners and finer lines, if any lie beside their totals. The
    column `cell` joins them to `totals`, whose `place` is a row's index here."""


class Cleaning:
    """Trade files that have been read, and wait to be cleaned a block at a time."""

    def __init__(self, options: Options, staged: Stage) -> None:
        self.options, self.staged = options, staged
        self.reading = Reading(Audit("imports"), options.on_conflict)
        self.audit = self.reading.audit
        self._tables = revisions.read_concordances(
            options.concordances, options.revision, self.audit
        )

    def blocks(self, year: int | None = None) -> Iterator[Block]:
        """Yield the blocks of every year, or of one. The audit is complete after the last."""
        return one_ahead(self._blocks(year))

    def _blocks(self, year: int | None) -> Iterator[Block]:
        audit, units, by_revision = self.audit, UnitChanges(), []
        for flows in self.staged.blocks():
            if year is not None:
                flows = audit.remove(flows, flows["year"] != year, "other years")
            if len(flows) and len((block := self._cleaned(flows, units)).totals):
                revision, value = block.totals["revision"].cat, block.totals["value"]
                sums = {
                    "rows": np.bincount(revision.codes),
                    "value": np.bincount(revision.codes, value),
                }
                labels = revision.categories[: len(sums["rows"])]
                by_revision.append(pd.DataFrame({"revision": labels, **sums}).query("rows > 0"))
                yield block
        if not by_revision:
            raise nothing_left(self.reading)
        units.note(audit)
        if self._tables:
            audit.record("revision", "noted", 0, detail=self._tables.target)
        else:
            revisions.note_revisions(stack(by_revision), audit)

    def _cleaned(self, flows: pd.DataFrame, units: UnitChanges) -> Block:
        audit, options = self.audit, self.options
        flows = identity.without_copies(flows, self.reading)
        flows = counting.without_breakdowns(flows, audit)
        flows = identity.with_one_world(flows, self.reading)
        flows = flows.assign(priced_value=flows["value"])
        totals, parts = counting.totals(flows, audit), None
        if len(totals) < len(flows):
            parts = flows.assign(cell=group_numbers(flows, identity.CELL))
            totals = totals.assign(cell=parts["cell"], place=totals.index)
        audit.whole += totals["value"].sum()
        totals = only_countries(totals, "importer", audit, warn=True)
        totals = counting.with_complete_years(totals, audit, drop=options.drop_incomplete_years)
        counting.note_sums(totals, audit)
        units.add(totals)
        if (outside := mapped(totals["good"], _is_national, np.bool_)).any():
            chapters = recode(totals["good"], lambda code: f"chapter {code[:2]}")
            audit.tally(totals, outside, "chapters outside the HS, kept", chapters)
        totals = quantities.measured(totals, audit, drop_estimated=options.drop_estimated_weights)
        totals = totals[_KEPT if parts is None else [*_KEPT, "cell", "place"]]
        if self._tables:
            totals = revisions.converted(totals, self._tables, AMOUNTS, audit)
        totals = in_one_revision(totals, self.reading, self._tables.target if self._tables else "")
        if self._tables:
            totals = totals.assign(good=recode(totals["good"], lambda code: code[: options.level]))
        return Block(totals, parts)


@contextmanager
def cleaning(
    sources: Sources, options: Options, *, needs_quantities: bool, inside: Path | None = None
) -> Iterator[Cleaning]:
    """Read every file. What does not fit in memory waits in a scratch folder."""
    with scratch(inside) as folder, Stage(folder) as staged:
        opened = Cleaning(options, staged)
        files = Files(options, opened.reading, needs_quantities=needs_quantities)
        for flows in one_ahead(files.flows(sources)):
            staged.add(flows)
        _log.info("Cleaning the flows")
        yield opened


def _is_national(code: str) -> bool:
    return len(code) >= 6 and outside_the_hs(code)
