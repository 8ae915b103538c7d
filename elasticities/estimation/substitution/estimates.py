"""Finished chapters, put together and pooled."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError
from elasticities.estimation.formulas import NORMAL_CRITICAL
from elasticities.estimation.pooling import MIN_GOODS, OWN, POOLED, Tree
from elasticities.estimation.substitution import chapter
from elasticities.estimation.substitution.chapter import Chapter
from elasticities.estimation.substitution.checks import half_checks
from elasticities.estimation.substitution.liml import on_a_bound
from elasticities.estimation.substitution.origins import MIN_ORIGINS, MIN_YEARS
from elasticities.estimation.substitution.pooled import Pooled, as_substitution, as_supply, pool

_MOST_DRAWS_KEPT = 200
# Supply is identified where the interval of 1 / (1 + supply) spans less than this of 0 to 1.
_WIDEST_SUPPLY = 0.5
_REMEDIES = {
    chapter.NO_ORIGINS: "The flows do not say where they came from. Give imports by partner, "
    "with a column 'exporter', and not the World's totals.",
    chapter.NO_QUANTITIES: "Prices are values over quantities. Give a column 'quantity'.",
    chapter.FEW_YEARS: f"A good needs {MIN_YEARS} years or more in a row, with quantities, and "
    "does better with 15. Add years.",
    chapter.FEW_ORIGINS: f"A market needs {MIN_ORIGINS} origins or more that sell in several "
    "years in a row. Give the flows from all partners.",
    chapter.NO_VARIATION: "Origins' prices and values must change apart from each other. "
    "Check that the quantities are measured, and not worked out from the values.",
}


@dataclass(frozen=True, eq=False)
class SubstitutionEstimates:
    """Substitution and supply by good, as `estimate_substitution` and a run both hold them."""

    table: pd.DataFrame = field(repr=False)
    checks: pd.DataFrame = field(repr=False)
    draws: pd.DataFrame = field(repr=False)


def drawn(draws: pd.DataFrame, name: str) -> Floats:
    """Return (goods, draws) of "substitution" or "supply", from a table of draws."""
    return draws.filter(regex=rf"^{name}_\d+$").to_numpy(np.float64)


def joined(chapters: Iterable[Chapter]) -> Chapter:
    """Stack chapters in order of good, whatever order they were finished in."""
    tables = zip(*chapters, strict=True)
    return Chapter(*(pd.concat(each).sort_values("good", ignore_index=True) for each in tables))


def assemble(work: Chapter, seed: int) -> SubstitutionEstimates:
    goods, whole, early = work
    if whole.empty:
        reasons = goods["status"].value_counts()
        counts = ", ".join(f"{reason}: {number:,}" for reason, number in reasons.items())
        raise InputError(
            f"Substitution cannot be estimated for any good ({counts}). "
            f"{_REMEDIES[str(reasons.index[0])]}"
        )
    codes = pd.Index(goods["good"])
    sigma, b = pool(codes, whole, seed)
    own = whole.set_index("good")[["a_0", "changes"]].reindex(codes)
    a = own["a_0"].to_numpy()
    source = Tree.of(codes.tolist()).nearest_evidence(np.isfinite(a))
    if len(whole) < MIN_GOODS:
        source = np.where(source == POOLED, OWN, "all_goods")
    (high, low), (supply_high, supply_low) = _interval(sigma), _interval(b)
    narrow = 2 * NORMAL_CRITICAL * b.error < _WIDEST_SUPPLY
    table = pd.DataFrame(
        {
            "good": goods["good"],
            "substitution": as_substitution(sigma.value),
            "ci_low": as_substitution(low),
            "ci_high": as_substitution(high),
            "supply": as_supply(b.value),
            "own_substitution": as_substitution(sigma.own),
            "status": goods["status"],
            "source": pd.array(source.tolist(), dtype="str"),
            "on_bound": on_a_bound(a),
            "supply_low": as_supply(supply_low),
            "supply_high": as_supply(supply_high),
            "own_supply": as_supply(b.own),
            "supply_identified": narrow & (b.own < 1) & ~on_a_bound(a),
            "importers": goods["importers"].astype(np.int64),
            "origins": goods["origins"].astype(np.int64),
            "changes": own["changes"].fillna(0).to_numpy(np.int64),
            "years": goods["years"].astype(np.int64),
            "value": goods["value"] - goods["other_years_value"],
        }
    )
    kept = {"substitution": as_substitution(sigma.draws), "supply": as_supply(b.draws)}
    draws = (
        pd.DataFrame(each[:, :_MOST_DRAWS_KEPT], dtype=np.float32).add_prefix(f"{name}_")
        for name, each in kept.items()
    )
    return SubstitutionEstimates(
        table, half_checks(goods, early, seed), goods[["good"]].join([*draws])
    )


def _interval(pooled: Pooled) -> tuple[Floats, Floats]:
    low, high = np.quantile(pooled.draws, [0.025, 0.975], axis=1, method="weibull")
    return np.minimum(low, pooled.value), np.maximum(high, pooled.value)
