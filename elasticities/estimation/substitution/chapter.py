"""The flows of a chapter, or of some of its goods, to their own estimates: a worker's task."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.estimation.demand.bootstrap import random_stream
from elasticities.estimation.parallel import one_thread
from elasticities.estimation.substitution.changes import (
    Changes,
    against_all_origins,
    origin_changes,
)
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
    in_years = flows["year"].between(*settings.years or (-np.inf, np.inf)).to_numpy()
    known = in_years & flows["exporter"].notna().to_numpy()
    linked = origin_changes(flows, known)
    changes = against_all_origins(linked)
    year = changes.year
    earlier = year <= ((year.min() + year.max()) / 2 if len(year) else 0)
    used = usable(changes)
    with one_thread():
        whole, _ = _fitted(used, settings.draws, settings)
        early, early_moments = _fitted(usable(changes.where(earlier)), _HALF_DRAWS, settings)
        late, moments = _fitted(usable(changes.where(~earlier)), 0, settings)

    goods = _counts(flows, in_years, known).join(_extent(used)).fillna(0).astype(np.float64)
    placed, measured = goods.pop("placed") > 0, goods.pop("measured") > 0
    reasons = {
        OK: goods.index.isin(whole["good"]),
        NO_VARIATION: goods["origins"] > 0,
        FEW_ORIGINS: goods.index.isin(_with_years(linked, MIN_YEARS - 1)),
        NO_ORIGINS: (goods["unknown_rows"] > 0) & ~placed,
        NO_QUANTITIES: placed & ~measured,
    }
    status = np.select([np.asarray(each) for each in reasons.values()], [*reasons], FEW_YEARS)
    late = late.set_index("good")[["a_0", "b_0"]].set_axis(["late_a", "late_b"], axis="columns")
    late[MOMENTS] = moments.reshape(-1, len(MOMENTS))
    early = early.join(pd.DataFrame(early_moments.reshape(-1, len(MOMENTS)), columns=MOMENTS))
    goods = goods.assign(status=status).join(late)
    return Chapter(goods.rename_axis("good").reset_index(), whole, early)


def samples(table: pd.DataFrame, name: str) -> Floats:
    """Return (goods, 1 + draws) of "a" or "b", from a chapter's `whole` or `early`."""
    return table.filter(regex=rf"^{name}_\d+$").to_numpy(np.float64)


def _fitted(changes: Changes, draws: int, settings: Settings) -> tuple[pd.DataFrame, Floats]:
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


def _counts(flows: pd.DataFrame, in_years: Flags, known: Flags) -> pd.DataFrame:
    """Count each good's flows: all, those left out, those of use, and their years."""
    goods = flows["good"].astype("category").cat
    good, size = goods.codes.to_numpy(np.intp), len(goods.categories)
    value, year = flows["value"].to_numpy(), flows["year"].to_numpy()
    table = {"rows": np.bincount(good, None, size), "value": np.bincount(good, value, size)}
    for name, rows in {"other_years": ~in_years, "unknown": in_years & ~known}.items():
        table[f"{name}_rows"] = np.bincount(good[rows], None, size)
        table[f"{name}_value"] = np.bincount(good[rows], value[rows], size)
    table["placed"] = table["rows"] - table["other_years_rows"] - table["unknown_rows"]
    table["measured"] = np.bincount(good, known & (flows["quantity"] > 0), size)
    span = np.ptp(year) + 1
    seen = np.bincount(good * span + (year - year.min()), in_years, size * span)
    table["years"] = np.count_nonzero(seen.reshape(size, span), axis=1)
    return pd.DataFrame(table, goods.categories.astype("str")).query("rows > 0")


def _extent(used: Changes) -> pd.DataFrame:
    origins = used.origins.assign(value=used.by_origin(used.value))[used.by_origin() > 0]
    table = origins.groupby("good", observed=True).agg(
        importers=("importer", "nunique"),
        origins=("exporter", "nunique"),
        used_value=("value", "sum"),
    )
    return table.set_axis(table.index.astype("str"))


def _with_years(changes: Changes, least: int) -> pd.Index:
    goods = changes.origins.drop_duplicates("market")["good"].to_numpy()
    years = pd.DataFrame(changes.by_market_and_year() > 0).groupby(goods).any().sum(axis=1)
    return years.index[years >= least]
