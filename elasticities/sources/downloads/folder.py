"""A folder of downloads, and `downloads.json`, its record of where each file came from."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.folders import sha256
from elasticities.files.writing import atomically, writing
from elasticities.sources.downloads.transfer import Failure, Partial, Server

RECORD = "downloads.json"

_log = logging.getLogger(__name__)


class Contents(BaseModel):
    """What a check found in a file, as far as the spec or a later download needs it."""

    rows: int | None = None
    revisions: list[str] = []
    importers: list[str] = []


class FileRecord(Contents):
    address: str
    """Empty for a file that the user put there."""
    date: str
    sha256: str
    bytes: int
    terms: str


class SourceRecord(BaseModel):
    """The last request for a source that was met in full."""

    request: dict[str, Any]
    files: list[str]
    notes: list[str]


class Record(BaseModel):
    format: str
    format_version: int = 1
    sources: dict[str, SourceRecord] = {}
    files: dict[str, FileRecord] = {}
    specs: dict[str, str] = {}
    """The hash of each spec as it was written, by which the user's changes are known."""


class Folder:
    """Holds a file under its own name only once it is whole."""

    def __init__(self, path: Path) -> None:
        self.path, self.record = path, _read_record(path / RECORD)
        self.fetched: set[str] = set()
        self.replaced: list[str] = []
        self.adopted: list[str] = []
        self._verified: set[str] = set()
        self._lost = [
            source
            for source, record in self.record.sources.items()
            if not all(
                name in self.record.files and (path / name).is_file() for name in record.files
            )
        ]
        for source in self._lost:
            del self.record.sources[source]

    def notes(self) -> list[str]:
        """Return the sources' notes, and what was found amiss since the folder was opened."""
        amiss = {
            "Damaged or changed, and so fetched again": self.replaced,
            "Not fetched, but found whole and taken as they are": self.adopted,
            "Left out until downloaded again, as files are gone": [
                source for source in self._lost if source not in self.record.sources
            ],
        }
        return [note for source in self.record.sources.values() for note in source.notes] + [
            f"{what}: {listing(names, 4)}." for what, names in amiss.items() if names
        ]

    def has(self, name: str) -> bool:
        """Tell whether a file is there, just as it was recorded."""
        path, record = self.path / name, self.record.files.get(name)
        if name not in self._verified and record and path.is_file():
            _log.info("Checking %s", name, extra={"milestone": False})
            if path.stat().st_size == record.bytes and sha256(path) == record.sha256:
                self._verified.add(name)
        return name in self._verified

    def enter(self, name: str, address: str, terms: str, contents: Contents) -> None:
        self.record.files[name] = FileRecord(
            address=address,
            date=datetime.now(UTC).isoformat(timespec="seconds"),
            sha256=sha256(self.path / name),
            bytes=(self.path / name).stat().st_size,
            terms=terms,
            **contents.model_dump(),
        )
        self._verified.add(name)
        self.save()

    def files_of(self, source: str) -> list[str]:
        record = self.record.sources.get(source)
        return record.files if record else []

    def save(self) -> None:
        with atomically(self.path / RECORD) as stream:
            content = self.record.model_dump(exclude_none=True)
            stream.write(json.dumps(content, indent=2).encode() + b"\n")


@dataclass
class Visit:
    """One source's download: its server, and the files and notes so far."""

    server: Server
    folder: Folder
    terms: str
    refresh: bool
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    wanted: str = ""
    """The file under way, for the message if it fails."""
    rejected: str = ""
    """What is wrong with a file that already has that name."""

    def kept(self, name: str) -> Contents | None:
        """Count in a file of an earlier download, if it is there."""
        if self.refresh or not self.folder.has(name):
            return None
        self.files.append(name)
        return self.folder.record.files[name]

    def save(self, name: str, path: str, check: Callable[[Path], Contents]) -> Contents:
        """Fetch a file unless it is there. What it replaces stays until the new one is whole."""
        if contents := self.kept(name):
            return contents
        target, self.wanted, self.rejected = self.folder.path / name, name, ""
        target.parent.mkdir(exist_ok=True)
        partial, address = Partial(target), ""
        is_unexplained = target.exists() and not self.refresh
        by_hand = self._if_whole(target, check) if is_unexplained else None
        contents = None if name in self.folder.record.files else by_hand
        try:
            if contents is None:
                contents, address = self.server.fetch(path, partial, check), self.server.base + path
        except Failure:
            if by_hand is None:
                raise
            contents = by_hand  # The user has done as the message of an earlier failure said.
        if address:
            partial.path.replace(target)
            self.folder.fetched.add(name)
        if is_unexplained:
            (self.folder.replaced if address else self.folder.adopted).append(name)
        partial.discard()
        self.folder.enter(name, address, self.terms, contents)
        self.files.append(name)
        return contents

    def step(self, task: str, done: int, total: int) -> None:
        """Move the bar of a source that has many files."""
        milestone = not done or 10 * done // total > 10 * (done - 1) // total
        progress = {"task": task, "done": done, "total": total, "milestone": milestone}
        _log.info("%s%s", task, f": {done + 1} of {total}" * (total > 1), extra=progress)

    def _if_whole(self, path: Path, check: Callable[[Path], Contents]) -> Contents | None:
        try:
            return check(path)
        except Failure as failure:
            self.rejected = str(failure)[:200]
            return None


@contextmanager
def opened_folder(path: Path) -> Iterator[Folder]:
    """Make the folder, and keep other downloads out of it."""
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(path / ".downloads.lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another download is writing to {path}. Wait for it, or choose another folder."
            ) from None
        with lock:
            yield Folder(path)


def _read_record(path: Path) -> Record:
    new = Record(format="elasticities downloads")
    if not path.exists():
        return new
    try:
        record = Record.model_validate_json(path.read_bytes())
    except ValidationError:
        record = None
    if record is None or (record.format, record.format_version) != (new.format, new.format_version):
        raise InputError(
            f"{path} is not a record of downloads that this release can read. Move it away, and "
            "the files beside it are checked and recorded afresh."
        )
    return record
