"""Capital stocks from real investment."""

import numpy as np
import pandas as pd

# The starting stock rests on the growth of investment over the first years of its series.
_GROWTH_YEARS = 10


def perpetual_inventory(investment: pd.Series, depreciation: float) -> pd.Series:
    """Return one country's stock at the start of each year, from investment indexed by year.

    K[t + 1] = (1 - d) K[t] + I[t], from K[0] = I[0] / (g + d). The growth rate g is the compound
    rate over the first ten years, or zero if that is negative. A gap inside the series is bridged
    at a constant rate of growth. A single year gives no growth rate, and so no stock.
    """
    known = investment[investment > 0].sort_index()
    if len(known) < 2:
        return pd.Series(dtype=np.float64)
    years = np.arange(known.index[0], known.index[-1] + 1)
    flows = np.exp(np.interp(years, known.index, np.log(known)))
    span = min(_GROWTH_YEARS, len(years) - 1)
    growth = max((flows[span] / flows[0]) ** (1 / span) - 1, 0.0)
    stock = np.empty(len(years))
    stock[0] = flows[0] / (growth + depreciation)
    for year in range(1, len(years)):
        stock[year] = (1 - depreciation) * stock[year - 1] + flows[year - 1]
    return pd.Series(stock, index=years)
