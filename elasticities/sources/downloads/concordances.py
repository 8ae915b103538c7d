"""The UN Statistics Division's tables from each revision of the HS to that of 1992."""

from pathlib import Path
from urllib.parse import quote

from python_calamine import CalamineError, CalamineWorkbook

from elasticities.sources.downloads.checks import ZIP, damaged, require_start
from elasticities.sources.downloads.folder import Contents, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection

TARGET = "HS1992"
TABLES = {
    "HS1996": "HS1996 to HS1992 - Correlation and conversion tables.xls",
    "HS2002": "HS2002 to HS1992 - Correlation and conversion tables.xls",
    "HS2007": "HS 2007 to HS 1992 Correlation and conversion tables.xls",
    "HS2012": "HS 2012 to HS 1992 Correlation and conversion tables.xls",
    "HS2017": "HS2017toHS1992ConversionAndCorrelationTables.xlsx",
    "HS2022": "HS2022toHS1992ConversionAndCorrelationTables.xlsx",
}


def _fetch(visit: Visit, selection: Selection) -> None:
    names = [TABLES[revision] for revision in selection.revisions]
    for done, name in enumerate(names):
        visit.step("Downloading the UN's conversion tables", done, len(names))
        path = f"/unsd/classifications/Econ/tables/{quote(name)}"
        visit.save(f"concordances/{name}", path, _check)


def _check(path: Path) -> Contents:
    require_start(path, "a workbook", ZIP, b"\xd0\xcf\x11\xe0")
    try:
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
            for title in workbook.sheet_names:
                workbook.get_sheet_by_name(title)
    except (CalamineError, OSError) as error:
        raise damaged(error) from None
    return Contents()


PUBLISHER = Publisher(
    "concordances",
    address="https://unstats.un.org",
    page="https://unstats.un.org/unsd/classifications/Econ",
    terms="Copyright of the United Nations. Credit its Statistics Division.",
    terms_page="https://unstats.un.org/unsd/classifications/Econ",
    fetch=_fetch,
    options=("revisions",),
)
