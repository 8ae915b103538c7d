"""What `smart` and `gsim` return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.categories import with_columns
from elasticities.basics.summary import Summary
from elasticities.errors import SolverError
from elasticities.files.spool import loaded
from elasticities.models.common.caveats import WithCaveats
from elasticities.models.common.groupings import By, with_groups
from elasticities.models.common.provenance import AS_RUN, as_sensitivity
from elasticities.models.markets import summary
from elasticities.models.markets.alternatives import one_per_market, variants
from elasticities.models.markets.doubts import is_negative, sold_to_one_importer
from elasticities.models.markets.inputs import Flows
from elasticities.models.markets.solving import SMART_EFFECTS, Solver
from elasticities.models.markets.spec import Method
from elasticities.models.markets.totals import Drawn, added_up

_MOST_LINES_VARIED = 2_000_000  # Beyond that, a summary does not wait for four more solutions.
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False)
class Solution:
    flows: Flows
    solver: Solver
    method: Method
    new_value: Floats
    out_of_range: Flags
    """By line."""
    drawn: Drawn | None
    main_totals: pd.DataFrame


@dataclass(frozen=True, eq=False)
class MarketResult(WithCaveats):
    table: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    _solution: Solution = field(repr=False)

    _AMOUNTS: ClassVar[Sequence[str]]
    _MAIN: ClassVar[str]

    def by(self, columns: By = None) -> pd.DataFrame:
        """Add the effects up by any of the table's labels, "chapter" or "heading"; or over all."""
        if with_groups(self.table.head(1), columns)[1] == [self._MAIN]:
            return self._solution.main_totals.copy()
        return added_up(self.table, columns, self._AMOUNTS, self._solution.drawn)[0]

    @property
    def caveats(self) -> list[str]:
        """What must be said beside these numbers, with the exact totals if they are needed."""
        if not self._solution.out_of_range.any():
            return super().caveats
        averaged = self._uniform is not self._solution.flows
        return [*super().caveats, summary.of_exact(self._exact_totals, averaged=averaged)]

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The main totals as run, and at each end of what is plausible for an assumed elasticity.

        All rows are by one `method`: the exact one, if the linear one fails in any of them.
        """
        if self._solution.method == "linear" and not self._solution.out_of_range.any():
            table = self._varied(self._solution.flows, "linear", self.table)
            if table is not None:
                return table
        exact = self.table if self._solution.method == "exact" else self._exact
        table = None if exact is None else self._varied(self._uniform, "exact", exact)
        as_run = {(AS_RUN, np.nan): self._sums(self.table).assign(method=self._solution.method)}
        return as_sensitivity(as_run) if table is None else table

    def _varied(self, flows: Flows, method: Method, as_run: pd.DataFrame) -> pd.DataFrame | None:
        """Return None if a variant has an impossible answer. One with no answer has empty rows."""
        sums = self._sums(as_run)
        tables = {(AS_RUN, np.nan): sums}
        for name, value, variant in variants(flows, self._not_varied):
            try:
                table, new_value = self._solution.solver.table(variant, method)
            except SolverError:
                tables[name, value] = sums[[self._MAIN]]
                continue
            if is_negative(variant.lines, new_value).any():
                return None
            tables[name, value] = self._sums(table)
        return as_sensitivity(tables).assign(method=method)

    @property
    def _not_varied(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def _uniform(self) -> Flows:
        return one_per_market(self._solution.flows)

    @cached_property
    def _exact(self) -> pd.DataFrame | None:
        try:
            return self._solution.solver.table(self._uniform, "exact")[0]
        except SolverError:
            return None

    @property
    def _exact_totals(self) -> pd.DataFrame | None:
        """The main totals by the exact method, where the linear ones need them beside them."""
        if not self._solution.out_of_range.any() or self._exact is None:
            return None
        return self._sums(self._exact)

    def _sums(self, table: pd.DataFrame, by: str | None = None) -> pd.DataFrame:
        return added_up(table, by or self._MAIN, self._AMOUNTS, None)[0]

    def _headline(self) -> summary.Headline:
        own = self._solution
        drawn = own.flows.drawn_names if own.drawn else []
        return summary.Headline(
            own.main_totals, self._exact_totals, own.method, drawn, self.caveats
        )

    def _assumptions(self, scale: float) -> Summary:
        lines = self._solution.flows.lines
        varied = self.sensitivity if len(lines) <= _MOST_LINES_VARIED else None
        return summary.of_inputs(lines, self.audit) + summary.of_sensitivity(
            varied, self._MAIN, scale, self._not_varied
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
        """Show the effects by importer, exporter, chapter and good, and what they rest on."""
        own = self._solution
        impossible = is_negative(own.flows.lines, own.new_value).any()
        parts = self._exact if impossible else self.table
        names = () if parts is None else ("exporter", "chapter", "good")
        others = {name: self._sums(parts, name) for name in names if parts is not None}
        scale = summary.scale_for(own.main_totals["value"].max())
        method = "exact" if impossible else own.method
        return summary.of_smart(self._headline(), others, method, scale) + self._assumptions(scale)


_TRADE = ("exports", "export_change", "imports", "import_change")
_GSIM_EFFECTS = ("producer_surplus", "consumer_surplus", "revenue_change", "welfare")


@dataclass(frozen=True, eq=False)
class Gsim(MarketResult):
    """What `gsim` returns.

    Attributes:
        table: One row per good and country, with its effects. Its labels are categories.
        audit: What was read, removed, noted and kept, and how elasticities were filled.
    """

    _AMOUNTS = (*_GSIM_EFFECTS, *_TRADE, "domestic_sales", "domestic_change")
    _MAIN = "country"

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The flows that were simulated, with their `new_value` at the new world prices."""
        return loaded(spooled_flows(self).copy())

    def summary(self) -> Summary:
        """Show who gains and loses, and what that rests on."""
        own = self._solution
        tables = {own.method: self.table}
        if own.out_of_range.any() and self._exact is not None:
            tables["exact"] = self._exact
        scale = summary.scale_for(own.main_totals["exports"].max())
        return summary.of_gsim(self._headline(), tables, scale) + self._assumptions(scale)

    @cached_property
    def _not_varied(self) -> tuple[str, ...]:
        """A finite supply means nothing without the exporters' other markets."""
        flows = self._solution.flows
        if not flows.given["supply"].assumed.any():
            return ()
        value = flows.lines["value"].to_numpy()
        alone = value[sold_to_one_importer(flows.lines)].sum()
        return ("supply",) if alone > _MOSTLY * value.sum() else ()


def spooled_flows(result: Gsim) -> pd.DataFrame:
    """Return `Gsim.flows` with its rates and elasticities still on disk, to write in pieces."""
    own = result._solution
    verdict = {"out_of_range": own.out_of_range} if own.out_of_range.any() else {}
    return with_columns(own.flows.lines, {"new_value": own.new_value, **verdict})
