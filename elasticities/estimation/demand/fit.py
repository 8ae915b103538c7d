"""The result of estimating every good."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Integers
from elasticities.basics.summary import Summary
from elasticities.errors import InputError
from elasticities.estimation.demand import findings
from elasticities.estimation.demand.good import OK
from elasticities.estimation.demand.inspection import full_result, result_across_goods
from elasticities.estimation.demand.settings import Settings
from elasticities.panel.model import Panel


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates for every good in a panel. `estimate` makes one.

    Attributes:
        elasticities: One row per importer and good.
        goods: One row per good, estimated or not. Across the goods of several importers there is
            one for each importer and good, here and in `draws`.
        draws: Up to 200 draws of each good's `a_nn`, a column each. A draw resamples the same
            importers, or years, for all goods, so these serve for intervals of anything that adds
            goods up. They are empty for a good whose interval is unbounded.
        panel: The sample.
        settings: The estimator's settings.
        validation, price_sources: The tables of `validate` and `price_sources`, in a run's fit.
    """

    elasticities: pd.DataFrame = field(repr=False)
    goods: pd.DataFrame = field(repr=False)
    draws: pd.DataFrame = field(repr=False)
    panel: Panel
    settings: Settings
    validation: pd.DataFrame | None = field(default=None, repr=False)
    price_sources: pd.DataFrame | None = field(default=None, repr=False)

    def summary(self) -> Summary:
        """Say what was estimated, how the elasticities are spread, and how far to trust them."""
        return findings.summarize(self.elasticities, self.goods, self.settings)

    def inspect(self, good: str, importer: str | None = None) -> Any:
        """Return linearmodels' free fit of one good, on the same sample, clustered by importer.

        It is a result of `PanelOLS`, or of `IV2SLS` with an instrument. Its coefficient on `price`
        is `a_nn_unconstrained`, and that coefficient's error is `clustered_se`.

        Across goods it is `IV2SLS`'s fit of the yearly changes, net of the chapter's, clustered by
        year. Name the `importer` if there are several.
        """
        rows = self.goods
        if "importer" in rows:
            rows = rows[rows["importer"] == importer]
            if rows.empty:
                example = self.goods["importer"].iloc[0]
                raise InputError(
                    f"Each importer has its own fit, and {importer!r} is none of them. Give an "
                    f"importer, such as {example!r}."
                )
        status = rows.loc[rows["good"] == good, "status"]
        if status.empty:
            raise InputError(
                f"There is no good {good!r} in this fit. Codes are text, with their leading "
                f"zeros, such as {self.goods['good'].iloc[0]!r}; see the table of goods."
            )
        if status.iloc[0] != OK:
            raise InputError(
                f"Good {good} was not estimated ({status.iloc[0]}). Choose one with status 'ok'."
            )
        if self.settings.across == "goods":
            own = importer if "importer" in rows else self.elasticities["importer"].iloc[0]
            return result_across_goods(self.panel, self.settings, good, str(own))
        return full_result(self.panel, self.settings, good)


def draw_deviations(fit: Fit) -> pd.DataFrame:
    """Return each good's joint draws less its estimate."""
    return fit.draws.sub(fit.goods["a_nn"].to_numpy(), axis="index")


def coefficient_rows(fit: Fit, importer: pd.Series, good: pd.Series) -> Integers:
    """Return the row of `fit.goods` and `fit.draws` that serves each importer and good, or -1.

    Where importers have their own rows, one that has no value takes the best measured of the rest.
    """
    goods = fit.goods
    if "importer" not in goods:
        codes, distinct = good.factorize(use_na_sentinel=False)
        return np.asarray(pd.Index(goods["good"]).get_indexer(distinct.astype(object))[codes])
    wanted = np.asarray(good, dtype=object)
    valued = goods[goods["a_nn"].notna()]
    best = valued.sort_values("se", kind="stable").drop_duplicates("good")
    pairs = pd.MultiIndex.from_arrays([np.asarray(importer, dtype=object), wanted])
    own = pd.MultiIndex.from_frame(valued[["importer", "good"]]).get_indexer(pairs)
    other = np.append(best.index, -1)[pd.Index(best["good"]).get_indexer(pd.Index(wanted))]
    return np.where(own >= 0, np.append(valued.index, -1)[own], other)
