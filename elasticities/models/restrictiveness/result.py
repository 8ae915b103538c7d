"""Tariff lines with their costs, by group and by line."""

from dataclasses import dataclass, replace

import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.models.common.maths import filling
from elasticities.models.restrictiveness.maths.indices import indices, ranked_lines
from elasticities.sources.tariffs.equivalents import NTM

_BEHIND_MARKET_ACCESS = ("coverage", "tariff_coverage", "ntm_coverage", "elasticity_from_own")


@dataclass(frozen=True)
class Costs:
    """Tariff lines with their values and elasticities, and how to group them."""

    filled: filling.Filled
    groups: list[str]
    audit: Audit

    def indices(self) -> pd.DataFrame:
        """Return one row per group, with the year if each group has just one."""
        lines, groups = self.filled.lines, self.groups
        one_year = (lines.groupby(groups, dropna=False)["year"].nunique(dropna=False) == 1).all()
        if "year" not in groups and one_year and lines["year"].notna().any():
            groups = [*groups, "year"]
        table = indices(self.filled, groups)
        parts = [table, self._across_sources(table, groups), self._with_measures(groups)]
        return self.audit.attach(pd.concat(parts, axis="columns"))

    def market_access(self) -> pd.DataFrame:
        """Return the OTRI that each exporter faces, over all its destinations and goods."""
        table = self.indices()
        labels = list(table.columns[: list(table).index("simple_tariff")])
        lines = self.filled.lines
        reached = lines["importer"].where(lines["value"] > 0)
        destinations = reached.groupby([lines[name] for name in labels], dropna=False).nunique()
        table = table.assign(exports=table["imports"], destinations=destinations.to_numpy())
        own = table.filter(regex="^otri").add_prefix("ma_")
        parts = [table[[*labels, "exports", "destinations", "weighted_tariff"]], own]
        access = pd.concat([*parts, table.filter(_BEHIND_MARKET_ACCESS)], axis="columns")
        return self.audit.attach(access)

    def _again(self, groups: list[str], *, draws: bool, **columns: Floats) -> pd.DataFrame:
        filled = replace(self.filled, lines=self.filled.lines.assign(**columns))
        return indices(
            filled if draws else replace(filled, deviations=filled.deviations[:, :0]), groups
        )

    def _across_sources(self, table: pd.DataFrame, groups: list[str]) -> pd.DataFrame | None:
        """Span the estimate, and the results with the most and the least elastic source."""
        moved = self.filled.by_source.values()
        if not moved:
            return None
        tables = [table, *(self._again(groups, draws=False, elasticity=each) for each in moved)]
        ends = {}
        for name in ("tri", "dwl"):
            values = pd.concat([each[name] for each in tables], axis="columns")
            ends[f"{name}_sources_low"] = values.min(axis="columns")
            ends[f"{name}_sources_high"] = values.max(axis="columns")
        return pd.DataFrame(ends)

    def _with_measures(self, groups: list[str]) -> pd.DataFrame | None:
        """Protection is the tariff plus the equivalent (Kee, Nicita and Olarreaga 2009)."""
        lines = self.filled.lines
        if NTM not in lines:
            return None
        protection = (lines["tariff"] + lines[NTM].fillna(0)).to_numpy()
        table = self._again(groups, draws=True, tariff=protection)
        names = {
            f"{name}{end}": f"{name}_with_ntm{end}"
            for name in ("weighted_tariff", "tri", "otri", "dwl")
            for end in ("", "_low", "_high")
        }
        keys, value = (
            [lines[name] for name in groups],
            lines["value"].where(lines["tariff"].notna()),
        )
        known, rated = (
            each.groupby(keys, dropna=False).sum()
            for each in (value.where(lines[NTM].notna()), value)
        )
        coverage = (known / rated.where(rated > 0)).to_numpy()
        return table.filter(list(names)).rename(columns=names).assign(ntm_coverage=coverage)

    def ranked_lines(self, top: int | None) -> pd.DataFrame:
        """Return each group's lines, largest loss first."""
        ranked = ranked_lines(self.filled.lines, self.groups, top).drop(
            columns=["gdp", "population"]
        )
        return self.audit.attach(
            ranked.drop(columns="year") if self.filled.lines["year"].isna().all() else ranked
        )
