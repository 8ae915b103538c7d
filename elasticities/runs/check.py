"""A dry run: what a spec would read, drop and estimate."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from elasticities.basics.audit_summary import of_audit, of_warnings
from elasticities.basics.summary import Summary, summary
from elasticities.estimation.demand.estimate import estimate
from elasticities.estimation.demand.findings import describe_goods
from elasticities.files.paths import PathLike
from elasticities.files.scratch import scratch
from elasticities.panel.model import Panel
from elasticities.reporting.summaries import chosen_design
from elasticities.runs.checkpoints import Checkpoints
from elasticities.runs.pipeline import open_spec, warnings_from_audit
from elasticities.runs.preparation import Preparation
from elasticities.runs.progress import reporting
from elasticities.runs.spec import BASE


@dataclass(frozen=True, eq=False)
class Check:
    """What a run would do. `check` makes one.

    Attributes:
        panel: The sample.
        goods: Each good's `status`, `observations` and `importers`.
        audit: What would be read, removed, noted and kept.
        variants: The names in the spec's sweep. Their keys and paths are checked, not their data.
    """

    panel: Panel
    goods: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    variants: tuple[str, ...] = ()

    def summary(self) -> Summary:
        """List the files with their layouts, the audit, and the goods that can be estimated."""
        sources = self.audit[
            self.audit["rule"].isin(["read", "source of each variable", "concordances"])
        ]
        files = [
            f"- {table}: {detail}"
            for table, detail in sources[["table", "detail"]].itertuples(index=False)
        ]
        sweep = f"The sweep would also run {', '.join(self.variants)}." if self.variants else ""
        return (
            summary("A run would read", *files, rank="detail")
            + of_audit(self.audit)
            + summary(
                "A run would have",
                f"{self.panel}.",
                chosen_design(self.audit),
                *describe_goods(self.goods),
                sweep,
                rank="essential",
            )
            + of_warnings(self.audit)
        )


def check(spec: PathLike | Mapping[str, Any], *, progress: bool = False) -> Check:
    """Read and clean a spec's data, and see which goods can be estimated. Nothing is written."""
    specs, inputs = open_spec(spec)
    with (
        reporting(None, on_screen=progress),
        warnings_from_audit(),
        scratch() as folder,
    ):
        data = Preparation(specs[BASE], inputs, Checkpoints(folder, lasting=False))
        panel, weighted = data.prepare()
        audits = [panel.audit]
        if weighted:
            lines, audit = weighted
            audit.close(lines)
            audits.append(audit.to_frame())
        settings = replace(data.spec.settings(), draws=0, pooling=False)
        goods = estimate(panel, **asdict(settings), jobs=1).goods
    columns = goods.columns.intersection(
        ["importer", "good", "status", "observations", "importers"]
    )
    return Check(
        panel, goods[columns], pd.concat(audits, ignore_index=True), tuple(specs[BASE].sweep)
    )
