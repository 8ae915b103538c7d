"""Specific duties and non-tariff measures in a plain table, as ad valorem equivalents."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.files.layout import plain_name
from elasticities.files.table import Table
from elasticities.sources.publishers.plain import USERS, rate_column

NTM, SPECIFIC = "ntm_ave", "specific_ave"
_AMOUNTS = ("specific_duty", "unit_value", "quantity")
_RATES = (NTM, f"{NTM}_pct", SPECIFIC)
_ADVICE = "give unit_value or quantity in the tariffs table itself, in the unit of the duty"
_NEW = ("new_tariff", "new_tariff_pct")


def with_equivalents(table: Table, lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Add specific duties to the `tariff` of `lines`, which hold the rows of `table`.

    `specific_ave` takes the place of `specific_duty`, so that reading the result again adds
    nothing. It and `ntm_ave` become fractions.
    """
    known = {plain_name(name): name for name in (*_AMOUNTS, *_RATES, *_NEW)}
    headers = {
        known[key]: str(header)
        for header in table.cells
        if (key := plain_name(str(header))) in known
    }
    if "specific_duty" in headers and not _is_convertible(table, headers, lines, audit):
        del headers["specific_duty"]
    if not headers.keys() & {"specific_duty", *_RATES}:
        return lines
    table = table.with_numbers([*table.layout.numbers, *headers.values()])
    if NTM in headers and f"{NTM}_pct" in headers:
        raise InputError(f"{table.source} has both {NTM} and {NTM}_pct. Keep the one you mean.")
    columns = {
        USERS + name.removesuffix("_pct"): rate_column(table, headers[name], None, audit)
        for name in _RATES
        if name in headers
    }
    replaced = [name for name in _RATES if name in headers]
    if "specific_duty" in headers:
        equivalent, columns["tariff"] = _specific(table, headers, lines, audit)
        columns[USERS + SPECIFIC] = equivalent
        replaced.append("specific_duty")
        if new := [name for name in _NEW if name in headers]:
            # A model's reader has parsed this column; to that of tariffs it is a user's own.
            name = "new_tariff" if "new_tariff" in lines else USERS + "new_tariff"
            rates = (
                lines[name].to_numpy()
                if name == "new_tariff"
                else rate_column(table, headers[new[0]], None, audit)
            )
            columns[name], replaced = rates + np.nan_to_num(equivalent), replaced + new
            rule = "specific duties, which stay beside the new tariff"
            detail = "a rule, such as 'set 0%', acts on the sum"
            audit.note(lines, equivalent > 0, rule, detail=detail, warn=True)
    dropped = [USERS + headers[name] for name in replaced]
    return lines.drop(columns=dropped, errors="ignore").assign(**columns)


def _is_convertible(
    table: Table, headers: dict[str, str], lines: pd.DataFrame, audit: Audit
) -> bool:
    """A column of yes and no is a label. Duties with no column of prices are said to be unused."""
    has_digits = table.flags(headers["specific_duty"], lambda cell: any(map(str.isdigit, cell)))
    if not has_digits.any() or "tariff" not in lines:
        return False
    if not (priced := bool(headers.keys() & {"unit_value", "quantity"})):
        audit.record("specific duties, not counted", "noted", 0, detail=_ADVICE, warn=True)
    return priced


def _specific(
    table: Table, headers: dict[str, str], lines: pd.DataFrame, audit: Audit
) -> tuple[Floats, Floats]:
    """Return duty over unit value, and its sum with any ad valorem rate."""
    duty, unit_value, quantity = (table.numbers(headers.get(name, name)) for name in _AMOUNTS)
    implied = lines["value"].to_numpy() / np.where(quantity > 0, quantity, np.nan)
    price = np.where(unit_value > 0, unit_value, np.where(implied > 0, implied, np.nan))
    equivalent = np.where(duty == 0, 0.0, duty / price)
    tariff, charged = lines["tariff"].to_numpy(), duty > 0
    unpriced = charged & np.isnan(price)
    audit.note(lines, charged & ~unpriced, "specific duties, added as duty over unit value")
    rule = "specific duties without a unit value, whose lines are left without a rate"
    audit.note(lines, unpriced, rule, detail=_ADVICE, warn=True)
    detail = "check that the duty and the unit value are in one currency, and for one unit"
    audit.note(lines, equivalent > 10, "specific duties above 1000%", detail=detail, warn=True)
    return equivalent, np.where(charged, np.nan_to_num(tariff) + equivalent, tariff)
