"""Elasticities and panels of industries."""

import pandas as pd

from elasticities.basics.wording import listing, percent
from elasticities.errors import DataWarning, InputError, warn
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.responses import by_industry
from elasticities.files.paths import Sources
from elasticities.panel.industries import of_industries
from elasticities.panel.model import Panel
from elasticities.sources.goods.classes import read_classes


def industry_elasticities(
    fit: Fit, concordance: Sources | None = None, *, digits: int | None = None
) -> pd.DataFrame:
    """Aggregate each importer's elasticities to industries (the paper's Appendix A, eq. 32).

    Args:
        fit: The estimates for goods.
        concordance: A table of `good` and `industry`, or one from WITS to ISIC or SITC. Without
            one, the goods' own codes serve.
        digits: Cut the industries' codes to this length, such as 3 for ISIC or 2 for HS chapters.

    Returns:
        `importer`, `industry`, `elasticity`, `share` of GDP, and the number of `goods`.
    """
    rows = fit.elasticities
    industry = rows["good"].map(_industries(fit.goods["good"], concordance, digits))
    if (lost := industry.isna()).any():
        share = percent(rows["share"][lost].sum() / rows["share"].sum())
        goods = listing(rows["good"][lost].unique())
        message = f"Goods without an industry are left out ({share} of shares): {goods}"
        warn(message, DataWarning)
    return by_industry(rows, industry)


def industry_panel(
    panel: Panel, concordance: Sources | None = None, *, digits: int | None = None
) -> Panel:
    """Return a panel whose goods are industries, with chained Törnqvist prices, for `estimate`.

    `concordance` and `digits` are as in `industry_elasticities`.
    """
    goods = panel.cells["good"].cat.categories.to_series()
    return of_industries(panel, _industries(goods, concordance, digits))


def _industries(goods: pd.Series, concordance: Sources | None, digits: int | None) -> pd.Series:
    """Return the industry of each good that has one."""
    if concordance is None and digits is None:
        raise InputError("Give a concordance from goods to industries, or digits to group by code.")
    if concordance is None:
        return goods.str[:digits].set_axis(goods)
    classes = read_classes(concordance, digits)
    if not goods.isin(classes.index).any():
        raise InputError(
            f"The concordance has none of the goods, such as {listing(goods, 3)}. "
            "Give one from their revision and level of the HS."
        )
    return classes
