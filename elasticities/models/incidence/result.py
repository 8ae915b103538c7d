"""The gains by income group, and the tables behind them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from elasticities.basics.audit_summary import of_warnings
from elasticities.basics.summary import Summary, with_rank
from elasticities.models.common.caveats import WithCaveats, is_caveat
from elasticities.models.incidence import chart, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Incidence(WithCaveats):
    """The tables of `incidence`. Changes are fractions. docs/incidence.md has the columns."""

    gains: pd.DataFrame
    """By experiment, country and income group, beside the two representative consumers."""
    countries: pd.DataFrame
    """By experiment, model and country: the national gain, wages, prices and tariff revenue."""
    flows: pd.DataFrame
    """Trade and tariffs before and after each experiment, in the model with groups."""
    baseline: pd.DataFrame
    """Each model's equilibrium with no shock, beside the data."""
    parameters: pd.DataFrame
    production_shares: pd.DataFrame
    gravity: pd.DataFrame | None
    """The Poisson regressions, if a theta was estimated."""
    firm_models: pd.DataFrame | None
    audit: pd.DataFrame
    simulated: bool
    _uncertain: tuple[str, ...] = ()
    """The estimates whose errors are in the intervals."""

    def summary(self) -> Summary:
        """Show the parameters, and each experiment's gains and errors."""
        return (
            summary.of_calibration(self.parameters, self.audit, self.simulated)
            + summary.of_gravity(self.gravity)
            + summary.of_baseline(self.baseline, self.flows, self.parameters, self.caveats)
            + summary.of_gains(self.gains, self._uncertain)
            + with_rank(summary.of_firms(self.firm_models), "detail")
            + of_warnings(self.audit[~is_caveat(self.audit)])
        )

    def plot(
        self, experiment: str | None = None, *, column: str = "gain", ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a column of `gains` from poor to rich, with a line per country.

        `column` is "gain", "error_cobb_douglas" or "error_nonhomothetic". The default experiment
        is the first.
        """
        return chart.by_group(self.gains, experiment, column, self.simulated, ax=ax)

    def __repr__(self) -> str:
        experiments = ", ".join(self.gains["experiment"].unique())
        countries = f"{self.baseline['country'].nunique()}{' simulated' * self.simulated} countries"
        return f"<Incidence of {experiments} in {countries}: see .summary() and .gains>"
