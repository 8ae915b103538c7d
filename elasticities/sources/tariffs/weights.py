"""Tariff lines joined to what weighs them: imports, GDP and population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import count, listing
from elasticities.errors import InputError
from elasticities.sources.countries.codes import WORLD

_SCHEDULE = ["importer", "year"]
_MOST_TIMES_GDP = 10


def latest_schedules(lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Keep one year per importer, since adding years would add their losses."""
    latest = lines.groupby("importer")["year"].transform("max")
    earlier = (lines["year"].fillna(0) != latest.fillna(0)).to_numpy(bool)
    detail = "each importer's latest is used. Set year (--year), or group by year, for others"
    return audit.remove(lines, earlier, "earlier years", detail=detail, warn=True)


def lacks_values(lines: pd.DataFrame) -> pd.Series:
    """Mark the lines of schedules that have no import values, and that imports could supply."""
    none = lines.groupby(_SCHEDULE, dropna=False)["value"].transform("count") == 0
    return none & (lines["exporter"] == WORLD) if "exporter" in lines else none


def with_import_values(lines: pd.DataFrame, imports: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Weigh the schedules that have no values by the importer's imports in the nearest year.

    An imported good that the schedule lacks becomes a line with no rate, so that it lowers the
    coverage. Lines finer than the imports' codes are averaged, and coarser ones get their sum.
    """
    lacking = lacks_values(lines) & lines["importer"].isin(imports["importer"].unique())
    if not lacking.any():
        return lines
    digits = int(imports["good"].cat.categories.str.len().max())
    finer = lacking & (lines["good"].str.len() > digits)
    detail = f"the imports have {digits} digits; read them at the tariffs' level to weigh each line"
    audit.note(lines, finer, "finer lines, averaged without weights", detail=detail, warn=True)
    scheduled = pd.Series(lines.loc[lacking, "good"].unique()).str[:digits].drop_duplicates()
    traded = imports["good"].nunique()
    detail = f"the weights cover {count(traded, 'good')}, of {len(scheduled):,} in the schedules"
    few = lacking & (traded < len(scheduled) / 2)
    audit.note(lines, few, "imports of only some goods", detail=detail, warn=True)
    by_importer = imports.groupby("importer").indices
    pieces, other_years = [lines[~lacking]], []
    for (importer, year), schedule in lines[lacking].groupby(_SCHEDULE, dropna=False):
        own = imports.iloc[by_importer[importer]]
        used = nearest_year(own["year"].unique(), year)
        if pd.isna(year) or used != year:
            other_years.append(f"{importer} {used}")
        values = own.loc[own["year"] == used, ["good", "value"]].astype({"good": "str"})
        longest = min(digits, int(schedule["good"].str.len().max()))
        values = values.groupby(values["good"].str[:longest])["value"].sum().reset_index()
        grouped = (
            schedule.drop(columns="value")
            .assign(good=schedule["good"].str[:digits])
            .groupby("good")
        )
        averaged = [name for name in ("tariff", "ntm_ave", "specific_ave") if name in schedule]
        rates = grouped.first().assign(**grouped[averaged].mean()).reset_index()
        joined = rates.merge(values, how="outer", on="good").fillna({"value": 0.0})
        pieces.append(joined.assign(**schedule[_SCHEDULE].iloc[0]).astype({"year": "Int64"}))
    result = pd.concat(pieces, ignore_index=True)
    added = float(result["value"].sum() - lines["value"].sum())
    audit.record("import values, taken from the imports", "read", len(result) - len(lines), added)
    if other_years:
        rule = "import values from another year than the tariffs"
        audit.record(rule, "noted", 0, detail=listing(other_years), warn=True)
    return result


def with_country_data(
    lines: pd.DataFrame, countries: pd.DataFrame | None, audit: Audit
) -> pd.DataFrame:
    """Add `gdp` and `population` for the tariffs' year, or the latest year if they state none."""
    schedule = lines.groupby(_SCHEDULE, dropna=False, sort=False).ngroup().to_numpy()
    schedules = lines[_SCHEDULE].iloc[np.unique(schedule, return_index=True)[1]]
    for name in ("gdp", "population"):
        if countries is None or name not in countries:
            lines = lines.assign(**{name: np.nan})
            continue
        known = countries.dropna(subset=name)
        latest = schedules["importer"].map(known.groupby("country")["year"].max())
        year = schedules["year"].astype(np.float64).fillna(latest)
        wanted = pd.MultiIndex.from_arrays([schedules["importer"], year.fillna(0).astype(np.int64)])
        found = known.set_index(["country", "year"])[name].reindex(wanted).to_numpy()
        lines = lines.assign(**{name: found[schedule]})
        lacking = lines[name].isna()
        detail = listing(lines.loc[lacking, "importer"].unique())
        audit.note(
            lines,
            lacking,
            f"importers without {name} for the tariffs' year",
            detail=detail,
            warn=True,
        )
        rule = "tariffs without a year, set against the latest GDP and population"
        if name == "gdp":
            audit.note(lines, lines["year"].isna() & ~lacking, rule)
    implausible = lines["value"].groupby(schedule).transform("sum") > _MOST_TIMES_GDP * lines["gdp"]
    detail = (
        f"{listing(lines.loc[implausible, 'importer'].unique())}. Give gdp in dollars, not millions"
    )
    audit.note(lines, implausible, "imports many times larger than GDP", detail=detail, warn=True)
    return lines


def nearest_year(years: np.ndarray, year: object) -> int:
    """Return the year nearest to `year`, the earlier of two; the latest if there is no `year`."""
    ordered = np.sort(years)
    if not isinstance(year, int | np.integer):
        return int(ordered[-1])
    return int(ordered[np.abs(ordered - year).argmin()])


def require_year(year: int, years: Sequence[int], source: str, lacks: str = "nothing") -> None:
    if year not in years:
        raise InputError(
            f"{source} has {lacks} for {year!r}. Choose a year that it has: "
            f"{listing(sorted(years), 40)}."
        )
