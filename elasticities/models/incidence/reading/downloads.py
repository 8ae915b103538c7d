"""The model's trade table, built from flows and tariffs by good."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import scan
from elasticities.files.paths import Sources
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.groupings import UNCLASSIFIED, sectors_of
from elasticities.models.common.lines import FLOWS, is_domestic
from elasticities.models.incidence.maths.economy import TRADED
from elasticities.models.incidence.reading.shared import sector_named

REST = "ROW"
CELL = ["sector", "buyer", "seller"]
"""A line's place in the model. Its `importer` and `exporter` stay, for rules to find."""

BRING_OUTPUT = (
    "No download of trade has a country's sales to itself, so one table is yours to bring. Name "
    "it as output under [data], with the columns country, sector and output: the gross output, in "
    "current US dollars, of agriculture (with processed food) and of manufacturing (with mining), "
    f"for each country to be modelled and for {REST}, which stands for all others. FAOSTAT and "
    "UNIDO publish such figures. Or name production, from input-output tables."
)

_LAST_FOOD_CHAPTER = 24
_MUCH_FILLED = 0.1


def is_by_good(sources: Sources, columns: Mapping[str, str]) -> bool:
    """Tell a plain table of flows by good from one by sector."""
    if "sector" in columns or "good" in columns:
        return "good" in columns
    try:
        next(next(scan(sources, [FLOWS.renamed(columns)], Audit("trade"))))
    except InputError:  # The reader of sectors will say what is wrong.
        return False
    return True


def placed(
    flows: pd.DataFrame, modelled: Collection[str], sectors: Sources | None, audit: Audit
) -> pd.DataFrame:
    """Give each flow its `CELL` and a tariff. Other countries make up the rest of the world."""
    lines = audit.remove(flows, flows["value"].isna(), "lines without a value", warn=True)
    lines = audit.remove(lines, is_domestic(lines), "a country's imports from itself")
    buyer, seller = (
        recode(lines[side], lambda code: code if code in modelled else REST).astype("str")
        for side in ("importer", "exporter")
    )
    lines = lines.assign(buyer=buyer, seller=seller)
    if others := outsiders(lines, modelled):
        outside = (buyer == REST) | (seller == REST)
        rule = f"countries without output of their own, summed as {REST}"
        audit.note(lines, outside, rule, detail=listing(others))
    rule = f"trade within {REST}, which is part of its domestic sales"
    lines = audit.remove(lines, buyer == seller, rule).reset_index(drop=True)
    if not lines["value"].sum() > 0:
        raise InputError(
            f"No flow involves {listing(sorted(modelled), 4)}, whose output is given. Give the "
            "output of countries that are in the flows."
        )
    lines["sector"] = _sectors(lines, sectors, audit)
    return lines.assign(tariff=_with_rates(lines, audit))


def outsiders(flows: pd.DataFrame, modelled: Collection[str]) -> list[str]:
    present = {*flows["importer"].unique(), *flows["exporter"].unique()}
    return sorted(present - set(modelled))


def by_cell(lines: pd.DataFrame, tariff: Floats) -> pd.DataFrame:
    """Return `sector, importer, exporter, value, tariff`, with rates weighted by present trade."""
    cells = lines[[*CELL, "value"]].assign(duty=lines["value"] * tariff, plain=tariff).groupby(CELL)
    value = cells["value"].sum()
    rate = (cells["duty"].sum() / value.where(value > 0)).fillna(cells["plain"].mean())
    table = pd.DataFrame({"value": value, "tariff": rate})
    return table.rename_axis(["sector", "importer", "exporter"]).reset_index()


def _sectors(lines: pd.DataFrame, sectors: Sources | None, audit: Audit) -> pd.Series:
    """Chapters 01 to 24 are food, raw or processed. A user's table moves the goods that it has."""
    own = None if sectors is None else sectors_of(lines, sectors, Audit("sectors")).astype("str")
    sector = recode(lines["good"], _by_chapter).astype("str")
    if own is not None:
        named = recode(own, sector_named).astype("str")
        if (odd := (own != UNCLASSIFIED) & ~named.isin(TRADED)).any():
            raise InputError(
                f"'data.sectors' puts good {lines.loc[odd, 'good'].iloc[0]} in "
                f"'{own[odd].iloc[0]}'. Write {' or '.join(TRADED)}."
            )
        sector = named.where(own != UNCLASSIFIED, sector)
    if (lost := sector == "").any():
        raise InputError(
            f"Good {lines.loc[lost, 'good'].iloc[0]} is no HS code, so its sector is not known. "
            f"Name a table of good and sector ({' or '.join(TRADED)}) as sectors under [data]."
        )
    by_default = np.ones(len(lines), dtype=bool) if own is None else own == UNCLASSIFIED
    audit.note(lines, by_default, "chapters 01-24 are agriculture, and the rest manufacturing")
    return sector


def _by_chapter(good: str) -> str:
    if not good.isdigit() or len(good) < 2:
        return ""
    return TRADED[0] if 0 < int(good[:2]) <= _LAST_FOOD_CHAPTER else TRADED[1]


def _with_rates(lines: pd.DataFrame, audit: Audit) -> pd.Series:
    """The model needs all trade, so a flow without a rate takes the nearest mean that has one."""
    tariff, unrated = lines["tariff"], lines["tariff"].isna()
    if not unrated.any():
        return tariff
    weight = lines["value"].where(~unrated, 0.0)
    sums = pd.DataFrame({"duty": weight * tariff, "weight": weight})
    for keys in (CELL, ["sector", "buyer"], ["buyer"]):
        totals = sums.groupby([lines[key] for key in keys]).transform("sum")
        tariff = tariff.fillna(totals["duty"] / totals["weight"].where(totals["weight"] > 0))
    if lacking := sorted(set(lines.loc[tariff.isna(), "buyer"]) - {REST}):
        raise InputError(
            f"There is no tariff for the imports of {listing(lacking)}. Add a schedule to tariffs "
            f"under [data], or remove the country's output so that it joins {REST}."
        )
    detail = (
        f"{share_of_trade(lines, unrated)} takes the mean rate of its pair and sector, or of its "
        f"importer" + f"; {REST} has none, and is taken to trade freely" * bool(tariff.hasnans)
    )
    if lines.loc[unrated, "value"].sum() > _MUCH_FILLED * lines["value"].sum():
        Caveat.TARIFFS_FILLED.flag_lines(audit, lines, unrated, f"{detail}. Add their schedules")
    else:
        audit.note(lines, unrated, "flows without a rate, which take a mean", detail=detail)
    return tariff.fillna(0.0)
