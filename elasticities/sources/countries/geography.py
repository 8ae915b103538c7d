"""Distances between countries, and the blocs that they are in."""

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import stack
from elasticities.files.formats import only_table, read_tables
from elasticities.files.layout import RENAME, Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.overlaps import Reading

_DISTANCES = Layout(
    "table of distances",
    required={
        "importer": "importer|iso_d|iso3_d",
        "partner": "partner|exporter|iso_o|iso3_o",
        "distance": "distance|dist|dist_km|distw",
    },
    numbers=("distance",),
    remedy=RENAME,
)
_BLOCS = Layout(
    "table of countries and their bloc",
    {"country": "country|exporter|partner|importer|iso3", "bloc": "bloc|region|group"},
    remedy="Name the columns country, and bloc or region.",
)


def read_distances(sources: Sources) -> pd.DataFrame:
    """Return a square table of distances. One that is given only one way counts both ways."""
    reading = Reading(Audit("distances"))
    tables = read_tables(sources, [_DISTANCES], reading.audit)
    pairs = stack([_distances(table, reading) for table in tables]).dropna(subset="distance")
    pairs = reading.without_overlaps(pairs, ["importer", "partner"], {"distance": 0.51})
    square = pairs.astype({"importer": "str", "partner": "str"}).pivot(
        index="importer", columns="partner", values="distance"
    )
    return square.combine_first(square.T)


def read_blocs(sources: Sources) -> dict[str, str]:
    """Return each country's bloc."""
    table = only_table(sources, _BLOCS)
    pairs = pd.DataFrame(
        {"country": country_column(table, "country"), "bloc": table.text("bloc", required=True)}
    )
    twice = pairs["country"].duplicated() & ~pairs.duplicated()
    table.refuse(twice, "country", "is in more than one bloc", "Keep one row per country.")
    return dict(zip(pairs["country"], pairs["bloc"], strict=True))


def _distances(table: Table, reading: Reading) -> pd.DataFrame:
    importer, partner = country_column(table, "importer"), country_column(table, "partner")
    distance = table.numbers("distance")
    abroad = importer.astype("str") != partner.astype("str")
    table.refuse(
        abroad & (distance == 0),
        "distance",
        "is zero between two countries",
        "Correct it, or leave it empty.",
    )
    columns = {"importer": importer, "partner": partner, "distance": distance}
    return pd.DataFrame(columns).assign(file=reading.register(table), row=table.cells.index)[abroad]
