"""Feenstra's estimator over all goods, from files, tables or stored flows."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from elasticities.estimation.parallel import check_jobs
from elasticities.estimation.substitution.estimates import assemble, joined
from elasticities.estimation.substitution.liml import Correction
from elasticities.files.paths import Sources
from elasticities.models.substitution.inputs import (
    audit_of,
    estimated_pieces,
    opened_origins,
    settings_of,
)
from elasticities.models.substitution.result import Substitution


def estimate_substitution(
    flows: Sources,
    *,
    years: Sequence[int] | None = None,
    correction: Correction = "capped",
    draws: int = 200,
    seed: int = 0,
    jobs: int | None = None,
    **reading: Any,
) -> Substitution:
    """Estimate each good's elasticity of substitution among origins, and their export supply.

    Where shocks to taste and to cost are uncorrelated, and origins differ in how large they are,
    the second moments of changes in log value s and log price p trace out both (Feenstra 1994):

        mean(p^2) = constant + a b mean(s^2) + (b - a) mean(s p)

    with a = 1 / (sigma - 1) and b = 1 / (1 + supply). A good's importers are fitted together.
    Single goods' estimates are noisy, so they are pooled toward their heading and chapter.

    Args:
        flows: Imports by origin with quantities: whatever `read_flows` takes, or its result.
        years: The first and last year to use. The default is all.
        correction: For short panels. "liml" is Soderbery's (2015); "capped" is that, up to what
            sampling noise can explain; "none" is Feenstra's own estimator.
        draws: Bootstrap draws for each good. They give the intervals, and the weights in pooling.
        seed: With a good's code, this decides its draws.
        jobs: Worker processes; -1 is one per core, the default for a large job. The results do not
            depend on it.
        reading: The options of `read_flows`, such as `importer="JPN"`.
    """
    settings = settings_of(draws, seed, correction, years)
    check_jobs(jobs)
    with opened_origins(flows, reading) as store:
        finished = estimated_pieces(store, settings, jobs)
        work, cleaning = joined(chapter for _, chapter in finished), store.audit
    estimates = assemble(work, seed)
    audit = pd.concat([cleaning, audit_of(work.goods).to_frame()], ignore_index=True)
    return Substitution(estimates.table, estimates.checks, estimates.draws, audit)
