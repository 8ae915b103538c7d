"""The World Bank's WITS: trade downloads, the tariff query, and TRAINS bulk files."""

import numpy as np
import pandas as pd

from elasticities.basics.categories import recode, replaced
from elasticities.files.layout import Layout
from elasticities.files.table import Table, as_whole
from elasticities.sources.countries.codes import WORLD, best_labels, country_column
from elasticities.sources.flows.identity import make_flows
from elasticities.sources.goods.codes import good_column, stated_revision
from elasticities.sources.publishers.comtrade import flow_direction

TRADE = Layout(
    "WITS trade download",
    required={
        "value": "Trade Value 1000USD|TradeValue in 1000 USD",
        "reporter": "ReporterISO3|ReporterCode|Reporter|ReporterName",
        "year": "Year",
        "flow": "TradeFlowName|TradeFlow|TradeFlowCode",
        "good": "ProductCode",
    },
    optional={
        "reporter_name": "ReporterName",
        "partner": "PartnerISO3|PartnerCode|Partner|PartnerName",
        "nomenclature": "Nomenclature",
        "weight": "NetWeight in KGM",
        "quantity": "Quantity",
        "unit": "Quantity Unit|QtyUnit|ShortName|Quantity Unit Description",
    },
    numbers=("value", "weight", "quantity"),
    bulky=True,
    fallbacks=True,
    harmless="Product Description|QuantityToken|RowNum|ReporterRegion|PartnerRegion",
    plain_names={"importer": "reporter", "exporter": "partner", "revision": "nomenclature"},
    units={"value": "thousands of dollars"},
)
TARIFF_NAMES = {
    "importer": "reporter",
    "exporter": "partner",
    "tariff_pct": "rate",
    "tariff": "rate",
}
TARIFF_UNITS = {"rate": "percent", "value": "thousands of dollars"}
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
    harmless="Product Name|Trade Year|Trade Source|Standard Deviation|Minimum Rate|Maximum Rate"
    "|Nbr of Total Lines|Nbr of DomesticPeaks|Nbr of InternationalPeaks|Binding Coverage",
    plain_names=TARIFF_NAMES,
    units=TARIFF_UNITS,
)
TRAINS_BULK = Layout(
    "TRAINS bulk file",
    required={
        "reporter": "Reporter_ISO_N",
        "good": "ProductCode",
        "year": "Year",
        "rate": "SimpleAverage",
    },
    optional={"selected": "NomenCode", "specific": "Nbr_NA_Lines", "partner": "Partner"},
    numbers=("rate", "specific"),
    harmless="Sum_Of_Rates|Min_Rate|Max_Rate|Nbr_Free_Lines|Nbr_AVE_Lines|Nbr_Dutiable_Lines"
    "|Nbr_Pref_Lines|Nbr_MFN_Lines|TotalNoOfValidLines|TotalNoOfLines|EstCode",
    plain_names=TARIFF_NAMES,
    units=TARIFF_UNITS,
)
MFN, PREFERENTIAL = "MFN", "PRF"

_FLOW_CODES = {
    "1": "Gross Imp.",
    "4": "Re-Import",
    "5": "Import",
    "2": "Export",
    "3": "Export",
    "6": "Export",
}


def read_flows(table: Table) -> pd.DataFrame:
    flow = recode(
        table.text("flow", required=True), lambda label: _FLOW_CODES.get(as_whole(label), label)
    )
    direction = recode(flow, flow_direction)
    table.refuse(direction == "", "flow", "is not a known trade flow", "Use WITS's own labels.")
    # Gross imports include re-imports, as Comtrade's do; WITS's "Import" is then a part of them.
    part = recode(flow, lambda name: "" if name.lower().startswith("gross") else "net imports")
    quantity = table.numbers("quantity", signed=True)
    if "unit" not in table and "weight" not in table and (quantity > 0).any():
        detail = "kilograms and items may be added up. Download it with the quantity's unit"
        table.doubt("quantities without a unit", detail)
    return make_flows(
        table.cells.index,
        importer=best_labels(table, "reporter", "reporter_name"),
        partner=best_labels(table, "partner") if "partner" in table else "",
        direction=direction,
        part=part,
        year=table.years("year"),
        line=good_column(table),
        revision=recode(table.text("nomenclature"), stated_revision),
        value=1000 * table.numbers("value"),
        weight=table.numbers("weight", signed=True),
        quantity=quantity,
        unit=table.text("unit"),
    )


def read_tariffs(table: Table) -> pd.DataFrame:
    """Read the query or a bulk file. An empty rate is a duty that is not ad valorem."""
    selected = recode(table.text("selected"), stated_revision)
    native = recode(table.text("native"), stated_revision)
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
    elif "partner" in table:  # Only the bulk files of preferences have partners.
        lines["duty_type"] = recode(
            lines["exporter"], lambda code: MFN if code == WORLD else PREFERENTIAL
        )
    return lines
