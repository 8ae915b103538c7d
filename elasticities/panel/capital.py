"""Capital stocks from real investment."""

import numpy as np
import pandas as pd

# The starting stock rests on the growth of investment over the first years of its series.
_GROWTH_YEARS = 10
_SPLICED_YEARS = 5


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


def carried_forward(capital: pd.Series, investment: pd.Series, depreciation: float) -> pd.Series:
    """Return one country's stock in the years after its last, while there is investment.

    K[t] = (1 - d) K[t - 1] + c I[t]. The two series have different prices, so c makes that hold, in
    sum, over the stock's last five years. Without investment in those years there is no result.
    """
    last = capital.last_valid_index()
    if not isinstance(last, int | np.integer):
        return pd.Series(dtype=np.float64)
    recent = pd.RangeIndex(last - _SPLICED_YEARS, last + 1)
    added = capital.reindex(recent) - (1 - depreciation) * capital.reindex(recent).shift()
    both = pd.DataFrame({"added": added, "invested": investment.reindex(recent)}).dropna().sum()
    stocks, year = {last: capital[last]}, last + 1
    while both["added"] > 0 and investment.get(year, np.nan) > 0:
        invested = investment[year] * both["added"] / both["invested"]
        stocks[year], year = (1 - depreciation) * stocks[year - 1] + invested, year + 1
    return pd.Series(stocks, dtype=np.float64).iloc[1:]
