"""The run's stage that estimates substitution and supply. Each piece is saved as it finishes."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, replace

import pandas as pd

from elasticities.errors import InputError
from elasticities.estimation.substitution.chapter import Chapter, Settings
from elasticities.estimation.substitution.estimates import assemble, joined
from elasticities.models.substitution import inputs
from elasticities.runs.checkpoints import Checkpoints, key
from elasticities.runs.results import Run
from elasticities.runs.spec import Spec
from elasticities.runs.workers import Workers
from elasticities.sources.flows.store import FlowStore

_log = logging.getLogger(__name__)


def with_substitution(
    run: Run,
    spec: Spec,
    flows: Callable[[], FlowStore | None],
    flows_key: str,
    checkpoints: Checkpoints,
    workers: Workers,
) -> Run:
    """Return the run with its tables of substitution, and their audit."""
    # Pooling needs each good's error, so there are draws even where the spec asks for none.
    draws, seed = max(spec.bootstrap.draws, inputs.LEAST_DRAWS), spec.bootstrap.seed
    settings = inputs.settings_of(draws, seed, spec.substitution.correction, spec.sample.years)
    saved_as = key("substitution", flows_key, asdict(settings))
    if (store := flows()) is None:
        raise InputError(
            "Substitution cannot be estimated: the imports have no origins. Give them by partner, "
            "or set substitution.enabled = false."
        )
    work = joined(_pieces(store, settings, saved_as, checkpoints, workers))
    try:
        estimates = assemble(work, seed)
    except InputError as error:
        raise InputError(f"{error} Or set substitution.enabled = false.") from error
    return replace(
        run,
        audit=pd.concat([run.audit, inputs.audit_of(work.goods).to_frame()], ignore_index=True),
        substitution=estimates.table,
        substitution_checks=estimates.checks,
        substitution_draws=estimates.draws,
    )


def _pieces(
    store: FlowStore, settings: Settings, saved_as: str, checkpoints: Checkpoints, workers: Workers
) -> list[Chapter]:
    names = [
        [f"{number}-{table}" for table in Chapter._fields] for number in range(len(store.pieces))
    ]
    saved = (checkpoints.saved(saved_as, tables) for tables in names)
    finished = {number: Chapter(*tables) for number, tables in enumerate(saved) if tables}
    if finished:
        _log.info("Reusing %d of %d saved batches of substitution", len(finished), len(names))
    left = inputs.estimated_pieces(store, settings, workers.jobs, workers.timeout, {*finished})
    with closing(left) as results:
        for number, work in results:
            checkpoints.save(saved_as, names[number], work)
            finished[number] = work
    return list(finished.values())
