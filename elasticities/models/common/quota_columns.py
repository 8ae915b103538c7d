"""The columns that describe quotas, checked against each other row by row."""

from collections.abc import Mapping

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit, Mask
from elasticities.errors import InputError
from elasticities.files.table import Table
from elasticities.models.common.maths.quotas import NEARLY_FULL
from elasticities.sources.publishers.plain import rate_column, rate_field

RATES = (
    "in_quota_tariff",
    "out_of_quota_tariff",
    "new_in_quota_tariff",
    "new_out_of_quota_tariff",
    "rent_tariff",
)
AMOUNTS = ("quota", "new_quota", "rent_share")

_ROUNDING = 1e-6


def read_quotas(
    table: Table, value: Floats, rates: Mapping[str, Floats], audit: Audit
) -> dict[str, Floats]:
    """Return every quota column, and `tariff` as the marginal rate; nothing without quotas.

    A line with a quota has both rates, before and after. An infinite one marks an absolute quota.
    """
    fields = {
        name: field for name in (*RATES, *AMOUNTS, *rates) if (field := rate_field(table, name))
    }
    if "quota" not in fields and "new_quota" not in fields:
        if others := [name for name in fields if name not in rates]:
            raise InputError(f"{table.source} has '{others[0]}' but no column 'quota'. Add one.")
        return {}
    everywhere, blank = np.ones(len(table), dtype=bool), np.full(len(table), np.nan)
    given = {
        name: rate_column(table, name, None, audit, high=everywhere) if name in fields else blank
        for name in RATES
    }
    given |= {"quota": table.numbers("quota"), "new_quota": table.numbers("new_quota")}
    share = table.rates("rent_share", in_percent=False)[0] if "rent_share" in table else blank

    def refuse(mask: Mask, names: str, cause: str, remedy: str) -> None:
        """Point at the first of these columns that the table has."""
        name = next((fields[name] for name in names.split() if name in fields), "value")
        table.refuse(mask, name, cause, remedy)

    refuse((share < 0) | (share > 1), "rent_share", "is not a share", "Give one from 0 to 1.")
    tariff, quota = rates["tariff"], given["quota"]
    new_quota = _or_else(given["new_quota"], quota)
    limited, limited_after = ~np.isnan(quota), ~np.isnan(new_quota)
    for name in RATES:
        stray = ~np.isnan(given[name]) & ~(limited if name in RATES[:2] else limited_after)
        refuse(stray, name, "is on a line without a quota", "Give the quota, or empty the cell.")
    refuse(
        limited_after & ~np.isnan(rates.get("new_tariff", blank)),
        "new_tariff",
        "is on a line with a quota, whose marginal rate is solved for",
        "Empty the cell, and use new_in_quota_tariff, new_out_of_quota_tariff or new_quota.",
    )
    low, high = given["in_quota_tariff"], _or_else(given["out_of_quota_tariff"], np.inf)
    remedy = "Give it as in_quota_tariff: 0 if the quota is duty-free."
    refuse(limited & np.isnan(low), "quota", "has no in-quota rate", remedy)
    new_low = _or_else(given["new_in_quota_tariff"], np.where(limited, low, tariff))
    new_high = _or_else(given["new_out_of_quota_tariff"], high)
    cause = "leaves the in-quota rate above the out-of-quota rate"
    refuse(low > high, "in_quota_tariff", cause, "Correct one of them.")
    refuse(new_low > new_high, " ".join(RATES[2:4]), cause, "Correct one of them.")
    remedy = "Give an out-of-quota rate, or a quota above zero."
    refuse((quota == 0) & np.isinf(high), "quota", "is a ban", remedy)
    refuse((new_quota == 0) & np.isinf(new_high), "new_quota", "is a ban", remedy)

    under, over = value < quota * (1 - _ROUNDING), value > quota * (1 + _ROUNDING)
    stated = under & (value >= NEARLY_FULL * quota) & (tariff > low + _ROUNDING)
    if stated.any():
        rule = "nearly full quotas with a price gap, taken to bind at their imports"
        audit.record(rule, "noted", int(stated.sum()), float(value[stated].sum()))
        under &= ~stated
    binds = limited & ~under & ~over & ~np.isnan(value)
    remedy = "Give the quota in the units of value, and any rate beyond it as out_of_quota_tariff."
    refuse(over & np.isinf(high), "value", "is above an absolute quota", remedy)
    implied = np.select([under, over, binds & (low == high)], [low, high, low], np.nan)
    refuse(
        np.abs(tariff - implied) > _ROUNDING,
        "tariff",
        "is not the rate that the quota's fill implies",
        "Leave it empty. If the quota binds, make the quota equal to the value.",
    )
    tariff = _or_else(implied, tariff)
    refuse(
        binds & ~((tariff >= low - _ROUNDING) & (tariff <= high + _ROUNDING)),
        "tariff",
        "is not a shadow rate for this binding quota",
        "Give the gap between the domestic and the world price, between the quota's two rates.",
    )
    if absolute := (limited_after & np.isinf(new_high)).sum():
        audit.record("absolute quotas, which have no out-of-quota rate", "noted", absolute)
    if unshared := (limited_after & np.isnan(share)).sum():
        audit.record("quotas without a rent_share, whose rent stays at home", "noted", unshared)
    # A quota that binds within rounding is made to bind exactly, so that no reform means no change.
    exact = np.where(binds, value, quota)
    before = {
        "tariff": np.where(binds, np.clip(tariff, low, high), tariff),
        "quota": exact,
        "in_quota_tariff": low,
        "out_of_quota_tariff": np.where(limited, high, np.nan),
        "rent_share": np.where(limited_after, _or_else(share, 0.0), np.nan),
        "rent_tariff": given["rent_tariff"],
    }
    after = {
        "new_quota": np.where(new_quota == quota, exact, new_quota),
        "new_in_quota_tariff": np.where(limited_after, new_low, np.nan),
        "new_out_of_quota_tariff": np.where(limited_after, new_high, np.nan),
    }
    return before | after if after.keys() & fields else before


def _or_else(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values)
