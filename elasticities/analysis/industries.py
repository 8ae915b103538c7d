"""Analyses of a fit that need another file: industries, the paper's checks, and comparisons."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from elasticities.basics.audit import listing, percent
from elasticities.errors import DataWarning, InputError, warn
from elasticities.estimation.demand import patterns
from elasticities.estimation.demand.comparison import Comparison, side_by_side
from elasticities.estimation.demand.estimate import estimate
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.responses import by_industry
from elasticities.estimation.pooling import MIN_GOODS
from elasticities.files.paths import Sources
from elasticities.panel.industries import of_industries
from elasticities.panel.instruments import LAGGED
from elasticities.panel.model import Panel
from elasticities.sources.elasticity_tables import read_elasticities
from elasticities.sources.goods.classes import read_classes, read_rauch
from elasticities.stored.run import Estimates, as_fit

_CHECK_COLUMNS = ["check", "expected_sign", "estimate", "se", "t", "p_value", "observations"]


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
        with fewer than two goods, and for income if the country data has no population.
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
        lost = fit.panel.cells.columns.difference([*wider.cells.columns, LAGGED])
        settings |= {name: None for name in ("instrument", "weights") if settings[name] in lost}
        settings["pooling"] &= wider.cells["good"].nunique() >= MIN_GOODS
        rows += patterns.level_rows(fit, estimate(wider, **settings))
    return pd.DataFrame([*rows, *patterns.size_rows(fit)], columns=_CHECK_COLUMNS)


def compare(first: Estimates, second: Estimates, *, importer: str | None = None) -> Comparison:
    """Compare two sets of elasticities: their overlap, rank correlation and largest gaps.

    Args:
        first, second: Each a fit, a run or its folder, or a table or its file.
        importer: Compare this importer alone. A table without importers is taken to be its own.
    """
    tables = []
    for source in (first, second):
        fit = as_fit(source)
        table = fit.elasticities if fit else read_elasticities(source)  # type: ignore[arg-type]
        if importer is not None:
            table = (
                table[table["importer"] == importer]
                if "importer" in table
                else table.assign(importer=importer)
            )
        tables.append(table)
    comparison = side_by_side(*tables)
    if comparison.pairs.empty:
        raise InputError(
            "The two tables have nothing in common. Check that they cover the same importers, as "
            "ISO3 codes, and the same goods, at the same level of the HS."
        )
    return comparison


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
