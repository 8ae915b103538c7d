"""Poisson regression on a table from anywhere."""

from collections.abc import Sequence

import pandas as pd

from elasticities.estimation import poisson
from elasticities.files.formats import only_table
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources

Names = str | Sequence[str | Sequence[str]] | None


def ppml(
    data: Sources,
    outcome: str,
    regressors: Sequence[str],
    *,
    effects: Sequence[str | Sequence[str]] | None = None,
    cluster: Names = None,
    errors: poisson.Errors = "sandwich",
) -> poisson.PoissonFit:
    """Fit a gravity equation, keeping the zeros.

    Args:
        data: A table or its file, with one row per flow and no gap in the columns named.
        outcome: The column of flows, in levels.
        regressors: The columns whose coefficients are wanted.
        effects: Each is a column, or several to be crossed: `[["exporter", "year"], "pair"]`.
            With none, there is a constant.
        cluster: Likewise: `["exporter", "importer"]` clusters two ways, and
            `[["exporter", "importer"]]` by pair. The default is errors robust to
            heteroskedasticity. Variances carry G / (G - 1), for G clusters or rows.
        errors: "sandwich", as Stata and fixest give; or "jackknife", which leaves each cluster
            out in turn, and is safer where a few large flows dominate.
    """
    if not isinstance(data, pd.DataFrame):
        data = _read(data, _flat([outcome, *_flat(regressors)]), _flat(effects) + _flat(cluster))
    return poisson.ppml(data, outcome, regressors, effects=effects, cluster=cluster, errors=errors)


def _read(sources: Sources, numbers: list[str], labels: list[str]) -> pd.DataFrame:
    names = {name: name for name in (*numbers, *labels)}
    layout = Layout("table of flows", names, numbers=numbers, remedy="Name columns that it has.")
    table = only_table(sources, layout)
    columns: dict[str, object] = {name: table.text(name, required=True) for name in labels}
    for name in numbers:
        truths = table.flags(name, lambda cell: cell == "true")
        if (truths | table.flags(name, lambda cell: cell == "false")).all():
            columns[name] = truths
        else:
            columns[name] = table.numbers(name, required=True, signed=True)
    return pd.DataFrame(columns, index=table.cells.index)


def _flat(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else [n for each in names or [] for n in _flat(each)]
