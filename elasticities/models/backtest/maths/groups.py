"""Responses by chapter or sector, pulled toward their common mean."""

import numpy as np
import pandas as pd

from elasticities.estimation.formulas import NORMAL_CRITICAL
from elasticities.estimation.pooling import MIN_GOODS, Pool, Tree
from elasticities.models.backtest.maths.response import Method, Response, moved, response

# The error of a slope that rests on a few flows is itself too noisy to weigh it by.
_LEAST_MOVED = 10
FEW_FLOWS = "too few changes in tariffs"


def by_group(
    changes: pd.DataFrame, groups: pd.Index, overall: Response, method: Method
) -> pd.DataFrame:
    """Return a row for each of `groups`: its pooled response, and its own.

    Each has its own effects, so that a shock to one origin's chapter does not pass for a response.
    The pooled values are centred on the overall response, each weighed as it is in that.
    With too few groups to pool, one that has no estimate takes the overall response.
    """
    parts = dict(list(changes.groupby("group", observed=True)))
    own = pd.DataFrame(
        vars(
            response(parts[group], method)
            if group in parts and moved(parts[group]).sum() >= _LEAST_MOVED
            else Response(status=FEW_FLOWS)
        )
        for group in groups
    )
    values = own["substitution"].to_numpy()
    # A slope that rests on one or two untaxed goods fits them closely, and so looks precise. No
    # group is taken to tell more from its variation in tariffs than the typical one does.
    information = (own["variation"] * np.sqrt(own["flows"])).where(own["se"].notna())
    stated = (own["ci_high"] - own["ci_low"]) / (2 * NORMAL_CRITICAL)
    if np.isfinite(values).sum() >= MIN_GOODS:
        typical = np.sqrt(((stated * information) ** 2).mean())
        errors = np.asarray(np.maximum(stated, typical / information))
        root = np.zeros(1, dtype=np.intp)
        pool = Pool.fitted(Tree([np.zeros(len(groups), dtype=np.intp), root, root]), values, errors)
        means, variances = pool.posterior(values[:, None])
        # Pooling weighs groups by precision, which would undo Poisson's weighing by size.
        sizes = changes.groupby("group", observed=True)["before"].mean().reindex(groups).to_numpy()
        weights = np.nan_to_num(information.to_numpy() ** 2 * (sizes if method == "poisson" else 1))
        shift = overall.substitution - np.average(means[:, 0], weights=weights)
        pooled, se = means[:, 0] + shift, np.sqrt(variances)
        ends = {"ci_low": pooled - NORMAL_CRITICAL * se, "ci_high": pooled + NORMAL_CRITICAL * se}
        table = pd.DataFrame({"substitution": pooled, "se": se, **ends})
    else:
        table = own[["substitution", "se", "ci_low", "ci_high"]].fillna(vars(overall))
    return table.assign(
        own_substitution=values, own_se=own["se"], status=own["status"], flows=own["flows"]
    ).set_axis(groups)
