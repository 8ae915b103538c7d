"""The World Bank's indicators: a zip of CSV files for each."""

import re
from functools import partial
from pathlib import Path

from elasticities.sources.downloads.checks import require_zip
from elasticities.sources.downloads.folder import Contents, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection
from elasticities.sources.publishers.wdi import INDICATORS


def _fetch(visit: Visit, _: Selection) -> None:
    for done, code in enumerate(INDICATORS):
        visit.step("Downloading WDI's indicators", done, len(INDICATORS))
        path = f"/v2/country/all/indicator/{code}?source=2&downloadformat=csv"
        visit.save(f"wdi/API_{code}.zip", path, partial(_check, code))


def _check(code: str, path: Path) -> Contents:
    """An error comes with status 200, as a message in the place of the zip."""
    require_zip(path, rf"^API_{re.escape(code)}_.*\.csv$", f"a table of {code}")
    return Contents()


PUBLISHER = Publisher(
    "wdi",
    address="https://api.worldbank.org",
    page="https://data.worldbank.org/indicator",
    terms="CC BY 4.0, unless an indicator's notes say otherwise. Credit the World Bank.",
    terms_page="https://datacatalog.worldbank.org/public-licenses",
    fetch=_fetch,
)
