"""The package's own plain tables."""

import numpy as np
import pandas as pd

from elasticities.data.audit import Audit, file_name
from elasticities.data.categories import group_numbers, recode, repeated, replaced
from elasticities.data.country_codes import best_labels, country_column
from elasticities.data.flows import KEY, make_flows
from elasticities.data.goods import good_column, revision_of
from elasticities.data.reader.layout import Layout
from elasticities.data.reader.table import Floats, Table


def _named(*fields: str) -> dict[str, str]:
    return {name: name for name in fields}


COUNTRY_VARIABLES = ("gdp", "deflator", "labor", "land", "capital", "investment", "population")

IMPORTS = Layout(
    "plain imports table",
    required=_named("importer", "year", "good", "value"),
    optional=_named("quantity", "unit_value", "exporter", "unit", "revision"),
    numbers=("value", "quantity", "unit_value"),
    any_of=("quantity", "unit_value"),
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
    optional=_named("importer", "share", "value", "positive"),
    numbers=("elasticity", "share", "value"),
)

# Few schedules have most of their duties above 100%, and none above 200%.
_DOUBTFUL_MEDIAN, _IMPOSSIBLE_MEDIAN = 1.0, 2.0


def read_flows(table: Table, *, own_codes: bool) -> pd.DataFrame:
    value = table.numbers("value")
    quantity, unit_value = table.numbers("quantity"), table.numbers("unit_value")
    implied = np.divide(value, unit_value, out=np.full(len(table), np.nan), where=unit_value > 0)
    year, month = table.periods("year")
    flows = make_flows(
        table.cells.index,
        importer=best_labels(table, "importer"),
        partner=best_labels(table, "exporter") if "exporter" in table else "",
        year=year,
        month=month,
        line=good_column(table, own_codes=own_codes),
        revision=recode(table.text("revision"), revision_of),
        value=value,
        quantity=np.where(quantity > 0, quantity, implied),
        unit=table.text("unit"),
        plain=True,
    )
    if flows["unit"].nunique() == 1:
        return flows
    # A flow that is given in several units has a part in each.
    shared = repeated(group_numbers(flows, KEY))
    part = recode(flows["unit"], lambda unit: f"in {unit.lower() or 'no unit'}")
    return flows.assign(part=replaced(part, ~shared, ""))


def read_countries(table: Table) -> pd.DataFrame:
    columns = {name: table.numbers(name) for name in COUNTRY_VARIABLES if name in table}
    country = country_column(table, "country")
    return pd.DataFrame({"country": country, "year": table.years("year"), **columns})


def read_tariffs(table: Table, audit: Audit) -> pd.DataFrame:
    lines = pd.DataFrame(
        {
            "importer": country_column(table, "importer"),
            "good": good_column(table, own_codes=True),
            "revision": recode(table.text("revision"), revision_of),
            "tariff": _rates(table, audit),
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
        if name not in ("file", "row", "plain"):
            lines[name] = table.text(name)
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


def _rates(table: Table, audit: Audit) -> Floats:
    name = "tariff_pct" if "tariff_pct" in table else "tariff"
    in_percent = name == "tariff_pct" or table.header.labels[name].lower().endswith(
        ("pct", "%", "%)")
    )
    rates, marked = table.rates(name, in_percent=in_percent)
    table.refuse(rates <= -1, name, "is at or below -100%", "Correct it.")
    bare = ~marked & (rates > 0)
    median = np.median(rates[bare]) if bare.any() and not in_percent else 0.0
    if median > _IMPOSSIBLE_MEDIAN:
        table.refuse(
            bare & (rates >= median),
            name,
            f"looks like percent, as the median duty would be {median:,.0%}",
            "Name the column tariff_pct, or write fractions (0.05 for 5%).",
        )
    if median > _DOUBTFUL_MEDIAN:
        detail = f"if {file_name(table.source)} is in percent, name its column tariff_pct"
        audit.record("most duties are above 100%", "noted", 0, detail=detail, warn=True)
    return rates
