"""The table that compares a sweep's variants."""

import json
from collections.abc import Iterator, Mapping
from math import nan
from typing import Any

from elasticities.analysis.comparison import side_by_side
from elasticities.estimation.demand.findings import distribution
from elasticities.estimation.demand.good import OK
from elasticities.runs.results import Run


def comparison_row(name: str, overrides: Mapping[str, Any], run: Run, base: Run) -> dict[str, Any]:
    """Describe one variant, and how its elasticities differ from the base run's."""
    estimated = run.goods[run.goods["status"] == OK]
    against_base = side_by_side(run.elasticities, base.elasticities)
    scores = run.validation
    costs = run.restrictiveness
    return {
        "variant": name,
        "overrides": "; ".join(_assignments(overrides)),
        "cells": len(run.fit.panel.cells),
        "goods_estimated": len(estimated),
        "elasticities": len(run.elasticities),
        "binding_share": estimated["constraint_binds"].mean(),
        "positive_share": run.elasticities["positive"].mean(),
        **distribution(run.elasticities),
        "median_se": run.elasticities["se"].median(),
        "error_ratio": nan
        if scores is None
        else scores.loc[scores["chosen"].astype(bool), "error_ratio"].mean(),
        "shared_with_base": len(against_base.pairs),
        "rank_correlation": against_base.rank_correlation,
        "median_gap": against_base.median_gap,
        "mean_tri": nan if costs is None else costs["tri"].mean(),
        "total_dwl": nan if costs is None else costs["dwl"].sum(),
    }


def _assignments(overrides: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in overrides.items():
        if isinstance(value, dict):
            yield from _assignments(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name} = {json.dumps(value)}"
