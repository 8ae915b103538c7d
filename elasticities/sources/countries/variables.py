"""GDP, its deflator and endowments, from any mix of sources."""

from collections.abc import Mapping

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import stack
from elasticities.basics.choices import DEFAULT_ON_CONFLICT, OnConflict
from elasticities.errors import InputError
from elasticities.files.formats import read_tables
from elasticities.files.layout import with_mapping
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import only_countries
from elasticities.sources.overlaps import Reading
from elasticities.sources.publishers import plain, pwt, wdi

PUBLISHERS = ("plain", "wdi", "pwt")
_KEYS = ["country", "year"]


def read_countries(
    sources: Sources,
    *,
    prefer: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT,
) -> pd.DataFrame:
    """Read WDI downloads, the Penn World Table and plain tables into one table of countries.

    Each variable comes from one source for all countries: a plain table if it has it, else WDI,
    else the Penn World Table. The deflator is current over constant dollar GDP.

    Args:
        sources: Paths, globs, folders, archives or DataFrames.
        prefer: Another source for a variable, such as `{"labor": "pwt"}`. `{"capital": "wdi"}`
            has capital built from WDI's investment.
        columns: Headers for a plain table's columns, such as `{"country": "iso3"}`.
        on_conflict: Whether to refuse files that disagree, or keep the first or the last.

    Returns:
        `country`, `year`, and those of `gdp`, `deflator`, `labor`, `land`, `capital`,
        `investment` and `population` that the sources have. `audit` gives its audit.
    """
    reading = Reading(Audit("countries"), on_conflict)
    audit = reading.audit
    layouts = with_mapping([wdi.BY_YEAR, wdi.BY_SERIES, pwt.LAYOUT], plain.COUNTRIES, columns)
    figures = stack([_figures(table, reading) for table in read_tables(sources, layouts, audit)])
    audit.record("read", "read", len(figures))
    figures = only_countries(figures, "country", audit, warn=False)
    figures = reading.without_overlaps(figures, ["publisher", "variable", *_KEYS], {"figure": 0.0})
    figures = audit.remove(figures, figures["figure"] <= 0, "figures that are not positive")
    if figures.empty:
        raise InputError(
            f"No country data is in {', '.join(reading.files)}. From WDI, download the "
            f"indicators {', '.join(wdi.INDICATORS)}."
        )
    offered = {str(name): _wide(part) for name, part in figures.groupby("publisher")}
    chosen = _choose(offered, prefer or {})
    for variable, publisher in chosen.items():
        audit.record("source of each variable", "noted", 0, detail=f"{variable} from {publisher}")
        covered = {
            name: wide[variable].count() for name, wide in offered.items() if variable in wide
        }
        if (
            publisher == "plain"
            and covered["plain"] < max(covered.values()) / 10
            and variable not in (prefer or {})
        ):
            detail = "a variable comes from one source for all countries, and fills no gaps"
            audit.record(
                "a small plain table displaces WDI or PWT", "noted", 0, detail=detail, warn=True
            )
    table = pd.DataFrame({name: offered[publisher][name] for name, publisher in chosen.items()})
    table = table.dropna(how="all").sort_index().reset_index()
    audit.merged("figures, set in one row per country and year", len(figures), len(table))
    return audit.close(table.astype({"country": "str", "year": "int64"}))


def as_countries(countries: Sources) -> tuple[pd.DataFrame, Audit]:
    """Return checked country data, with the audit of its first reading if it has had one."""
    table = read_countries(countries)
    first = Audit.of(countries, "countries") if isinstance(countries, pd.DataFrame) else None
    return table, first or Audit.of(table, "countries") or Audit("countries")


def _figures(table: Table, reading: Reading) -> pd.DataFrame:
    """Return a file's figures, one to a row."""
    file = reading.register(table)
    if table.layout.base in (wdi.BY_YEAR, wdi.BY_SERIES):
        publisher, figures = "wdi", wdi.read_figures(table, reading.audit)
    else:
        publisher = "pwt" if table.layout.base is pwt.LAYOUT else "plain"
        wide = (pwt if publisher == "pwt" else plain).read_countries(table)
        wide["row"] = table.cells.index
        reading.refuse_repeats(wide.assign(file=file), _KEYS)
        figures = wide.melt([*_KEYS, "row"], var_name="variable", value_name="figure")
    figures = figures.dropna(subset="figure")
    return figures.assign(file=file, publisher=publisher, plain=publisher == "plain")


def _wide(figures: pd.DataFrame) -> pd.DataFrame:
    wide = figures.astype({"country": "str"}).pivot(
        index=_KEYS, columns="variable", values="figure"
    )
    if "gdp" in wide and "real_gdp" in wide:
        wide["deflator"] = wide["gdp"] / wide["real_gdp"]
    return wide


def _choose(offered: Mapping[str, pd.DataFrame], prefer: Mapping[str, str]) -> dict[str, str]:
    """Return the one publisher that supplies each variable."""
    suppliers = {
        variable: [name for name in PUBLISHERS if name in offered and variable in offered[name]]
        for variable in plain.COUNTRY_VARIABLES
    }
    for variable, publisher in prefer.items():
        if variable not in suppliers:
            raise InputError(
                f"Cannot prefer a source for '{variable}'. Use {', '.join(suppliers)}."
            )
        if variable == "capital" and publisher not in suppliers["capital"]:
            suppliers["capital"], variable = [], "investment"
        if publisher not in suppliers[variable]:
            raise InputError(
                f"'{publisher}' is preferred for {variable}, but no such file has it. Add the "
                f"file, or prefer one that does: {', '.join(suppliers[variable]) or 'none here'}."
            )
        suppliers[variable] = [publisher]
    return {variable: names[0] for variable, names in suppliers.items() if names}
