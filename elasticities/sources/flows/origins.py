"""Trade files in any layout, to flows by origin: in memory, or on disk by chapter."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import replaced, stack, summed
from elasticities.files.paths import Sources
from elasticities.files.scratch import scratch
from elasticities.sources.flows import counting, quantities
from elasticities.sources.flows.cleaning import Block, Cleaning, cleaning
from elasticities.sources.flows.imports import Cells
from elasticities.sources.flows.options import Options
from elasticities.sources.flows.splitting import KEYS, by_origin
from elasticities.sources.flows.store import FlowStore, StoreWriter, as_public


def read_flows(sources: Sources, **options: Any) -> pd.DataFrame:
    """Read trade as `read_imports` does, with the same options, but keep each origin and line.

    The values sum to those of `read_imports`. What a World row holds beyond its partners has the
    exporter "unspecified". `max_unit_value_ratio` applies to each origin's own series.

    Returns:
        `importer`, `exporter`, `year`, `good`, `line` (the national code, or ""), `value` (US
        dollars), `quantity` and `unit`, with the labels as categories. A flow has a row for each
        unit. `audit` gives its audit.
    """
    with cleaning(sources, Options(**options), needs_quantities=False) as opened:
        origins = Origins(opened)
        flows = stack([origins.of(block) for block in opened.blocks()])
    flows = as_public(origins.checked(flows))
    return origins.ledger().close(flows)


@contextmanager
def opened_flows(sources: Sources | FlowStore, **options: Any) -> Iterator[FlowStore]:
    """Provide flows in pieces: a store as it is, or files read into a temporary one."""
    if isinstance(sources, FlowStore):
        yield sources
        return
    with scratch() as folder:
        yield store_flows(sources, folder, **options)


def store_flows(sources: Sources, folder: Path, **options: Any) -> FlowStore:
    """Do what `read_flows` does, into a folder."""
    earlier = Audit.of(sources, "flows") if isinstance(sources, pd.DataFrame) else None
    if earlier and options.get("source_revision") is None:
        options["source_revision"] = earlier.detail("revision") or None
    with cleaning(sources, Options(**options), needs_quantities=False) as opened:
        store, ledger = _stored(opened, folder, None)
    ledger.announce()
    return store


def imports_and_store(
    sources: Sources, folder: Path, **options: Any
) -> tuple[pd.DataFrame, FlowStore | None]:
    """Read the files once, for `read_imports`'s table and, if they have partners, a store.

    The scratch space is in `folder` too, as the system's temporary folder may lie in memory.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with cleaning(sources, Options(**options), needs_quantities=True, inside=folder) as opened:
        cells, store = Cells(), None
        if opened.staged.has_partners:
            store, _ = _stored(opened, folder, cells)
        else:
            for block in opened.blocks():
                cells.add(block)
    return cells.finished(opened.audit, opened.options), store


class Origins:
    """Splits blocks by origin, and keeps what that adds to the audit apart from the cells'."""

    def __init__(self, opened: Cleaning) -> None:
        self._opened, self._own = opened, Audit("flows")

    def of(self, block: Block) -> pd.DataFrame:
        return by_origin(
            block, self._own, drop_estimated=self._opened.options.drop_estimated_weights
        )

    def checked(self, flows: pd.DataFrame) -> pd.DataFrame:
        """Blank the quantities that `max_unit_value_ratio` rules out. All years must be there."""
        if not (ratio := self._opened.options.max_unit_value_ratio):
            return flows
        unit_value = flows["value"] / flows["quantity"].where(flows["quantity"] > 0)
        series = [name for name in KEYS if name != "year"]
        far = quantities.outliers(flows, unit_value, series, ratio, self._own)
        blanked = flows.assign(
            quantity=flows["quantity"].mask(far, 0.0),
            unit=replaced(flows["unit"], far, quantities.NO_UNIT),
        )
        checked = summed(blanked, KEYS, ["value", "quantity"])
        self._own.merged("flows without a quantity, summed", len(flows), len(checked))
        return checked

    def ledger(self) -> Audit:
        ledger = self._opened.audit.joined(self._own)
        for rule in (counting.PARTNERS_RULE, counting.FINER_RULE):
            ledger.rename(rule, "removed", f"{rule}, used only to split it")
        return ledger


def _stored(opened: Cleaning, folder: Path, cells: Cells | None) -> tuple[FlowStore, Audit]:
    origins = Origins(opened)
    with StoreWriter(folder) as writer:
        for block in opened.blocks():
            writer.add(origins.of(block))
            if cells:
                cells.add(block)
        if opened.options.max_unit_value_ratio:
            writer.revise(origins.checked)
        return writer.finished(ledger := origins.ledger()), ledger
