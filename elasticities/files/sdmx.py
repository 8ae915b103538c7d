"""SDMX-ML, the XML of statistical agencies, in its structure-specific form."""

from xml.etree import ElementTree

import pandas as pd

from elasticities.errors import InputError
from elasticities.files.encoding import decode
from elasticities.files.paths import Source, unreadable


def is_sdmx(head: bytes) -> bool:
    start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<") and b"StructureSpecific" in start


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
        rows = observations(ElementTree.fromstring(decode(source.load(), source.name)))
    except ElementTree.ParseError as error:
        raise unreadable(source.name, error) from error
    if not rows:
        raise InputError(f"{source.name} holds no observation. Download it again, or leave it out.")
    return pd.DataFrame(rows, dtype="str")
