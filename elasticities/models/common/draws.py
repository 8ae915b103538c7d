"""How many draws a model solves again, and the ends of the intervals that they give."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError, SolverError
from elasticities.estimation.formulas import mirrored_interval


def draws_to_use(asked: int | None, *offered: int) -> int:
    """Return the draws that all sources with any can give, or fewer if `asked`."""
    if asked is not None and (not isinstance(asked, int | np.integer) or asked < 0 or asked == 1):
        raise InputError(f"draws is {asked!r}. Give a whole number above 1, or 0 for no intervals.")
    most = min(filter(None, offered), default=0)
    return most if asked is None else min(most, asked)


def interval_columns(name: str, drawn: Floats, estimate: Floats) -> dict[str, Floats]:
    """Return `name_low` and `name_high` from (rows, draws)."""
    low, high = mirrored_interval(drawn, estimate)
    return {f"{name}_low": low, f"{name}_high": high}


@contextmanager
def in_a_draw(remedy: str = "draws=0 (--draws 0)") -> Iterator[None]:
    """Say that a solver failed in a draw, not at the estimates."""
    try:
        yield
    except SolverError as error:
        message = f"In a draw of the elasticities: {error} {remedy} skips the intervals."
        raise SolverError(message, error.residual) from None
