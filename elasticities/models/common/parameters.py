"""Checks on the numbers that a model takes."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError
from elasticities.models.common.maths.groups import Groups


def check_number(
    name: str, number: object, *, above: float = -math.inf, at_least: float = -math.inf
) -> float:
    """Return a finite number within its limit."""
    if isinstance(number, Real) and not isinstance(number, bool):
        value = float(number)
        if above < value < math.inf and value >= at_least:
            return value
    limit = f" above {above:g}" * math.isfinite(above)
    limit += f" of {at_least:g} or more" * math.isfinite(at_least)
    raise InputError(f"{name} is {number!r}. Give a finite number{limit}.")


def shared_by(groups: Groups, labels: pd.DataFrame, values: Floats, name: str, unit: str) -> Floats:
    """Return the value that each group's lines have in common, or name a group that has two."""
    shared = groups.pick(values)
    spread = groups.spread(shared)
    differing = np.flatnonzero(values != spread)
    differing = differing[~np.isclose(values[differing], spread[differing], rtol=1e-9, atol=0)]
    if len(differing):
        group = groups.number[differing[0]]
        where = ", ".join(f"{key} {label}" for key, label in labels.iloc[group].items())
        raise InputError(
            f"'{name}' is both {values[differing[0]]:g} and {shared[group]:g} for "
            f"{where or 'the lines'}. This model has one for each {unit}: make them equal."
        )
    return shared
