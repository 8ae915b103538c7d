"""Positive elasticities for goods that have none, from their heading, chapter or all goods."""

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Floats
from elasticities.estimation.pooling import LEVELS, family
from elasticities.models.common.maths.filling import matching_code

STEPS = ("good", *LEVELS)


def from_relatives(
    goods: pd.Series, table: pd.DataFrame, known: Floats
) -> tuple[Floats, npt.NDArray[np.object_]]:
    """Return each good's row of `known` (table's rows, columns), and the step that gave it.

    A gap takes the import-weighted mean of 1 / (1 + elasticity), which one very large value
    cannot take over.
    """
    codes = pd.Index(table["good"])
    row = codes.get_indexer(pd.Index(matching_code(goods, table["good"])))
    filled = np.where((row >= 0)[:, None], known[row], np.nan)
    source = table.get("source", pd.Series("", table.index))
    source = source.where(source.isin(STEPS), STEPS[0])
    steps = np.where(row >= 0, source.to_numpy(object)[row], "")
    value = np.nan_to_num(table["value"].to_numpy()) if "value" in table else np.ones(len(table))
    weight = value + 1e-12 * max(value.max(), 1)
    for step, digits in LEVELS.items():
        number, families = pd.factorize(np.array([family(code, digits) for code in codes]))
        sums = sparse.csr_array((weight, (number, np.arange(len(codes)))))
        means = sums.sum(axis=1)[:, None] / np.asarray(sums @ (1 / (1 + known))) - 1
        place = pd.Index(families).get_indexer(pd.Index([family(good, digits) for good in goods]))
        takes = (steps == "") & (place >= 0)
        filled[takes], steps[takes] = np.maximum(means[place[takes]], 0), step
    return filled, steps
