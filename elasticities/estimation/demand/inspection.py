"""One good's free fit by linearmodels, on the sample that the batched path used."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.estimation.demand import design
from elasticities.estimation.demand.changes import by_importer, yearly_changes
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.regression import set_up
from elasticities.estimation.demand.settings import Settings
from elasticities.panel.model import Panel


def full_result(panel: Panel, settings: Settings, good: str) -> Any:
    """Return `PanelOLS`'s result, or `IV2SLS`'s with an instrument. The good must be estimable."""
    from linearmodels.iv import IV2SLS
    from linearmodels.panel import PanelOLS

    own = panel.only([good])
    ((_, cells),) = next(design.batches(own, settings, [0]))
    outcome = FORMS[settings.form].outcome(cells.share)
    regression = set_up(cells, [outcome], settings.min_importers)
    assert not isinstance(regression, str), regression
    name = "share" if settings.form == "translog" else "log_share"
    sample = own.cells.assign(**{name: outcome}, price=cells.price)[regression.used]
    sample = sample.astype({"importer": "str"}).set_index(["importer", "year"])
    controls = [design.control_names(settings)[column] for column in regression.controls]
    weights = (
        None if cells.weight is None else pd.Series(cells.weight[regression.used], sample.index)
    )
    if not settings.instrument:
        regressors = sample[["price", *controls]]
        model = PanelOLS(
            sample[name], regressors, weights=weights, entity_effects=True, time_effects=True
        )
        no_factor = {"debiased": False, "auto_df": False, "count_effects": False}
        return model.fit(cov_type="clustered", cluster_entity=True, **no_factor)
    exogenous = sample[controls].join(_independent_dummies(sample.index.to_frame()))
    model = IV2SLS(
        sample[name], exogenous, sample["price"], sample[settings.instrument], weights=weights
    )
    return model.fit(cov_type="clustered", clusters=regression.grid.importer, debiased=False)


def result_across_goods(panel: Panel, settings: Settings, good: str, importer: str) -> Any:
    """Return `IV2SLS`'s result on one good's yearly changes. The good must be estimable."""
    from linearmodels.iv import IV2SLS

    cells = by_importer(panel.cells)[importer]
    changes = yearly_changes(cells, settings)
    own = changes.good == cells["good"].cat.categories.get_loc(good)
    years = pd.Index(cells["year"].iloc[changes.rows[own]])
    sample = pd.DataFrame(changes.net[:, own].T, years, ["change", "price", "instrument"])
    mean_share = np.array(cells.loc[cells["good"] == good, "share"].mean())
    outcome = sample["change"] / FORMS[settings.form].slope(mean_share)
    if settings.instrument:
        model = IV2SLS(outcome, None, sample["price"], sample["instrument"])
    else:
        model = IV2SLS(outcome, sample["price"], None, None)
    return model.fit(cov_type="robust", debiased=False)


def _independent_dummies(labels: pd.DataFrame) -> pd.DataFrame:
    """Return importer and year dummies, less one for each connected part of the panel."""
    from scipy.linalg import qr

    dummies = pd.get_dummies(labels.astype("str"), dtype=float)
    order = qr(dummies.to_numpy(), mode="r", pivoting=True)[1]
    return dummies.iloc[:, np.sort(order[: np.linalg.matrix_rank(dummies.to_numpy())])]
