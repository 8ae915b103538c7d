"""Tables that only some analyses need: distances, classes of goods, and the user's own columns."""

import pandas as pd

from elasticities.basics.audit import Audit, listing
from elasticities.basics.categories import recode, stack
from elasticities.errors import InputError
from elasticities.files.formats import read_tables
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.goods.codes import REVISION_YEARS, good_column
from elasticities.sources.overlaps import Reading

_HS_HEADERS = "good|HS 1988/92 Product Code|HS - Combined Product Code|" + "|".join(
    f"HS {year} Product Code|HS{year % 100:02}" for year in REVISION_YEARS
)
_CLASS_HEADERS = "|".join(
    ["industry", "sector", "class", "BEC", "BEC Product Code", "GTAP Product Code"]
    + [
        f"{name} Revision {number} Product Code"
        for name in ("ISIC", "SITC")
        for number in (1, 2, 3, 4)
    ]
)
_RENAME = "Rename the columns."
_DISTANCES = Layout(
    "table of distances",
    required={
        "importer": "importer|iso_d|iso3_d",
        "partner": "partner|exporter|iso_o|iso3_o",
        "distance": "distance|dist|dist_km|distw",
    },
    numbers=("distance",),
    remedy=_RENAME,
)
_CLASSES = Layout(
    "table of goods and their industry",
    {"good": _HS_HEADERS, "class": _CLASS_HEADERS},
    remedy="Name the columns good, and industry or sector.",
)
_BLOCS = Layout(
    "table of countries and their bloc",
    {"country": "country|exporter|partner|importer|iso3", "bloc": "bloc|region|group"},
    remedy="Name the columns country, and bloc or region.",
)
_DESCRIPTIONS = Layout(
    "table of goods and their descriptions",
    {
        "good": f"{_HS_HEADERS}|hscode|code|product code|id",
        "description": "description|product description|text|name",
    },
    remedy="Name the columns good and description.",
)
_RAUCH = Layout(
    "table of Rauch's classes", {"sitc": "sitc4|sitc", "class": "con|class"}, remedy=_RENAME
)
_COLUMNS = Layout(
    "table of extra columns",
    {"importer": "importer|country", "year": "year"},
    {"good": "good"},
    others=True,
    remedy=_RENAME,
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


def read_classes(
    sources: Sources, digits: int | None = None, *, lenient: Audit | None = None
) -> pd.Series:
    """Return each good's class, cut to its first `digits` characters.

    A good in several classes is refused, or with `lenient` takes its first, which is noted there.
    """
    table = only_table(sources, _CLASSES)
    classes = recode(table.text("class"), lambda label: label[:digits])
    pairs = pd.DataFrame({"good": good_column(table, own_codes=True), "class": classes})
    if (classes == "").all():
        table.refuse(classes == "", "class", "is empty", "Fill in the column.")
    pairs = pairs[classes != ""].astype("str").drop_duplicates()
    if lenient and (later := pairs["good"].duplicated()).any():
        rule = "goods in several classes, which take the first"
        goods = pairs.loc[later, "good"].unique()
        lenient.record(
            rule, "noted", len(goods), detail=f"{listing(goods, 5)}. No weights are used", warn=True
        )
        pairs = pairs[~later]
    twice = table.cells.index.isin(pairs.index[pairs["good"].duplicated()])
    table.refuse(
        twice,
        "good",
        "is in more than one class",
        "Use a conversion table, with one class per good.",
    )
    return pairs.set_index("good")["class"]


def read_blocs(sources: Sources) -> dict[str, str]:
    """Return each country's bloc."""
    table = only_table(sources, _BLOCS)
    pairs = pd.DataFrame(
        {"country": country_column(table, "country"), "bloc": table.text("bloc", required=True)}
    )
    twice = pairs["country"].duplicated() & ~pairs.duplicated()
    table.refuse(twice, "country", "is in more than one bloc", "Keep one row per country.")
    return dict(zip(pairs["country"], pairs["bloc"], strict=True))


def read_sigmas(sources: Sources, sector: str) -> dict[str, float]:
    """Return each sector's elasticity of substitution. `sector` is the header that names them."""
    fields = {"sector": f"{sector}|sector", "sigma": "sigma|substitution"}
    table = only_table(
        sources, Layout("table of sigmas", fields, numbers=("sigma",), remedy=_RENAME)
    )
    sectors = table.text("sector", required=True)
    table.refuse(sectors.duplicated(), "sector", "is given twice", "Keep one row per sector.")
    return dict(zip(sectors, table.numbers("sigma", required=True).tolist(), strict=True))


def read_descriptions(sources: Sources) -> pd.Series:
    """Return each code's description. Of several files, the first to have a code describes it."""
    pieces = []
    for table in _read(sources, _DESCRIPTIONS):
        table = table.where((table.text("good") != "") & (table.text("description") != ""))
        codes = good_column(table, own_codes=True).astype("str")
        pieces.append(table.text("description").astype("str").set_axis(codes))
    texts = pd.concat(pieces)
    return texts[~texts.index.duplicated()]


def read_rauch(sources: Sources) -> pd.Series:
    """Return "w", "r" or "n" for each four-digit SITC code, by Rauch's conservative rule."""
    table = only_table(sources, _RAUCH)
    classes = recode(table.text("class", required=True), str.lower)
    table.refuse(
        ~classes.isin(["w", "r", "n"]), "class", "is not one of Rauch's classes", "Use w, r or n."
    )
    codes = recode(table.text("sitc", required=True), lambda code: code.zfill(4))
    table.refuse(codes.duplicated(), "sitc", "is given twice", "Keep one row per code.")
    return classes.astype("str").set_axis(codes.astype("str"))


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


def only_table(sources: Sources, layout: Layout) -> Table:
    """Read a table that must come in one file."""
    first, *others = _read(sources, layout)
    if others:
        raise InputError(
            f"{first.source} and {others[0].source} are both a {layout.name}. Give one."
        )
    return first


def _read(sources: Sources, layout: Layout) -> list[Table]:
    """Read tables that keep no audit, and issue its warnings, as of a guessed code page."""
    audit = Audit(layout.name)
    tables = list(read_tables(sources, [layout], audit))
    audit.close(pd.DataFrame())
    return tables
