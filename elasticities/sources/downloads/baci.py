"""CEPII's BACI: one zip for each release and revision of the HS."""

import logging
import re
import zipfile
from pathlib import Path

from elasticities.errors import InputError
from elasticities.files.paths import Source
from elasticities.files.writing import atomically
from elasticities.sources.downloads.checks import require_zip
from elasticities.sources.downloads.folder import Contents, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection
from elasticities.sources.goods.classes import read_descriptions

RELEASE, REVISION = "202601", "HS1992"

_log = logging.getLogger(__name__)


def _release(named: str) -> str:
    release = named.lower().removeprefix("v") or RELEASE
    if not re.fullmatch(r"[0-9]{6}[a-z]?", release):
        raise InputError(f"'{named}' is no release of BACI. Give one such as {RELEASE}.")
    return release


def _fetch(visit: Visit, selection: Selection) -> None:
    revision = selection.revision or REVISION
    name = f"BACI_HS{revision[-2:]}_V{selection.version}.zip"

    def check(path: Path) -> Contents:
        _log.info("Checking %s", name)
        require_zip(path, rf"BACI_HS{revision[-2:]}_Y\d{{4}}", f"BACI's years in {revision}")
        return Contents(revisions=[revision])

    visit.step(f"Asking CEPII for {name}", 0, 1)
    visit.save(f"baci/{name}", f"/DATA_DOWNLOAD/baci/data/{name}", check)
    _unpack_descriptions(visit, f"baci/{name}")


def _unpack_descriptions(visit: Visit, archive: str) -> None:
    """Copy the list of products out of the zip, as a spec cannot name a member of one."""
    folder = visit.folder
    with zipfile.ZipFile(folder.path / archive) as opened:
        members = [name for name in opened.namelist() if re.search(r"product_codes.*\.csv$", name)]
    name = archive.replace("BACI_", "product_codes_").replace(".zip", ".csv")
    if not members:
        visit.notes.append("BACI's zip has no list of products, so goods have no descriptions.")
        return
    try:
        with atomically(folder.path / name) as stream:
            stream.write(Source(folder.path / archive, (members[0],)).load())
        read_descriptions(folder.path / name)
    except InputError as error:
        visit.notes.append(f"The spec names no descriptions of goods. {error}")
        return
    address = folder.record.files[archive].address
    folder.enter(name, address and f"{address}#{members[0]}", visit.terms, Contents())
    visit.files.append(name)
    if archive in folder.fetched:
        folder.fetched.add(name)


PUBLISHER = Publisher(
    "baci",
    address="https://www.cepii.fr",
    page="https://www.cepii.fr/CEPII/en/bdd_modele/bdd_modele_item.asp?id=37",
    terms="Etalab Open Licence 2.0. Cite Gaulier and Zignago (2010).",
    terms_page="https://www.cepii.fr/CEPII/en/bdd_modele/bdd_modele_item.asp?id=37",
    fetch=_fetch,
    options=("revision",),
    version=_release,
)
