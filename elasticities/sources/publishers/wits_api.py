"""TRAINS tariffs as the API of WITS serves them, in SDMX."""

import numpy as np
import pandas as pd

from elasticities.basics.categories import recode
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.goods.codes import good_column, stated_revision
from elasticities.sources.publishers import wits

TARIFFS = Layout(
    "reply of the WITS API",
    required={
        "reporter": "REPORTER",
        "partner": "PARTNER",
        "good": "PRODUCTCODE",
        "year": "TIME_PERIOD",
        "rate": "OBS_VALUE",
        "duty_type": "TARIFFTYPE",
        "specific": "NBR_NA_LINES",
    },
    optional={"revision": "NOMENCODE"},
    numbers=("rate", "specific"),
    harmless="FREQ|DATATYPE|DATASOURCE|OBS_VALUE_MEASURE|SUM_OF_RATES|MIN_RATE|MAX_RATE"
    "|TOTALNOOFLINES|NBR_PREF_LINES|NBR_MFN_LINES|EXCLUDEDFROM",
    plain_names=wits.TARIFF_NAMES,
    units={"rate": "percent"},
)


def read_tariffs(table: Table) -> pd.DataFrame:
    """Read the rates. Where a bulk file leaves a specific duty empty, the API writes 0."""
    rate, specific = table.rates("rate", in_percent=True)[0], table.numbers("specific")
    duty_type = recode(table.text("duty_type", required=True), str.upper)
    return pd.DataFrame(
        {
            "importer": country_column(table, "reporter"),
            "exporter": country_column(table, "partner"),
            "year": table.years("year"),
            "good": good_column(table),
            "revision": recode(table.text("revision"), stated_revision),
            # A good is free only if none of its lines is known or liable to have such a duty.
            "tariff": np.where((rate == 0) & (specific != 0), np.nan, rate),
            "value": np.nan,
            "partly_specific": specific > 0,
            "duty_type": recode(duty_type, lambda name: name.replace("PREF", wits.PREFERENTIAL)),
        }
    )
