"""Whether estimates from the earlier half of the years hold in the later half."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from elasticities.estimation.formulas import t_critical
from elasticities.estimation.pooling import MIN_GOODS, family
from elasticities.estimation.substitution.chapter import LATE_MOMENTS
from elasticities.estimation.substitution.liml import squared_error
from elasticities.estimation.substitution.pooled import as_substitution, pool

REPEATABILITY, ERROR_RATIO, SHARE_BETTER = "repeatability", "error_ratio", "share_better"
COLUMNS = {"check": "str", "subject": "str", "count": "int64"} | dict.fromkeys(
    ("value", "ci_low", "ci_high"), "float64"
)
_LEVELS = {"good": None, "heading": 4, "chapter": 2}
_LEAST_TO_RANK = 5
_Row = tuple[str, str, int, float, float, float]


def half_checks(goods: pd.DataFrame, early: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Return one row a check. There are none unless a few goods have estimates in both halves."""
    both = early[["good", "a_0", "b_0"]].merge(goods.dropna(subset="late_a"), on="good")
    rows = []
    if len(both) >= MIN_GOODS:
        rows = [*_repeatability(both), *_scores(both, early, seed)]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _repeatability(both: pd.DataFrame) -> Iterator[_Row]:
    """Rank correlations of goods' own estimates, and of their medians by heading and chapter."""
    for name, term in (("substitution", "a"), ("supply", "b")):
        for level, digits in _LEVELS.items():
            labels = [family(good, digits) if digits else good for good in both["good"]]
            medians = both[[f"{term}_0", f"late_{term}"]].groupby(np.array(labels)).median()
            if len(medians) >= _LEAST_TO_RANK and (medians.nunique() > 1).all():
                correlation = medians.corr("spearman").to_numpy()[0, 1]
                reach = 2 / np.sqrt(len(medians) - 3)  # Fisher's interval
                middle = np.arctanh(np.clip(correlation, -0.999999, 0.999999))
                low, high = np.tanh([middle - reach, middle + reach])
                yield REPEATABILITY, f"{name} by {level}", len(medians), correlation, low, high


def _scores(both: pd.DataFrame, early: pd.DataFrame, seed: int) -> Iterator[_Row]:
    """Compare squared errors in the later moments with those of one sigma and supply for all.

    The ratios span orders of magnitude, so they are averaged in logs.
    """
    goods = pd.Index(early["good"])
    scaled, b = (
        each.value[goods.get_indexer(pd.Index(both["good"]))] for each in pool(goods, early, seed)
    )
    between = both[LATE_MOMENTS].to_numpy().reshape(-1, 3, 3)
    candidates = {
        "own": (both["a_0"].to_numpy(), both["b_0"].to_numpy()),
        "pooled": (1 / (as_substitution(scaled) - 1), np.clip(b, 0, 1)),
        "one": (early["a_0"].median(), early["b_0"].median()),
    }
    own, pooled, one = (
        np.log(np.maximum(squared_error(between, *each), np.finfo(float).tiny))
        for each in candidates.values()
    )
    headings = pd.Series([family(good, 4) for good in both["good"]])
    for subject, gaps in {
        "own against one for all": own - one,
        "pooled against one for all": pooled - one,
        "pooled against own": pooled - own,
    }.items():
        ratio, low, high = np.exp(_mean(pd.Series(gaps), headings))
        yield ERROR_RATIO, subject, len(both), ratio, low, high
        share, low, high = np.clip(_mean(pd.Series(gaps < 0), headings), 0, 1)
        yield SHARE_BETTER, subject, len(both), share, low, high


def _mean(values: pd.Series, clusters: pd.Series) -> tuple[float, float, float]:
    """Return a mean and its 95% interval, with errors clustered."""
    mean = float(values.mean())
    sums = (values - mean).groupby(clusters).sum().to_numpy()
    if len(sums) < 2:
        return mean, np.nan, np.nan
    error = np.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) / len(values)
    reach = float(t_critical(np.array(len(sums))) * error)
    return mean, mean - reach, mean + reach
