"""Room on disk for work that does not fit in memory."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from elasticities.errors import RunError
from elasticities.files.writing import is_full


@contextmanager
def scratch(inside: Path | None = None) -> Iterator[Path]:
    """Provide an empty folder for a while, by default in the system's temporary one."""
    with tempfile.TemporaryDirectory(prefix="elasticities-", dir=inside) as name:
        try:
            yield Path(name)
        except OSError as error:
            if inside or not is_full(error):
                raise
            raise no_room(error) from error


def no_room(error: OSError) -> RunError:
    """Word a failure to write in the system's temporary folder."""
    cause = "The disk is full" if is_full(error) else f"Writing failed ({error})"
    return RunError(
        f"{cause} under {tempfile.gettempdir()}, where large tables wait. Free some space there, "
        "or point the TMPDIR environment variable at a larger disk, and start the command again."
    )
