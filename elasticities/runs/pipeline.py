"""A spec in, a run folder out."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities import errors
from elasticities._version import __version__
from elasticities.basics.audit_summary import audit_warnings
from elasticities.estimation.parallel import check_jobs
from elasticities.files.paths import PathLike, as_path
from elasticities.runs.checkpoints import Checkpoints
from elasticities.runs.folder import claim, staging
from elasticities.runs.inputs import Inputs
from elasticities.runs.progress import reporting
from elasticities.runs.results import Run, Saving
from elasticities.runs.spec import BASE, KINDS, Spec, read_spec, spec_path
from elasticities.runs.stages import Stages
from elasticities.runs.sweep import comparison_row
from elasticities.runs.workers import Workers, workers
from elasticities.stored.run import WORKSPACE

_log = logging.getLogger(__name__)


def run(
    spec: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Run:
    """Do what a spec asks, and write a run folder.

    A run that was stopped resumes when started again, and after a change only the stages that it
    affects are redone. Earlier results are replaced only once all the new ones are ready.

    Args:
        spec: The TOML file, or a dictionary of its shape with paths from the working folder.
            `init` writes one to start from.
        out: The run folder. The default is `runs/` and the spec's name.
        jobs: Worker processes on this machine; the default is one per core for a large job.
        scheduler: The address of a Dask scheduler, to estimate on its workers instead.
        progress: Show progress on standard error. It always goes to `run.log`.
    """
    check_jobs(jobs)
    specs, inputs = open_spec(spec)
    folder = Path("runs", spec_path(spec).stem) if out is None else as_path(out)
    with workers(jobs, scheduler) as chosen, claim(folder):
        return execute(specs, inputs, folder, chosen, progress=progress)


def open_spec(spec: PathLike | Mapping[str, Any]) -> tuple[dict[str, Spec], Inputs]:
    """Read a spec and find its files, before anything is written."""
    specs, inputs = read_spec(spec), Inputs(spec_path(spec))
    for variant in specs.values():
        for kind in KINDS:
            inputs.find(variant, kind)
    return specs, inputs


def execute(
    specs: dict[str, Spec],
    inputs: Inputs,
    folder: Path,
    chosen: Workers,
    *,
    progress: bool,
    truth: pd.DataFrame | None = None,
) -> Run:
    """Run a spec and its variants in a folder that is already claimed."""
    checkpoints = Checkpoints(folder / WORKSPACE / "checkpoints")
    with (
        reporting(folder / "run.log", on_screen=progress),
        _outcome_logged(),
        staging(folder) as staged,
        Saving(staged) as saving,
    ):
        _log.info("elasticities %s: checking the input files", __version__)
        with warnings_from_audit():
            base = Stages(specs[BASE], inputs, checkpoints).finish(folder, chosen, saving.begin)
            base = replace(base, truth=truth)
            rows = [comparison_row(BASE, {}, base, base)] if len(specs) > 1 else []
            for name, overrides in specs[BASE].sweep.items():
                _log.info("Variant %s", name)
                place = Path("sweep", name)
                try:
                    variant = Stages(specs[name], inputs, checkpoints).finish(
                        folder / place, chosen
                    )
                except errors.InputError as error:
                    raise errors.InputError(f"[sweep.{name}]: {error}") from error
                with Saving(staged / place) as own:
                    own.finish(variant, inputs.records(specs[name]))
                rows.append(comparison_row(name, overrides, variant, base))
        result = replace(base, comparison=pd.DataFrame(rows)) if rows else base
        _log.info("Writing the tables")
        saving.finish(result, inputs.records(specs[BASE]))
        for text in audit_warnings(result.audit):
            _log.warning("Warning: %s", text)
    checkpoints.prune()
    for text in audit_warnings(result.audit):
        errors.warn(text, errors.DataWarning)
    return result


@contextmanager
def warnings_from_audit() -> Iterator[None]:
    """Hold back warnings that the audit will repeat, so that a resumed run gives the same ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", errors.ElasticitiesWarning)
        warnings.filterwarnings("ignore", module="joblib")  # of tasks cancelled by an error
        yield


@contextmanager
def _outcome_logged() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        expected = isinstance(
            error, errors.ElasticitiesError | KeyboardInterrupt | SystemExit | OSError
        )
        _log.error("Stopped: %s", str(error) or type(error).__name__, exc_info=not expected)
        raise
    _log.info("Finished")
