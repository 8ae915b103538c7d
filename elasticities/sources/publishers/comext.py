"""Eurostat's Comext, in euros, and the table of exchange rates that it needs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.basics.categories import group_numbers, recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import read_tables
from elasticities.files.layout import Layout, plain_name
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import best_labels
from elasticities.sources.flows.identity import make_flows
from elasticities.sources.goods.codes import REVISION_YEARS, good_column
from elasticities.sources.publishers.comtrade import flow_direction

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
    numbers=("figure",),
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
)
RATES = Layout(
    "table of exchange rates",
    required={"period": "year|period", "rate": "usd_per_eur"},
    numbers=("rate",),
)

_VALUES = ("valueineuros", "valueineur", "valueeur")
_KG_PER_UNIT = {"quantityin100kg": 100.0, "quantityinkg": 1.0, "quantitykg": 1.0}
_KEYS = ["reporter", "partner", "good", "flow", "period"]


def read_flows(table: Table, exchange_rates: Sources | None, audit: Audit) -> pd.DataFrame:
    if exchange_rates is None:
        raise InputError(
            f"{table.source} is in euros, and everything else is in US dollars. Give "
            "exchange_rates (--exchange-rates): a table with the columns year and usd_per_eur."
        )
    # With labels switched on, a cell reads "AT:Austria".
    codes = {
        name: recode(table.text(name), lambda label: label.split(":")[0].strip())
        for name in (*_KEYS, "indicator")
        if name in table
    }
    table = replace(table, cells=table.cells.assign(**codes))
    table, weight = (
        _pair_weights(table) if "indicator" in table else (table, table.numbers("weight"))
    )
    year, month = table.periods("period")
    direction = recode(table.text("flow", required=True), flow_direction)
    table.refuse(direction == "", "flow", "is not a known trade flow", "Use 1 or 2.")
    return make_flows(
        table.cells.index,
        importer=best_labels(table, "reporter"),
        partner=best_labels(table, "partner"),
        direction=direction,
        # Procedure 4 is the total of the others.
        customs=recode(table.text("procedure"), lambda code: "" if code == "4" else code),
        part=table.text("trade_type"),
        year=year,
        month=month,
        line=good_column(table),
        revision=recode(pd.Series(year, index=table.cells.index), _revision_in_force),
        value=table.numbers("figure") * _dollars_per_euro(year, month, exchange_rates, audit),
        weight=weight,
    )


def _revision_in_force(year: int) -> str:
    return f"HS{max((start for start in REVISION_YEARS if start <= year), default=1992)}"


def _pair_weights(table: Table) -> tuple[Table, Floats]:
    """Values and weights come in separate rows. Return the value rows, and the weight of each."""
    indicator = recode(table.text("indicator"), plain_name)
    is_value = indicator.isin(_VALUES).to_numpy()
    if not is_value.any():
        raise InputError(f"{table.source} has no values. Download it with VALUE_IN_EUROS ticked.")
    factor = indicator.astype("str").map(_KG_PER_UNIT).to_numpy(np.float64)
    flow = group_numbers(table.cells, _KEYS)
    weights = pd.Series(table.numbers("figure") * factor, index=flow).dropna()
    weights = weights[~weights.index.duplicated()]
    return table.where(is_value), np.asarray(weights.reindex(flow[is_value]), dtype=np.float64)


def _dollars_per_euro(
    year: np.ndarray, month: np.ndarray, sources: Sources, audit: Audit
) -> Floats:
    """Look up each flow's month, and failing that its year."""
    rates: dict[int, float] = {}
    for table in read_tables(sources, [RATES], audit):
        years, months = table.periods("period")
        stamps = pd.Series(100 * years.astype(int) + months)
        rate = table.numbers("rate", required=True)
        table.refuse(rate == 0, "rate", "is zero", "Give US dollars per euro.")
        repeated = stamps.duplicated() | stamps.isin(rates)
        table.refuse(repeated, "period", "is given twice", "Keep one rate per period.")
        rates |= dict(zip(stamps, rate, strict=True))
    annual = pd.Series(100 * year.astype(int))
    found = np.asarray((annual + month).map(rates).fillna(annual.map(rates)), dtype=np.float64)
    if np.isnan(found).any():
        lacking = listing(np.unique(year[np.isnan(found)]))
        raise InputError(
            f"The exchange rates have no usd_per_eur for {lacking}. Add a row for each year."
        )
    audit.record("euros converted to dollars", "noted", len(found))
    return found
