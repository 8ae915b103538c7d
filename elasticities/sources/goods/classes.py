"""Goods' industries, Rauch's classes and descriptions."""

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import recode
from elasticities.basics.wording import listing
from elasticities.files.formats import only_table, side_tables
from elasticities.files.layout import RENAME, Layout
from elasticities.files.paths import Sources
from elasticities.sources.goods.codes import REVISION_YEARS, good_column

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
    + ["use"]
)
_CLASSES = Layout(
    "table of goods and their industry",
    {"good": _HS_HEADERS, "class": _CLASS_HEADERS},
    remedy="Name the columns good, and industry or sector.",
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
    "table of Rauch's classes", {"sitc": "sitc4|sitc", "class": "con|class"}, remedy=RENAME
)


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


def read_descriptions(sources: Sources) -> pd.Series:
    """Return each code's description. Of several files, the first to have a code describes it."""
    pieces = []
    for table in side_tables(sources, _DESCRIPTIONS):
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
