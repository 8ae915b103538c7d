"""Each flow's elasticity of substitution or of supply, and where it came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.files.spool import with_numbers
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.parameters import check_number
from elasticities.models.common.provenance import assumed, note_source
from elasticities.models.common.substitution import Parameter, look_up
from elasticities.models.markets.spec import SUBSTITUTION, SUPPLY

_DEFAULTS = {"substitution": SUBSTITUTION, "supply": SUPPLY}
_NO_DRAWS = np.empty((0, 0))


@dataclass(frozen=True)
class Given:
    name: str
    assumed: Flags
    """The lines that take one number, the user's or the default."""
    looked_up: Flags
    """The lines that take their good's estimate, or a table's value."""
    draws_by_good: Floats
    """(goods, draws), with no draws unless some line takes an estimate that has them."""

    @property
    def draws(self) -> int:
        return int(self.draws_by_good.shape[1])

    def drawn(self, positions: Integers, lines: pd.DataFrame, draws: int) -> Floats:
        """Return (draws, lines), for the `lines` that stand at these `positions`."""
        theirs = self.draws_by_good[lines["good"].cat.codes, :draws].T
        values = np.where(self.looked_up[positions], theirs, lines[self.name])
        return np.ascontiguousarray(with_infinity(self.name, values))


def with_infinity(name: str, values: Floats) -> Floats:
    """Read a supply of 99 or more as infinite, as WITS does."""
    return np.where(values >= SUPPLY, np.inf, values) if name == "supply" else values


def settled(
    lines: pd.DataFrame, name: str, given: Parameter, audit: Audit
) -> tuple[pd.DataFrame, Given]:
    """Take the lines' own column, then what was given, then WITS's default."""
    values = lines[name].to_numpy() if name in lines else np.broadcast_to(np.nan, len(lines))
    default, is_number = _DEFAULTS[name], isinstance(given, float | int | np.number)
    looked_up, draws = np.broadcast_to(False, len(lines)), _NO_DRAWS
    if name in lines and not np.isnan(values).all():
        note_source(audit, name, "the table's own column")
        if given is not None:
            detail = "what was given fills its empty cells alone"
            audit.record(f"the table's own column '{name}'", "noted", 0, detail=detail, warn=True)
    if is_number:
        limit = {"above": 0} if name == "supply" else {"at_least": 0}
        infinite = name == "supply" and given == np.inf
        default = SUPPLY if infinite else check_number(name, given, **limit)
    elif given is not None:
        values, looked_up, draws = _with_gaps_filled(lines, name, values, given, audit)

    if (blank := np.isnan(values)).any() and is_number:
        is_infinite = name == "supply" and default >= SUPPLY
        note_source(audit, name, "assumed to be infinite" if is_infinite else assumed(default))
    elif blank.any():
        rule = f"lines with WITS's default {name}, {default:g}" + " (infinite)" * (name == "supply")
        warn = given is not None or name in lines
        audit.note(lines, blank, rule, detail=share_of_trade(lines, blank), warn=warn)
    values = np.array(default) if blank.all() else np.where(blank, default, values)
    values = np.broadcast_to(with_infinity(name, values), len(lines))
    return with_numbers(lines, {name: values}), Given(name, blank, looked_up, draws)


def _with_gaps_filled(
    lines: pd.DataFrame, name: str, own: Floats, given: Parameter, audit: Audit
) -> tuple[Floats, Flags, Floats]:
    """Return the values, the lines that were looked up, and the draws by good."""
    found = look_up(given, name, lines)
    looked_up = np.isnan(own) & ~np.isnan(found.values)
    if not looked_up.any():
        return own, looked_up, _NO_DRAWS
    found.record(audit, lines)
    if found.caveats:
        Caveat.ESTIMATES.flag(audit, " ".join(found.caveats), warn=False)
    return np.where(looked_up, found.values, own), looked_up, found.draws_by_good
