"""SDMX-ML, the XML of statistical agencies, in its structure-specific form."""

from xml.etree import ElementTree

import pandas as pd

from elasticities.errors import InputError
from elasticities.files.paths import Source, unreadable


def is_sdmx(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"StructureSpecific" in head


def observations(root: ElementTree.Element) -> list[dict[str, str]]:
    """Return each observation's attributes, with those of its series."""
    return [
        series.attrib | observation.attrib
        for series in root.iterfind(".//{*}Series")
        for observation in series.iterfind("{*}Obs")
    ]


def load_sdmx(source: Source) -> pd.DataFrame:
    """Return a row of text for each observation."""
    try:
        rows = observations(ElementTree.fromstring(source.load()))
    except (ElementTree.ParseError, LookupError) as error:  # The latter is an unknown encoding.
        raise unreadable(source.name, error) from error
    if not rows:
        raise InputError(f"{source.name} holds no observation. Download it again, or leave it out.")
    return pd.DataFrame(rows, dtype="str")
