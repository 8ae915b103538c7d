"""The workbook of the WTO's Tariff Download Facility."""

import numpy as np
import pandas as pd

from elasticities.basics.categories import recode
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.goods.codes import good_column, revision_of
from elasticities.sources.publishers.wits import TARIFF_NAMES, TARIFF_UNITS

# The last header row has short names, but none for the import value, which is named above it.
WORKBOOK = Layout(
    "WTO tariff workbook",
    required={"reporter": "REP", "year": "YEAR", "good": "HS_CODE", "rate": "S_AVG"},
    optional={"revision": "HS_VERSION", "specific": "NON_AV", "value": "Value 000 US$"},
    numbers=("rate", "value"),
    stacked=True,
    plain_names=TARIFF_NAMES,
    units=TARIFF_UNITS,
)


def read_tariffs(table: Table) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "importer": country_column(table, "reporter"),
            "year": table.years("year"),
            "good": good_column(table),
            "revision": recode(table.text("revision"), revision_of),
            "tariff": table.rates("rate", in_percent=True)[0],
            "value": 1000 * table.numbers("value"),
            "partly_specific": np.greater(table.numbers("specific"), 0),
        }
    )
