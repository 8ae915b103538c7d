"""One year's response of origins' sales to their tariffs, against the base year.

    change in ln value = -sigma * change in ln(1 + tariff) + importer and good + origin + error

A table of changes has one row a flow: `market`, `origin`, `good` and `heading` as numbers,
`before` and `after` (its values), and `shock`.
"""

import warnings
from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.errors import EstimationWarning, InputError
from elasticities.estimation import within
from elasticities.estimation.formulas import t_critical
from elasticities.estimation.poisson import ppml

Method = Literal["logs", "poisson"]

OK = "ok"
IMPRECISE = "too imprecise to tell"
NO_VARIATION = "tariffs do not vary enough"
ENOUGH_CLUSTERS = 20

# A hundredth of a point: below this a rate differs only by its rounding.
LEAST_SHOCK = 1e-4
# An interval this wide cannot tell WITS's 1.5 from the largest of the usual estimates.
_WIDEST_INTERVAL = 6.0
_CLUSTERS = ("heading", "good", "market")


@dataclass(frozen=True)
class Response:
    substitution: float = nan
    se: float = nan
    ci_low: float = nan
    ci_high: float = nan
    status: str = NO_VARIATION
    flows: int = 0
    stopped: int = 0
    """Flows that were there in the base year, and are not in this one."""
    clusters: int = 0
    clustered_by: str = ""
    variation: float = 0.0
    """The root mean square of the changes in ln(1 + tariff), net of the effects."""


@dataclass(frozen=True)
class Sample:
    """The flows that are no singletons, with the means to take the effects out of a column."""

    rows: pd.DataFrame
    grid: within.Grid

    @classmethod
    def of(cls, changes: pd.DataFrame, method: Method) -> "Sample | None":
        before, after = changes["before"] > 0, changes["after"] > 0
        rows = changes[before & after if method == "logs" else before | after]
        if len(rows):
            rows = rows[within.informative(rows["market"].to_numpy(), rows["origin"].to_numpy())]
        if rows.empty:
            return None
        return cls(rows, within.Grid.of(rows["market"].to_numpy(), rows["origin"].to_numpy()))

    @property
    def origins(self) -> int:
        """The number of effects for origins. It is 1 where the model has none."""
        return int(self.grid.weights.shape[1])

    @property
    def growth(self) -> Floats:
        return np.asarray(np.log(self.rows["after"] / self.rows["before"]))

    def net(self, *columns: Floats) -> tuple[Floats, int]:
        """Return (columns, flows) net of both effects, and the number of those effects."""
        if self.origins == 1:  # The grid holds one flow a cell, so it cannot serve here.
            table = pd.DataFrame(np.column_stack(columns))
            means = table.groupby(self.grid.importer).transform("mean")
            return (table - means).to_numpy().T, len(self.grid.weights)
        residuals, rank = within.project(self.grid, np.column_stack(columns))
        return residuals.T, rank

    def clusters(self) -> tuple[str, Integers]:
        """Cluster by heading, as tariffs are set by family, or by the next level with enough."""
        for name in _CLUSTERS:
            if self.rows[name].nunique() >= ENOUGH_CLUSTERS:
                return name, pd.factorize(self.rows[name])[0]
        return "flow", np.arange(len(self.rows))


def response(changes: pd.DataFrame, method: Method) -> Response:
    """Estimate sigma, or say that the tariffs cannot tell."""
    stopped = int(((changes["before"] > 0) & (changes["after"] == 0)).sum())
    sample = Sample.of(changes, method)
    if sample is None:
        return Response(stopped=stopped)
    (shock,), rank = sample.net(sample.rows["shock"].to_numpy())
    flows, (name, clusters) = len(shock), sample.clusters()
    if np.abs(shock).max() < LEAST_SHOCK or flows <= rank + 1:
        return Response(flows=flows, stopped=stopped)
    if method == "logs":
        # Effects that lie within clusters cost no degrees of freedom.
        terms = 1 + (rank if name == "flow" else sample.origins)
        slope, se = _least_squares(sample, shock, clusters, terms)
    else:
        slope, se = _poisson(sample.rows, clusters)
    if not np.isfinite(se):
        return Response(flows=flows, stopped=stopped)
    groups = int(clusters.max()) + 1
    reach = se * float(t_critical(np.array(flows - rank if name == "flow" else groups)))
    status = OK if 2 * reach < _WIDEST_INTERVAL else IMPRECISE
    return Response(
        -slope,
        se,
        -slope - reach,
        -slope + reach,
        status,
        flows,
        stopped,
        groups,
        name,
        float(shock.std()),
    )


def moved(changes: pd.DataFrame) -> Flags:
    """Mark the flows whose tariff has changed."""
    return np.asarray(changes["shock"].abs() >= LEAST_SHOCK)


def _least_squares(
    sample: Sample, shock: Floats, clusters: Integers, terms: int
) -> tuple[float, float]:
    (growth,), _ = sample.net(sample.growth)
    slope = shock @ growth / (shock @ shock)
    scores = np.bincount(clusters, shock * (growth - slope * shock))
    flows, groups = len(shock), len(scores)
    correction = groups / (groups - 1) * (flows - 1) / (flows - terms)
    return float(slope), float(np.sqrt(correction * scores @ scores) / (shock @ shock))


def _poisson(rows: pd.DataFrame, clusters: Integers) -> tuple[float, float]:
    """Fit the two years' values in levels. An effect for each flow stands in for the difference."""
    flows = rows[["market", "origin"]].assign(flow=np.arange(len(rows)), cluster=clusters)
    panel = pd.concat(
        [
            flows.assign(value=rows["before"], shock=0.0, market=-1, origin=-1),
            flows.assign(value=rows["after"], shock=rows["shock"]),
        ],
        ignore_index=True,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimationWarning)  # Markets that stop whole say nothing.
        try:
            fit = ppml(
                panel, "value", ["shock"], effects=["flow", "market", "origin"], cluster="cluster"
            )
        except InputError:  # No tariff varies among the flows that are left.
            return nan, nan
    slope, se = fit.coefficients[["coefficient", "se"]].to_numpy()[0]
    return float(slope), float(se)
