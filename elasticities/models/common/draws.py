"""How many draws a model solves again, and the ends of the intervals that they give."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError, SolverError
from elasticities.estimation.formulas import with_mirror_image
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.maths.quantiles import Ends, outer_quantiles

Item = TypeVar("Item")

_log = logging.getLogger(__name__)
_ROUNDING = 1e-3
_TASK = "Solving again in each draw"


def draws_to_use(asked: int | None, *offered: int) -> int:
    """Return the draws that all sources with any can give, or fewer if `asked`."""
    if asked is not None and (not isinstance(asked, int | np.integer) or asked < 0 or asked == 1):
        raise InputError(f"draws is {asked!r}. Give a whole number above 1, or 0 for no intervals.")
    most = min(filter(None, offered), default=0)
    return most if asked is None else min(most, asked)


def interval_columns(
    name: str, drawn: Floats, estimate: Floats, *, mirrored: bool
) -> dict[str, Floats]:
    """Return `name_low` and `name_high` from (rows, draws)."""
    return interval_from(name, outer_quantiles(drawn), estimate, mirrored=mirrored)


def interval_from(
    name: str, quantiles: Ends, estimate: Floats, *, mirrored: bool
) -> dict[str, Floats]:
    """Return `name_low` and `name_high` from the draws' outer quantiles.

    Draws of demand are resamples, which are `mirrored` about the estimate. Those of substitution
    and supply are of the truth itself, and so skewed that their mirror image could be impossible.
    Their interval is stretched to reach the estimate, which `flag_stretched` tells.
    """
    low, high = with_mirror_image(*quantiles, estimate) if mirrored else quantiles
    return {f"{name}_low": np.minimum(low, estimate), f"{name}_high": np.maximum(high, estimate)}


def flag_stretched(table: pd.DataFrame, audit: Audit) -> None:
    """Say so if a result of `table` lies outside the middle 95% of its own draws."""
    stretched = []
    for name in (str(each).removesuffix("_low") for each in table.filter(regex="_low$")):
        low, value, high = (table[name + end] for end in ("_low", "", "_high"))
        is_wide = high - low > _ROUNDING * value.abs()
        stretched += [name] if (is_wide & ((value == low) | (value == high))).any() else []
    if stretched:
        detail = (
            f"those of {listing(stretched, 4)}. They are at each good's median elasticity, while "
            "the draws lean to higher ones, and that adds up over goods. The interval is stretched "
            "to reach them, and its middle is likelier than they are"
        )
        Caveat.STRETCHED.flag(audit, detail, warn=False)


@contextmanager
def in_a_draw(remedy: str = "draws=0 (--draws 0)") -> Iterator[None]:
    """Say that a solver failed in a draw, not at the estimates."""
    try:
        yield
    except SolverError as error:
        message = f"In a draw of the elasticities: {error} {remedy} skips the intervals."
        raise SolverError(message, error.residual) from None


class DrawCounter:
    """Logs how far the draws are, which a terminal shows as a bar."""

    def __init__(self, total: int) -> None:
        self._done, self._total = 0, total

    def __call__(self, draws: Iterable[Item]) -> Iterator[Item]:
        for each in draws:
            yield each
            self._done += 1
            tenths = [10 * done // self._total for done in (self._done - 1, self._done)]
            progress = {"task": _TASK, "done": self._done, "total": self._total}
            extra = progress | {"milestone": tenths[0] != tenths[1]}
            _log.info("%s: %d of %d done", _TASK, self._done, self._total, extra=extra)
