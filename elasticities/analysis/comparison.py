"""Two tables of elasticities, side by side."""

from dataclasses import dataclass, field
from math import nan

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary
from elasticities.errors import InputError
from elasticities.sources.elasticity_tables import read_elasticities
from elasticities.stored.run import Estimates, as_fit

_GAPS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Comparison:
    """How far two tables of elasticities agree. `compare` makes one.

    Attributes:
        pairs: The rows that both have, with `first`, `second` and their `gap`, largest gap first.
        only_first, only_second: How many rows the other table lacks.
        rank_correlation: Spearman's, over `pairs`.
        median_gap: The median absolute gap.
    """

    pairs: pd.DataFrame = field(repr=False)
    only_first: int
    only_second: int
    rank_correlation: float
    median_gap: float

    def summary(self) -> Summary:
        """Give the overlap, the agreement, and the largest gaps."""
        largest = self.pairs.head(_GAPS_SHOWN)
        numbers = {name: shown(largest[name], ".2f") for name in ("first", "second", "gap")}
        by_good = (
            ""
            if "importer" in self.pairs
            else "Goods are compared, each at its median over any importers."
        )
        return summary(
            "Comparison",
            by_good,
            f"{len(self.pairs):,} in both; {self.only_first:,} in the first only, and "
            f"{self.only_second:,} in the second only. Over those in both, the medians are "
            f"{self.pairs['first'].median():.2f} and {self.pairs['second'].median():.2f}, the rank "
            f"correlation is {self.rank_correlation:.2f}, and the median gap is "
            f"{self.median_gap:.2f}. The largest gaps:",
            largest.assign(**numbers),
        )


def side_by_side(first: pd.DataFrame, second: pd.DataFrame) -> Comparison:
    """Match on importer and good; on good alone, at the median, if either has no importers."""
    keys = ["importer", "good"] if "importer" in first and "importer" in second else ["good"]
    ours, theirs = (
        table.groupby(keys, as_index=False)[["elasticity"]].median() for table in (first, second)
    )
    pairs = ours.rename(columns={"elasticity": "first"}).merge(
        theirs.rename(columns={"elasticity": "second"})
    )
    pairs["gap"] = pairs["first"] - pairs["second"]
    ranks = pairs[["first", "second"]].rank()
    return Comparison(
        pairs.sort_values("gap", key=abs, ascending=False, kind="stable", ignore_index=True),
        only_first=len(ours) - len(pairs),
        only_second=len(theirs) - len(pairs),
        rank_correlation=ranks["first"].corr(ranks["second"]) if ranks.nunique().min() > 1 else nan,
        median_gap=float(pairs["gap"].abs().median()),
    )


def compare(first: Estimates, second: Estimates, *, importer: str | None = None) -> Comparison:
    """Compare two sets of elasticities: their overlap, rank correlation and largest gaps.

    Args:
        first, second: Each a fit, a run or its folder, or a table or its file.
        importer: Compare this importer alone. A table without importers is taken to be its own.
    """
    tables = []
    for source in (first, second):
        fit = as_fit(source)
        table = fit.elasticities if fit else read_elasticities(source)  # type: ignore[arg-type]
        if importer is not None:
            table = (
                table[table["importer"] == importer]
                if "importer" in table
                else table.assign(importer=importer)
            )
        tables.append(table)
    comparison = side_by_side(*tables)
    if comparison.pairs.empty:
        raise InputError(
            "The two tables have nothing in common. Check that they cover the same importers, as "
            "ISO3 codes, and the same goods, at the same level of the HS."
        )
    return comparison
