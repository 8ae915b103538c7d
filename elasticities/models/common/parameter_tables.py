"""Elasticities of substitution or of supply, by country, by good, or by both."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.categories import constant, recode
from elasticities.errors import InputError
from elasticities.files.formats import only_table
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.models.common.lines import members_in, parameter
from elasticities.sources.countries.codes import EU, standard_code
from elasticities.sources.goods.codes import good_column


def parameter_by_line(sources: Sources, name: str, lines: pd.DataFrame) -> Floats:
    """Return each line's value, or NaN. The longest code wins, and then the line's own country.

    An empty country or good in the table stands for all, and the EU for its members.
    """
    side, other = ("exporter", "importer") if name == "supply" else ("importer", "exporter")
    country, good = lines[side], lines["good"]
    layout = Layout(
        f"table of {name} elasticities",
        required={name: "substitution|sigma" if name == "substitution" else name},
        optional={"country": f"country|{side}", "good": "good|chapter|heading", "other": other},
        numbers=(name,),
        any_of=("country", "good"),
        remedy="Rename the columns.",
    )
    table = only_table(sources, layout)
    if "other" in table:
        raise InputError(
            f"{table.source} has a column '{other}', but {name} is by {side} and good. "
            f"Rename it '{side}' or remove it, or put the column '{name}' beside the flows."
        )
    coded = table.text("good") != ""
    goods = constant("", table.cells.index).astype("str")
    if coded.any():
        codes = good_column(table.where(coded), own_codes=True).astype("str")
        goods[coded] = codes.mask(codes.str.fullmatch(r"\d"), "0" + codes)
    keys = pd.MultiIndex.from_arrays(
        [recode(table.text("country"), standard_code).astype("str"), goods]
    )
    first = "good" if "good" in table else "country"
    table.refuse(keys.duplicated(), first, "is given twice", "Keep one row per country and good.")
    known = pd.Series(parameter(table, name), keys).dropna()

    # The search runs over every country and good once, not over the lines.
    grid = pd.MultiIndex.from_product([country.cat.categories, good.cat.categories])
    countries, codes = (pd.Series(grid.get_level_values(level)) for level in range(2))
    values = np.full(len(grid), np.nan)
    for digits in sorted(goods.str.len().unique(), reverse=True):
        prefix = codes.where(~codes.str.isdigit() & (digits > 0), codes.str[:digits])
        for who in (
            countries,
            countries.mask(countries.isin(members_in(lines)), EU),
            countries.str[:0],
        ):
            found = known.reindex(pd.MultiIndex.from_arrays([who, prefix])).to_numpy()
            values = np.where(np.isnan(values), found, values)
    return np.asarray(values.reshape(grid.levshape)[country.cat.codes, good.cat.codes])
