"""Units of quantity, and unit values that compare across the years of a series."""

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import (
    beside,
    group_numbers,
    mapped,
    recode,
    replaced,
    with_columns,
)
from elasticities.files.layout import plain_name

KG = "kg"
UNSTATED = "unstated"
NO_UNIT = "none"
SERIES = ["importer", "good"]

_UNITS = {
    (KG, 1.0): "kg|kgs|kgm|kilo|kilos|kilogram|kilograms|weight in kilograms",
    (KG, 1000.0): "t|mt|tne|tonne|tonnes|metric ton|metric tons|metric tonnes|1000 kg",
    (KG, 100.0): "100 kg",
    (KG, 0.001): "g|gr|gram|grams|weight in grams",
    (KG, 0.45359237): "lb|lbs|pound|pounds",
    (KG, 0.0002): "carat|carats|weight in carats",
    ("items", 1.0): "u|no|item|items|unit|units|number|piece|pieces|pcs|p/st|number of items",
    ("items", 12.0): "12u|dz|doz|dozen|dozens|dozen of items|dozens of items",
    ("items", 1000.0): "1000u|1000 items|thousand of items|thousands of items",
    ("pairs", 1.0): "2u|pr|prs|pair|pairs|number of pairs",
    ("packs", 1.0): "u (jeu/pack)|pack|packs|number of packages",
    ("litres", 1.0): "l|litre|litres|liter|liters|volume in litres|volume in liters",
    ("litres", 1000.0): "m3|kl|cubic meter|cubic meters|volume in cubic meters"
    "|volume in cubic metres",
    ("m", 1.0): "m|metre|metres|meter|meters|length in metres|length in meters",
    ("m2", 1.0): "m2|sm|square meter|square meters|area in square metres|area in square meters",
    ("kWh", 1.0): "kwh",
    ("kWh", 1000.0): "1000 kwh|mwh|electrical energy in thousands of kilowatt-hours",
    (NO_UNIT, np.nan): "n/a|n.q.|no quantity|none",
    (UNSTATED, 1.0): "",
}
_BY_NAME = {plain_name(name): unit for unit, names in _UNITS.items() for name in names.split("|")}


def standard_unit(label: str) -> tuple[str, float]:
    """Return the standard unit and how many of it make one `label`. Unknown units stay apart."""
    return _BY_NAME.get(plain_name(label), (label.lower(), 1.0))


def measured(flows: pd.DataFrame, audit: Audit, *, drop_estimated: bool) -> pd.DataFrame:
    """Give each flow one quantity: its weight if it has one, else its quantity in standard units.

    `priced_value` becomes the part of the value that goes with that quantity.
    """
    weight, quantity = flows["weight"].to_numpy(), flows["quantity"].to_numpy()
    factor = mapped(flows["unit"], lambda label: standard_unit(label)[1], np.float64)
    if (converts := factor != 1).any():
        quantity = quantity * factor
    weighed = weight > 0
    weight_estimated = flows["weight_estimated"].to_numpy() & weighed
    quantity_estimated = flows["quantity_estimated"].to_numpy() & (quantity > 0)
    estimated = weight_estimated | (quantity_estimated & ~weighed)
    unit = recode(flows["unit"], lambda label: standard_unit(label)[0])
    if drop_estimated:
        audit.note(flows, estimated, "quantities estimated by the UN, not used")
        # A quantity in kg is the same estimate under another name.
        quantity = np.where(
            quantity_estimated | (weight_estimated & (unit == KG)), np.nan, quantity
        )
        weighed &= ~weight_estimated
    else:
        audit.note(flows, estimated, "quantities estimated by the UN, used")
    audit.note(flows, ~weighed & (quantity > 0) & converts, "units converted")
    quantity, priced_value = (
        np.where(weighed, weight, quantity),
        flows["priced_value"].to_numpy(copy=True),
    )
    unpriced = ~((quantity > 0) & (priced_value > 0))
    audit.note(flows, unpriced, "flows without a quantity, left out of unit values")
    quantity[unpriced] = priced_value[unpriced] = 0.0
    unit = replaced(replaced(unit, weighed, KG), unpriced, NO_UNIT)
    return with_columns(flows, {"quantity": quantity, "priced_value": priced_value, "unit": unit})


def in_one_unit(parts: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Keep one unit in each importer's series for a good: kg, or else that of the most years.

    `parts` has a row per importer, year, good and unit. Rows in another unit lose their quantity.
    """
    priced = (parts["unit"] != NO_UNIT).to_numpy()
    if parts.loc[priced, "unit"].nunique() <= 1:
        return parts
    in_kg = (parts["unit"] == KG).to_numpy()
    unwanted = priced & ~in_kg & beside(parts, SERIES, in_kg)
    open_choice = priced & ~in_kg & ~unwanted
    rest = parts[open_choice]
    years = rest.groupby([*SERIES, "unit"])["year"].transform("size")
    # Ties go to the unit that sorts last, whatever the order of the rows.
    score = years * len(rest["unit"].cat.categories) + rest["unit"].cat.codes
    unwanted[open_choice] = score < score.groupby(group_numbers(rest, SERIES)).transform("max")
    audit.note(parts, unwanted, "quantities in another unit than their series, not used")
    return parts.assign(
        quantity=parts["quantity"].mask(unwanted, 0.0),
        priced_value=parts["priced_value"].mask(unwanted, 0.0),
        unit=replaced(parts["unit"], unwanted, NO_UNIT),
    )


def outliers(
    rows: pd.DataFrame, unit_value: pd.Series, series: list[str], max_ratio: float, audit: Audit
) -> pd.Series:
    """Mark the unit values more than `max_ratio` times above or below their series' median."""
    ratio = unit_value / unit_value.groupby(group_numbers(rows, series)).transform("median")
    far = (ratio > max_ratio) | (ratio < 1 / max_ratio)
    rule = "unit values far from their series' median, not used"
    audit.note(rows, far, rule, detail=f"more than {max_ratio:g} times above or below it")
    return far
