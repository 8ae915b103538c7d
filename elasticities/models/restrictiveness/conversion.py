"""Files brought to the revision of a run, as the run brought its own."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

import pandas as pd

from elasticities.errors import DataWarning, InputError, warn
from elasticities.files.paths import as_path
from elasticities.stored.concordances import as_sources
from elasticities.stored.run import StoredRun, is_run, open_run


def opened(elasticities: Any) -> Any:
    """Open a run's folder, so that it is read once. Return anything else as it is."""
    is_folder = isinstance(elasticities, str | os.PathLike) and is_run(as_path(elasticities))
    return open_run(as_path(elasticities)) if is_folder else elasticities


def read_as_the_run_did(
    read: Callable[..., pd.DataFrame],
    run: object,
    kind: Literal["tariffs", "imports"],
    conversion: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Call `read` with the caller's `conversion` or, for what that leaves open, with the run's."""
    own = {name: value for name, value in (conversion or {}).items() if value}
    if "concordances" in own or not isinstance(run, StoredRun):
        return read(**own)
    if run.concordances is None:
        if run.spec["data"].get("concordances"):
            _warn_unconverted(kind, "its folder is too old to hold them")
        return read(**own)
    cleaning = run.spec["cleaning"]
    theirs = {"revision": cleaning["revision"], "source_revision": cleaning[f"{kind}_revision"]}
    try:
        return read(concordances=as_sources(run.concordances), **theirs | own)
    except InputError as error:
        table = read(**own)  # An error that is not the conversion's is raised again here.
        _warn_unconverted(kind, f"they do not serve here ({str(error).partition('. ')[0]})")
        return table


def _warn_unconverted(kind: str, why: str) -> None:
    warn(
        f"The run used concordances, but {why}, so the codes of the {kind} are matched as they "
        "stand. Give concordances and their revision (--concordance, --source-revision).",
        DataWarning,
    )
