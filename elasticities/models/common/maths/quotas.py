"""Tariff-rate quotas: their regimes, who keeps the rent, and the wedges that add it up.

The model is that of Himics and Britz. Quantities are values at benchmark world prices.
"""

from dataclasses import dataclass, fields

import numpy as np
import numpy.typing as npt

from elasticities.basics.arrays import Flags, Floats
from elasticities.models.common.maths.groups import Groups, ratio

FILL_TOLERANCE = 1e-6
NEARLY_FULL = 0.9
"""MacMap takes a quota to bind from this fill on, as records seldom show one as just full."""


@dataclass(frozen=True)
class Schedule:
    """The policy on each line.

    An ordinary tariff has `low` equal to `high`, and an infinite quota. An absolute quota has an
    infinite `high`.
    """

    low: Floats
    high: Floats
    quota: Floats
    rent_share: Floats
    """The part of the rent above `rent_tariff` that goes abroad."""
    rent_tariff: Floats
    """The rent-retaining tariff; NaN where it is the in-quota rate."""

    @classmethod
    def of_tariffs(cls, tariff: Floats) -> "Schedule":
        others = (np.broadcast_to(number, tariff.shape) for number in (np.inf, 0.0, np.nan))
        return cls(tariff, tariff, *others)

    def __getitem__(self, lines: Flags) -> "Schedule":
        return Schedule(*(getattr(self, field.name)[lines] for field in fields(self)))

    def where(self, lines: Flags, other: "Schedule") -> "Schedule":
        """Keep the marked lines, and take the rest from `other`."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Schedule(*(np.where(lines, *pair) for pair in pairs))

    @property
    def has_quotas(self) -> bool:
        return bool(np.isfinite(self.quota).any())

    def regimes(self, value: Floats) -> npt.NDArray[np.str_]:
        """Name each line's regime."""
        fill = self.fill(value)
        cases = [np.isinf(self.quota), fill < 1 - FILL_TOLERANCE, fill > 1 + FILL_TOLERANCE]
        return np.select(cases, ["tariff", "underfilled", "overfilled"], "binding")

    def fill(self, value: Floats) -> Floats:
        return ratio(value, self.quota, np.inf)

    def retained(self, shadow: Floats) -> Floats:
        """Return the rent-retaining tariff in force. It cannot take more rent than there is."""
        return np.minimum(np.fmax(self.rent_tariff, self.low), shadow)

    def rent_abroad(self, value: Floats, shadow: Floats) -> Floats:
        return self.rent_share * (shadow - self.retained(shadow)) * np.minimum(value, self.quota)

    def macmap(self, value: Floats) -> Floats:
        """Return the in-quota rate below a fill of 90%, the mean of the two up to 100%, or else the
        out-of-quota rate. An absolute quota that is filled has no such equivalent."""
        fill = self.fill(value)
        cases = [fill < NEARLY_FULL, fill > 1 + FILL_TOLERANCE]
        rate = np.select(cases, [self.low, self.high], (self.low + self.high) / 2)
        return np.where(np.isinf(rate), np.nan, rate)


def rent_wedges(
    groups: Groups, schedule: Schedule, value: Floats, shadow: Floats
) -> dict[str, Floats]:
    """Return the five parts of what the importer keeps, as shares of spending, and their total.

    On a filled quota it keeps s r + (1 - s) t of every unit. The two overfill terms then restore
    the full duty beyond the quota (eqs. 10-12).
    """
    filled = schedule.fill(value) >= 1 - FILL_TOLERANCE
    beyond = np.maximum(value - schedule.quota, 0)
    abroad, retained = schedule.rent_share * filled, schedule.retained(shadow)
    parts = {
        "ordinary_wedge": ~filled * shadow * value,
        "rent_wedge": filled * (1 - abroad) * shadow * value,
        "retaining_wedge": abroad * retained * value,
        "overfill_wedge": abroad * shadow * beyond,
        "overfill_retaining_wedge": -abroad * retained * beyond,
    }
    spending = groups.sum(value * (1 + shadow))
    wedges = {name: ratio(groups.sum(part), spending) for name, part in parts.items()}
    return {**wedges, "kept_wedge": np.sum(list(wedges.values()), axis=0)}
