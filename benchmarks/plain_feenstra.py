"""Feenstra's estimator for one good, written plainly on pandas and linearmodels.

The fast estimator must equal it, and is timed against it. It shares no code with the package.
"""

import numpy as np
import pandas as pd
from linearmodels.iv import IVLIML

A_LOW, A_HIGH = 1 / 49, 20.0


def observations(flows: pd.DataFrame) -> pd.DataFrame:
    """Return p^2, s^2, s p and a weight for each importer, exporter and year of one good."""
    flows = flows[flows["quantity"] > 0]
    keys = ["importer", "exporter", "line", "unit", "year"]
    rows = flows.merge(flows.assign(year=flows["year"] + 1), on=keys, suffixes=("", "_0"))
    origin_year = ["importer", "exporter", "year"]
    totals = rows.groupby(origin_year)[["value", "value_0"]].transform("sum")
    share = (rows["value"] / totals["value"] + rows["value_0"] / totals["value_0"]) / 2
    rise = np.log(rows["value"] / rows["quantity"] * rows["quantity_0"] / rows["value_0"])
    rows = rows.assign(p=share * rise).groupby(origin_year)[["value", "value_0", "p"]].sum()
    rows = rows.assign(s=np.log(rows["value"] / rows["value_0"])).reset_index()

    rows = rows.groupby(["importer", "year"]).filter(lambda year: len(year) > 1)
    for name in ("s", "p"):
        rows[name] = rows.groupby(["importer", "year"])[name].transform(
            lambda x: (x - x.mean()) * np.sqrt(len(x) / (len(x) - 1))
        )
    rows = rows.groupby(["importer", "exporter"]).filter(lambda origin: len(origin) > 1)
    rows = rows.groupby("importer").filter(
        lambda market: market["exporter"].nunique() >= 4 and market["year"].nunique() >= 3
    )
    rows = rows.assign(pp=rows["p"] ** 2, ss=rows["s"] ** 2, sp=rows["s"] * rows["p"])
    rows["origin"] = rows.groupby(["importer", "exporter"]).ngroup()
    means, years = rows.groupby("origin")[["pp", "ss", "sp"]].mean(), rows.groupby("origin").size()
    typical = means.median() * [1, 1, 0]
    means = (means.mul(years, axis=0) + 4 * typical).div(years + 4, axis=0)
    return rows.assign(
        weight=rows["origin"].map(1 / (means["pp"] * means["ss"] - means["sp"] ** 2))
    )


def resampled(rows: pd.DataFrame, counts: np.ndarray) -> pd.DataFrame:
    """Repeat each origin as often as it was drawn, each time as a new origin."""
    picks = pd.DataFrame({"origin": np.repeat(np.arange(len(counts)), counts.astype(int))})
    rows = picks.reset_index().merge(rows, on="origin")
    return rows.assign(origin=rows["index"])


def liml(rows: pd.DataFrame, outcome: pd.Series, terms: pd.DataFrame, kappa: float | None):
    markets = pd.get_dummies(rows["importer"], dtype=float)
    first = rows.groupby("importer")["origin"].min()
    origins = pd.get_dummies(rows["origin"], dtype=float).drop(columns=first).add_prefix("origin ")
    model = IVLIML(outcome, markets, terms, origins, weights=rows["weight"], kappa=kappa)
    return model.fit(cov_type="unadjusted")


def fit(rows: pd.DataFrame, correction: str = "capped") -> tuple[float, float]:
    """Return a = 1 / (sigma - 1) and b = 1 / (1 + supply), under their bounds."""
    pp, ss, sp = rows["pp"], rows["ss"], rows["sp"]
    origins, markets = rows["origin"].nunique(), rows["importer"].nunique()
    free = liml(rows, pp, rows[["ss", "sp"]], None)
    cap = {"liml": np.inf, "none": 0, "capped": (origins - markets) / (len(rows) - origins)}
    kappa = min(free.kappa, 1 + cap[correction])
    if kappa < free.kappa:
        free = liml(rows, pp, rows[["ss", "sp"]], kappa)
    theta_1, theta_2 = free.params[["ss", "sp"]]
    root = np.sqrt(max(theta_2**2 + 4 * theta_1, 0))
    a, b = (root - theta_2) / 2, (root + theta_2) / 2
    if theta_1 >= 0 and A_LOW <= a <= A_HIGH and 0 <= b <= 1:
        return a, b

    def slope(outcome: pd.Series, term: pd.Series) -> float:
        return liml(rows, outcome, term.to_frame("term"), kappa).params["term"]

    def objective(point: tuple[float, float]) -> float:
        u = pp - point[0] * point[1] * ss - (point[1] - point[0]) * sp
        weight = rows["weight"]

        def about(name: str) -> float:
            mean = (u * weight).groupby(rows[name]).transform("sum")
            return (weight * (u - mean / weight.groupby(rows[name]).transform("sum")) ** 2).sum()

        return about("importer") - kappa * about("origin")

    edges = [(a, np.clip(slope(pp + a * sp, a * ss + sp), 0, 1)) for a in (A_LOW, A_HIGH)]
    edges += [(np.clip(slope(pp - b * sp, b * ss - sp), A_LOW, A_HIGH), b) for b in (0, 1)]
    return min(edges, key=objective)
