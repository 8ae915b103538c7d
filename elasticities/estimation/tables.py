"""From each good's estimate to the tables of goods and of elasticities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from elasticities.estimation.formulas import Booleans, Floats, own_price_elasticity
from elasticities.estimation.good import OK, Estimate
from elasticities.estimation.settings import Settings

EXTREME_TAIL = 0.005
CONFIDENCE = 0.95


def goods_table(goods: Sequence[str], estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Return one row per good, estimated or not."""
    table = pd.DataFrame([vars(estimate) for estimate in estimates])
    table.insert(0, "good", pd.Series(goods, dtype="str"))
    return table


def elasticity_table(cells: pd.DataFrame, goods: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Return eq. 11 for every importer of every estimated good, at its mean share.

    `se` is that of the free estimate. Constrained draws pile up on the bound, and their spread,
    kept as `se_constrained`, says little. The interval is centred on the reported estimate and
    cut at the bound, so it does not collapse where the constraint binds.
    """
    good, importer = cells["good"].cat.codes.to_numpy(), cells["importer"].cat.codes.to_numpy()
    starts = np.flatnonzero(np.r_[True, (good[1:] != good[:-1]) | (importer[1:] != importer[:-1])])
    years = np.diff(starts, append=len(cells))
    share = np.add.reduceat(cells["share"].to_numpy(), starts) / years
    # A mean can round past the largest of its terms, and so past the bound.
    share = np.minimum(share, np.maximum.reduceat(cells["share"].to_numpy(), starts))
    order = np.argsort(importer[starts], kind="stable")
    order = order[(goods["status"] == OK).to_numpy()[good[starts]][order]]
    good, importer, share = good[starts][order], importer[starts][order], share[order]

    def of_good(values: pd.Series) -> Floats:
        return values.to_numpy(np.float64)[good]

    a_nn, binds = of_good(goods["a_nn"]), goods["constraint_binds"].to_numpy()[good]
    margin = of_good(
        goods["se_unconstrained"] * stdtrit(goods["clusters"] - 1, (1 + CONFIDENCE) / 2)
    )
    floor = -np.inf if settings.curvature == "none" else of_good(goods["bound"])
    elasticity = own_price_elasticity(a_nn, share)
    se = of_good(goods["se_unconstrained"]) / -share
    testable = np.where(binds | (se == 0), np.nan, se)
    columns = {
        "importer": cells["importer"].cat.categories.take(importer),
        "good": cells["good"].cat.categories.take(good),
        "elasticity": elasticity,
        "se": se,
        "ci_low": own_price_elasticity(a_nn + margin, share),
        "ci_high": own_price_elasticity(np.maximum(a_nn - margin, floor), share),
        "share": share,
        "constraint_binds": binds,
        "extreme": _extreme(elasticity),
        "positive": elasticity > 0,
        "elasticity_unconstrained": own_price_elasticity(
            of_good(goods["a_nn_unconstrained"]), share
        ),
        "se_constrained": of_good(goods["se_constrained"]) / -share,
        "t_zero": elasticity / testable,
        "t_minus_one": (elasticity + 1) / testable,
        "years": years[order],
    }
    return pd.DataFrame(columns, copy=False)


def _extreme(elasticity: Floats) -> Booleans:
    """Mark the outer 0.5% at each end."""
    tail = int(EXTREME_TAIL * len(elasticity))
    if not tail:
        return np.zeros(len(elasticity), dtype=bool)
    low, high = np.partition(elasticity, [tail, -tail - 1])[[tail, -tail - 1]]
    return np.asarray((elasticity < low) | (elasticity > high))
