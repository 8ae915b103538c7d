"""Each flow's value and tariff in every year, set against those of the base year."""

from dataclasses import dataclass
from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.pooling import LEVELS, family
from elasticities.models.backtest.inputs import FLOW, History
from elasticities.models.backtest.maths.response import LEAST_SHOCK
from elasticities.models.common.trade import rates_paid

_WARN_UNRATED_ABOVE = 0.01


@dataclass(frozen=True)
class Episode:
    """`flows` has a row for each flow of any year. `values` and `rates` have a column a year."""

    flows: pd.DataFrame
    values: pd.DataFrame
    rates: pd.DataFrame
    base: int

    @classmethod
    def of(cls, history: History, base: int, min_value: float) -> "Episode":
        rows, audit = history.flows, history.audit
        _check_years(base, sorted(rows["year"].unique().tolist()))
        in_base = rows.assign(value=rows["value"].where(rows["year"] == base, 0.0))
        small = in_base.groupby(FLOW, observed=True)["value"].transform("sum") < min_value
        if small.all():
            raise InputError(f"No flow reaches {min_value:,g} in {base}. Lower min_value.")
        rows = audit.remove(rows, small, f"flows under {min_value:,.0f} in the base year")
        audit.close(rows).attrs.clear()

        number = rows.groupby(FLOW, observed=True).ngroup().rename("flow")
        flows = rows[FLOW].groupby(number).first().reset_index(drop=True)
        long = rows.assign(flow=number, year=rows["year"].astype(np.int64))
        values = long.pivot(index="flow", columns="year", values="value")
        # An importer's year with no row at all is a gap in the data, not a stop in its trade.
        reported = values.notna().groupby(flows["importer"], observed=True).transform("any")
        if (absent := ~reported.all(axis=1)).any():
            rule = "importers that lack a year, which that year leaves out"
            detail = listing(flows.loc[absent, "importer"].unique())
            audit.record(rule, "noted", absent.sum(), detail=detail, warn=True)
        # A row with an empty value is unknown, whereas a flow with no row is nil.
        has_row = long.pivot(index="flow", columns="year", values="year").notna()
        values = values.where(has_row, 0.0).where(reported)
        if history.rates is None:
            stated = long.pivot(index="flow", columns="year", values="tariff")
            rates = _with_absent_flows(flows, values, stated, base, audit)
        else:
            rates = _looked_up(flows, values, history.rates, base, audit)
        episode = cls(flows, values, rates, base)
        episode._note_gaps(audit)
        return episode

    @property
    def later(self) -> list[int]:
        return [int(year) for year in self.values.columns if int(year) > self.base]

    @property
    def earlier(self) -> list[int]:
        return [int(year) for year in self.values.columns if int(year) < self.base]

    def shock(self, year: int) -> pd.Series:
        """Return each flow's change in ln(1 + tariff) since the base year."""
        return pd.Series(np.log1p(self.rates[year]) - np.log1p(self.rates[self.base]))

    def changes(
        self, flows: pd.DataFrame, year: int, tariffs_of: int | None = None
    ) -> pd.DataFrame:
        """Return the `flows` that have both rates, with this year's values and that one's shock."""
        rated = year if tariffs_of is None else tariffs_of
        table = flows.assign(
            before=self.values[self.base],
            after=self.values[year],
            rate=self.rates[self.base],
            new_rate=self.rates[rated],
            shock=self.shock(rated),
        ).dropna(subset=["before", "after", "shock"])
        return table[(table["before"] > 0) | (table["after"] > 0)]

    def unrated_share(self) -> float:
        """Return the largest share of any later year's trade that has no change in its rate."""
        shocks = self._shocks().dropna(axis=1, how="all")
        values = self.values[shocks.columns]
        return float((values.where(shocks.isna()).sum() / values.sum()).max())

    def _shocks(self) -> pd.DataFrame:
        return pd.DataFrame({year: self.shock(year) for year in self.later})

    def _note_gaps(self, audit: Audit) -> None:
        before = self.values[self.base]
        traded = self.values[self.later].add(before, axis=0) > 0
        unrated = (traded & self._shocks().isna()).any(axis=1)
        if not any((self.shock(year).abs() >= LEAST_SHOCK).any() for year in self.later):
            none = "No flow has a rate in both the base year and a later one"
            same = f"No tariff changes after {self.base}"
            known = any(self.shock(year).notna().any() for year in self.later)
            raise InputError(
                f"{same if known else none}, so there is nothing to test. Choose as base the last "
                "year before a change, and give each year's own rates."
            )
        if unrated.any():
            share = max(before[unrated].sum() / before.sum(), self.unrated_share())
            audit.record(
                "flows without a rate in some year, which that year leaves out",
                "noted",
                unrated.sum(),
                detail=f"{unrated.sum():,}, with up to {share:.1%} of a year's trade",
                warn=share > _WARN_UNRATED_ABOVE,
            )


def _check_years(base: int, years: list[int]) -> None:
    if not isinstance(base, Integral) or base not in years:
        raise InputError(
            f"The flows have nothing for the base year, {base!r}. Choose the last year before "
            f"the change from those that they have: {listing(years, 40)}."
        )
    if base == years[-1]:
        raise InputError(
            f"There are too few years: the flows have none after the base year, {base}. "
            "Add later years, or choose as base the last year before the change."
        )


def _looked_up(
    flows: pd.DataFrame, values: pd.DataFrame, schedules: pd.DataFrame, base: int, audit: Audit
) -> pd.DataFrame:
    """Find every flow's rate, though it has stopped. Earlier years' rates are not needed."""
    scheduled = set(schedules["year"].dropna())
    rates = pd.DataFrame(np.nan, index=values.index, columns=values.columns)
    if base not in scheduled:
        raise InputError(
            f"The tariffs have nothing for the base year, {base}. Add its rates, or choose a base "
            f"from {listing(sorted(map(int, scheduled)), 40)}."
        )
    for year in scheduled.intersection(values.columns):
        ledger = Audit("rates")
        lines = flows.assign(year=year, value=values[year])
        rates[year] = rates_paid(lines, schedules[schedules["year"] == year], ledger)
        if doubts := ledger.warned():
            audit.record("matching rates to flows", "noted", 0, detail=doubts, warn=True)
    if lacking := [year for year in values.columns if int(year) > base and year not in scheduled]:
        detail = f"{listing(lacking)}. Add their rates, even if those have not changed again"
        audit.record("later years without tariffs", "noted", 0, detail=detail, warn=True)
    return rates


def _with_absent_flows(
    flows: pd.DataFrame, values: pd.DataFrame, rates: pd.DataFrame, base: int, audit: Audit
) -> pd.DataFrame:
    """A flow that stops or starts may lack a row, and so a rate. It takes its relatives' change."""
    later = [year for year in rates.columns if int(year) > base]
    rise = rates[later].sub(rates[base], axis=0)
    guessed = pd.DataFrame(np.nan, index=rise.index, columns=later)
    for digits in LEVELS.values():
        relatives = recode(flows["good"], partial(family, digits=digits))
        keys = [flows["importer"], flows["exporter"], relatives]
        guessed = guessed.fillna(rise.groupby(keys, observed=True).transform("mean"))

    # A new origin has no relatives. Its own effect then takes up whatever change it is given.
    implied = (rates[later] - guessed.fillna(0.0)).mean(axis=1).clip(lower=0)
    started = (values[base] == 0) & rates[base].isna() & implied.notna()
    stopped = (values[later] == 0).mul(values[base] > 0, axis=0) & rates[later].isna()
    filled = rates.copy()
    filled[base] = rates[base].mask(started, implied)
    filled[later] = rates[later].mask(stopped, guessed.add(rates[base], axis=0).clip(lower=0))
    for verb, rows in (("started", started), ("stopped", stopped & filled[later].notna())):
        if number := int(rows.to_numpy().sum()):
            audit.record(
                f"flows that {verb}, and lack a rate where they have no row",
                "noted",
                number,
                detail="Poisson and SMART give them their origin's mean change in their heading or "
                "chapter. To avoid that, keep rows with a value of 0, or give tariffs (--tariffs)",
            )
    return filled
