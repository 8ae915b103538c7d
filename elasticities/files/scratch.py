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
            raise RunError(
                f"The disk is full under {Path(name).parent}, where large downloads wait while "
                "they are cleaned. Free some space there, or point the TMPDIR environment "
                "variable at a larger disk, and start the same command again."
            ) from error
