"""The run folder while a run owns it: the lock, and results that replace the old ones together."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from elasticities.errors import RESUME, InputError, RunError
from elasticities.files.folders import is_empty, replace_files
from elasticities.files.writing import DISK_FULL, is_full
from elasticities.stored.run import MANIFEST, WORKSPACE, is_run, read_manifest, write_manifest


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold a folder for one run. The system frees the lock however the process ends."""
    try:
        if not is_empty(folder) and not is_run(folder):
            raise InputError(
                f"{folder} exists and is not a run folder, so nothing will be written there. "
                "Give --out a new or empty folder."
            )
        read_manifest(folder)  # A later release's folder is refused.
        (folder / WORKSPACE).mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / WORKSPACE / "lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it to end, or give --out another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written ({error.strerror}). Give --out another folder."
        ) from error
    try:
        yield
    except OSError as error:
        remedy = f"{DISK_FULL}." if is_full(error) else "Close any program that has it open."
        raise RunError(
            f"Could not write {error.filename or folder} ({error.strerror or error}). "
            f"{remedy} {RESUME}"
        ) from error
    finally:
        lock.release()


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Provide an empty folder for new results, and publish them if the block ends well."""
    staged = folder / WORKSPACE / "staged"
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir()
    try:
        yield staged
        _publish(staged, folder)
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _publish(staged: Path, folder: Path) -> None:
    """Replace the old results with the new, whole or not at all.

    Only files that a manifest lists are removed. The user's own files in the folder stay.
    """
    new = (read_manifest(staged) or {})["files"]
    before = read_manifest(folder)
    listed = (before or {}).get("files", [])
    old = [name for name in listed if (folder / name).resolve().is_relative_to(folder.resolve())]
    # A kill in the middle puts nothing back, so it must leave a run known to be unfinished.
    write_manifest(folder, {"status": "unfinished", "files": sorted({*old, *new})})
    present = _stamps(folder, [*old, *new])
    try:
        # A variant's manifest follows its tables, and the run's own comes last of all.
        replace_files(folder, old, staged, sorted(new, key=lambda name: name.endswith(MANIFEST)))
    except BaseException:
        if before and _stamps(folder, [*old, *new]) == present:
            write_manifest(folder, before)
        raise
    (staged / MANIFEST).replace(folder / MANIFEST)
    for parent in sorted({each for name in old for each in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # It is removed only once it is empty.
            (folder / parent).rmdir()


def _stamps(folder: Path, names: list[str]) -> dict[str, int]:
    return {name: (folder / name).stat().st_mtime_ns for name in names if (folder / name).exists()}
