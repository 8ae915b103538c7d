"""Each sector's theta from tariffs (eqs. 4.4-4.6).

    E[X_ij] = exp(exporter_j + importer_i - (1 + theta) ln(1 + t_ij) + b'z_ij)

z holds log distance, adjacency and a border dummy. The flows exclude tariffs, which is why the
coefficient is not -theta.
"""

import warnings
from typing import Literal

import numpy as np
import pandas as pd

from elasticities.errors import EstimationWarning, InputError
from elasticities.estimation.poisson import ppml

Cluster = Literal["pair", "importer", "exporter", "none"]


def gravity_table(
    trade: pd.DataFrame, distances: pd.DataFrame, sector: str, cluster: Cluster
) -> pd.DataFrame:
    """Fit a sector with and without domestic sales, on the flows with a rate and a distance."""
    flows = trade[trade["sector"] == sector].dropna(subset="tariff")
    flows = flows.merge(distances, on=["importer", "exporter"])
    sides = np.sort(flows[["importer", "exporter"]].to_numpy(dtype=str), axis=1)
    flows = flows.assign(
        log_tariff=np.log1p(flows["tariff"]),
        log_distance=np.log(flows["distance"]),
        border=flows["importer"] != flows["exporter"],
        pair=[" ".join(pair) for pair in sides],
    )
    # The tariff comes last, so that it is the one to go without an estimate if they are collinear.
    controls = ["log_distance", *["adjacent"] * ("adjacent" in flows)]
    samples = {True: (flows, [*controls, "border"]), False: (flows[flows["border"]], controls)}
    tables = []
    for domestic, (sample, regressors) in samples.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EstimationWarning)  # The table shows the same.
            try:
                fit = ppml(
                    sample,
                    "value",
                    [*regressors, "log_tariff"],
                    effects=["exporter", "importer"],
                    cluster=None if cluster == "none" else cluster,
                    errors="jackknife",
                )
            except InputError as error:
                raise InputError(
                    f"theta_{sector} cannot be estimated from so few countries. Give it a value."
                ) from error
        table = fit.coefficients.reset_index()
        table.insert(0, "domestic_flows", domestic)
        table.insert(0, "sector", sector)
        theta = (-table["coefficient"] - 1).where(table["variable"] == "log_tariff")
        tables.append(
            table.assign(theta=theta, observations=fit.observations, separated=len(fit.separated))
        )
    return pd.concat(tables, ignore_index=True)


def chosen_theta(table: pd.DataFrame, *, domestic_flows: bool) -> tuple[float, float]:
    """Return one sample's theta and its standard error, if the model can use it."""
    rows = table[(table["variable"] == "log_tariff") & (table["domestic_flows"] == domestic_flows)]
    sector, theta, se = rows[["sector", "theta", "se"]].iloc[0]
    if not theta > 0:
        found = (
            "cannot be estimated, as tariffs do not vary enough among an importer's suppliers"
            if np.isnan(theta)
            else f"is estimated at {theta:.2f} (standard error {se:.2f}), and must be positive"
        )
        raise InputError(
            f"theta_{sector} {found}. Give it a value, or try "
            f"domestic_flows = {str(not domestic_flows).lower()} under [estimation]."
        )
    return float(theta), float(se)
