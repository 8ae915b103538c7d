"""Elasticities of goods, averaged for models that have one for a whole nest of lines."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.errors import InputError
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.line_demand import Demand
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.substitution import Parameter, look_up

_LINES_AT_ONCE = 20_000


@dataclass(frozen=True)
class ByNest:
    values: Floats
    draws: int = 0
    by_source: Mapping[float, Floats] = field(default_factory=dict)
    """As in `Filled`."""
    _weights: sparse.csc_array | None = None
    _by_line: Callable[[Integers, int], Floats] | None = None
    _from_mean: Callable[[Floats], Floats] = np.asarray
    """Undoes whatever `_by_line` did to the elasticities before they were averaged."""

    def drawn(self, draws: int) -> Floats:
        """Return (draws, nests), with NaN for a nest that has no bounded interval."""
        if not self.draws or self._weights is None or self._by_line is None:
            return np.broadcast_to(self.values, (draws, len(self.values)))
        lines = np.arange(self._weights.shape[1])
        blocks = np.array_split(lines, -(-len(lines) // _LINES_AT_ONCE))
        parts = (self._weights[:, block] @ self._by_line(block, draws).T for block in blocks)
        return self._from_mean(np.asarray(sum(parts)).T)


def mean_demand(demand: Demand, lines: pd.DataFrame, nests: Groups) -> ByNest:
    weights = _weights(lines, nests)
    by_source = {key: weights @ each for key, each in demand.by_source.items()}
    return ByNest(weights @ demand.values, demand.draws, by_source, weights, demand.drawn)


def mean_substitution(given: Parameter, lines: pd.DataFrame, nests: Groups, audit: Audit) -> ByNest:
    """Average 1 / (1 + sigma), so that one good's huge value does not move its whole nest."""
    found = look_up(given, "substitution", lines)
    if (lacking := np.isnan(found.values)).any():
        raise InputError(
            f"There is no substitution for {share_of_trade(lines, lacking)} in {found.origin}, as "
            f"for good {lines.loc[lacking, 'good'].iloc[0]}. Add it, or a row with no good for "
            "all the rest; or give one number."
        )
    found.record(audit, lines)
    if found.caveats:
        Caveat.ESTIMATES.flag(audit, " ".join(found.caveats), warn=False)
    if len(lines.groupby([nests.number, lines["good"]]).size()) > nests.count:
        detail = (
            "the goods' values are averaged by imports. Different goods replace each other less "
            "easily than one good's origins do, so the cost of uneven tariffs is on the high side"
        )
        Caveat.SECTOR_SUBSTITUTION.flag(audit, detail, warn=False)
    weights = _weights(lines, nests)

    def bounded(rows: Integers, draws: int) -> Floats:
        return 1 / (1 + found.drawn(rows, draws))

    mean = _from_bounded(weights @ (1 / (1 + found.values)))
    return ByNest(mean, found.draws, {}, weights, bounded, _from_bounded)


def _from_bounded(mean: Floats) -> Floats:
    return np.maximum(1 / mean - 1, 0)


def _weights(lines: pd.DataFrame, nests: Groups) -> sparse.csc_array:
    """Return (nests, lines) shares of imports. A nest without any weighs its lines alike."""
    value = lines["value"].to_numpy()
    shares = nests.shares(np.where(nests.spread(nests.sum(value)) > 0, value, 1.0))
    used = np.flatnonzero(shares)
    return sparse.csc_array(
        (shares[used], (nests.number[used], used)), shape=(nests.count, len(lines))
    )
