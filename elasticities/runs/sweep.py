"""The table that compares a sweep's variants."""

import json
from collections.abc import Iterator, Mapping
from math import nan
from typing import Any

from elasticities.estimation.findings import distribution
from elasticities.estimation.good import OK
from elasticities.runs.results import Run


def comparison_row(name: str, overrides: Mapping[str, Any], run: Run, base: Run) -> dict[str, Any]:
    """Describe one variant, and how its elasticities differ from the base run's."""
    estimated = run.goods[run.goods["status"] == OK]
    keys = ["importer", "good"]
    both = run.elasticities[[*keys, "elasticity"]].merge(
        base.elasticities[[*keys, "elasticity"]], on=keys
    )
    ours, theirs = both["elasticity_x"], both["elasticity_y"]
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
        "shared_with_base": len(both),
        "rank_correlation": ours.rank().corr(theirs.rank())
        if min(ours.nunique(), theirs.nunique()) > 1
        else nan,
        "median_gap": (ours - theirs).abs().median(),
        "mean_tri": nan if costs is None else costs["tri"].mean(),
        "total_dwl": nan if costs is None else costs["dwl"].sum(),
    }


def _assignments(overrides: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in overrides.items():
        if isinstance(value, dict):
            yield from _assignments(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name} = {json.dumps(value)}"
