"""UN Comtrade, in its present and legacy layouts, and its copy on UNdata."""

import re

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, file_name
from elasticities.basics.categories import mapped, recode, replaced
from elasticities.files.layout import Layout, plain_name
from elasticities.files.table import Table
from elasticities.sources.countries.codes import WORLD, best_labels, standard_code
from elasticities.sources.flows.identity import EXPORT, IMPORT, SUB_FLOW, make_flows
from elasticities.sources.goods.codes import good_column, stated_revision

NUMBERS = ("value", "weight", "quantity")
PLAIN_NAMES = {
    "importer": "reporter",
    "exporter": "partner",
    "year": "period",
    "revision": "classification",
}

PLUS = Layout(
    "Comtrade Plus download",
    required={
        "value": "primaryValue",
        "reporter": "reporterCode|reporterISO|reporterDesc",
        "period": "period|refYear",
        "flow": "flowCode|flowDesc",
        "good": "cmdCode",
    },
    optional={
        "reporter_iso": "reporterISO",
        "partner": "partnerCode|partnerISO|partnerDesc",
        "second_partner": "partner2Code|partner2ISO|partner2Desc",
        "customs": "customsCode|customsDesc",
        "transport": "motCode|motDesc",
        "month": "refMonth",
        "classification": "classificationCode",
        "weight": "netWgt|netWeight",
        "quantity": "qty",
        "unit": "qtyUnitAbbr",
        "unit_code": "qtyUnitCode",
        "weight_estimated": "isNetWgtEstimated|isNetWeightEstimated",
        "quantity_estimated": "isQtyEstimated",
        "estimation_flag": "legacyEstimationFlag",
        "summed": "isAggregate|isReported|aggrLevel|isLeaf",
        "supply_mode": "mosCode",
    },
    numbers=NUMBERS,
    bulky=True,
    fallbacks=True,
    harmless="datasetCode|typeCode|freqCode|refPeriodId|classificationSearchCode|cmdDesc"
    "|isOriginalClassification|altQtyUnitCode|altQtyUnitAbbr|altQty|isAltQtyEstimated|grossWgt"
    "|isGrossWgtEstimated|cifvalue|fobvalue",
    plain_names=PLAIN_NAMES,
)
LEGACY = Layout(
    "legacy Comtrade download",
    required={
        "value": "Trade Value (US$)|TradeValue|trade_value_usd|Value",
        "reporter": "Reporter Code|rtCode|Reporter ISO|rt3ISO|Reporter|rtTitle",
        "period": "Period|Year|yr",
        "flow": "Trade Flow|rgDesc|Trade Flow Code|rgCode",
        "good": "Commodity Code|cmdCode",
    },
    optional={
        "reporter_iso": "Reporter ISO|rt3ISO",
        "partner": "Partner Code|ptCode|Partner ISO|pt3ISO|Partner|ptTitle",
        "second_partner": "2nd Partner Code|X2nd Partner Code|second_partner_code|ptCode2",
        "customs": "Customs Proc. Code|cstCode",
        "transport": "Mode of Transport Code|motCode",
        "classification": "Classification|pfCode",
        "weight": "Netweight (kg)|NetWeight",
        "quantity": "Qty|TradeQuantity|Supplementary Quantity",
        "unit": "Qty Unit|qtDesc",
        "unit_code": "Qty Unit Code|qtCode|Quantity Unit Code",
        "estimation_flag": "Flag|estCode|Estimation Code",
    },
    numbers=NUMBERS,
    bulky=True,
    fallbacks=True,
    harmless="Period Desc.|Aggregate Level|aggrLevel|Is Leaf Code|IsLeaf|Commodity|cmdDescE"
    "|2nd Partner|2nd Partner ISO|X2nd Partner|X2nd Partner ISO|ptTitle2|pt3ISO2|Customs|cstDesc"
    "|Mode of Transport|motDesc|Alt Qty Unit Code|Alt Qty Unit|Alt Qty|qtAltCode|qtAltDesc"
    "|AltQuantity|Gross weight (kg)|GrossWeight|CIF Trade Value (US$)|CIFValue"
    "|FOB Trade Value (US$)|FOBValue",
    plain_names=PLAIN_NAMES,
)


def _mend_undata(row: list[str]) -> list[str]:
    """Rejoin a country and a description whose commas were not quoted."""
    year = next((place for place, cell in enumerate(row) if re.fullmatch(r"\d{4}", cell)), 0)
    flow = next((place for place, cell in enumerate(row) if _UNDATA_FLOW.fullmatch(cell)), 0)
    if not year or flow < year + 3:
        return row
    return [
        ",".join(row[:year]),
        *row[year : year + 2],
        ",".join(row[year + 2 : flow]),
        *row[flow:],
    ]


_UNDATA_FLOW = re.compile(r"(Re-)?(Import|Export)")
UNDATA = Layout(
    "UNdata download",
    required={
        "value": "Trade (USD)",
        "reporter": "Country or Area",
        "period": "Year",
        "flow": "Flow",
        "good": "Comm. Code",
    },
    optional={"weight": "Weight (kg)", "quantity": "Quantity", "unit": "Quantity Name"},
    numbers=NUMBERS,
    mend=_mend_undata,
    bulky=True,
    harmless="Commodity|category",
    plain_names=PLAIN_NAMES,
)

# The most rows that a query returns, by interface and subscription.
_DOWNLOAD_CAPS = (500, 10_000, 50_000, 100_000, 250_000, 2_500_000)
_UNIT_CODES = {
    "-1": "N/A", "1": "N/A", "2": "m2", "3": "1000 kWh", "4": "m", "5": "u", "6": "2u", "7": "l",
    "8": "kg", "9": "1000u", "10": "pack", "11": "12u", "12": "m3", "13": "carat", "": "",
}  # fmt: skip
_US_IMPORTS = ("importsforconsumption", "generalimports", "totalimports")
_TOTALS = {"", "0", "00", "c00", "na", "totalcpc", "allcpcs", "totalmot", "allmots"}


def read_flows(table: Table) -> pd.DataFrame:
    year, month = table.periods("period")
    direction = recode(table.text("flow", required=True), flow_direction)
    table.refuse(direction == "", "flow", "is not a known trade flow", "Use Comtrade's own labels.")
    by_code = recode(table.text("unit_code"), lambda code: _UNIT_CODES.get(code, f"unit {code}"))
    unit, line = table.text("unit"), good_column(table)
    breakdowns = {
        name: recode(table.text(name), _part) for name in ("second_partner", "customs", "transport")
    }
    if (records := _are_records(table, line)).any():
        # Among records, a code of 0 means that it is not known, and not a total.
        breakdowns = {name: replaced(labels, records, "") for name, labels in breakdowns.items()}
    return make_flows(
        table.cells.index,
        importer=best_labels(table, "reporter", "reporter_iso"),
        partner=best_labels(table, "partner") if "partner" in table else "",
        **breakdowns,
        adds=records,
        direction=direction,
        year=year,
        month=month,
        line=line,
        revision=recode(table.text("classification"), stated_revision),
        value=table.numbers("value"),
        weight=table.numbers("weight", signed=True),
        quantity=table.numbers("quantity", signed=True),
        unit=replaced(unit, unit.isin(["", "NA"]), by_code),
        # The legacy flag is 2 for an estimated quantity, 4 for a weight, and 6 for both.
        weight_estimated=_estimated(table, "weight_estimated", ("4", "6")),
        quantity_estimated=_estimated(table, "quantity_estimated", ("2", "6")),
    )


def flow_direction(label: str) -> str:
    """Sort a flow's code or name into imports, parts of imports, and exports; "" if unknown."""
    name = plain_name(label)
    if name in ("m", "1", "import", "imports", "grossimp", "grossimports", *_US_IMPORTS):
        return IMPORT
    if name in ("fm", "rm", "mip", "mop", "mif", "4") or "import" in name:
        return SUB_FLOW
    if name in ("x", "dx", "rx", "xip", "xop", "xif", "2", "3") or "exp" in name:
        return EXPORT
    return ""


def check_cap(source: str, rows: int, audit: Audit) -> None:
    """Warn of a download that ends exactly where Comtrade stops sending."""
    if rows in _DOWNLOAD_CAPS:
        detail = (
            f"{file_name(source)} has exactly {rows:,} rows, so it is probably cut short. "
            "Download it again in smaller queries"
        )
        audit.record("files that end at a download cap", "noted", rows, detail=detail, warn=True)


def _are_records(table: Table, line: pd.Series) -> np.ndarray:
    """Mark tariff-line data, which Comtrade has not summed, so that equal rows are no copies."""
    if table.layout.base is not PLUS or "summed" in table:
        return np.zeros(len(table), dtype=bool)
    has_every_key = all(name in table for name in ("supply_mode", "transport", "customs"))
    return mapped(line, lambda code: has_every_key or len(code) > 6, np.bool_)


def _part(label: str) -> str:
    """Return "" for a total, and the label for a part of one."""
    is_total = plain_name(label) in _TOTALS or standard_code(label) == WORLD
    return "" if is_total else label.removesuffix(".0")


def _estimated(table: Table, name: str, legacy_flags: tuple[str, str]) -> np.ndarray:
    if name in table:
        return table.flags(
            name, lambda text: text in ("true", "t", "1", "1.0", "yes", "wahr", "vrai")
        )
    return table.flags("estimation_flag", lambda text: text.removesuffix(".0") in legacy_flags)
