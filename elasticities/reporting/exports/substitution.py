"""Substitution and supply, set beside an export's elasticities of demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.models.common.schedules import grouped
from elasticities.models.common.substitution import (
    Found,
    Parameter,
    has_supply,
    is_estimated,
    look_up,
)
from elasticities.stored.run import StoredRun

NOT_ARMINGTON = (
    "The import demand elasticities are not Armington elasticities: do not use them as ESUBD or "
    "ESUBM. They say how all imports of a good answer to its price, not how buyers switch between "
    "home and foreign goods, or among origins."
)
_SAMPLING_ALONE = (
    "The intervals of substitution hold sampling error alone. A bias that goods share does not "
    "average out, so those of sectors are too narrow."
)
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Armington:
    """The elasticities of each good in `goods`."""

    goods: pd.Index
    substitution: Found
    supply: Found | None

    @classmethod
    def of(
        cls, given: Parameter, run: StoredRun | None, cells: pd.DataFrame, audit: Audit
    ) -> "Armington | None":
        """Look up the cells' goods in what was given, or else in the run's own estimates."""
        if given is None and (run is None or run.substitution is None):
            return None
        source = run if given is None else given
        if not is_estimated(source):
            raise InputError(
                "The substitution to export must be estimated. Give a run with that stage, a "
                "backtest, or the table that 'substitution' wrote."
            )
        goods = cells.groupby("good", observed=True)["value"].sum().reset_index()
        found = look_up(source, "substitution", goods)
        found.record(audit, goods)
        supply = look_up(source, "supply", goods) if has_supply(source) else None
        return cls(pd.Index(goods["good"]), found, supply)

    def columns(self, cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """Return the groups' means by imports. `estimated_as` is each cell's place in `goods`.

        The means are of 1 / (1 + elasticity), which one very large value cannot take over.
        """
        groups, labels = grouped(cells, keys)
        value = cells["value"].to_numpy()
        shares = groups.shares(np.where(groups.spread(groups.sum(value)) > 0, value, 1.0))
        places = groups.number, cells["estimated_as"].to_numpy()
        weights = sparse.csr_array((shares, places), shape=(groups.count, len(self.goods)))
        weights.eliminate_zeros()
        low, high = self._intervals(weights)
        table = labels.astype("str").assign(
            substitution=_mean(weights, self.substitution.values),
            substitution_low=low,
            substitution_high=high,
        )
        return table.assign(supply=_mean(weights, self.supply.values)) if self.supply else table

    def notes(self) -> dict[str, str]:
        caveats = [
            _SAMPLING_ALONE,
            *self.substitution.caveats,
            *(self.supply.caveats if self.supply else []),
        ]
        return {
            "Substitution": f"among origins (ESUBM): {self.substitution.origin}. That between "
            "home and foreign goods (ESUBD) is not estimated",
            **{f"Caveat {n}": text for n, text in enumerate(dict.fromkeys(caveats), start=1)},
        }

    def _intervals(self, weights: sparse.csr_array) -> Floats:
        found, ends = self.substitution, np.full((2, weights.shape[0]), np.nan)
        if not found.draws:
            return ends
        draws = found.drawn(np.arange(len(self.goods)), found.draws).T
        alone = np.diff(weights.indptr) == 1
        ends[:, alone] = _ends(draws)[:, weights.indices[weights.indptr[:-1][alone]]]
        means = np.flatnonzero(~alone)
        for start in range(0, len(means), _ROWS_AT_ONCE):
            rows = means[start : start + _ROWS_AT_ONCE]
            ends[:, rows] = _ends(_mean(weights[rows], draws))
        return ends


def notes(armington: Armington | None) -> dict[str, str]:
    if armington is not None:
        return {"Warning": NOT_ARMINGTON, **armington.notes()}
    remedy = "not exported. Set substitution.enabled in the run's spec, or give --substitution"
    return {"Warning": NOT_ARMINGTON, "Substitution": remedy}


def _mean(weights: sparse.csr_array, values: Floats) -> Floats:
    return np.asarray(np.maximum(1 / (weights @ (1 / (1 + values))) - 1, 0))


def _ends(draws: Floats) -> Floats:
    return np.asarray(np.quantile(draws, [0.025, 0.975], axis=1, method="weibull"))
