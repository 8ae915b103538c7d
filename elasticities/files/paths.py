"""Paths, globs, folders and archives, resolved to streams of bytes of a bounded size."""

import glob
import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.errors import InputError

PathLike = str | os.PathLike[str]
_OneSource = PathLike | pd.DataFrame | Mapping[str, Any]
Sources = _OneSource | Sequence[_OneSource]

MAX_STREAMED_BYTES = 64 * 2**30
MAX_LOADED_BYTES = 2 * 2**30
# Trade files shrink 3 to 40 times, so far more than that is damage or a trap.
MAX_EXPANSION = 200
ALWAYS_ALLOWED_BYTES = 16 * 2**20

_TABLE = re.compile(r".+\.(sdmx\.xml|csv|tsv|txt|dat|jsonl?|xls[xm]?|ods|parquet|dta|gz|zip)", re.I)
_COMPANION = re.compile(
    r"(baci_)?(country|product)_codes|read_?me|metadata_|.*[ _]metadata\."
    r"|wdi(country|series|footnote)",
    re.I,
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "mimetype"}
_ZIP_MARK, _MOST_NESTED = b"PK\x03\x04", 3
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class Source:
    """A file, or one member of a zip archive, which may itself be a member of another."""

    path: Path
    members: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return ":".join([str(self.path), *(PurePosixPath(each).name for each in self.members)])

    def blocks(self, size: int, limit: int = MAX_STREAMED_BYTES) -> Iterator[bytes]:
        """Yield the decompressed bytes, `size` at a time."""
        try:
            with self.opened() as (stream, packed_so_far):
                total = 0
                while block := stream.read(size):
                    total += len(block)
                    check_size(self.name, total, packed_so_far(), limit)
                    yield block
        except _DAMAGE as error:
            raise unreadable(self.name, error) from error

    def head(self, size: int) -> bytes:
        """Return the first bytes."""
        return next(self.blocks(size), b"")

    def load(self) -> bytes:
        """Return all the bytes, for the formats that cannot be streamed."""
        if not self.members:
            check_size(self.name, size := self.path.stat().st_size, size, MAX_LOADED_BYTES)
        return b"".join(self.blocks(2**24, MAX_LOADED_BYTES))

    @contextmanager
    def opened(self) -> Iterator[tuple[IO[bytes], Callable[[], int]]]:
        """Yield the decompressed stream, and a count of the stored bytes behind what was read."""
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            packed = self.path.stat().st_size
            for member in self.members:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                entry = archive.getinfo(member)
                packed = min(packed, entry.compress_size)
                check_size(self.name, entry.file_size, packed, MAX_STREAMED_BYTES)
                stream = stack.enter_context(archive.open(entry))
            is_gzip = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            stored = stream
            if is_gzip:
                stream = cast("IO[bytes]", stack.enter_context(gzip.GzipFile(fileobj=stream)))
            yield stream, lambda: min(packed, stored.tell())


def as_path(path: PathLike) -> Path:
    """Return a path that a user typed, with ~ for their home folder expanded."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (which raises for an unknown user)


def same_file(first: Path, second: Path) -> bool:
    """Compare files, and not spellings: macOS and Windows ignore case, and links have two names."""
    if first.exists() or second.exists():
        return first.exists() and second.exists() and first.samefile(second)
    return str(first.resolve()).casefold() == str(second.resolve()).casefold()


def check_size(name: str, unpacked: int, packed: int, limit: int) -> None:
    """Refuse a file that unpacks to more than any real download does."""
    if unpacked > limit:
        raise InputError(
            f"{name} holds more than {limit / 2**30:g} GiB, the limit for a file of its format. "
            "Split it by year, or save it as CSV."
        )
    if unpacked > max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands to more than {MAX_EXPANSION} times its compressed size, the limit. "
            "No real download does. If you trust it, unpack it and give the unpacked file."
        )


def unreadable(name: str, error: BaseException) -> InputError:
    """Word a failure of the operating system or of a format's library."""
    if isinstance(error, PermissionError):
        return InputError(f"{name} cannot be opened. Close it in other programs, or allow access.")
    return InputError(
        f"{name} cannot be read ({error}). It may be damaged or cut short: "
        "download or save it again."
    )


def find_files(pattern: PathLike, audit: Audit | None = None) -> list[Path]:
    """Expand a path, glob or folder, with those below it. A file named outright always counts."""
    path = as_path(pattern)
    if path.is_file():
        return [path]
    matches = [path] if path.is_dir() else _matches(path)
    if not matches:
        raise InputError(f"No file matches {pattern}. Check the path and its spelling.")
    found: list[Path] = []
    for match in matches:
        inside = _tables_under(match) if match.is_dir() else [match]
        found += [file for file in inside if not _passed_over(file.name, audit)]
    if not found:
        raise InputError(
            f"{pattern} holds no table. Name the data files, or the folder they are in."
        )
    return found


def as_list(sources: Sources) -> list[PathLike | pd.DataFrame]:
    """Accept one source or several. A dictionary of columns becomes a DataFrame."""
    kinds = (str, os.PathLike, pd.DataFrame, Mapping)
    try:
        items: list[Any] = [sources] if isinstance(sources, kinds) else list(sources)
    except TypeError:
        items = []
    if not items or not all(isinstance(item, kinds) for item in items):
        raise InputError("Give a path, a glob, a folder or a DataFrame, or a list of these.")
    try:
        return [pd.DataFrame(dict(item)) if isinstance(item, Mapping) else item for item in items]
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The dictionary is not a table ({error}). Give each column as a list, of one length."
        ) from error


def resolve(sources: Sources, audit: Audit) -> list[Source | pd.DataFrame]:
    """List every table in `sources`, in order. A file that is named twice is listed once."""
    resolved: list[Source | pd.DataFrame] = []
    seen: set[Path] = set()
    for item in as_list(sources):
        if isinstance(item, pd.DataFrame):
            resolved.append(item)
            continue
        for path in find_files(item, audit):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                resolved += _members(Source(path), audit)
    return resolved


def _matches(pattern: Path) -> list[Path]:
    # Folders that exist are taken literally, so "data [2024]/*.csv" works.
    base = next((folder for folder in pattern.parents if folder.is_dir()), Path())
    rest = str(pattern.relative_to(base))
    return [base / match for match in sorted(glob.glob(rest, root_dir=base, recursive=True))]  # noqa: PTH207


def _tables_under(folder: Path) -> list[Path]:
    found = []
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(place, name) for name in names if _TABLE.fullmatch(name)]
    return sorted(found)


def _members(source: Source, audit: Audit) -> list[Source]:
    """Return the tables in an archive, or the source itself if it is none."""
    try:
        with source.opened() as (stream, _):
            if stream.read(4) != _ZIP_MARK:
                return [source]
            with zipfile.ZipFile(stream) as archive:
                names = sorted(archive.namelist())
    except _DAMAGE as error:
        raise unreadable(source.name, error) from error
    if _WORKBOOK_PARTS.intersection(names):
        return [source]
    if len(source.members) == _MOST_NESTED:
        raise InputError(
            f"{source.name} lies too deep inside other archives. Unpack the outer one."
        )
    members = [
        inner
        for name in names
        if _TABLE.fullmatch(name) and not _passed_over(PurePosixPath(name).name, audit)
        for inner in _members(Source(source.path, (*source.members, name)), audit)
    ]
    if not members:
        raise InputError(f"{source.name} holds no table. Give the archive as it was downloaded.")
    return members


def _passed_over(name: str, audit: Audit | None) -> bool:
    """Tell the code lists and notes that ship beside a download from the data itself."""
    if name.startswith((".", "~$")):
        return True
    if not _COMPANION.match(name):
        return False
    if audit:
        audit.record("companion files, not needed", "noted", 0, detail=name)
    return True
