"""One chapter's flows to its goods' own estimates. This is what a worker does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.demand.bootstrap import random_stream
from elasticities.estimation.parallel import one_thread
from elasticities.estimation.substitution.changes import against_all_origins, origin_changes
from elasticities.estimation.substitution.liml import Correction, Moments, bounded_fit
from elasticities.estimation.substitution.origins import MIN_YEARS, Origins, usable

OK = "ok"
NO_ORIGINS = "no origins"
NO_QUANTITIES = "no quantities"
FEW_YEARS = "too few years"
FEW_ORIGINS = "too few origins"
NO_VARIATION = "no variation"

MOMENTS = [f"moment_{number}" for number in range(18)]
"""The columns of a good's cross-products between origins, and then within them."""
_HALF_DRAWS = 50


@dataclass(frozen=True)
class Settings:
    draws: int
    seed: int
    correction: Correction
    years: tuple[int, int] | None


class Chapter(NamedTuple):
    """A chapter's work, as plain tables that a run can save. Each has the column `good`."""

    goods: pd.DataFrame
    """Every good: its status, what was left out, and its fit and moments in the later years."""
    whole: pd.DataFrame
    """The estimated goods: `changes`, `units`, then `a_0` and `b_0`, and the same for each draw."""
    early: pd.DataFrame
    """Likewise, on the earlier half of the years, with their moments."""


def estimate_chapter(flows: pd.DataFrame, settings: Settings) -> Chapter:
    """Estimate each good on all the years, and on each half. An unknown origin is NaN."""
    in_years = flows["year"].between(*settings.years or (-np.inf, np.inf))
    known = in_years & flows["exporter"].notna()
    linked = origin_changes(flows[known])
    changes = against_all_origins(linked)
    earlier = changes["year"] <= (changes["year"].min() + changes["year"].max()) / 2
    used = usable(changes)
    with one_thread():
        whole, _ = _fitted(used, settings.draws, settings)
        early, early_moments = _fitted(usable(changes[earlier]), _HALF_DRAWS, settings)
        late, moments = _fitted(usable(changes[~earlier]), 0, settings)

    goods = _counts(flows, "").join(
        [
            _counts(flows[~in_years], "other_years_"),
            _counts(flows[in_years & ~known], "unknown_"),
            _by_good(used, {"importer": "nunique", "exporter": "nunique", "value": "sum"}).set_axis(
                ["importers", "origins", "used_value"], axis="columns"
            ),
        ]
    )
    goods = goods.fillna(0).astype(np.float64)
    years = flows[in_years].groupby("good", observed=True)["year"].nunique().rename(str)
    reasons = {
        OK: whole["good"],
        NO_VARIATION: used["good"].unique(),
        FEW_ORIGINS: _with_years(linked, MIN_YEARS - 1),
        NO_ORIGINS: goods.index[goods["unknown_rows"] > 0].difference(_goods(flows[known])),
        NO_QUANTITIES: _goods(flows[known]).difference(
            _goods(flows[known & (flows["quantity"] > 0)])
        ),
    }
    status = np.select([goods.index.isin(each) for each in reasons.values()], [*reasons], FEW_YEARS)
    late = late.set_index("good")[["a_0", "b_0"]].set_axis(["late_a", "late_b"], axis="columns")
    late[MOMENTS] = moments.reshape(-1, len(MOMENTS))
    early = early.join(pd.DataFrame(early_moments.reshape(-1, len(MOMENTS)), columns=MOMENTS))
    goods = goods.assign(status=status, years=years.reindex(goods.index, fill_value=0)).join(late)
    return Chapter(goods.rename_axis("good").reset_index(), whole, early)


def samples(table: pd.DataFrame, name: str) -> Floats:
    """Return (goods, 1 + draws) of "a" or "b", from a chapter's `whole` or `early`."""
    return table.filter(regex=rf"^{name}_\d+$").to_numpy(np.float64)


def _fitted(changes: pd.DataFrame, draws: int, settings: Settings) -> tuple[pd.DataFrame, Floats]:
    """Return the goods that could be fitted, with their draws, and their moments."""
    goods = Origins.by_good(changes)
    shape = len(goods), 1 + draws
    a, b, sums = np.empty(shape), np.empty(shape), np.empty((len(goods), len(MOMENTS)))
    if goods:
        moments = Moments.joined(
            [
                origins.moments(origins.resampled(draws, random_stream(settings.seed, good)))
                for good, origins in goods.items()
            ]
        )
        a, b = (each.reshape(shape) for each in bounded_fit(moments, settings.correction))
        sums = np.stack([moments.between, moments.within], axis=1)[:: 1 + draws]
    labels = {
        "good": pd.array(list(goods), dtype="str"),
        "changes": np.array([origins.years.sum() for origins in goods.values()]),
        "units": np.array([origins.units[-1] + 1.0 for origins in goods.values()]),
    }
    names = [f"{name}_{number}" for name in "ab" for number in range(1 + draws)]
    table = pd.DataFrame(labels).join(pd.DataFrame(np.hstack([a, b]), columns=names))
    fitted = np.isfinite(a[:, 0]) & (np.isfinite(a).mean(axis=1) > 0.5)
    return table[fitted].reset_index(drop=True), sums[fitted]


def _counts(flows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    return _by_good(flows, {"year": "size", "value": "sum"}).set_axis(
        [f"{prefix}rows", f"{prefix}value"], axis="columns"
    )


def _by_good(frame: pd.DataFrame, how: dict[str, str]) -> pd.DataFrame:
    table = frame.groupby("good", observed=True).agg(how)
    return table.set_axis(table.index.astype("str"))


def _goods(flows: pd.DataFrame) -> pd.Index:
    return _counts(flows, "").index


def _with_years(changes: pd.DataFrame, least: int) -> pd.Index:
    years = changes.groupby("good", observed=True)["year"].nunique()
    return years.index[years >= least]
