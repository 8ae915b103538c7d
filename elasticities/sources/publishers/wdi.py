"""The World Bank's World Development Indicators: indicator downloads and DataBank exports."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, file_name
from elasticities.basics.categories import stack
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column

INDICATORS = {
    "NY.GDP.MKTP.CD": "gdp",
    "NY.GDP.MKTP.KD": "real_gdp",
    "SL.TLF.TOTL.IN": "labor",
    "AG.LND.AGRI.K2": "land",
    "NE.GDI.FTOT.KD": "investment",
    "SP.POP.TOTL": "population",
}

BY_YEAR = Layout(
    "WDI download",
    required={"country": "Country Code", "indicator": "Indicator Code|Series Code"},
    others=True,
    last_resort="DESCRIPTION",  # The bulk workbook's sheets of notes have both codes too.
)
# DataBank can also put the years in rows and the series in columns.
BY_SERIES = Layout(
    "DataBank export", required={"country": "Country Code", "year": "Time"}, others=True
)

_YEAR_HEADER = re.compile(r"(?:X|YR|v)?(\d{4})(?:\W+YR\d{4}\W*)?")


def read_figures(
    table: Table, audit: Audit, indicators: Mapping[str, str] = INDICATORS
) -> pd.DataFrame:
    """Return country, year, variable, figure and row, for the `indicators`."""
    if table.layout.base is BY_SERIES:
        return _by_series(table, indicators)
    years = {
        str(name): int(match[1])
        for name in table.cells
        if (match := _YEAR_HEADER.fullmatch(str(name)))
    }
    if not years:
        raise InputError(
            f"{table.source} has no column of a year. Download it with the years ticked."
        )
    indicator = table.text("indicator")
    wanted = indicator.isin(indicators).to_numpy()
    if not wanted.all():
        detail = f"{file_name(table.source)}: {listing(sorted(indicator[~wanted].unique()))}"
        audit.record(
            "WDI indicators that the model does not use",
            "noted",
            int((~wanted).sum()),
            detail=detail,
        )
    table = table.where(wanted).with_numbers(list(years))
    country, variable = (
        country_column(table, "country"),
        indicator[wanted].astype("str").map(indicators),
    )
    return stack(
        [_figures(table, name, country, np.int16(year), variable) for name, year in years.items()]
    )


def _by_series(table: Table, indicators: Mapping[str, str]) -> pd.DataFrame:
    columns = {
        str(name): variable
        for name in table.cells
        for code, variable in indicators.items()
        if f"[{code}]" in str(name) or name == code
    }
    if not columns:
        raise InputError(
            f"{table.source} has none of the series that the model uses: {', '.join(indicators)}. "
            "Export it with their codes in the header."
        )
    table = table.with_numbers(list(columns))
    country, year = country_column(table, "country"), table.years("year")
    return stack(
        [_figures(table, name, country, year, variable) for name, variable in columns.items()]
    )


def _figures(
    table: Table, name: str, country: pd.Series, year: object, variable: object
) -> pd.DataFrame:
    figure = table.numbers(name, signed=True)
    columns = {"country": country, "year": year, "variable": variable, "figure": figure}
    return pd.DataFrame({**columns, "row": table.cells.index})
