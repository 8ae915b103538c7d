"""The two-country model's tables."""

from dataclasses import dataclass, field

import pandas as pd

from elasticities.basics.summary import Summary
from elasticities.models.two_country.summary import of_equilibrium


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """What `solve_equilibrium` returns.

    Attributes:
        results: Real income and its change, by scenario, country and method.
        aggregators: The wedges of each composite import, by scenario.
        lines: Each line's imports and marginal rate, by scenario.
        dispersion: Home's results as its tariffs move toward their mean, unless switched off.
        sweep: `results` again for each value in the spec's sweep, if it has one.
        audit: What was read, removed, noted and kept.
    """

    results: pd.DataFrame
    aggregators: pd.DataFrame
    lines: pd.DataFrame
    dispersion: pd.DataFrame | None
    sweep: pd.DataFrame | None
    audit: pd.DataFrame
    _simulated: bool = field(default=False)

    def summary(self) -> Summary:
        """Show home's gains, and the bias of trade weights alone."""
        return of_equilibrium(
            self.results, self.aggregators, self.dispersion, self.sweep, simulated=self._simulated
        )
