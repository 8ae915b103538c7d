"""An economy's bilateral tables: trade, distances, and the changes of an experiment."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.models.incidence.maths.economy import TRADED
from elasticities.models.incidence.reading import shared
from elasticities.sources.countries.codes import WORLD, country_column
from elasticities.sources.publishers.plain import rate_column, rate_field

_FLOW = ["importer", "exporter", "sector"]
_PAIR = {"importer": "importer|iso_d|iso3_d", "exporter": "exporter|partner|iso_o|iso3_o"}
_TRADE = Layout(
    "table of trade by sector",
    {"sector": "sector", **_PAIR, "value": "value|value_usd|trade"},
    {"tariff": "tariff", "tariff_pct": "tariff_pct"},
    numbers=("value", "tariff", "tariff_pct"),
    any_of=("tariff", "tariff_pct"),
    remedy=shared.remedy("trade") + " For flows by good, as BACI's, name tariffs under [data] too.",
)
_DISTANCES = Layout(
    "table of distances",
    {**_PAIR, "distance": "distance|dist|dist_km|distw"},
    {"adjacent": "adjacent|contig|cntg"},
    numbers=("distance",),
    remedy=shared.remedy("distances"),
)
_RATES = ("new_tariff", "new_tariff_pct", "trade_cost_cut", "trade_cost_cut_pct")
_CHANGES = Layout(
    "table of changes",
    {"sector": "sector", **_PAIR},
    {name: name for name in (*_RATES, "tariff_cut")},
    numbers=_RATES,
    any_of=_RATES,
    remedy="Rename the columns.",
)


def read_trade(sources: Sources, columns: shared.Columns, audit: Audit) -> pd.DataFrame:
    """Return `sector, importer, exporter, value, tariff` for the two traded sectors."""

    def convert(table: Table) -> pd.DataFrame:
        rows = _flows(table).assign(
            value=table.numbers("value", required=True, signed=True),
            tariff=rate_column(table, "tariff", country_column(table, "importer"), audit),
        )
        home, tariff = rows["importer"] == rows["exporter"], rate_field(table, "tariff") or "tariff"
        negative = rows["value"] < 0
        short = listing(rows["importer"][negative & home].unique())
        table.refuse(
            negative & home,
            "value",
            f"makes domestic sales negative in {short}",
            "Exports cannot exceed output: look for re-exports, or for other units.",
        )
        table.refuse(negative, "value", "is negative", "Correct it.")
        sold_abroad = ~home & (rows["value"] > 0)
        table.refuse(
            sold_abroad & ~rows["sector"].isin(TRADED),
            "sector",
            "is sold abroad",
            "Count traded services under manufacturing, or remove the row.",
        )
        table.refuse(
            sold_abroad & rows["tariff"].isna(),
            tariff,
            "is missing",
            "Give the rate, or 0 if free.",
        )
        table.refuse(
            home & (rows["tariff"].abs() > 0), tariff, "is a tariff on domestic sales", "Write 0."
        )
        return rows.assign(tariff=rows["tariff"].mask(home, 0.0))

    trade = shared.read_rows(sources, [_TRADE.renamed(columns)], convert, _FLOW, audit)
    world = (trade["importer"] == WORLD) | (trade["exporter"] == WORLD)
    trade = audit.remove(trade, world, "totals for the world")
    rule = "non-tradables, whose sales the model derives"
    return audit.remove(trade, ~trade["sector"].isin(TRADED), rule)


def read_pair_distances(
    sources: Sources, columns: shared.Columns, countries: Collection[str], audit: Audit
) -> pd.DataFrame:
    """Return `importer, exporter, distance`, and perhaps `adjacent`, for each pair."""

    def convert(table: Table) -> pd.DataFrame:
        rows = pd.DataFrame({name: shared.codes(table, name) for name in _PAIR})
        rows["distance"] = table.numbers("distance")
        used = rows["importer"].isin(countries) & rows["exporter"].isin(countries)
        zero = used & (rows["distance"] == 0) & (rows["importer"] != rows["exporter"])
        table.refuse(zero, "distance", "is zero between two countries", "Correct it.")
        if "adjacent" in table:
            rows["adjacent"] = table.flags("adjacent", lambda cell: cell in ("1", "1.0", "true"))
            apart = table.flags("adjacent", lambda cell: cell in ("0", "0.0", "false"))
            table.refuse(
                used & ~rows["adjacent"] & ~apart, "adjacent", "is not 0 or 1", "Correct it."
            )
        others = int((~used).sum())
        if others:
            audit.record("read", "read", others)
            audit.record("pairs with a country outside the regressions", "removed", others)
        repeated = used & rows.duplicated()  # As when the distances sit in the trade table.
        if repeated.any():
            audit.record("read", "read", int(repeated.sum()))
            audit.record("exact repeats", "merged", int(repeated.sum()))
        return rows[used & ~repeated]

    rows = shared.read_rows(sources, [_DISTANCES.renamed(columns)], convert, list(_PAIR), audit)
    rows = audit.remove(rows, ~(rows["distance"] > 0), "pairs with no distance")
    return _for_every_pair(audit.close(rows).set_index(list(_PAIR)), countries, audit)


def read_changes(sources: Sources, countries: Collection[str], audit: Audit) -> pd.DataFrame:
    """Return `sector, importer, exporter, new_tariff, trade_cost_cut`, empty for no change."""

    def convert(table: Table) -> pd.DataFrame:
        if "tariff_cut" in table:
            raise InputError(
                f"{table.source} has tariff_cut. Give the rates as new_tariff instead."
            )
        rows = _flows(table).assign(new_tariff=np.nan, trade_cost_cut=np.nan)
        for name in _PAIR:
            unknown = ~rows[name].isin(countries)
            table.refuse(
                unknown, name, "is not in the trade table", "Correct it, or remove the row."
            )
        if rate_field(table, "new_tariff"):
            importer = country_column(table, "importer")
            rows["new_tariff"] = rate_column(table, "new_tariff", importer, audit)
        if cut := rate_field(table, "trade_cost_cut"):
            rows["trade_cost_cut"] = table.rates(cut, in_percent=cut.endswith("_pct"))[0]
            table.refuse(
                rows["trade_cost_cut"] >= 1, cut, "is 100% or more", "Write 0.15 for a cut of 15%."
            )
        idle = (rows["importer"] == rows["exporter"]) | ~rows["sector"].isin(TRADED)
        changed = (rows[["new_tariff", "trade_cost_cut"]].abs() > 0).any(axis="columns")
        table.refuse(
            idle & changed, "exporter", "has a change on sales that cross no border", "Remove it."
        )
        return rows

    rows = shared.read_rows(sources, [_CHANGES], convert, _FLOW, audit)
    given = rows[["new_tariff", "trade_cost_cut"]].dropna(axis="columns", how="all")
    audit.note(rows, given.isna().any(axis="columns"), "empty cells, which change nothing")
    return audit.close(audit.remove(rows, ~rows["sector"].isin(TRADED), "non-tradables"))


def _flows(table: Table) -> pd.DataFrame:
    return pd.DataFrame(
        {"sector": shared.sectors(table), **{name: shared.codes(table, name) for name in _PAIR}}
    )


def _for_every_pair(given: pd.DataFrame, countries: Collection[str], audit: Audit) -> pd.DataFrame:
    """Let a distance that is given one way count both ways."""
    pairs = pd.MultiIndex.from_product([list(countries)] * 2, names=list(_PAIR))
    given = given.astype(float)
    rows = given.reindex(pairs).fillna(given.swaplevel().rename_axis(list(_PAIR))).reset_index()
    lacking, home = rows["distance"].isna(), rows["importer"] == rows["exporter"]
    if (lacking & ~home).any():
        first = rows[lacking & ~home]
        raise InputError(
            f"The distances lack {listing(first['importer'] + '-' + first['exporter'], 4)}. "
            "Add a row for each pair of countries."
        )
    if lacking.any():
        # The border dummy takes up any distance that all countries share.
        rule = "no distance within some country, so all are taken to be alike"
        audit.note(rows, home, rule, detail=listing(rows["importer"][lacking]))
        rows.loc[home, "distance"] = 1.0
    return rows.fillna(0.0)
