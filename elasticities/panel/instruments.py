"""Instruments for the price, built from a panel's own cells, and a guard against false ones."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError
from elasticities.panel.model import Panel, series_numbers
from elasticities.panel.prices import centred, last_year

LAGGED, DISTANCE, EXPORTER = "lagged_price", "distance_price", "exporter_price"
SUPPLIERS, EXCHANGE_RATE = "supplier_deflator", "real_exchange_rate"
BUILT_IN = (LAGGED, DISTANCE, EXPORTER, SUPPLIERS, EXCHANGE_RATE)
NEEDS = {
    DISTANCE: "a table of distances: see add_instrument, or data.distances in a spec",
    EXPORTER: "imports by exporter: see add_instrument",
    SUPPLIERS: "imports by exporter (see add_origins), and the exporters' deflators among the "
    "country data",
}

_GOODS_JUDGED = 50


def lagged_price(cells: pd.DataFrame, real_price: Floats) -> Floats:
    """Return last year's real price; NaN where last year's cell is not in the sample."""
    return last_year(real_price, series_numbers(cells), cells["year"].to_numpy())


def real_exchange_rate(panel: Panel) -> Floats:
    """Return minus the log of the importer's dollar deflator: imports are dearer as it rises."""
    return centred(-panel.log_deflator(), series_numbers(panel.cells))


def distance_price(cells: pd.DataFrame, distances: pd.DataFrame) -> Floats:
    """Return the mean of other importers' log unit values that year, weighted by 1 / distance.

    Each is centred within its own series, so that who happens to import does not move the mean.
    An importer's own price is in everyone else's mean, so year effects would put it, with a minus
    sign, into its own. Just enough of it is added to cancel that.
    `distances` is a square table over the panel's importers, with NaN where one is unknown.
    """
    nearness = np.nan_to_num(1 / distances.to_numpy(np.float64))
    np.fill_diagonal(nearness, 0)
    price = centred(np.log(cells["unit_value"].to_numpy()), series_numbers(cells))
    importer, year = (
        cells["importer"].cat.codes.to_numpy(),
        (cells["year"] - cells["year"].min()).to_numpy(),
    )
    result = np.empty(len(cells))
    for rows in cells.groupby("good").indices.values():
        place = importer[rows], year[rows]
        prices, present = np.zeros((2, len(nearness), year.max() + 1))
        prices[place], present[place] = price[rows], 1
        total = nearness @ present
        inverse = np.divide(present, total, out=np.zeros_like(total), where=total > 0)
        others = np.maximum((inverse > 0).sum(axis=0) - 1, 1)
        means = inverse * (nearness @ prices) + prices * (nearness.T @ inverse) / others
        result[rows] = np.where(inverse > 0, means, np.nan)[place]
    return result


def refuse_mechanical(cells: pd.DataFrame, name: str) -> None:
    """Refuse an instrument that, within each year, is a straight line in the importer's own price.

    The plain mean of other importers' prices is one: it is the year's total less the importer's
    own, and year effects absorb the total. Its first stage is superb, and it cures nothing.
    """
    codes = cells["good"].cat.codes
    sample = cells[(codes % max(1, int(codes.max()) // _GOODS_JUDGED) == 0) & cells[name].notna()]
    sample = sample[sample.groupby(["good", "year"])[name].transform("size") >= 5]
    if sample.empty:
        return
    log_value = np.log(sample["unit_value"])
    own = pd.DataFrame(
        {
            "level": sample["unit_value"],
            "log": log_value,
            "centred": log_value - log_value.groupby(series_numbers(sample)).transform("mean"),
            "real": sample["real_price"],
            "instrument": sample[name],
        }
    )
    groups = sample.groupby(["good", "year"]).ngroup()
    own -= own.groupby(groups).transform("mean")
    squares = (own**2).groupby(groups).sum()
    products = own.mul(own["instrument"], axis="index").groupby(groups).sum()
    explained = (products**2 / squares.mul(squares["instrument"], axis="index")).drop(
        columns="instrument"
    )
    if (explained > 0.999).mean().max() > 0.5:
        raise InputError(
            f"The instrument '{name}' is mechanically the regressor: within a year it is a "
            "straight line in the importer's own price, as a plain mean of other importers' prices "
            "always is. Use one that differs for another reason, such as distance_price."
        )
