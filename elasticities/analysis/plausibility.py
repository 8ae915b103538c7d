"""The paper's four checks of a fit."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from elasticities.analysis.industries import industry_panel
from elasticities.errors import InputError
from elasticities.estimation.demand import patterns
from elasticities.estimation.demand.estimate import estimate
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.pooling import MIN_GOODS
from elasticities.files.paths import Sources
from elasticities.panel.instruments import EXCHANGE_RATE, LAGGED
from elasticities.sources.goods.classes import read_classes, read_rauch

_CHECK_COLUMNS = ["check", "expected_sign", "estimate", "se", "t", "p_value", "observations"]


def plausibility_checks(
    fit: Fit,
    *,
    industries: Sources | None = None,
    digits: int | None = None,
    rauch: Sources | None = None,
    sitc: Sources | None = None,
) -> pd.DataFrame:
    """Test the four patterns that the paper expects of elasticities (its section 5).

    Homogeneous goods should be more elastic than others, goods more than industries, large
    importers more than small, and rich ones less than poor. Elasticities are negative, so
    "more elastic" is an `expected_sign` of -1.

    Args:
        fit: The estimates. The checks on size and income need nothing else.
        industries, digits: As in `industry_panel`. With either, the fit's model is estimated
            again for industries, without columns that were added for goods.
        rauch, sitc: Rauch's classes by SITC code, and a table from the fit's goods to SITC.

    Returns:
        One row per test, with its `estimate`, `se`, `t` and `p_value`. They are empty for a class
        with fewer than two goods, for income if the country data has no population, and for
        size and income across the goods of under five importers.
    """
    if (rauch is None) != (sitc is None):
        raise InputError(
            "Rauch's classes are by SITC code. Give both rauch and sitc, a table from HS to SITC."
        )
    rows = []
    if rauch is not None and sitc is not None:
        rows += patterns.rauch_rows(fit, read_classes(sitc, 4).map(read_rauch(rauch)))
    if industries is not None or digits is not None:
        wider = industry_panel(fit.panel, industries, digits=digits)
        settings: dict[str, Any] = asdict(fit.settings)
        lost = fit.panel.cells.columns.difference([*wider.cells.columns, LAGGED, EXCHANGE_RATE])
        settings |= {name: None for name in ("instrument", "weights") if settings[name] in lost}
        settings["price"] = wider.price  # The industries' prices chain those of the fit.
        settings["pooling"] &= wider.cells["good"].nunique() >= MIN_GOODS
        rows += patterns.level_rows(fit, estimate(wider, **settings))
    return pd.DataFrame([*rows, *patterns.size_rows(fit)], columns=_CHECK_COLUMNS)
