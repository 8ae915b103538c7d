"""Made-up rows in the publishers' layouts."""

import pandas as pd

_TOTAL = {
    "period": 2019,
    "reporterCode": 842,
    "flowCode": "M",
    "partnerCode": 0,
    "partner2Code": 0,
    "classificationCode": "H5",
    "cmdCode": "010121",
    "customsCode": "C00",
    "motCode": 0,
    "qtyUnitCode": 8,
    "qty": 0,
    "netWgt": 10,
    "isNetWgtEstimated": False,
    "primaryValue": 100,
    "isAggregate": True,
}


def comtrade(*changes):
    """Return Comtrade Plus rows, each the USA's World total of 2019 but for its changes."""
    return pd.DataFrame([_TOTAL | change for change in changes])
