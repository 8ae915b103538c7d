"""A panel's columns as the settings ask for them, cut into batches for the workers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError
from elasticities.estimation.demand.batch import Batch
from elasticities.estimation.demand.regression import Cells
from elasticities.estimation.demand.settings import Settings
from elasticities.panel import instruments, origins, selection
from elasticities.panel.model import Panel, series_numbers

BATCH_GOODS = 25
_ENDOWMENTS = ["capital_ratio", "land_ratio"]

# Weights rest on a series' mean, so that they do not move with a year's own error.
_WEIGHTS = {"value": ("value", 1.0), "sqrt_value": ("value", 0.5), "inverse_share": ("share", -2.0)}


def checked(panel: Panel) -> Panel:
    if not isinstance(panel, Panel):
        raise InputError(
            f"A Panel is needed, not a {type(panel).__name__}. Call build_panel first."
        )
    return panel


def with_needed_columns(panel: Panel, settings: Settings) -> Panel:
    """Add the columns that the settings need and the panel alone can supply, and check the rest."""
    panel = replace(checked(panel), across=settings.across, price=settings.price)
    if settings.price == "matched" and origins.MATCHED not in panel.cells:
        raise InputError(
            "price is 'matched', which needs the flows by origin. Give build_panel price='matched' "
            "too, or call add_origins."
        )
    if settings.across == "importers" and panel.cells[_ENDOWMENTS].isna().any(axis=None):
        raise InputError(
            "across is 'importers', but this panel has cells without endowments. Build it with "
            "across='importers'."
        )
    if settings.instrument == instruments.LAGGED and instruments.LAGGED not in panel.cells:
        real_price = origins.model_price(panel.cells, settings.price)[0]
        panel = panel.assign(lagged_price=instruments.lagged_price(panel.cells, real_price))
    if settings.instrument == instruments.EXCHANGE_RATE and settings.instrument not in panel.cells:
        panel = panel.assign(real_exchange_rate=instruments.real_exchange_rate(panel))
    if settings.correct_selection and selection.COLUMN not in panel.cells:
        panel = panel.assign(mills_ratio=selection.mills_ratio(panel))
    if settings.instrument:
        _check_column(panel, "instrument", settings.instrument, instruments.BUILT_IN)
    if settings.instrument and settings.across == "importers":
        instruments.refuse_mechanical(panel.cells, settings.instrument)
    if settings.weights and settings.weights not in _WEIGHTS:
        _check_column(panel, "weights", settings.weights, _WEIGHTS)
        if (panel.cells[settings.weights] <= 0).any():
            raise InputError(
                f"The weights '{settings.weights}' are not all positive. "
                "Leave a weight empty to leave its cell out."
            )
    return panel


def control_names(settings: Settings) -> list[str]:
    return [*_ENDOWMENTS, *[selection.COLUMN] * settings.correct_selection]


def count_batches(panel: Panel) -> int:
    return -(-len(panel.cells["good"].cat.categories) // BATCH_GOODS)


def batches(panel: Panel, settings: Settings, numbers: Iterable[int]) -> Iterator[Batch]:
    """Yield the batches with these numbers."""
    cells = panel.cells
    goods, codes = cells["good"].cat.categories.tolist(), cells["good"].cat.codes.to_numpy()
    offsets = np.searchsorted(codes, np.arange(len(goods) + 1, dtype=codes.dtype))
    real_price, price = origins.model_price(cells, settings.price)
    columns = Cells(
        importer=np.asarray(cells["importer"].cat.codes),
        year=(cells["year"] - cells["year"].min()).to_numpy(np.int16),
        share=cells["share"].to_numpy(),
        price=price,
        real_price=real_price,
        controls=cells[control_names(settings)].to_numpy(),
        instrument=cells[settings.instrument].to_numpy() if settings.instrument else None,
        weight=_weights(cells, settings.weights) if settings.weights else None,
    )
    importers = len(cells["importer"].cat.categories)
    for number in numbers:
        first = number * BATCH_GOODS
        bounds = offsets[first : first + BATCH_GOODS + 1]
        own_goods = goods[first : first + BATCH_GOODS]
        yield Batch(
            number, own_goods, bounds - bounds[0], columns[bounds[0] : bounds[-1]], importers
        )


def sample_of_headings(panel: Panel, max_goods: int, random: np.random.Generator) -> Panel:
    """Return the panel, or whole headings of it at random with `max_goods` goods."""
    if max_goods < 1:
        raise InputError(f"max_goods is {max_goods}. Give 1 or more.")
    goods = panel.cells["good"].cat.categories
    if len(goods) <= max_goods:
        return panel
    heading, headings = goods.str[:4].factorize()
    order = np.argsort(random.permutation(len(headings))[heading], kind="stable")
    return panel.only(goods[np.sort(order[:max_goods])].tolist())


def _weights(cells: pd.DataFrame, name: str) -> Floats:
    if name not in _WEIGHTS:
        return np.asarray(cells[name], dtype=np.float64)
    column, power = _WEIGHTS[name]
    means = cells[column].abs().groupby(series_numbers(cells)).transform("mean")
    return np.asarray(means**power, dtype=np.float64)


def _check_column(panel: Panel, setting: str, name: str, built_in: Iterable[str]) -> None:
    if name in instruments.NEEDS and name not in panel.cells:
        raise InputError(f"The instrument '{name}' needs {instruments.NEEDS[name]}.")
    if name not in panel.cells or panel.cells[name].dtype != np.float64:
        raise InputError(
            f"{setting} is '{name}', but the panel has no such column of numbers. Use "
            f"{', '.join(built_in)}, or add your own with add_columns (data.extra in a spec)."
        )
