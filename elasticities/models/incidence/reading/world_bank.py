"""Country data as the World Bank serves it: WDI's indicators, and PIP's surveys."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import scan
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.models.incidence.reading.shared import codes
from elasticities.sources.countries.variables import read_countries
from elasticities.sources.publishers import pwt, wdi

Source = Path | pd.DataFrame

_DECILES = {str(number): f"decile{number}" for number in range(1, 11)}
PIP = Layout(
    "download of the Poverty and Inequality Platform",
    {"country": "country_code", "year": "reporting_year|year", **_DECILES},
    {"level": "reporting_level", "welfare": "welfare_type"},
    numbers=list(_DECILES),
)
_PUBLISHED = [wdi.BY_YEAR, wdi.BY_SERIES, pwt.LAYOUT]
_STALE_AFTER = 10
NO_YEAR = "Set year under [data]."


def split_published(sources: Sequence[Source], own: Layout) -> tuple[list[Source], list[Source]]:
    """Return the downloads of WDI or the Penn World Table, and the user's own tables."""
    published, others = list[Source](), list[Source]()
    for source in sources:
        first = next(next(scan(source, [*_PUBLISHED, own], Audit("countries"))))
        (others if first.layout is own else published).append(source)
    return published, others


def published_facts(sources: Sequence[Source], year: int | None) -> pd.DataFrame:
    """Return `gdp` and `population` by country."""
    if year is None:
        raise InputError(f"The country files hold many years, and the trade names none. {NO_YEAR}")
    table = read_countries(sources)
    if not (of_year := table["year"] == year).any():
        raise InputError(
            f"The country files run from {table['year'].min()} to {table['year'].max()}, and have "
            f"nothing for {year}. Download that year, or set another under [data]."
        )
    return table[of_year].set_index("country").reindex(columns=["gdp", "population"])


def nearest_surveys(
    table: Table, year: int | None, countries: Collection[str], audit: Audit
) -> Table:
    """Keep a survey a country: national if any is, then the nearest in time, then of income."""
    complete = np.asarray(~np.isnan(sum(table.numbers(name, signed=True) for name in _DECILES)))
    surveys = pd.DataFrame(
        {
            "country": codes(table, "country"),
            "partial": table.flags("level", lambda level: level not in ("national", "")),
            "away": np.abs(table.years("year") - (year or 0)),
            "year": table.years("year"),
            "spending": table.flags("welfare", lambda kind: kind == "consumption"),
            "rural": table.flags("level", lambda level: level == "rural"),
        }
    )
    surveys = surveys[surveys["country"].isin(countries) & complete]
    if year is None and (surveys.groupby("country")["year"].nunique() > 1).any():
        raise InputError(f"{table.source} has surveys of several years. {NO_YEAR}")
    chosen = surveys.sort_values(list(surveys.columns)).drop_duplicates("country")
    if unused := len(table) - len(chosen):
        audit.record("read", "read", unused)
        audit.record("surveys of other countries or years, or without deciles", "removed", unused)
    named = chosen["country"] + " " + chosen["year"].astype("str")
    away = chosen["away"] * (year is not None)
    for rule, marked, warn in (
        ("surveys from another year than the trade", away > 0, False),
        (f"surveys more than {_STALE_AFTER} years from the trade", away > _STALE_AFTER, True),
        ("surveys of urban or rural people alone", chosen["partial"], True),
        ("surveys of consumption, taken for income", chosen["spending"], False),
    ):
        audit.note(chosen, marked, rule, detail=listing(named[marked]), warn=warn)
    if chosen.empty:
        raise InputError(
            f"{table.source} has no deciles for {listing(countries, 4)}. Download theirs."
        )
    return table.where(table.cells.index.isin(chosen.index))
