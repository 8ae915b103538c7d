"""Responses beyond the own price: to other prices, to endowments, and of whole industries."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit, coefficient_rows
from elasticities.estimation.demand.forms import FORMS

REST = "rest"
FACTORS = ("capital", "land", "labor")


def cross_price_elasticities(fit: Fit, importer: str) -> pd.DataFrame:
    """Return how one importer's demand for each good (rows) responds to each price (columns).

    Off the diagonal, e_nk = -(a_nn / s_n) s_k / (1 - s_n) + s_k (Kee, Nicita and Olarreaga 2005,
    Appendix A, with its missing minus). The last column, "rest", is the price of everything else
    in GDP, domestic goods included, so each row sums to zero.
    """
    own = fit.elasticities[fit.elasticities["importer"] == importer]
    if own.empty:
        example = fit.elasticities["importer"].iloc[0]
        raise InputError(
            f"There is no importer {importer!r} in this fit. "
            f"Give an ISO3 code, such as {example!r}."
        )
    share, elasticity = own["share"].to_numpy(), own["elasticity"].to_numpy()
    # a_nn / s_n is elasticity + 1 - s_n in either form, which leaves -e_nn s_k / (1 - s_n).
    matrix = np.outer(-elasticity / (1 - share), np.append(share, 1 - share.sum()))
    np.fill_diagonal(matrix, elasticity)
    return pd.DataFrame(matrix, index=pd.Index(own["good"]), columns=[*own["good"], REST])


def rybczynski_elasticities(
    fit: Fit, factor_shares: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Return how each importer's imports of each good respond to `capital`, `land` and `labor`.

    The elasticity is c_nm / s_n plus the factor's share of GDP, which the data do not hold.

    Args:
        fit: The estimates. An endowment that a good's effects absorb gives empty cells.
        factor_shares: Each factor's share of GDP, summing to 1. Without them, the result is the
            elasticity of imports relative to GDP, and sums to 0 over the factors instead of 1.
    """
    shares = dict.fromkeys(FACTORS, 0.0) if factor_shares is None else factor_shares
    if factor_shares is not None and (
        set(shares) != set(FACTORS) or abs(sum(shares.values()) - 1) > 1e-6
    ):
        raise InputError("factor_shares needs 'capital', 'land' and 'labor', summing to 1.")
    table = fit.elasticities
    goods = fit.goods.iloc[coefficient_rows(fit, table["importer"], table["good"])]
    slope = FORMS[fit.settings.form].slope(table["share"].to_numpy())
    capital, land = goods["c_capital"].to_numpy() * slope, goods["c_land"].to_numpy() * slope
    relative = {"capital": capital, "land": land, "labor": -capital - land}
    return table[["importer", "good"]].assign(
        **{name: relative[name] + shares[name] for name in FACTORS}
    )


def by_industry(elasticities: pd.DataFrame, industry: pd.Series) -> pd.DataFrame:
    """Return eq. 32: the share-weighted mean of own and cross-price elasticities in an industry.

    `industry` labels each row. Summing a row's e_nk over its industry A gives
    e_nn (1 - s_A) / (1 - s_n), so no matrix is needed.
    """
    share = elasticities["share"]
    parts = elasticities[["importer", "share"]].assign(
        industry=industry, weighted=share * elasticities["elasticity"] / (1 - share), goods=1
    )
    sums = parts.groupby(["importer", "industry"], as_index=False).sum()
    sums["elasticity"] = sums["weighted"] * (1 - sums["share"]) / sums["share"]
    return sums[["importer", "industry", "elasticity", "share", "goods"]]
