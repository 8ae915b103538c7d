"""Imports and country data, joined into the estimation sample."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.audit import Audit, share_of_trade, shares_by
from elasticities.basics.categories import group_numbers, sort_order, without_unused
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.panel import prices
from elasticities.panel.capital import carried_forward, perpetual_inventory
from elasticities.panel.designs import Across, Price, check_design
from elasticities.panel.extra import add_origins
from elasticities.panel.model import Panel, series_numbers
from elasticities.sources.countries.variables import as_countries
from elasticities.sources.flows.imports import as_imports

MIN_VALUE, DEPRECIATION = 50_000.0, 0.06

_REMEDIES = {
    "gdp": "WDI's NY.GDP.MKTP.CD",
    "deflator": "WDI's NY.GDP.MKTP.CD and NY.GDP.MKTP.KD",
    "labor": "WDI's SL.TLF.TOTL.IN",
    "land": "WDI's AG.LND.AGRI.K2",
    "capital": "the Penn World Table, or investment (WDI's NE.GDI.FTOT.KD)",
}
_NEEDED = {"importers": list(_REMEDIES), "goods": ["gdp", "deflator"]}
_WARN_ABOVE = 0.05
# Imports of one good above GDP do occur (ships, in flag states), but never as a rule.
_IMPLAUSIBLE_MEDIAN_SHARE = 0.5


def build_panel(
    imports: Sources,
    countries: Sources,
    *,
    years: tuple[int, int] | None = None,
    min_value: float = MIN_VALUE,
    depreciation: float = DEPRECIATION,
    extend_capital: bool = False,
    across: Across = Panel.across,
    price: Price = Panel.price,
) -> Panel:
    """Build the sample: the cells of at least `min_value` with a unit value and all country data.

    Args:
        imports: What `read_imports` returns, or anything it accepts.
        countries: What `read_countries` returns, or anything it accepts.
        years: The first and last year. The default is all years.
        min_value: The smallest cell to keep, in US dollars.
        depreciation: The yearly rate for building capital from investment, where there is no stock.
        extend_capital: Carry a stock past its last year with real investment, as when the Penn
            World Table ends before the imports do.
        across: The design that the panel is for; see `estimate`. "goods" needs only GDP and its
            deflator, so no cell is lost for want of an endowment.
        price: With "matched", `imports` must have origins, and `add_origins` is applied to them.
    """
    check_design(across, price)
    if years is not None and (np.shape(years) != (2,) or years[0] > years[1]):
        raise InputError(f"years is {years}. Give the first and the last, such as (2000, 2019).")
    if not min_value >= 0:
        raise InputError(f"min_value is {min_value}. It must be zero or more dollars.")
    if not 0 < depreciation < 1:
        raise InputError(f"depreciation is {depreciation}. Give a fraction, such as 0.06.")
    country_table, country_audit = as_countries(countries)
    country_table = _with_capital(country_table, depreciation, country_audit)
    check_variables(country_table, across)
    if extend_capital:
        country_table = _with_later_capital(country_table, depreciation, country_audit)
    cells, audit = as_imports(imports)
    cells = _sample(cells, country_table, years, min_value, across, audit)
    cells = with_prices(cells)
    audit.close(cells).attrs.clear()
    audits = pd.concat([audit.to_frame(), country_audit.to_frame()], ignore_index=True)
    panel = Panel(cells, country_table, audits, across, price)
    return add_origins(panel, imports) if price == "matched" else panel


def check_variables(countries: pd.DataFrame, across: Across) -> None:
    """Refuse country data that lacks a variable of the model altogether."""
    for name in _NEEDED[across]:
        if name not in countries and not (name == "capital" and "investment" in countries):
            raise InputError(
                f"The country data has no {name}. Add a column '{name}', or the file of "
                f"{_REMEDIES[name]}."
                + ' With across = "goods" it is not needed.'
                * (name not in _NEEDED["goods"])
            )


def _with_capital(countries: pd.DataFrame, depreciation: float, audit: Audit) -> pd.DataFrame:
    countries = countries.copy()
    countries.attrs.clear()
    if "capital" in countries or "investment" not in countries:
        return countries
    countries["capital"] = np.nan
    for _, rows in countries.groupby("country"):
        stock = perpetual_inventory(rows.set_index("year")["investment"], depreciation)
        countries.loc[rows.index, "capital"] = stock.reindex(rows["year"]).to_numpy()
    built = countries["capital"].notna()
    detail = f"depreciation of {100 * depreciation:g}% a year"
    audit.note(countries, built, "capital built from investment", detail=detail)
    gaps = built & countries["investment"].isna()
    audit.note(
        countries, gaps, "gaps in investment, bridged", detail=shares_by(countries, gaps, "country")
    )
    return countries


def _with_later_capital(countries: pd.DataFrame, depreciation: float, audit: Audit) -> pd.DataFrame:
    if "investment" not in countries:
        raise InputError(
            "extend_capital needs real investment. Add WDI's NE.GDI.FTOT.KD, or a column "
            "'investment', to the country data."
        )
    capital = countries["capital"].copy()
    for _, rows in countries.groupby("country"):
        by_year = rows.set_index("year")
        later = carried_forward(by_year["capital"], by_year["investment"], depreciation)
        capital[rows.index] = rows["capital"].fillna(rows["year"].map(later))
    carried = capital.notna() & countries["capital"].isna()
    stocked = set(countries.loc[countries["capital"].notna(), "country"])
    left = sorted(stocked - set(countries.loc[carried, "country"]))
    detail = f"; too little investment is known for {listing(left, 60)}" * bool(left)
    detail = f"depreciation of {100 * depreciation:g}% a year{detail}"
    audit.record("capital carried forward with investment", "noted", carried.sum(), detail=detail)
    return countries.assign(capital=capital)


def _sample(
    cells: pd.DataFrame,
    countries: pd.DataFrame,
    years: tuple[int, int] | None,
    min_value: float,
    across: Across,
    audit: Audit,
) -> pd.DataFrame:
    """Apply the sample's rules, and join the country data."""
    cells = cells[["importer", "year", "good", "value", "unit_value"]]
    cells.attrs = {}
    if years:
        outside = ~cells["year"].between(*years)
        if outside.all():
            raise InputError(
                f"The imports cover {_span(cells)}, and years asks for {years[0]}-{years[1]}. "
                "Change years, or add files."
            )
        cells = audit.remove(cells, outside, "outside the sample's years")
    cells = cells.assign(good=without_unused(cells["good"]))

    needed = _NEEDED[across]
    complete = countries.dropna(subset=needed).reindex(columns=["country", "year", *_REMEDIES])
    place = _country_rows(cells, complete)
    if (place < 0).all():
        raise _no_overlap(cells, complete, needed, _what_lacks(cells, countries, needed))
    cells = cells.assign(place=place)
    cells = _remove(
        cells, place < 0, "cells without country data", audit, _what_lacks(cells, countries, needed)
    )
    cells = _remove(
        cells, cells["unit_value"].isna().to_numpy(), "cells without a unit value", audit
    )
    cells = audit.remove(
        cells, cells["value"] < min_value, "cells below min_value", detail=f"${min_value:,.0f}"
    )
    if cells.empty:
        raise InputError(
            f"Nothing is left to estimate. Removed: {audit.removals()}. "
            "Lower min_value, or check that values are in US dollars and that there are quantities."
        )

    cells = _in_order(cells)  # while the table is still narrow
    place = cells.pop("place").to_numpy()

    def per_cell(column: pd.Series) -> Floats:
        return column.to_numpy(np.float64)[place]

    share = -cells["value"] / per_cell(complete["gdp"])
    if -share.median() > _IMPLAUSIBLE_MEDIAN_SHARE:
        raise InputError(
            f"Imports of a typical good come to {-share.median():,.1f} times GDP. "
            "Give both value and gdp in US dollars, not in thousands or millions."
        )
    above = share < -1
    audit.note(
        cells,
        above,
        "cells larger than GDP",
        detail=shares_by(cells, above, "importer", 8),
        warn=True,
    )
    return cells.assign(
        share=share,
        real_price=np.log(cells["unit_value"] / per_cell(complete["deflator"])),
        capital_ratio=per_cell(np.log(complete["capital"] / complete["labor"])),
        land_ratio=per_cell(np.log(complete["land"] / complete["labor"])),
    )


def _remove(
    cells: pd.DataFrame, mask: np.ndarray, rule: str, audit: Audit, why: str = ""
) -> pd.DataFrame:
    """Remove cells, with a warning if they are much of the trade."""
    lost = cells["value"].to_numpy()[mask].sum() > _WARN_ABOVE * cells["value"].sum()
    detail = f"{share_of_trade(cells, mask)}, most in {shares_by(cells, mask, 'importer', 5)}{why}"
    return audit.remove(cells, mask, rule, detail=detail, warn=bool(lost))


def _country_rows(cells: pd.DataFrame, countries: pd.DataFrame) -> Integers:
    """Return each cell's position in `countries`, or -1."""
    importers = cells["importer"].cat.categories
    years = pd.RangeIndex(cells["year"].min(), cells["year"].max() + 1)
    wanted = pd.MultiIndex.from_product([importers, years])
    grid = pd.MultiIndex.from_frame(countries[["country", "year"]]).get_indexer(wanted)
    positions: Integers = grid.reshape(len(importers), len(years))[
        cells["importer"].cat.codes, cells["year"] - years[0]
    ]
    return positions


def _what_lacks(cells: pd.DataFrame, countries: pd.DataFrame, needed: list[str]) -> str:
    """Name the variables that end before the imports do, the commonest cause of a large loss."""
    last = {name: countries.loc[countries[name].notna(), "year"].max() for name in needed}
    early = {name: year for name, year in last.items() if year < cells["year"].max()}
    remedy = (
        ". To carry capital forward with WDI's investment (NE.GDI.FTOT.KD), set extend_capital "
        "(countries.extend_capital in a spec)"
    )
    if "investment" in countries:
        invested = countries.loc[countries["investment"].notna(), "year"].max()
        if invested <= last.get("capital", -np.inf):
            remedy = f", and investment in {invested}, so capital cannot be carried further"
    ends = "".join(f"; {name} ends in {year}" for name, year in early.items())
    return ends + remedy * bool(last.get("capital", np.inf) < min(cells["year"].max(), last["gdp"]))


def _no_overlap(
    cells: pd.DataFrame, complete: pd.DataFrame, needed: list[str], why: str
) -> InputError:
    covered = (
        f"{listing(complete['country'].unique(), 4)} in {_span(complete)}"
        if len(complete)
        else "no country in any year"
    )
    return InputError(
        "The imports and the country data do not overlap. The imports cover "
        f"{listing(cells['importer'].unique(), 4)} in {_span(cells)}; {', '.join(needed[:-1])} "
        f"and {needed[-1]} together cover {covered}. "
        f"Use the same country codes and years in both{why}."
    )


def _span(frame: pd.DataFrame) -> str:
    return f"{frame['year'].min()}-{frame['year'].max()}"


def _in_order(cells: pd.DataFrame) -> pd.DataFrame:
    groups = group_numbers(cells, ["good", "importer", "year"])
    if (groups[1:] < groups[:-1]).any():
        cells = cells.take(sort_order(groups))
    return cells.reset_index(drop=True)


def with_prices(cells: pd.DataFrame) -> pd.DataFrame:
    """Sort the cells, centre their `real_price`, and add `price`."""
    cells = _in_order(cells)
    series = series_numbers(cells)
    real_price = prices.centred(cells["real_price"].to_numpy(), series)
    mean_share = prices.tornqvist_share(cells["share"].to_numpy(), series, cells["year"].to_numpy())
    cells = cells.assign(
        importer=without_unused(cells["importer"]),
        real_price=real_price,
        price=prices.relative_price(real_price, mean_share),
    )
    observed = ["good", "importer", "year", "value", "unit_value", "share"]
    return cells[[*observed, "price", "real_price", "capital_ratio", "land_ratio"]]
