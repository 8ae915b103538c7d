"""Columns added to a panel from outside it: instruments, and the user's own."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.files.formats import only_table
from elasticities.files.layout import RENAME, Layout
from elasticities.files.paths import Sources
from elasticities.panel import instruments, origins
from elasticities.panel.exporter_prices import read_exporter_prices
from elasticities.panel.model import Panel
from elasticities.sources.countries.codes import country_column
from elasticities.sources.countries.geography import read_distances
from elasticities.sources.flows.origins import opened_flows
from elasticities.sources.flows.store import FlowStore
from elasticities.sources.goods.codes import good_column

NO_ORIGINS = (
    "The matched price, like supplier_deflator, needs flows by origin, and these imports have "
    "none. Give files with a row per exporter (in Python, the files or what read_flows returns), "
    'or use price = "unit_value" and another instrument.'
)


def add_columns(panel: Panel, table: Sources) -> Panel:
    """Return the panel with your own columns of numbers, to use as `instrument` or `weights`.

    The table has `importer` and `year`, optionally `good`, and the columns to add. A cell that it
    lacks is left out of any regression that uses them.
    """
    columns = read_columns(table)
    if taken := [
        name for name in columns if name in panel.cells and name not in ("importer", "year", "good")
    ]:
        raise InputError(
            f"The panel already has a column '{taken[0]}'. Rename yours, or leave it out."
        )
    return _joined(panel, columns)


def add_origins(panel: Panel, flows: Sources | FlowStore, **options: Any) -> Panel:
    """Return the panel with what flows by origin give: a matched price, and an instrument.

    `matched_price` chains Törnqvist links over the origins, tariff lines and units that are in both
    years, so a switch from a cheap origin to a dear one is no rise in price. It serves
    `price="matched"`. `linked` tells whether a cell's link to last year was measured.
    `supplier_deflator` is added if the country data has the exporters' deflators.

    Args:
        panel: The sample.
        flows: What `read_flows` returns, or anything it accepts: the data behind the panel.
        options: The options that `read_imports` was given.
    """
    if not isinstance(panel, Panel):
        raise InputError(
            f"A Panel is needed, not a {type(panel).__name__}. Call build_panel first."
        )
    with opened_flows(flows, **options) as store:
        if not store.has_origins:
            raise InputError(NO_ORIGINS)
        return origins.with_origins(panel, store)


def add_instrument(
    panel: Panel, name: str, source: Sources | FlowStore | None = None, **options: Any
) -> Panel:
    """Return the panel with a built-in instrument, as a column of that name.

    Args:
        panel: The sample.
        name: "lagged_price" is last year's price. "distance_price" is the mean of other importers'
            prices, weighted by 1 / distance. "exporter_price" is the mean of the importer's
            suppliers' prices in their other markets, at fixed shares of its imports.
            "supplier_deflator" chains its suppliers' dollar deflators, at last year's shares.
            "real_exchange_rate" is the inverse of its own dollar deflator, in logs.
        source: For "distance_price", CEPII's GeoDist or a table of `importer`, `partner` and
            `distance`. For "exporter_price" and "supplier_deflator", import files with a row
            per exporter.
        options: For those two, the options that `read_imports` was given.
    """
    if name not in instruments.BUILT_IN:
        raise InputError(
            f"There is no instrument '{name}'. "
            f"Use {', '.join(instruments.BUILT_IN)}, or add_columns."
        )
    if name == instruments.LAGGED:
        real_price = origins.model_price(panel.cells, panel.price)[0]
        return panel.assign(lagged_price=instruments.lagged_price(panel.cells, real_price))
    if name == instruments.EXCHANGE_RATE:
        return panel.assign(real_exchange_rate=instruments.real_exchange_rate(panel))
    if source is None:
        raise InputError(f"The instrument '{name}' needs {instruments.NEEDS[name]}.")
    if name == instruments.SUPPLIERS:
        panel = add_origins(panel, source, **options)
        if name not in panel.cells:
            raise InputError(f"The instrument '{name}' needs {instruments.NEEDS[name]}.")
        return panel
    if name == instruments.EXPORTER:
        return _joined(panel, read_exporter_prices(source, **options))
    assert not isinstance(source, FlowStore)
    importers = panel.cells["importer"].cat.categories
    distances = read_distances(source).reindex(index=importers, columns=importers)
    return _noted(panel, {name: instruments.distance_price(panel.cells, distances)})


def _joined(panel: Panel, table: pd.DataFrame) -> Panel:
    keys = [name for name in ("importer", "year", "good") if name in table]
    place = pd.MultiIndex.from_frame(table[keys]).get_indexer(
        pd.MultiIndex.from_frame(panel.cells[keys])
    )
    names = table.columns.difference(keys, sort=False)
    return _noted(
        panel, {name: np.where(place < 0, np.nan, table[name].to_numpy()[place]) for name in names}
    )


def _noted(panel: Panel, columns: dict[str, np.ndarray]) -> Panel:
    """Add columns, and enter in the audit the cells that each lacks."""
    value = panel.cells["value"].to_numpy()
    for name, column in columns.items():
        lacking = np.isnan(column)
        if lacking.all():
            raise InputError(
                f"No cell of the panel has a value of '{name}'. "
                "Check its countries, years and goods."
            )
        panel = panel.noted(f"cells without {name}", lacking.sum(), value[lacking].sum())
    return panel.assign(**columns)


_COLUMNS = Layout(
    "table of extra columns",
    {"importer": "importer|country", "year": "year"},
    {"good": "good"},
    others=True,
    remedy=RENAME,
)


def read_columns(sources: Sources) -> pd.DataFrame:
    """Return `importer`, `year`, perhaps `good`, and the other columns as numbers."""
    table = only_table(sources, _COLUMNS)
    keys = pd.DataFrame(
        {"importer": country_column(table, "importer"), "year": table.years("year")}
    )
    if "good" in table:
        keys["good"] = good_column(table, own_codes=True)
    table.refuse(
        keys.duplicated(), "importer", "has this year and good twice", "Keep one row for each."
    )
    names = [str(name) for name in table.cells if name not in keys]
    if not names:
        raise InputError(
            f"{table.source} has no column to add. Put the numbers beside importer and year."
        )
    table = table.with_numbers(names)
    return keys.assign(**{name: table.numbers(name, signed=True) for name in names})
