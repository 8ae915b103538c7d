"""A run's leading figures, for the top of its report and of its summary."""

from collections.abc import Iterator
from typing import Any

from elasticities.basics.wording import percent
from elasticities.estimation.demand.doubts import source_range
from elasticities.estimation.demand.findings import distribution
from elasticities.estimation.demand.good import OK
from elasticities.stored.run import StoredRun

_MOSTLY = 0.25


def headlines(run: StoredRun) -> Iterator[dict[str, Any]]:
    """Yield each leading figure, what it means, and whether it is a reason for doubt."""
    goods, rows = run.fit.goods, run.fit.elasticities
    figures, estimated = distribution(rows), goods[goods["status"] == OK]
    yield {
        "figure": f"{figures['median']:z.2f}",
        "text": f"is the median elasticity. "
        f"Nine in ten lie from {figures['p5']:z.2f} to {figures['p95']:z.2f}.",
    }
    cells = run.fit.panel.cells
    covered = cells.loc[cells["good"].isin(estimated["good"]), "value"].sum()
    # Whatever else was removed is not imports, or is counted elsewhere.
    lost = run.audit["rule"].str.match("cells (without|below)") & (run.audit["action"] == "removed")
    coverage = covered / (cells["value"].sum() + run.audit.loc[lost, "value"].sum())
    yield {
        "figure": f"{len(estimated):,} of {len(goods):,}",
        "text": f"goods are estimated, on {percent(coverage)} of the imports of these years.",
        "doubt": min(coverage, len(estimated) / len(goods)) < 1 - _MOSTLY,
    }
    if run.fit.settings.curvature == "none":
        share, text = (
            rows["positive"].mean(),
            "of elasticities are positive, with no constraint imposed.",
        )
    else:
        share = estimated["constraint_binds"].mean()
        text = "of goods are on the curvature constraint: assumed, not measured."
    yield {"figure": f"{share:.0%}", "text": text, "doubt": share > _MOSTLY}
    if apart := source_range(run.fit):
        text = "is the elasticity for all goods, depending on what moves the price."
        yield {"figure": f"{apart.most:z.2f} to {apart.least:z.2f}", "text": text, "doubt": True}
    left_out = run.fit.settings.left_out
    if run.validation is None or not run.validation["chosen"].any():
        yield {"figure": "Untested", "text": f"on {left_out} left out.", "doubt": True}
        return
    score = run.validation[run.validation["chosen"]].iloc[0]
    verdict = (
        "worse"
        if score["error_ratio"] >= 1
        else "better"
        if score["ci_high"] < 1
        else "not clearly better"
    )
    yield {
        "figure": f"{score['error_ratio']:,.3f}",
        "text": f"times the error of simply assuming -1, on {left_out} left out: {verdict}.",
        "doubt": verdict != "better",
    }
