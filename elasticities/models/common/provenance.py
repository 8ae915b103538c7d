"""Where a model's elasticities came from, as its audit and its summary tell it."""

from collections.abc import Iterable, Mapping

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.summary import Kept, shown
from elasticities.basics.wording import listing

AS_RUN = "as run"
"""In a table of results under other elasticities, the rows with those that were used."""
_SOURCE = "source of "


def note_source(audit: Audit, name: str, origin: str) -> None:
    audit.record(_SOURCE + name, "noted", 0, detail=origin)


def assumed(number: float) -> str:
    return f"assumed to be {number:g}"


def sources_in(audit: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Return a paragraph for each of these elasticities that has a source."""
    origins = {name: audit.loc[audit["rule"] == _SOURCE + name, "detail"] for name in names}
    return [
        Kept(f"- {name.capitalize()}: {listing(origin.unique())}.")
        for name, origin in origins.items()
        if len(origin)
    ]


def interval_note(drawn: Iterable[str]) -> str:
    """Say whose sampling error an interval holds, or nothing if there is no interval."""
    names = " and of ".join(drawn)
    return (
        f"The interval holds the sampling error of {names} alone: not that of filling gaps, nor "
        "of what was assumed."
    ) * bool(names)


def as_sensitivity(tables: Mapping[tuple[str, float], pd.DataFrame]) -> pd.DataFrame:
    """Stack results, each under the `parameter` that was changed and its `setting`."""
    pieces = [
        pd.DataFrame({"parameter": name, "setting": value}, table.index).join(table)
        for (name, value), table in tables.items()
    ]
    return pd.concat(pieces, ignore_index=True)


def settings_tried(sensitivity: pd.DataFrame) -> pd.Series:
    """Label each row of a table of results under other elasticities, as in "supply 1"."""
    setting = sensitivity["setting"]
    return sensitivity["parameter"] + (" " + shown(setting, ".3g")).where(setting.notna(), "")


def sign_turns(results: pd.DataFrame, wording: str) -> str:
    """Name, in the braces of `wording`, the columns whose sign differs from row to row."""
    rounding = 1e-9 * results.abs().max().max()
    turning = results.columns[(results.min() < -rounding) & (results.max() > rounding)]
    return wording.format(listing(turning)) * bool(len(turning))
