"""Eurostat's Comext, whose values are in euros."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import constant, mapped, recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.layout import Layout, plain_name
from elasticities.files.table import Table
from elasticities.sources.countries.codes import best_labels
from elasticities.sources.countries.exchange_rates import EURO, Rates, dollars_per_unit
from elasticities.sources.flows.identity import make_flows
from elasticities.sources.goods.codes import good_column, revision_in_force
from elasticities.sources.publishers.comtrade import flow_direction

_PLAIN_NAMES = {"importer": "reporter", "exporter": "partner", "year": "period", "value": "figure"}

SDMX = Layout(
    "Comext download",
    required={
        "reporter": "reporter",
        "partner": "partner",
        "good": "product",
        "flow": "flow",
        "indicator": "indicators",
        "period": "TIME_PERIOD",
        "figure": "OBS_VALUE",
    },
    optional={"procedure": "stat_procedure|stat_regime", "transport": "transport_mode"},
    numbers=("figure",),
    bulky=True,
    fallbacks=True,
    harmless="DATAFLOW|LAST UPDATE|STRUCTURE|STRUCTURE_ID|STRUCTURE_NAME|ACTION|freq|Frequency"
    "|Observation Value|OBS_FLAG|CONF_STATUS",
    plain_names=_PLAIN_NAMES,
    units={"figure": "euros"},
)
BULK = Layout(
    "Comext bulk file",
    required={
        "reporter": "DECLARANT_ISO|REPORTER",
        "partner": "PARTNER_ISO|PARTNER",
        "good": "PRODUCT_NC",
        "flow": "FLOW",
        "period": "PERIOD",
        "figure": "VALUE_IN_EUROS|VALUE_EUR",
    },
    optional={
        "weight": "QUANTITY_IN_KG|QUANTITY_KG",
        "procedure": "STAT_REGIME|STAT_PROCEDURE",
        "trade_type": "TRADE_TYPE",
    },
    numbers=("figure", "weight"),
    bulky=True,
    harmless="DECLARANT|PRODUCT_SITC|PRODUCT_CPA2002|PRODUCT_CPA2008|PRODUCT_CPA2_1|PRODUCT_CPA21"
    "|PRODUCT_CPA22|PRODUCT_BEC|PRODUCT_BEC5|PRODUCT_SECTION|SUPP_UNIT|SUPPL_UNIT|SUP_QUANTITY"
    "|QUANTITY_SUPPL_UNIT|VALUE_NAC",
    plain_names=_PLAIN_NAMES,
    units={"figure": "euros"},
)

_VALUES = ("valueineuros", "valueineur", "valueeur")
_KG_PER_UNIT = {"quantityin100kg": 100.0, "quantityinkg": 1.0, "quantitykg": 1.0}
_CODED = ("reporter", "partner", "good", "flow", "period", "indicator", "procedure", "transport")


def read_flows(table: Table, rates: Rates | None, audit: Audit) -> pd.DataFrame:
    if rates is None:
        raise InputError(
            f"{table.source} is in euros, and everything else is in US dollars. Give "
            "exchange_rates (--exchange-rates): a table with the columns year and usd_per_eur."
        )
    # With labels switched on, a cell reads "AT:Austria".
    codes = {
        name: recode(table.text(name), lambda label: label.split(":")[0].strip())
        for name in _CODED
        if name in table
    }
    table = replace(table, cells=table.cells.assign(**codes))
    for name in ("reporter", "partner"):
        cause = "is Eurostat's own number for a country, which is not ISO's"
        table.refuse(table.flags(name, str.isdigit), name, cause, "Keep the columns of ISO codes.")
    figure, weight, is_value = (
        table.numbers("figure"),
        table.numbers("weight"),
        np.ones(len(table), dtype=bool),
    )
    if "indicator" in table:  # Values and weights come in separate rows.
        indicator = recode(table.text("indicator"), plain_name)
        is_value = indicator.isin(_VALUES).to_numpy()
        weight = figure * mapped(indicator, lambda name: _KG_PER_UNIT.get(name, np.nan), np.float64)
    year, month = table.periods("period")
    direction = recode(table.text("flow", required=True), flow_direction)
    table.refuse(direction == "", "flow", "is not a known trade flow", "Use 1 or 2.")
    dollars = dollars_per_unit(rates, constant(EURO, table.cells.index), year, month)
    if np.isnan(dollars).any():
        lacking = listing(np.unique(year[np.isnan(dollars)]))
        raise InputError(
            f"The exchange rates have no usd_per_eur for {lacking}. Add a row for each year."
        )
    audit.record("euros converted to dollars", "noted", is_value.sum())
    return make_flows(
        table.cells.index,
        importer=best_labels(table, "reporter"),
        partner=best_labels(table, "partner"),
        direction=direction,
        # Procedure 4 is the total of the others.
        customs=recode(
            table.text("procedure"), lambda code: "" if code in ("4", "TOTAL") else code
        ),
        transport=recode(table.text("transport"), lambda code: "" if code == "TOTAL" else code),
        part=table.text("trade_type"),
        year=year,
        month=month,
        line=good_column(table),
        revision=recode(pd.Series(year, index=table.cells.index), revision_in_force),
        value=np.where(is_value, figure * dollars, np.nan),
        weight=weight,
        measure_only=~is_value,
    )
