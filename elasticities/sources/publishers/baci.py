"""CEPII's BACI, which has every partner of each importer, and no World row."""

import re

import numpy as np
import pandas as pd

from elasticities.basics.audit import file_name
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.flows.identity import make_flows
from elasticities.sources.goods.codes import good_column, revision_of

LAYOUT = Layout(
    "BACI file",
    required={"year": "t", "exporter": "i", "importer": "j", "good": "k|hs6", "value": "v"},
    optional={"tonnes": "q"},
    numbers=("value", "tonnes"),
    bulky=True,
    harmless="",
    plain_names={"quantity": "tonnes"},
    units={"value": "thousands of dollars", "tonnes": "tonnes"},
)


def read_flows(table: Table) -> pd.DataFrame:
    named = re.findall(r"HS\d\d", file_name(table.source), flags=re.IGNORECASE)
    value = 1000 * table.numbers("value")
    return make_flows(
        table.cells.index,
        importer=table.text("importer", required=True),
        partner=table.text("exporter", required=True),
        year=table.years("year"),
        line=good_column(table),
        revision=revision_of(named[-1]) if named else "",
        value=value,
        weight=np.where(value > 0, 1000 * table.numbers("tonnes"), np.nan),
        all_partners=True,
    )
