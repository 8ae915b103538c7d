"""Tariff lines with their costs, by group and by line."""

from dataclasses import dataclass

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.models.common.maths import filling
from elasticities.models.restrictiveness.maths.indices import indices, ranked_lines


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
        return self.audit.attach(indices(self.filled, groups))

    def ranked_lines(self, top: int | None) -> pd.DataFrame:
        """Return each group's lines, largest loss first."""
        ranked = ranked_lines(self.filled.lines, self.groups, top).drop(
            columns=["gdp", "population"]
        )
        return self.audit.attach(
            ranked.drop(columns="year") if self.filled.lines["year"].isna().all() else ranked
        )
