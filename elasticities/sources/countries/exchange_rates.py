"""Dollars for a unit of another currency, from the Penn World Table, WDI or a plain table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.files.formats import describe, read_tables
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.countries.names import EU_MEMBERSHIP
from elasticities.sources.publishers import pwt, wdi

EURO, ANY_COUNTRY = "euro", ""
REMEDY = (
    "the Penn World Table, WDI's PA.NUS.FCRF, or a table with the columns year and per_usd "
    "(or usd_per_eur, in the EU)"
)

_PLAIN = Layout(
    "table of exchange rates",
    required={"period": "year|period"},
    optional={
        "per_usd": "per_usd",
        "usd_per_eur": "usd_per_eur",
        "country": "country|importer",
        "month": "month",
    },
    numbers=("per_usd", "usd_per_eur"),
    any_of=("per_usd", "usd_per_eur"),
    remedy=f"Give {REMEDY}.",
)
_EURO_SINCE = 1999

Rates = dict[tuple[str, int], float]
"""Dollars per unit, by country and 100 * year + month."""


def read_rates(sources: Sources, audit: Audit) -> Rates:
    """Read the rates. Of those for one period, a plain table's comes first, and then WDI's."""
    own, from_wdi, from_pwt = Rates(), Rates(), Rates()
    for table in read_tables(sources, [wdi.BY_YEAR, wdi.BY_SERIES, pwt.LAYOUT, _PLAIN], audit):
        if table.layout is _PLAIN:
            found = _plain(table, own)
            own |= found
        elif table.layout is pwt.LAYOUT:
            pwt.check_digits(table, ["xr"])
            found = _yearly(
                country_column(table, "country"), table.years("year"), table.numbers("xr")
            )
            from_pwt |= found
        else:
            rows = wdi.read_figures(table, Audit(""), {"PA.NUS.FCRF": "per_usd"})
            found = _yearly(rows["country"], rows["year"].to_numpy(), rows["figure"].to_numpy())
            from_wdi |= found
        if found:
            audit.record("exchange rates", "noted", 0, detail=describe(table))
    published = from_pwt | from_wdi
    euro = {
        (EURO, stamp): rate
        for (country, stamp), rate in published.items()
        if country == "DEU" and stamp >= 100 * _EURO_SINCE
    }
    given = {stamp for country, stamp in own if country == ANY_COUNTRY}
    return {key: rate for key, rate in (published | euro).items() if key[1] not in given} | own


def dollars_per_unit(
    rates: Rates, currency: pd.Series, year: np.ndarray, month: np.ndarray
) -> Floats:
    """Look up each row's month, and failing that its year. `currency` is a country, or `EURO`."""
    stamp = 100 * year.astype(np.int64) + month
    place, distinct = pd.factorize(stamp + 10**6 * currency.cat.codes.to_numpy(np.int64))

    def rate(number: int) -> float:
        country, period = currency.cat.categories[number // 10**6], number % 10**6
        keys = [
            (who, when) for when in (period, period // 100 * 100) for who in (country, ANY_COUNTRY)
        ]
        return next((rates[key] for key in keys if key in rates), np.nan)

    return np.fromiter(map(rate, distinct.tolist()), np.float64)[place]


def in_euros_only(rates: Rates) -> Rates:
    """Let a table of `usd_per_eur` alone serve the EU's members, whose records may be in euros."""
    if any(who != EURO for who, _ in rates):
        return rates
    return {(who, when): rate for (_, when), rate in rates.items() for who in EU_MEMBERSHIP}


def _yearly(countries: Sequence[str] | pd.Series, years: np.ndarray, per_usd: Floats) -> Rates:
    rows = zip(countries, years.tolist(), per_usd.tolist(), strict=True)
    return {(country, 100 * year): 1 / rate for country, year, rate in rows if rate > 0}


def _plain(table: Table, earlier: Rates) -> Rates:
    name = "per_usd" if "per_usd" in table else "usd_per_eur"
    rate, (years, months) = table.numbers(name, required=True), table.periods("period")
    table.refuse(rate == 0, name, "is zero", "Give the rate, or remove the row.")
    currency = [ANY_COUNTRY if name == "per_usd" else EURO] * len(table)
    if "country" in table and name == "per_usd":
        currency = country_column(table, "country").tolist()
    keys = pd.Series(zip(currency, (100 * years.astype(int) + months).tolist(), strict=True))
    twice = keys.duplicated() | keys.map(earlier.__contains__)
    table.refuse(twice, "period", "is given twice", "Keep one rate per period.")
    return dict(zip(keys, 1 / rate if name == "per_usd" else rate, strict=True))
