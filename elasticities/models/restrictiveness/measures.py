"""Each line's ad valorem equivalent of non-tariff measures, from its own column or a table."""

from itertools import product

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import only_table
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.lines import members_in
from elasticities.sources.countries.codes import EU, WORLD, standard_code
from elasticities.sources.goods.codes import good_column
from elasticities.sources.publishers.plain import rate_column
from elasticities.sources.tariffs.equivalents import NTM

_KEYS = ["importer", "exporter", "good"]
_LAYOUT = Layout(
    "table of non-tariff measures",
    required={"good": "good|chapter|heading"},
    optional={
        "importer": "importer|country|reporter",
        "exporter": "exporter|partner",
        NTM: f"{NTM}|ave|ntm",
        f"{NTM}_pct": f"{NTM}_pct|ave_pct|ntm_pct",
    },
    numbers=(NTM, f"{NTM}_pct"),
    any_of=(NTM, f"{NTM}_pct"),
    remedy=f"Name the columns good, and {NTM} (a fraction) or {NTM}_pct.",
)


def with_measures(lines: pd.DataFrame, given: Sources | None, audit: Audit) -> pd.DataFrame:
    """Fill the lines' column `ntm_ave` from the table given, and say what has none."""
    if given is not None:
        if NTM in lines:
            audit.record(f"the tariffs' own {NTM}, replaced by that given", "noted", len(lines))
        lines = lines.assign(**{NTM: _looked_up(_read(given, audit), lines, audit)})
    if NTM in lines and (lacking := lines[NTM].isna() & (lines["value"] > 0)).any():
        detail = (
            f"{share_of_trade(lines, lacking)} has no equivalent, and is taken to face none. If "
            "some does, the indices with them are too low. Write 0 where there is no measure"
        )
        Caveat.FEW_MEASURES.flag_lines(audit, lines, lacking, detail)
    return lines


def _read(sources: Sources, audit: Audit) -> pd.DataFrame:
    """An empty country, or the World, stands for all."""
    table = only_table(sources, _LAYOUT)
    sides = {
        side: recode(table.text(side), standard_code).astype("str").replace(WORLD, "")
        for side in _KEYS[:2]
    }
    good = good_column(table, own_codes=True).astype("str")
    rows = pd.DataFrame({**sides, "good": good.mask(good.str.fullmatch(r"\d"), "0" + good)})
    table.refuse(rows.duplicated(), "good", "is given twice", "Keep one row for each, of one year.")
    return rows.assign(**{NTM: rate_column(table, NTM, None, audit)}).dropna(subset=NTM)


def _looked_up(rows: pd.DataFrame, lines: pd.DataFrame, audit: Audit) -> Floats:
    """The longest code wins, then the line's own importer, and then its own exporter."""
    digits = int(lines["good"].str.len().max())
    finer = rows["good"].str.isdigit() & (rows["good"].str.len() > digits)
    parents = rows.assign(good=rows["good"].mask(finer, rows["good"].str[:digits]))
    stated = (~finer).groupby([parents[key] for key in _KEYS]).transform("any")
    if (finer & ~stated).any():
        rule = "non-tariff measures on finer lines, averaged without weights"
        audit.record(rule, "noted", int((finer & ~stated).sum()), warn=True)
    if "exporter" not in lines and (bilateral := rows["exporter"] != "").any():
        rule = "non-tariff measures on one exporter, not used as the tariffs have no exporters"
        audit.record(rule, "noted", int(bilateral.sum()), warn=True)
    rows = parents[~(finer & stated)]
    known = rows.groupby(_KEYS)[NTM].mean()

    anyone, members = pd.Series("", lines.index), members_in(lines)
    importers, exporters = (
        [own, own.mask(own.isin(members), EU), anyone] if own is not None else [anyone]
        for own in (lines.get(side) for side in _KEYS[:2])
    )
    if "exporter" in lines:  # The EU's measures, like its tariffs, face outward.
        importers[1] = importers[1].mask(lines["exporter"].isin(members), lines["importer"])
    lengths = sorted(rows["good"][rows["good"].str.isdigit()].str.len().unique(), reverse=True)
    goods = [lines["good"], *(lines["good"].str[:length] for length in lengths)]
    values = np.full(len(lines), np.nan)
    for good, importer, exporter in product(goods, importers, exporters):
        if (wanting := np.isnan(values)).any():
            keys = pd.MultiIndex.from_arrays([each[wanting] for each in (importer, exporter, good)])
            values[wanting] = known.reindex(keys).to_numpy()
    if np.isnan(values).all():
        raise InputError(
            "The table of non-tariff measures reaches no tariff line. It has goods such as "
            f"{listing(rows['good'].unique(), 3)}; the tariffs are for "
            f"{listing(lines['importer'].unique(), 3)}, with goods such as "
            f"{listing(lines['good'].unique(), 3)}. Give it for these importers and codes."
        )
    return values
