"""Bytes to UTF-8, whatever wrote them."""

import codecs
import re
from collections.abc import Iterable, Iterator

from elasticities.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1256, 932, 949)), "gb18030"]
_USUAL = re.compile(
    "[àáâãäåçèéêëíîïñóôõöøúüß](?![A-Z])|[ÉÅÖÜ](?=[A-Za-z])|[\u2013\u2014\u2019\u201c\u201d]"
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def narrowed(blocks: Iterable[bytes], source: str) -> Iterator[bytes]:
    """Drop a byte-order mark, and turn UTF-16 or UTF-32 into UTF-8. Other bytes pass through."""
    decoder: codecs.IncrementalDecoder | None = None
    try:
        for number, block in enumerate(blocks):
            if number == 0 and (wide := _wide_encoding(block)):
                decoder = codecs.getincrementaldecoder(wide)()
            narrow = decoder.decode(block).encode() if decoder else block
            yield narrow.removeprefix(codecs.BOM_UTF8) if number == 0 else narrow
    except UnicodeError as error:
        raise InputError(f"{source} is damaged UTF-16 text. Save it again as UTF-8.") from error


class CodePage:
    """Turns whole lines into UTF-8, and remembers which legacy code page it had to assume."""

    def __init__(self) -> None:
        self.assumed: str | None = None

    def to_utf8(self, lines: bytes) -> bytes:
        if lines.isascii() or _is_utf8(lines):
            return lines
        # Files pasted together can mix the two, so each line is judged alone.
        pieces = lines.splitlines(keepends=True)
        legacy = {line for line in pieces if not _is_utf8(line)}
        self.assumed = self.assumed or _code_page(b"".join(sorted(legacy)[:200]))
        if self.assumed == "cp1252":  # Lone bytes are mended, and any UTF-8 around them is kept.
            return lines.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()
        return b"".join(
            line.decode(self.assumed, errors="replace").encode() if line in legacy else line
            for line in pieces
        )


def decode(content: bytes, source: str) -> str:
    """Decode a whole file."""
    return CodePage().to_utf8(b"".join(narrowed([content], source))).decode()


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if abs(even - odd) > len(head[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _plausibility(sample: bytes, page: str) -> int:
    """Count the characters beyond ASCII that Western text often has."""
    return len(_USUAL.findall(sample.decode(page, errors="replace")))


def _code_page(sample: bytes) -> str:
    """Western text has lone accents, too few for statistics; other scripts come in runs."""
    high = bytes(byte >= 0x80 for byte in sample)
    if 3 * high.count(b"\1\1\1") < high.count(1) / 2:
        return max(("cp1252", "mac_roman"), key=lambda page: _plausibility(sample, page))
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
