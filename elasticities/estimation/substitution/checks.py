"""Whether estimates from the earlier half of the years hold in the later half."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.formulas import t_critical
from elasticities.estimation.pooling import MIN_GOODS, family
from elasticities.estimation.substitution.chapter import MOMENTS
from elasticities.estimation.substitution.liml import SUBSTITUTION_BOUNDS, squared_error
from elasticities.estimation.substitution.pooled import as_substitution, pool

REPEATABILITY, ERROR_RATIO, SCALE_FREE_RATIO = "repeatability", "error_ratio", "scale_free_ratio"
AGAINST_ONE = "pooled against one for all"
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
    """Compare how the candidates from the earlier years fit the later moments.

    The ratios span orders of magnitude, so they are averaged in logs.
    """
    goods = pd.Index(early["good"])
    place = goods.get_indexer(pd.Index(both["good"]))
    scaled, b = (each.value[place] for each in pool(goods, early, seed))
    late, headings = both[MOMENTS].to_numpy(), pd.Series([family(g, 4) for g in both["good"]])
    for check in (ERROR_RATIO, SCALE_FREE_RATIO):
        own, pooled, one, median = (
            _log_errors(late, check, *candidate)
            for candidate in (
                (both["a_0"].to_numpy(), both["b_0"].to_numpy()),
                (1 / (as_substitution(scaled) - 1), np.clip(b, 0, 1)),
                _best_for_all(early[MOMENTS].to_numpy(), check),
                (early["a_0"].median(), early["b_0"].median()),
            )
        )
        for subject, gaps in {
            "pooled against own": pooled - own,
            "pooled against the median": pooled - median,
            AGAINST_ONE: pooled - one,
        }.items():
            ratio, low, high = np.exp(_mean(pd.Series(gaps), headings))
            yield check, subject, len(both), ratio, low, high


def _best_for_all(moments: Floats, check: str) -> tuple[float, float]:
    """Return the one a and b, of a grid, that score best on these moments."""
    grid = product(1 / (np.geomspace(*SUBSTITUTION_BOUNDS, 30) - 1), np.linspace(0, 1, 11))
    return min(grid, key=lambda point: float(_log_errors(moments, check, *point).mean()))


def _log_errors(moments: Floats, check: str, a: Floats | float, b: Floats | float) -> Floats:
    """Return the log of the squared error between origins, or of that over the one within them.

    The first holds sampling noise, and so favours a high sigma and a flat supply, which shrink it.
    The second is LIML's own measure, and has no scale.
    """
    between, within = (
        np.log(np.maximum(squared_error(cross, a, b), np.finfo(float).tiny))
        for cross in moments.reshape(-1, 2, 3, 3).swapaxes(0, 1)
    )
    return np.asarray(between if check == ERROR_RATIO else between - within)


def _mean(values: pd.Series, clusters: pd.Series) -> tuple[float, float, float]:
    """Return a mean and its 95% interval, with errors clustered."""
    mean = float(values.mean())
    sums = (values - mean).groupby(clusters).sum().to_numpy()
    if len(sums) < 2:
        return mean, np.nan, np.nan
    error = np.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) / len(values)
    reach = float(t_critical(np.array(len(sums))) * error)
    return mean, mean - reach, mean + reach
