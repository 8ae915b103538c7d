"""The folder of tables that a model writes, with a record of what made them."""

import hashlib
import json
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities._version import __version__
from elasticities.errors import InputError
from elasticities.files.writing import write_table, writing

FORMAT_VERSION = 1

_STAGED, _ASIDE = ".staged", ".replaced"


def check_folder(folder: Path, model: str) -> None:
    """Refuse, before any work, a folder that holds anything but this model's earlier results."""
    if not is_empty(folder) and _listed_files(folder, model) is None:
        raise InputError(
            f"{folder} exists and holds no results of '{model}', so nothing will be written there. "
            "Give --out a new or empty folder."
        )


def tables_in(result: object) -> dict[str, pd.DataFrame]:
    """Name a CSV file for each table that a model's result has."""
    held = vars(result).items()
    return {f"{name}.csv": table for name, table in held if isinstance(table, pd.DataFrame)}


def write_folder(
    folder: Path,
    model: str,
    contents: Mapping[str, pd.DataFrame | bytes],
    spec: Mapping[str, Any],
    inputs: Sequence[Path],
) -> None:
    """Write each named file and `<model>.json`. Earlier results go once the new ones are ready."""
    check_folder(folder, model)
    manifest = {
        "format": f"elasticities {model}",
        "format_version": FORMAT_VERSION,
        "spec": spec,
        "inputs": [{"name": path.name, "sha256": sha256(path)} for path in inputs],
        "versions": {"elasticities": __version__},
        "files": sorted(contents),
    }
    files = {f"{model}.json": json.dumps(manifest, indent=2).encode() + b"\n", **contents}
    # A temporary folder would be private, and on Windows its files stay so when moved.
    staged = folder / _STAGED
    with writing(folder):
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir(parents=True)
        try:
            for name, content in files.items():
                if isinstance(content, bytes):
                    (staged / name).write_bytes(content)
                else:
                    write_table(content, staged / name)
            old = [Path(name).name for name in _listed_files(folder, model) or []]
            replace_files(folder, old, staged, list(files))
        finally:
            shutil.rmtree(staged, ignore_errors=True)


def replace_files(folder: Path, old: Sequence[str], staged: Path, new: Sequence[str]) -> None:
    """Put the `new` files of `staged` in the place of the `old`, or leave the folder as it was.

    Every old file is moved aside before the first new one arrives, so that the two never mix. A
    file that another program holds open fails there, while all can still be put back.
    """
    present = [name for name in dict.fromkeys([*old, *new]) if (folder / name).is_file()]
    moves = [(folder / name, staged / _ASIDE / name) for name in present]
    moves += [(staged / name, folder / name) for name in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source, source.replace(target)))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _listed_files(folder: Path, model: str) -> list[str] | None:
    try:
        manifest = json.loads((folder / f"{model}.json").read_bytes())
        return list(manifest["files"]) if manifest["format"] == f"elasticities {model}" else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep"}


def is_empty(folder: Path) -> bool:
    return not folder.exists() or (
        folder.is_dir() and all(path.name in (*_LITTER, _STAGED) for path in folder.iterdir())
    )
