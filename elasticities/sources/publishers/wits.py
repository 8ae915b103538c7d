"""The World Bank's WITS: trade downloads, the tariff query, and TRAINS bulk files."""

import numpy as np
import pandas as pd

from elasticities.basics.categories import recode, replaced
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.countries.codes import best_labels, country_column
from elasticities.sources.flows.identity import IMPORT, SUB_FLOW, make_flows
from elasticities.sources.goods.codes import good_column, revision_of
from elasticities.sources.publishers.comtrade import flow_direction

TRADE = Layout(
    "WITS trade download",
    required={
        "value": "Trade Value 1000USD|TradeValue in 1000 USD",
        "reporter": "ReporterISO3|ReporterCode|Reporter|ReporterName",
        "year": "Year",
        "flow": "TradeFlowName|TradeFlow",
        "good": "ProductCode",
    },
    optional={
        "reporter_name": "ReporterName",
        "partner": "PartnerISO3|PartnerCode|Partner|PartnerName",
        "nomenclature": "Nomenclature",
        "weight": "NetWeight in KGM",
        "quantity": "Quantity",
        "unit": "Quantity Unit|QtyUnit",
    },
    numbers=("value", "weight", "quantity"),
)
TARIFF_QUERY = Layout(
    "WITS tariff query",
    required={
        "reporter": "Reporter|Reporter Name",
        "good": "Product",
        "year": "Tariff Year",
        "duty_type": "DutyType",
        "rate": "Simple Average|Weighted Average",
    },
    optional={
        "reporter_name": "Reporter Name",
        "partner": "Partner|Partner Name",
        "selected": "Selected Nomen",
        "native": "Native Nomen",
        "value": "Imports Value in 1000 USD",
    },
    numbers=("rate", "value"),
)
TRAINS_BULK = Layout(
    "TRAINS bulk file",
    required={
        "reporter": "Reporter_ISO_N",
        "good": "ProductCode",
        "year": "Year",
        "rate": "SimpleAverage",
    },
    optional={"selected": "NomenCode", "specific": "Nbr_NA_Lines"},
    numbers=("rate", "specific"),
)


def read_flows(table: Table) -> pd.DataFrame:
    flow = table.text("flow", required=True)
    direction = recode(flow, flow_direction)
    table.refuse(direction == "", "flow", "is not a known trade flow", "Use WITS's own labels.")
    # Gross imports include re-imports, as Comtrade's do; WITS's "Import" is then a part of them.
    gross = table.flags("flow", lambda text: text.startswith("gross imp"))
    if gross.any():
        direction = replaced(direction, (direction == IMPORT) & ~gross, SUB_FLOW)
    return make_flows(
        table.cells.index,
        importer=best_labels(table, "reporter", "reporter_name"),
        partner=best_labels(table, "partner") if "partner" in table else "",
        direction=direction,
        year=table.years("year"),
        line=good_column(table),
        revision=recode(table.text("nomenclature"), revision_of),
        value=1000 * table.numbers("value"),
        weight=table.numbers("weight", signed=True),
        quantity=table.numbers("quantity", signed=True),
        unit=table.text("unit"),
    )


def read_tariffs(table: Table) -> pd.DataFrame:
    """Read the query or a bulk file. An empty rate is a duty that is not ad valorem."""
    selected = recode(table.text("selected"), revision_of)
    native = recode(table.text("native"), revision_of)
    lines = pd.DataFrame(
        {
            "importer": country_column(table, "reporter", "reporter_name"),
            "year": table.years("year"),
            "good": good_column(table),
            # The combined nomenclature, "HS", leaves each reporter in its own revision.
            "revision": replaced(selected, selected == "", native),
            "tariff": table.rates("rate", in_percent=True)[0],
            "value": 1000 * table.numbers("value"),
            "partly_specific": np.greater(table.numbers("specific"), 0),
        }
    )
    if "partner" in table:
        lines["exporter"] = country_column(table, "partner")
    if "duty_type" in table:
        lines["duty_type"] = recode(table.text("duty_type", required=True), str.upper)
    return lines
