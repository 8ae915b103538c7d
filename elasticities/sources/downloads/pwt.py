"""The Penn World Table's main Stata file, from DataverseNL."""

import re
from pathlib import Path

import pandas as pd

from elasticities.errors import InputError
from elasticities.sources.downloads.checks import damaged, require_start
from elasticities.sources.downloads.folder import Contents, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection
from elasticities.sources.downloads.transfer import Refused

VERSION = "10.01"
_FILE_NUMBERS = {"10.01": "354098", "11.0": "554030"}
_NEW_STATA, _OLD_STATA = b"<stata_dta>", (b"q\x02\x01", b"r\x02\x01", b"s\x02\x01")


def _version(named: str) -> str:
    version = {"": VERSION, "11": "11.0"}.get(named, named)
    if version not in _FILE_NUMBERS and not re.fullmatch(r"[0-9]{5,}", version):
        raise InputError(
            f"The address of version '{named}' of the Penn World Table is not known. Give "
            f"{' or '.join(_FILE_NUMBERS)}, or the number that ends the link to its Stata file "
            f"on {PUBLISHER.page}"
        )
    return version


def _fetch(visit: Visit, selection: Selection) -> None:
    number = _FILE_NUMBERS.get(selection.version, selection.version)
    visit.step("Downloading the Penn World Table", 0, 1)
    name = f"pwt/pwt{selection.version.replace('.', '')}.dta"
    visit.save(name, f"/api/access/datafile/{number}", _check)


def _check(path: Path) -> Contents:
    require_start(path, "a Stata file", _NEW_STATA, *_OLD_STATA)
    content = path.read_bytes()
    if content.startswith(_NEW_STATA) and not content.rstrip().endswith(b"</stata_dta>"):
        raise damaged("it lacks its end")
    try:
        table = pd.read_stata(path, convert_categoricals=False)
    except Exception as error:  # pandas has no one error for a damaged file.
        raise damaged(error) from None
    if "rnna" not in table:
        raise Refused("gave a Stata file without the capital stock, rnna")
    return Contents(rows=len(table))


PUBLISHER = Publisher(
    "pwt",
    address="https://dataverse.nl",
    page="https://www.rug.nl/ggdc/productivity/pwt/",
    terms="CC BY 4.0. Cite Feenstra, Inklaar and Timmer (2015).",
    terms_page="https://www.rug.nl/ggdc/productivity/pwt/",
    fetch=_fetch,
    version=_version,
)
