"""A guard on the files that commands write."""

from collections.abc import Sequence
from pathlib import Path

from elasticities.errors import InputError


def check_targets(
    targets: Sequence[Path | None],
    sources: Sequence[str | Path | float | None],
    any_format: Sequence[Path] = (),
) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    from elasticities.files.paths import find_files, same_file
    from elasticities.files.writing import check_format

    named = [source for source in sources if isinstance(source, str | Path)]
    taken = [path for source in named for path in find_files(source)]
    for target in filter(None, [*targets, *any_format]):
        if target not in any_format:
            check_format(target)
        if any(same_file(target, path) for path in taken):
            raise InputError(
                f"{target} is already an input or output of this command. Write to another file."
            )
        taken.append(target)
