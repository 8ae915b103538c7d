"""Tell a whole file from one cut short, and from an error that came with status 200."""

import json
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from elasticities.sources.downloads.transfer import Failure, Interrupted, Refused, words_of

ZIP = b"PK\x03\x04"


def require_start(path: Path, kind: str, *marks: bytes) -> None:
    """Refuse a file that does not begin as its `kind` does, and quote what it says."""
    with path.open("rb") as stream:
        head = stream.read(100_000)
    if not head.startswith(marks):
        raise _something_else(head, kind)


def damaged(error: object) -> Interrupted:
    return Interrupted(f"gave a file that is damaged or cut short ({error})")


def require_zip(path: Path, member: str, holding: str) -> None:
    """Test every checksum of an archive, which must have a `member` that matches."""
    require_start(path, "a zip", ZIP)
    try:
        with zipfile.ZipFile(path) as archive:
            names, broken = archive.namelist(), archive.testzip()
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise damaged(error) from None
    if broken:
        raise damaged(f"{broken} fails its checksum")
    if not any(re.search(member, name) for name in names):
        raise Refused(f"gave a zip without {holding}")


def parse_xml(body: bytes) -> ElementTree.Element:
    if not _bare(body).startswith(b"<") or re.search(rb"(?i)<html", body[:1000]):
        raise _something_else(body, "XML")
    try:
        root = ElementTree.fromstring(body)
    except ElementTree.ParseError as error:
        raise damaged(error) from None
    if root.tag.lower().endswith("error"):
        raise _something_else(body, "data")
    return root


def parse_json(body: bytes) -> dict[str, Any]:
    if not _bare(body).startswith(b"{"):
        raise _something_else(body, "JSON")
    try:
        return dict(json.loads(body))
    except ValueError as error:
        raise damaged(error) from None


def _bare(body: bytes) -> bytes:
    return body[:1000].lstrip(b"\xef\xbb\xbf \t\r\n")


def _something_else(body: bytes, kind: str) -> Failure:
    if not body:
        return Interrupted("gave an empty file")
    said = words_of(body)
    return Refused(f"did not give {kind}" + f" ({said})" * bool(said))
