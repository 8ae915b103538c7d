"""The files that a spec names, and their fingerprints."""

from pathlib import Path
from typing import Any

from elasticities.errors import RunError
from elasticities.files.folders import sha256
from elasticities.files.paths import unreadable
from elasticities.files.specs import files_beside
from elasticities.runs.spec import KINDS, Spec


class Inputs:
    """Finds and hashes input files, each once however many variants use it."""

    def __init__(self, spec_path: Path) -> None:
        self._spec_path = spec_path
        self._found: dict[str, list[Path]] = {}
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._hashes: dict[Path, str] = {}

    def find(self, spec: Spec, kind: str) -> list[Path]:
        """Expand a spec's patterns, which are relative to the spec itself."""
        patterns: list[str] = getattr(spec.data, kind)
        for pattern in patterns:
            if pattern not in self._found:
                self._found[pattern] = files_beside(self._spec_path, [pattern], f"data.{kind}")
        return list(dict.fromkeys(path for pattern in patterns for path in self._found[pattern]))

    def fingerprints(self, spec: Spec, *kinds: str) -> list[tuple[str, str, str]]:
        """Identify files by name and content. The name counts, as BACI's states its revision."""
        return [
            (kind, path.name, self._hash(path)) for kind in kinds for path in self.find(spec, kind)
        ]

    def records(self, spec: Spec) -> list[dict[str, Any]]:
        """Describe every input for the manifest."""
        return [
            {
                "kind": kind,
                "path": self._relative(path),
                "sha256": self._hash(path),
                "bytes": self._stamps[path][0],
            }
            for kind in KINDS
            for path in self.find(spec, kind)
        ]

    def check_unchanged(self) -> None:
        """Refuse to file work under the hash of a file that changed while it was being read."""
        for path, stamp in self._stamps.items():
            if not path.exists() or _stamp(path) != stamp:
                raise RunError(
                    f"{path} changed during the run. Start it again once the file is complete."
                )

    def _hash(self, path: Path) -> str:
        if path not in self._hashes:
            try:
                self._stamps[path] = _stamp(path)
                self._hashes[path] = sha256(path)
            except OSError as error:
                raise unreadable(str(path), error) from error
        return self._hashes[path]

    def _relative(self, path: Path) -> str:
        folder = self._spec_path.parent
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
