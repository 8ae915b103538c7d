"""An economy's tables, checked against one another."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.models.incidence.maths.economy import TRADED

_KEYS = ["sector", "country"]
_SALES_GAP = 0.01
_OTHER_UNITS = 20.0
_LEAST_TRADED = 0.005


def require_countries(
    needed: Collection[str], found: Collection[str], what: str, remedy: str
) -> None:
    """Refuse, by name, the countries of the trade table that lack something."""
    if lacking := sorted(set(needed) - set(found)):
        verb = "is" if len(lacking) == 1 else "are"
        if others := sorted(set(found) - set(needed)):
            remedy += f" That table has {listing(others, 3)}: check for another spelling."
        raise InputError(
            f"{listing(lacking)} {verb} in the trade table, but with no {what}. {remedy}"
        )


def refuse_strangers(found: Collection[str], countries: Collection[str], where: str) -> None:
    """Refuse, by name, the countries that the trade table lacks."""
    if strangers := sorted(set(found) - set(countries)):
        raise InputError(
            f"{where} has {listing(strangers)}, which the trade table lacks. "
            "Correct the name, add the trade, or leave it out."
        )


def with_domestic_sales(
    trade: pd.DataFrame, production: pd.DataFrame | None, countries: Sequence[str], audit: Audit
) -> pd.DataFrame:
    """Take missing domestic sales as output less exports, and compare the rest with output."""
    cells = pd.MultiIndex.from_product([TRADED, countries], names=_KEYS)
    sales = trade.groupby(["sector", "exporter"])["value"].sum().reindex(cells, fill_value=0.0)
    home = trade[trade["importer"] == trade["exporter"]]
    given = cells.isin(list(zip(home["sector"], home["exporter"], strict=True)))
    output = pd.Series(np.nan, index=cells)
    if production is not None:
        output = production.set_index(_KEYS)["output"].reindex(cells)

    if (unknown := output.isna() & ~given).any():
        raise InputError(
            f"Domestic sales are missing for {_named(unknown)}. Add rows to the trade table with "
            "the country as both importer and exporter, or give its output or its production."
        )
    if (negative := (output < sales) & ~given).any():
        raise InputError(
            f"Domestic sales are negative for {_named(negative)}, as exports exceed output. "
            "Look for re-exports, or for other units in the production table."
        )
    gap = (sales / output).where(given)
    if gap.notna().any() and not 1 / 2 < gap.median() < 2:
        raise InputError(
            f"Sales in the trade table are typically {gap.median():.3g} times output in the "
            "production table. Give both in the same units, for the same year."
        )
    if (apart := abs(gap - 1) > _SALES_GAP).any():
        rule = f"sales differ from output by more than {_SALES_GAP:.0%}"
        audit.record(rule, "noted", int(apart.sum()), detail=_named(apart), warn=True)
    if given.all():
        return trade
    derived = (output - sales)[~given].rename("value").reset_index()
    audit.record(
        "domestic sales, as output less exports", "read", len(derived), derived["value"].sum()
    )
    derived = derived.assign(importer=derived["country"], exporter=derived["country"], tariff=0.0)
    return pd.concat([trade, derived[trade.columns]], ignore_index=True)


def check_trade(trade: pd.DataFrame, gdp: pd.Series, audit: Audit) -> None:
    """Refuse trade that leaves a price or a wage undetermined, or that GDP cannot pay for."""
    countries = gdp.index
    cells = pd.MultiIndex.from_product([TRADED, countries], names=_KEYS)
    bought = trade.groupby(["sector", "importer"])["value"].sum().reindex(cells, fill_value=0.0)
    if (bought == 0).any():
        raise InputError(
            f"Nothing is bought of {_named(bought == 0)}, so it has no price. Add the flows."
        )
    flows = trade.groupby(["importer", "exporter"])["value"].sum().unstack(fill_value=0)
    matrix = flows.reindex(index=countries, columns=countries, fill_value=0.0).to_numpy()
    _, part = connected_components(matrix > 0, connection="strong")
    if len(countries) < 2 or part.any():
        apart = countries[part != np.bincount(part).argmax()] if part.any() else countries
        raise InputError(
            f"The trade table does not link {listing(apart)} to the other countries by both "
            "imports and exports. Add those flows, or leave the country out."
        )
    goods_to_gdp = matrix.sum() / gdp.sum()
    if not 1 / _OTHER_UNITS < goods_to_gdp < _OTHER_UNITS:
        raise InputError(
            f"The world's sales of goods are {goods_to_gdp:.3g} times its GDP. "
            "Give gdp in the units of the trade table."
        )
    if (abroad := 1 - np.trace(matrix) / matrix.sum()) < _LEAST_TRADED:
        detail = f"{abroad:.3%} of sales. Check that trade and production are in the same units"
        audit.record("hardly any goods cross a border", "noted", 0, detail=detail, warn=True)
    if (drained := matrix.sum(axis=0) - matrix.sum(axis=1) >= gdp).any():
        raise InputError(
            f"The trade surplus of {listing(countries[drained])} exceeds its GDP, which leaves "
            "nothing to spend. Check its flows and its GDP."
        )
    absent = len(TRADED) * len(countries) ** 2 - len(trade)
    if absent:
        audit.record("pairs with no row, taken not to trade", "noted", absent)
    audit.note(trade, trade["tariff"].isna(), "zero flows with no rate, left out of regressions")


def _named(marked: pd.Series) -> str:
    return listing(f"{sector} in {country}" for sector, country in marked.index[marked])
