"""The two-country model's tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from elasticities.basics.summary import Summary, with_rank
from elasticities.models.common.caveats import WithCaveats
from elasticities.models.two_country import summary


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(WithCaveats):
    """What `solve_equilibrium` returns.

    Attributes:
        results: Real income and its change, by scenario, country and method.
        aggregators: The wedges of each composite import, by scenario.
        lines: Each line's imports and marginal rate, by scenario.
        dispersion: Home's results as its tariffs move toward their mean, unless switched off.
        sweep: `results` again for each value in the spec's sweep, if it has one.
        audit: What was read, removed, noted and kept.
        baseline: With no transfer, the benchmark's imports beside the data's.
    """

    results: pd.DataFrame
    aggregators: pd.DataFrame
    lines: pd.DataFrame
    dispersion: pd.DataFrame | None
    sweep: pd.DataFrame | None
    audit: pd.DataFrame
    _simulated: bool = field(default=False)
    baseline: pd.DataFrame | None = None
    _vary: Callable[[], pd.DataFrame] = pd.DataFrame
    _drawn: list[str] = field(default_factory=list)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The line-level gains as run, and with other plausible values of what was assumed."""
        return self._vary()

    def summary(self) -> Summary:
        """Show home's gains, and the bias of trade weights alone."""
        return (
            summary.of_benchmark(self.aggregators, self.baseline, simulated=self._simulated)
            + summary.of_gains(self.results, self._drawn, self.caveats)
            + summary.of_assumptions(self.audit, self.sensitivity)
            + with_rank(summary.of_variations(self.dispersion, self.sweep), "detail")
        )
