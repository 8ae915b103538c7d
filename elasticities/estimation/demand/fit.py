"""The result of estimating every good."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from elasticities.basics.summary import Summary
from elasticities.errors import InputError
from elasticities.estimation.demand import findings
from elasticities.estimation.demand.good import OK
from elasticities.estimation.demand.inspection import full_result
from elasticities.estimation.demand.settings import Settings
from elasticities.panel.model import Panel


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates for every good in a panel. `estimate` makes one.

    Attributes:
        elasticities: One row per importer and good.
        goods: One row per good, estimated or not.
        draws: Up to 200 draws of each good's `a_nn`, a column each. A draw resamples the same
            importers for all goods, so these serve for intervals of anything that adds goods up.
            They are empty for a good whose interval is unbounded.
        panel: The sample.
        settings: The estimator's settings.
    """

    elasticities: pd.DataFrame = field(repr=False)
    goods: pd.DataFrame = field(repr=False)
    draws: pd.DataFrame = field(repr=False)
    panel: Panel
    settings: Settings

    def summary(self) -> Summary:
        """Say what was estimated, how the elasticities are spread, and how far to trust them."""
        return findings.summarize(self.elasticities, self.goods, self.settings)

    def inspect(self, good: str) -> Any:
        """Return linearmodels' free fit of one good, on the same sample, clustered by importer.

        It is a result of `PanelOLS`, or of `IV2SLS` with an instrument. Its coefficient on `price`
        is `a_nn_unconstrained`, and that coefficient's error is `clustered_se`.
        """
        status = self.goods.loc[self.goods["good"] == good, "status"]
        if status.empty:
            raise InputError(
                f"There is no good {good!r} in this fit. Codes are text, with their leading "
                f"zeros, such as {self.goods['good'].iloc[0]!r}; see the table of goods."
            )
        if status.iloc[0] != OK:
            raise InputError(
                f"Good {good} was not estimated ({status.iloc[0]}). Choose one with status 'ok'."
            )
        return full_result(self.panel, self.settings, good)


def draw_deviations(fit: Fit) -> pd.DataFrame:
    """Return each good's joint draws less its estimate."""
    return fit.draws.sub(fit.goods["a_nn"].to_numpy(), axis="index")
