"""The estimation sample."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.wording import count
from elasticities.panel.designs import Across, Price


@dataclass(frozen=True, eq=False)
class Panel:
    """The cells that the estimator sees, and where they came from. `build_panel` makes one.

    Attributes:
        cells: One row per good, importer and year, sorted in that order. `value` and `unit_value`
            are in US dollars. `share` is minus the value over GDP. `real_price` is the log of the
            unit value over the deflator, centred within its series, and `price` is the log price
            relative to all other goods. `capital_ratio` and `land_ratio` are logs, per worker. The
            categories of `good` include the goods that lost all their cells.
        countries: The country data for all years, with any capital that was built.
        audit: What was removed or noted, from the files to this sample.
        across, price: What `estimate` uses unless it is told otherwise.
    """

    cells: pd.DataFrame = field(repr=False)
    countries: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    across: Across = "importers"
    price: Price = "unit_value"

    def __repr__(self) -> str:
        return f"Panel({self})"

    def __str__(self) -> str:
        cells = self.cells
        return (
            f"{len(cells):,} cells: {cells['good'].nunique():,} goods, "
            f"{count(cells['importer'].nunique(), 'importer')}, "
            f"{cells['year'].min()}-{cells['year'].max()}"
        )

    def assign(self, **columns: Floats) -> "Panel":
        """Return a panel with these columns, in the order of `cells`, added or replaced."""
        return replace(self, cells=self.cells.assign(**columns))

    def noted(
        self, rule: str, rows: int, value: float, *, detail: str = "", warn: bool = False
    ) -> "Panel":
        """Return a panel whose audit also notes these rows of the imports."""
        audit = self.audit
        read = audit.loc[(audit["table"] == "imports") & (audit["action"] == "read"), "value"].sum()
        row = ["imports", rule, "noted", rows, value, value / read, warn, detail]
        entry = pd.DataFrame([row], columns=audit.columns)
        return replace(self, audit=pd.concat([audit, entry], ignore_index=True))

    def log_deflator(self) -> Floats:
        """Return the log of each cell's importer's dollar deflator."""
        cells = self.cells
        years = pd.RangeIndex(cells["year"].min(), cells["year"].max() + 1)
        grid = self.countries.pivot(index="country", columns="year", values="deflator")
        logs = np.log(grid.reindex(cells["importer"].cat.categories, columns=years).to_numpy())
        return np.asarray(logs[cells["importer"].cat.codes, cells["year"] - years[0]])

    def only(self, goods: list[str]) -> "Panel":
        """Return a panel of these goods alone. The audit still describes the whole."""
        cells = self.cells[self.cells["good"].isin(goods)].reset_index(drop=True)
        kept = cells["good"].cat.categories.intersection(goods)
        return replace(self, cells=cells.assign(good=cells["good"].cat.set_categories(kept)))


def series_starts(cells: pd.DataFrame) -> Integers:
    """Return the first row of each series (a good and an importer) in sorted cells."""
    good, importer = cells["good"].cat.codes.to_numpy(), cells["importer"].cat.codes.to_numpy()
    return np.flatnonzero(np.r_[True, (good[1:] != good[:-1]) | (importer[1:] != importer[:-1])])


def series_numbers(cells: pd.DataFrame) -> Integers:
    """Number each row's series, from 0."""
    starts = series_starts(cells)
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=len(cells)))
