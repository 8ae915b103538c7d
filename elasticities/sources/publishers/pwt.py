"""The Penn World Table (Feenstra, Inklaar and Timmer), as Stata or Excel."""

import pandas as pd

from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column

_MILLION = 1e6
_SERIES = ("rnna", "rgdpna", "cgdpo", "pl_gdpo", "emp", "pop")

LAYOUT = Layout(
    "Penn World Table",
    required={"country": "countrycode|isocode", "year": "year", "rnna": "rnna"},
    optional={name: name for name in (*_SERIES[1:], "xr")},
    numbers=(*_SERIES, "xr"),
)


def check_digits(table: Table, names: list[str]) -> None:
    """Warn of a copy that a spreadsheet saved as shown, without the decimals."""
    columns = {name: pd.Series(table.numbers(name, signed=True)).dropna() for name in names}
    if rounded := [name for name, own in columns.items() if len(own) > 2 and not (own % 1).any()]:
        table.doubt(
            "figures rounded to whole numbers",
            f"{', '.join(rounded)}. Whatever rests on them is wrong: use the Penn World Table's "
            "own Stata or Excel file",
        )


def read_countries(table: Table) -> pd.DataFrame:
    check_digits(table, ["pl_gdpo", "emp", "pop"])
    series = {name: table.numbers(name, signed=True) for name in _SERIES}
    return pd.DataFrame(
        {
            "country": country_column(table, "country"),
            "year": table.years("year"),
            "capital": _MILLION * series["rnna"],
            # Output at current PPPs times its price level is GDP at market exchange rates.
            "gdp": _MILLION * series["cgdpo"] * series["pl_gdpo"],
            "real_gdp": _MILLION * series["rgdpna"],
            "labor": _MILLION * series["emp"],
            "population": _MILLION * series["pop"],
        }
    )
