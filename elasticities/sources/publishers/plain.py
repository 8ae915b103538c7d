"""The package's own plain tables."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.audit import Audit, file_name
from elasticities.basics.categories import (
    constant,
    recode,
)
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.layout import Layout, plain_name
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.flows.identity import IMPORT, make_flows
from elasticities.sources.goods.codes import good_column, revision_of
from elasticities.sources.publishers.comtrade import flow_direction


def _named(*fields: str) -> dict[str, str]:
    return {name: name for name in fields}


COUNTRY_VARIABLES = ("gdp", "deflator", "labor", "land", "capital", "investment", "population")

IMPORTS = Layout(
    "plain imports table",
    required=_named("importer", "year", "good", "value"),
    optional=_named(
        "quantity", "unit_value", "exporter", "unit", "revision", "flow", "month", "line"
    )
    | {"weight": "weight_kg"},
    numbers=("value", "quantity", "unit_value", "weight"),
    any_of=("quantity", "unit_value", "weight"),
    bulky=True,
    remedy="Rename the columns, or map them with [columns] in the spec (--column). "
    "For a file that does not name its importer, set importer (--importer).",
)
COUNTRIES = Layout(
    "plain countries table",
    required=_named("country", "year"),
    optional=_named(*COUNTRY_VARIABLES) | {"labor": "labor|labour"},
    numbers=COUNTRY_VARIABLES,
    any_of=COUNTRY_VARIABLES,
)
TARIFFS = Layout(
    "plain tariffs table",
    required=_named("importer", "good"),
    optional=_named("tariff", "tariff_pct", "year", "value", "exporter", "elasticity", "revision"),
    numbers=("tariff", "tariff_pct", "value", "elasticity"),
    any_of=("tariff", "tariff_pct"),
    others=True,
)
ELASTICITIES = Layout(
    "table of elasticities",
    required=_named("good", "elasticity"),
    optional=_named("share", "value", "positive") | {"importer": "importer|country|reporter|iso3"},
    numbers=("elasticity", "share", "value"),
    remedy="Rename the columns, or in Python map them with read_elasticities.",
)

USERS = "user: "
"""Marks a user's own column while it is being read, apart from any of ours with its name."""

# No schedule has most of its duties above 200%, and few have a tenth of them above 100%.
_IMPOSSIBLE_MEDIAN, _DOUBTFUL_SHARE, _ENOUGH_RATES = 2.0, 0.1, 5
_IMPOSSIBLE_BEYOND_A_QUOTA = 10.0


def read_flows(
    table: Table, importer: pd.Series, partner: pd.Series | str, *, own_codes: bool
) -> pd.DataFrame:
    """Read flows whose countries the caller has placed. Values stay as the file gives them."""
    value = table.numbers("value")
    quantity, unit_value = table.numbers("quantity"), table.numbers("unit_value")
    if "unit_value" in table:
        implied = value / np.where(unit_value > 0, unit_value, np.nan)
        quantity = np.where(quantity > 0, quantity, implied)
    year, month = table.periods("year")
    direction = recode(table.text("flow"), lambda label: flow_direction(label) if label else IMPORT)
    table.refuse(direction == "", "flow", "is not a known trade flow", "Use Import or Export.")
    if table.flags("flow", str.isdigit).any():
        detail = "1 is imports and 2 exports, as in Comtrade. If not, write Import and Export"
        table.doubt("trade flows given as numbers", detail)
    good = good_column(table, own_codes=own_codes)
    headings = {code[:6] for code in good.cat.categories.tolist()}

    def national(code: str) -> str:
        lost_zero = code[:6] not in headings and f"0{code}"[:6] in headings
        return "0" * lost_zero + code if len(code) > 6 else ""

    return make_flows(
        table.cells.index,
        importer=importer,
        partner=partner,
        direction=direction,
        year=year,
        month=month,
        line=good,
        tariff_line=recode(table.text("line"), national),
        own_line=table.text("line"),
        revision=recode(table.text("revision"), revision_of),
        value=value,
        weight=table.numbers("weight"),
        quantity=quantity,
        unit=table.text("unit"),
        # A flow that is given in several units has a record in each.
        record=recode(table.text("unit"), str.lower),
        plain=True,
    )


def read_countries(table: Table) -> pd.DataFrame:
    columns = {name: table.numbers(name) for name in COUNTRY_VARIABLES if name in table}
    country = country_column(table, "country")
    return pd.DataFrame({"country": country, "year": table.years("year"), **columns})


def read_tariffs(table: Table, audit: Audit) -> pd.DataFrame:
    importer = country_column(table, "importer")
    lines = pd.DataFrame(
        {
            "importer": importer,
            "good": good_column(table, own_codes=True),
            "revision": recode(table.text("revision"), revision_of),
            "tariff": rate_column(table, "tariff", importer, audit),
            "value": table.numbers("value"),
        }
    )
    if "year" in table:
        lines["year"] = table.years("year")
    if "exporter" in table:
        lines["exporter"] = country_column(table, "exporter")
    if "elasticity" in table:
        lines["elasticity"] = demand_elasticities(table, audit)
    for name in table.cells.columns.difference([*TARIFFS.required, *TARIFFS.optional], sort=False):
        lines[USERS + name] = table.text(name)
    return lines


def demand_elasticities(table: Table, audit: Audit) -> Floats:
    """Read a column of demand elasticities. One that is positive throughout holds magnitudes."""
    values = table.numbers("elasticity", signed=True)
    if "positive" in table:
        return values  # A run without the curvature constraint has flagged its own.
    if (values > 0).any() and not (values < 0).any():
        rule = "positive elasticities, read as magnitudes"
        audit.record(
            rule, "noted", int((values > 0).sum()), detail=file_name(table.source), warn=True
        )
        return -values
    table.refuse(
        values > 0,
        "elasticity",
        "is positive, among negative elasticities",
        "Give them all one sign, or leave the cell empty to have it filled.",
    )
    return values


def rate_field(table: Table, name: str) -> str | None:
    """Return `name` or `name_pct`, whichever the table has."""
    present = [field for field in (name, f"{name}_pct") if field in table]
    if len(present) > 1:
        raise InputError(f"{table.source} has both {' and '.join(present)}. Keep the one you mean.")
    return present[0] if present else None


def rate_column(
    table: Table, rate: str, importer: pd.Series | None, audit: Audit, *, high: Flags | None = None
) -> Floats:
    """Read rates as fractions, and refuse a column of fractions that is plainly in percent.

    `high` marks lines where rates of several hundred percent are usual, as beyond a quota.
    """
    name = rate_field(table, rate) or rate
    in_percent = plain_name(table.header.labels[name]).endswith("pct") or name != rate
    rates, marked = table.rates(name, in_percent=in_percent)
    table.refuse(rates <= -1, name, "is at or below -100%", "Correct it.")
    if in_percent:
        return rates
    remedy = f"Name the column {rate}_pct, or write fractions (0.05 for 5%)."
    if marked.any():
        table.refuse(~marked & (rates >= 1), name, "has no % sign, unlike others", remedy)
    if not (rates > 1).any():
        return rates
    plain = ~marked
    if high is not None:
        extreme = high & plain & (rates > _IMPOSSIBLE_BEYOND_A_QUOTA)
        mostly = 2 * extreme.sum() > (high & (rates > 0)).sum()
        table.refuse(extreme & mostly, name, "looks like percent, as do most on quotas", remedy)
        plain &= ~high
    importer = constant("the table", table.cells.index) if importer is None else importer
    codes = importer.cat.codes.to_numpy()
    above = np.bincount(codes[plain & (rates > 1)], minlength=len(importer.cat.categories))
    if (
        not above.any()
        or (above <= _DOUBTFUL_SHARE * np.bincount(codes, plain & (rates > 0), len(above))).all()
    ):
        return rates
    duties = pd.Series(np.where(plain & (rates > 0), rates, np.nan), index=importer.index)
    by_importer = duties.groupby(importer)
    enough = by_importer.transform("count") >= _ENOUGH_RATES
    median = by_importer.transform("median").where(enough, duties.dropna().median())
    cause = "looks like percent, as most duties would be above 200%"
    table.refuse((median > _IMPOSSIBLE_MEDIAN) & (duties >= median), name, cause, remedy)
    doubtful = (duties > 1).groupby(importer).sum() > _DOUBTFUL_SHARE * by_importer.count()
    if doubtful.any():
        detail = (
            f"{listing(doubtful.index[doubtful])}. If {file_name(table.source)} is in percent, "
            f"name its column {rate}_pct"
        )
        audit.record("many duties are above 100%", "noted", 0, detail=detail, warn=True)
    return rates
