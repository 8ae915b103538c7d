"""The result of estimating every good."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.estimation import findings
from elasticities.estimation.good import COLUMNS, OK, set_up
from elasticities.estimation.settings import Settings
from elasticities.panel.model import Panel
from elasticities.summary import Summary

if TYPE_CHECKING:
    from linearmodels.panel.results import PanelEffectsResults


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates for every good in a panel. `estimate` makes one.

    Attributes:
        elasticities: One row per importer and good.
        goods: One row per good, estimated or not.
        panel: The sample.
        settings: The estimator's settings.
    """

    elasticities: pd.DataFrame = field(repr=False)
    goods: pd.DataFrame = field(repr=False)
    panel: Panel
    settings: Settings

    def summary(self) -> Summary:
        """Say what was estimated, how the elasticities are spread, and how far to trust them."""
        return findings.summarize(self.elasticities, self.goods, self.settings)

    def inspect(self, good: str) -> "PanelEffectsResults":
        """Return linearmodels' free fit of one good, on the same sample, clustered by importer.

        The coefficient on `price` is `a_nn_unconstrained`, and its error is `clustered_se`.
        """
        from linearmodels.panel import PanelOLS

        status = self.goods.loc[self.goods["good"] == good, "status"]
        if status.empty:
            raise InputError(
                f"There is no good {good!r} in this fit. Codes are text, with their leading "
                f"zeros, such as {self.goods['good'].iloc[0]!r}; see the table of goods."
            )
        cells = self.panel.cells[self.panel.cells["good"] == good].astype({"importer": "str"})
        importer, year = (pd.factorize(cells[name], sort=True)[0] for name in ("importer", "year"))
        data = cells[list(COLUMNS)].to_numpy(np.float64)
        regression = set_up(importer, year, data, self.settings.min_importers)
        if status.iloc[0] != OK or isinstance(regression, str):
            raise InputError(
                f"Good {good} was not estimated ({status.iloc[0]}). Choose one with status 'ok'."
            )
        sample = cells[regression.used].set_index(["importer", "year"])
        regressors = ["price", *(COLUMNS[column] for column in regression.endowments)]
        model = PanelOLS(
            sample["share"], sample[regressors], entity_effects=True, time_effects=True
        )
        return model.fit(
            cov_type="clustered",
            cluster_entity=True,
            debiased=False,
            auto_df=False,
            count_effects=False,
        )
