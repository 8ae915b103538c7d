"""What `smart` and `gsim` return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.summary import Summary
from elasticities.models.common.groupings import By, with_groups
from elasticities.models.markets.inputs import Flows
from elasticities.models.markets.summary import of_gsim, of_inputs, of_smart
from elasticities.models.markets.totals import Drawn, added_up


@dataclass(frozen=True, eq=False)
class MarketResult:
    table: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    _flows: Flows = field(repr=False)
    _method: str = field(repr=False)
    _drawn: Drawn | None = field(repr=False)
    _main_totals: pd.DataFrame = field(repr=False)

    _AMOUNTS: ClassVar[Sequence[str]]
    _MAIN: ClassVar[str]

    def by(self, columns: By = None) -> pd.DataFrame:
        """Add the effects up by any of the table's labels, "chapter" or "heading"; or over all."""
        if with_groups(self.table.head(1), columns)[1] == [self._MAIN]:
            return self._main_totals.copy()
        return added_up(self.table, columns, self._AMOUNTS, self._drawn)[0]


SMART_EFFECTS = (
    "creation",
    "diversion",
    "price_effect",
    "revenue_change",
    "consumer_surplus",
    "welfare",
)


@dataclass(frozen=True, eq=False)
class Smart(MarketResult):
    """What `smart` returns.

    Attributes:
        table: One row per input row, with its effects. Its labels are categories.
        audit: What was read, removed, noted and kept, and how elasticities were filled.
    """

    _AMOUNTS = ("value", "new_value", *SMART_EFFECTS)
    _MAIN = "importer"

    def summary(self) -> Summary:
        """Show the effects by importer, exporter, chapter and good."""
        others = {
            name: added_up(self.table, name, self._AMOUNTS, None)[0]
            for name in ("exporter", "chapter", "good")
        }
        return of_smart(self._main_totals, others, self._method) + (
            of_inputs(self._flows.lines, self.audit)
        )


_TRADE = ("exports", "export_change", "imports", "import_change")
_GSIM_EFFECTS = ("producer_surplus", "consumer_surplus", "revenue_change", "welfare")


@dataclass(frozen=True, eq=False)
class Gsim(MarketResult):
    """What `gsim` returns.

    Attributes:
        table: One row per good and country, with its effects. Its labels are categories.
        audit: What was read, removed, noted and kept, and how elasticities were filled.
    """

    _new_value: Floats = field(repr=False)

    _AMOUNTS = (*_GSIM_EFFECTS, *_TRADE, "domestic_sales", "domestic_change")
    _MAIN = "country"

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The flows that were simulated, with their `new_value` at the new world prices."""
        return self._flows.lines.copy().assign(new_value=self._new_value)

    def summary(self) -> Summary:
        """Show who gains and loses."""
        return of_gsim(self._main_totals, self.table, self._method) + (
            of_inputs(self._flows.lines, self.audit)
        )
