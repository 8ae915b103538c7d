"""What `backtest` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from elasticities.basics.audit_summary import of_warnings
from elasticities.basics.summary import Summary
from elasticities.models.backtest import chart, summary
from elasticities.models.common.substitution import TariffResponse

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Backtest(TariffResponse):
    """What a change in tariffs did. The models take it as `substitution`.

    Attributes:
        responses: One row a year: `substitution`, with `se`, `ci_low` and `ci_high`. Those before
            the base year are a check on trends, and should be near zero.
        scores: Each candidate's `error_ratio` in each later year. Under 1 beats "no response".
        groups: The responses by chapter or sector, pooled and on their own.
        binned: Predicted and actual changes in log value, in equal groups of flows.
        markets: SMART's imports and revenue beside the actual ones, if the flows have the whole
            market.
        substitution: Each good's value, as the models take it: its group's, in one year.
        audit: What was read, removed, noted and kept.
    """

    responses: pd.DataFrame = field(repr=False)
    scores: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    binned: pd.DataFrame = field(repr=False)
    markets: pd.DataFrame | None = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    _design: summary.Design = field(repr=False)

    def summary(self) -> Summary:
        """Show the response by year, the candidates' scores, and what limits them."""
        design = self._design
        return (
            summary.of_responses(self.responses, design)
            + summary.of_scores(self.scores)
            + summary.of_groups(self.groups, design)
            + summary.of_markets(self.markets, self.audit, design)
            + of_warnings(self.audit)
        )

    def plot_responses(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the response over time, with its intervals."""
        return chart.responses(self.responses, self._design.base, ax)

    def plot_predictions(self, year: int | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw each candidate's predicted changes against the actual ones."""
        return chart.predictions(self.binned, year or self._design.year, ax)
