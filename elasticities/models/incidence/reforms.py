"""Tariff rules, applied to the finest lines that there are and summed to the model's sectors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.reforms import Reform
from elasticities.models.incidence.maths.economy import TRADED
from elasticities.models.incidence.reading.downloads import by_cell


def lines_of_sectors(trade: pd.DataFrame, year: int | None) -> pd.DataFrame:
    """Let a table by sector stand for lines: its goods are its sectors."""
    lines = trade[trade["importer"] != trade["exporter"]].dropna(subset="tariff")
    lines = lines.assign(good=lines["sector"], buyer=lines["importer"], seller=lines["exporter"])
    return (lines if year is None else lines.assign(year=year)).reset_index(drop=True)


def changes_under(reform: Reform, lines: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Return `sector, importer, exporter, new_tariff, trade_cost_cut`. 'on' also takes sectors."""
    if lines["good"].isin(TRADED).all():
        _refuse_codes(reform)
    else:
        reform = replace(reform, groups={**_goods_by_sector(lines), **reform.groups})
    new = reform.applied(lines, Schedule.of_tariffs(lines["tariff"].to_numpy()), audit).low
    cells = by_cell(lines, new).drop(columns="value").rename(columns={"tariff": "new_tariff"})
    return cells.assign(trade_cost_cut=np.nan)


def _goods_by_sector(lines: pd.DataFrame) -> dict[str, list[str]]:
    """Name whole chapters where they will do, as a rule looks for each name among all goods."""
    goods = lines[["good", "sector"]].drop_duplicates().astype("str")
    chapter = goods["good"].str[:2].where(goods["good"].str.isdigit(), goods["good"])
    whole = goods["sector"].groupby(chapter).transform("nunique") == 1
    names = chapter.where(whole, goods["good"])
    return {sector: sorted(set(names[goods["sector"] == sector])) for sector in TRADED}


def _refuse_codes(reform: Reform) -> None:
    groups = {name.casefold(): members for name, members in reform.groups.items()}
    for rule in reform.rules:
        labels = [
            each for scope in (rule.scope, *rule.exemptions) for each in scope.get("good", ())
        ]
        names = [name for label in labels for name in groups.get(label.casefold(), [label])]
        if any(name.casefold() not in TRADED for name in names):
            raise InputError(
                f"The rule '{rule.text}' names goods, and the trade table has sectors alone. Write "
                f"'on {TRADED[0]}' or 'on {TRADED[1]}', or give trade by good under [data]."
            )
