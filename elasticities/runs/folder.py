"""The run folder while a run owns it: the lock, and results that replace the old ones together."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from elasticities.errors import RESUME, InputError, RunError
from elasticities.files.folders import is_empty
from elasticities.stored.run import MANIFEST, WORKSPACE, is_run, read_manifest, write_manifest

_NO_SPACE = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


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
        full = error.errno in _NO_SPACE
        remedy = (
            "The disk is full: free some space." if full else "Close any program that has it open."
        )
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
    """Remove every old result before the first new one arrives, so that the two never mix.

    Only files that a manifest lists are removed. The user's own files in the folder stay.
    """
    new = (read_manifest(staged) or {})["files"]
    old = (read_manifest(folder) or {}).get("files", [])
    write_manifest(folder, {"status": "unfinished", "files": sorted({*old, *new})})
    for name in old:
        path = folder / name
        if path.resolve().is_relative_to(folder.resolve()):
            path.unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # It is removed only once it is empty.
                    (folder / parent).rmdir()
    # A variant's manifest follows its tables, and the run's own comes last of all.
    for name in [*sorted(new, key=lambda name: name.endswith(MANIFEST)), MANIFEST]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staged / name).replace(folder / name)
