"""A run's concordances, kept with it so that other tariffs can be brought to its revision."""

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.files.paths import Sources
from elasticities.sources.goods.revisions import read_concordances

_ENDS = ["from_revision", "to_revision"]


def kept_concordances(sources: Sources | None, revision: str | int | None) -> pd.DataFrame | None:
    """Return `from_revision, to_revision, old, new, split` for all the tables, if there are any."""
    read = read_concordances(sources, revision, Audit("concordances")) if sources else None
    if read is None or not read.tables:
        return None
    return pd.concat(read.tables, names=_ENDS).reset_index(_ENDS).reset_index(drop=True)


def as_sources(kept: pd.DataFrame) -> list[pd.DataFrame]:
    """Return them as the weighted tables that the readers take."""
    return [
        pd.DataFrame({start: rows["old"], end: rows["new"], "weight": rows["split"]})
        for (start, end), rows in kept.groupby(_ENDS)
    ]
