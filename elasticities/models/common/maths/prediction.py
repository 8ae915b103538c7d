"""Imports predicted for lines that have none, so that a prohibitive tariff gets some weight."""

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.models.common.maths.filling import matching_code

_MOST_PASSES = 10_000


def predicted_imports(lines: pd.DataFrame, shares: pd.DataFrame) -> pd.Series:
    """Return dollars for each line of a good that its importer does not import; NaN for the rest.

    An importer with a share of the good in other years gets that share. Any other gets the
    least-squares fit of ln(-share) on an importer and a good effect. A good with several lines has
    its prediction divided evenly among them.

    Args:
        lines: `importer`, `year`, `good`, `value`, `tariff` and `gdp`.
        shares: `importer`, `good` and `share`, as in a fit's elasticities.
    """
    keys = lines[["importer", "year"]].assign(good=matching_code(lines["good"], shares["good"]))
    grouped = lines["value"].groupby([keys[name] for name in keys], dropna=False)
    idle = (grouped.transform("sum") == 0) & lines["tariff"].notna()
    by_importer, by_good = _effects(shares)
    fitted = np.exp(keys["importer"].map(by_importer) + keys["good"].map(by_good))
    own = -keys.merge(shares[["importer", "good", "share"]], how="left")["share"]
    return (own.fillna(fitted) * lines["gdp"] / grouped.transform("size")).where(idle)


def _effects(shares: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Fit both sets of effects by alternating means, which converges to least squares."""
    (importer, importers), (good, goods) = (
        shares["importer"].factorize(),
        shares["good"].factorize(),
    )
    outcome, by_importer = np.log(-shares["share"].to_numpy()), np.zeros(len(importers))
    for _ in range(_MOST_PASSES):
        by_good = np.bincount(good, outcome - by_importer[importer]) / np.bincount(good)
        previous = by_importer
        by_importer = np.bincount(importer, outcome - by_good[good]) / np.bincount(importer)
        if np.abs(by_importer - previous).max() < 1e-11:
            return pd.Series(by_importer, importers), pd.Series(by_good, goods)
    raise InputError(
        "Shares cannot be predicted, as importers have too few goods in common. Add goods."
    )
