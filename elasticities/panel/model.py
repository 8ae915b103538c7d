"""The estimation sample."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Panel:
    """The cells that the estimator sees, and where they came from. `build_panel` makes one.

    Attributes:
        cells: One row per good, importer and year, sorted in that order. `value` is in US dollars.
            `share` is minus the value over GDP. `real_price` is the log of the unit value over the
            deflator, centred within its series, and `price` is the log price relative to all
            other goods. `capital_ratio` and `land_ratio` are logs, per worker. The categories of
            `good` include the goods that lost all their cells.
        countries: The country data for all years, with any capital that was built.
        audit: What was removed or noted, from the files to this sample.
    """

    cells: pd.DataFrame = field(repr=False)
    countries: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"Panel({self})"

    def __str__(self) -> str:
        cells = self.cells
        return (
            f"{len(cells):,} cells: {cells['good'].nunique():,} goods, "
            f"{cells['importer'].nunique():,} importers, "
            f"{cells['year'].min()}-{cells['year'].max()}"
        )
