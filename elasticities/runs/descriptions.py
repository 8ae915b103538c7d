"""Goods' descriptions: from the files that a spec names for them, or else from those in hand."""

import logging
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.files.formats import scan
from elasticities.files.layout import Layout
from elasticities.files.paths import Source
from elasticities.models.common.maths.filling import matching_code
from elasticities.sources.goods.classes import read_descriptions
from elasticities.stored.run import StoredRun

_BACI_LIST = re.compile(r"(baci_)?product_codes.*\.csv", re.I)
# Comtrade's and WITS's headers, and a plain table's.
_DESCRIBED = Layout(
    "table with descriptions",
    {
        "good": "cmdCode|Commodity Code|ProductCode|Product|good",
        "description": "cmdDesc|cmdDescE|Commodity|ProductDescription|Product Name|description",
    },
)
_WITS_PREFIX = r"^\d+ -- [ -]*"
# Names are not worth a second reading of a large download.
_LARGEST_FILE = 50 * 2**20

_log = logging.getLogger(__name__)


def described(run: StoredRun, texts: pd.Series) -> pd.DataFrame:
    """Describe the run's goods, and then any others among its costliest tariff lines."""
    goods = run.goods["good"].drop_duplicates()
    if run.dominant_lines is None:
        return _matched(goods, texts)
    taxed = run.dominant_lines["good"].drop_duplicates().sort_values()
    others = _matched(taxed[~taxed.isin(goods)], texts).dropna()
    return pd.concat([_matched(goods, texts), others], ignore_index=True)


def _matched(goods: pd.Series, texts: pd.Series) -> pd.DataFrame:
    """A code that the texts lack, as from another revision, is put under its heading."""
    code = matching_code(goods, texts.index.to_series())
    text = code.map(texts).astype("str")
    return pd.DataFrame(
        {"good": goods, "description": text.where(code == goods, "Under " + code + ": " + text)}
    )


def in_hand(files: Sequence[Path], goods: pd.Index) -> pd.Series:
    """Return what trade and tariff files say of these goods. The first to name a code stands."""
    texts: dict[str, str] = {}
    for piece in _pieces(files):
        texts = {**piece.to_dict(), **texts}  # type: ignore[dict-item]
        if goods.isin(list(texts)).all():
            break
    return pd.Series(texts, dtype="str")


def _pieces(files: Sequence[Path]) -> Iterator[pd.Series]:
    for source in _baci_lists(files):
        try:
            yield _from_list(source)
        except InputError as error:
            _log.warning("Warning: no descriptions from %s: %s", source.name, error)
    for path in files:
        if path.stat().st_size <= _LARGEST_FILE:
            with suppress(InputError):  # Most files have no such column.
                yield from _from_columns(path)


def _baci_lists(files: Sequence[Path]) -> Iterator[Source]:
    """BACI ships its list of products inside its zip, and so beside its files once unpacked."""
    for path in files:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if _is_list(PurePosixPath(name).name)]
            yield from (Source(path, (name,)) for name in sorted(names))
    for folder in dict.fromkeys(path.parent for path in files if path.name.startswith("BACI")):
        yield from (Source(path) for path in sorted(folder.iterdir()) if _is_list(path.name))


def _is_list(name: str) -> bool:
    return bool(_BACI_LIST.fullmatch(name))


def _from_list(source: Source) -> pd.Series:
    # Readers pass over a file of this name, as a companion of the data.
    with TemporaryDirectory(prefix="elasticities-") as folder:
        (copy := Path(folder, "descriptions.csv")).write_bytes(source.load())
        return read_descriptions(copy)


def _from_columns(path: Path) -> Iterator[pd.Series]:
    for chunks in scan(path, [_DESCRIBED], Audit("descriptions"), logged=False):
        for table in chunks:
            pairs = pd.DataFrame({name: table.text(name) for name in ("good", "description")})
            pairs = pairs.drop_duplicates("good").astype("str").query("description != ''")
            codes = pairs["good"].map(lambda code: "0" * (code.isdigit() and len(code) % 2) + code)
            yield pairs["description"].str.replace(_WITS_PREFIX, "", regex=True).set_axis(codes)
