"""The elasticities that a backtest scores, each under the name by which it was given."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.errors import InputError
from elasticities.files.paths import as_path
from elasticities.models.common.parameters import check_number
from elasticities.models.common.substitution import Parameter, look_up
from elasticities.stored.run import StoredRun

Candidates = Parameter | Sequence[Parameter] | Mapping[str, Parameter]

_DEFAULTS = (1.5, 3, 5)
_WITS = 1.5


def named(given: Candidates) -> dict[str, Parameter]:
    """Name each candidate as it was typed, or by its kind if it has no name."""
    if isinstance(given, Mapping) and "substitution" not in given:
        listed = [(str(name), each) for name, each in given.items()]
    else:
        several = isinstance(given, Sequence) and not isinstance(given, str)
        items: Sequence[Parameter] = given if several else [] if given is None else [given]  # type: ignore[assignment,list-item]
        listed = [(_name(each, number), each) for number, each in enumerate(items, start=1)]
    return dict(listed or [(str(each), each) for each in _DEFAULTS])


def by_flow(name: str, given: Parameter, flows: pd.DataFrame, audit: Audit) -> Floats:
    """Return a candidate's substitution for each flow, with gaps filled as `smart` fills them."""
    if isinstance(given, str) and not as_path(given).exists():
        with suppress(ValueError):
            given = float(given)
    if given is None or isinstance(given, float | int | np.number):
        return np.full(len(flows), check_number("substitution", given, at_least=0))
    found = look_up(given, "substitution", flows)
    gaps = np.isnan(found.values)
    if gaps.all():
        raise InputError(
            f"The candidate {name} has none of the flows' goods or importers. Give another."
        )
    audit.record(f"candidate {name}", "noted", 0, detail=found.origin)
    filled = ~np.isin(found.steps, ["", "good", "table"])
    for mask, rule in ((filled, "filled from relatives"), (gaps, f"given WITS's {_WITS}")):
        detail = share_of_trade(flows, mask)
        audit.note(flows, mask, f"candidate {name}: gaps {rule}", detail=detail, warn=mask is gaps)
    return np.where(gaps, _WITS, found.values)


def _name(given: Parameter, number: int) -> str:
    if isinstance(given, StoredRun):
        return str(given.folder)
    if isinstance(given, str | os.PathLike | float | int | np.number):
        return str(given)
    return f"{type(given).__name__.lower().replace('dataframe', 'table')} {number}"
