"""Each flow's elasticity of substitution or of supply, and where it came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.parameters import check_number
from elasticities.models.common.provenance import assumed, note_source
from elasticities.models.common.substitution import Found, Parameter, look_up
from elasticities.models.markets.spec import SUBSTITUTION, SUPPLY

_DEFAULTS = {"substitution": SUBSTITUTION, "supply": SUPPLY}


@dataclass(frozen=True)
class Given:
    name: str
    values: Floats
    assumed: Flags
    """The lines that take one number, the user's or the default."""
    found: Found | None
    looked_up: Flags
    """The lines that take the value in `found`."""

    @property
    def draws(self) -> int:
        return self.found.draws if self.found and self.looked_up.any() else 0

    def drawn(self, lines: Integers, draws: int) -> Floats:
        """Return (draws, lines)."""
        assert self.found is not None
        theirs = self.found.drawn(lines, draws)
        return with_infinity(self.name, np.where(self.looked_up[lines], theirs, self.values[lines]))


def with_infinity(name: str, values: Floats) -> Floats:
    """Read a supply of 99 or more as infinite, as WITS does."""
    return np.where(values >= SUPPLY, np.inf, values) if name == "supply" else values


def settled(lines: pd.DataFrame, name: str, given: Parameter, audit: Audit) -> Given:
    """Take the lines' own column, then what was given, then WITS's default."""
    values = lines[name].to_numpy() if name in lines else np.broadcast_to(np.nan, len(lines))
    default, is_number = _DEFAULTS[name], isinstance(given, float | int | np.number)
    found, looked_up = None, np.broadcast_to(False, len(lines))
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
        found = look_up(given, name, lines)
        looked_up = np.isnan(values) & ~np.isnan(found.values)
        values = np.where(looked_up, found.values, values)
        if looked_up.any():
            found.record(audit, lines)
            if found.caveats:
                Caveat.ESTIMATES.flag(audit, " ".join(found.caveats), warn=False)

    if (blank := np.isnan(values)).any() and is_number:
        is_infinite = name == "supply" and default >= SUPPLY
        note_source(audit, name, "assumed to be infinite" if is_infinite else assumed(default))
    elif blank.any():
        rule = f"lines with WITS's default {name}, {default:g}" + " (infinite)" * (name == "supply")
        warn = given is not None or name in lines
        audit.note(lines, blank, rule, detail=share_of_trade(lines, blank), warn=warn)
    values = np.array(default) if blank.all() else np.where(blank, default, values)
    values = np.broadcast_to(with_infinity(name, values), len(lines))
    return Given(name, values, blank, found, looked_up)
