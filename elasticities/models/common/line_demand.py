"""One demand elasticity for each importer and good, spread over the lines of a model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.audit import Audit
from elasticities.basics.categories import as_text_columns, constant
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.models.common.demand import elasticity_source, with_elasticities
from elasticities.models.common.lines import members_in
from elasticities.models.common.maths.filling import Filled, from_other_importers
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.provenance import assumed, note_source
from elasticities.models.common.schedules import grouped
from elasticities.sources.countries.codes import EU
from elasticities.stored.run import Estimates

_MARKET = ["good", "importer"]


@dataclass(frozen=True)
class Filling:
    """How lines came by their elasticities, and how those move in a fit's draws."""

    audit: pd.DataFrame | None = None
    """Of the elasticities, if any had to be looked up."""
    filled: Filled | None = None
    market: npt.NDArray[np.int32] | None = None
    """Each line's row in `filled`."""

    @property
    def draws(self) -> int:
        return self.filled.deviations.shape[1] if self.filled else 0

    @property
    def steps(self) -> pd.Categorical | None:
        """The step of filling that gave each line its elasticity."""
        if self.filled is None or self.market is None:
            return None
        return pd.Categorical(self.filled.lines["elasticity_source"]).take(self.market)

    @property
    def by_source(self) -> dict[float, Floats]:
        """`Filled.by_source`, by line."""
        if self.filled is None or self.market is None:
            return {}
        return {key: each.take(self.market) for key, each in self.filled.by_source.items()}

    def drawn_by_market(self, lines: Integers, draws: int) -> tuple[Groups, Floats]:
        """Return the markets of these lines, and their elasticities as (markets, draws).

        A market whose interval is unbounded has NaN.
        """
        assert self.filled is not None
        assert self.market is not None
        markets, place = np.unique(self.market[lines], return_inverse=True)
        count, table = len(markets), self.filled.lines
        pick = sparse.csr_array(
            (np.ones(count), markets, np.arange(count + 1)), (count, len(table))
        )
        shifts = self.filled.shifts(pick)[:, :draws]
        shifts[~np.isfinite(shifts)] = np.nan
        estimates = table["elasticity"].to_numpy()[markets, None]
        return Groups(place, count), np.minimum(estimates + shifts, 0)


@dataclass(frozen=True, kw_only=True)
class Demand(Filling):
    values: Floats
    """By line."""

    def drawn(self, lines: Integers, draws: int) -> Floats:
        """Return (draws, lines). A good whose interval is unbounded has NaN."""
        if not self.draws:
            return np.broadcast_to(self.values[lines], (draws, len(lines)))
        markets, drawn = self.drawn_by_market(lines, draws)
        return drawn.T.take(markets.number, axis=1)


def demand_by_line(
    lines: pd.DataFrame, elasticities: Estimates | float | None, audit: Audit, name: str = "demand"
) -> Demand:
    """Take what was given, or else the lines' own column, and fill the gaps."""
    source = elasticity_source(elasticities)
    if source is None and "elasticity" not in lines:
        raise InputError(
            "The table has no column 'elasticity'. Add one, or give elasticities "
            "(--elasticities): a run folder, a table, or one number such as -1."
        )
    if source is not None and "elasticity" in lines:
        audit.record("the table's own elasticities, replaced by those given", "noted", len(lines))
    note_source(audit, name, _origin(elasticities, source))
    if isinstance(source, float):
        return Demand(values=np.broadcast_to(source, len(lines)))
    if source is None and not lines["elasticity"].hasnans:
        return Demand(values=lines["elasticity"].to_numpy())
    return _filled(_with_importer(lines, source), source, audit)


def _origin(given: object, source: Fit | pd.DataFrame | float | None) -> str:
    name = f" {Path(given).resolve().name}" if isinstance(given, str | Path) else " given"
    if isinstance(source, float):
        return assumed(source)
    if source is None:
        return "the table's own column"
    return f"estimated in the run{name}" if isinstance(source, Fit) else f"the table{name}"


def _with_importer(lines: pd.DataFrame, source: Fit | pd.DataFrame | None) -> pd.DataFrame:
    """Lines that name no importer are those of the only one that has elasticities."""
    if "importer" in lines:
        return lines
    table = source.elasticities if isinstance(source, Fit) else source
    named = [] if table is None or "importer" not in table else table["importer"].dropna().unique()
    if len(named) > 1:
        raise InputError(
            f"The elasticities are for {listing(named, 4)}, and the lines do not say whose they "
            "are. Add a column 'importer'."
        )
    return lines.assign(importer=constant(str(named[0]) if len(named) else "all", lines.index))


def _filled(lines: pd.DataFrame, source: Fit | pd.DataFrame | None, audit: Audit) -> Demand:
    """Look up one elasticity for each market. A line's own stays, unless there is a `source`."""
    markets, labels = grouped(lines, _MARKET)
    table = as_text_columns(labels).assign(value=markets.sum(lines["value"].to_numpy()))
    countries = (
        source.panel.countries[["country", "year", "gdp"]] if isinstance(source, Fit) else None
    )
    year = lines["year"].max() if "year" in lines else None
    has_gdp = countries is not None and year in countries.dropna()["year"].to_numpy()
    table["year"] = pd.array([year if has_gdp else None] * len(table), dtype="Int64")
    if source is None:
        table["elasticity"] = (
            pd.Series(lines["elasticity"].to_numpy()).groupby(markets.number).mean()
        )
    if isinstance(source, pd.DataFrame) and "importer" in source:
        union = source[source["importer"] == EU].drop(columns="importer")
        copies = union.merge(pd.Series(members_in(lines), name="importer"), how="cross")
        source = pd.concat([source, copies], ignore_index=True).drop_duplicates(_MARKET)

    ledger = Audit("elasticities")
    ledger.record("read", "read", len(table), table["value"].sum(), detail="one row per market")
    if revision := audit.detail("revision"):
        ledger.record("revision", "noted", 0, detail=revision)
    filled = with_elasticities(table, source, countries, ledger, last_resort=from_other_importers)
    found = filled.lines["elasticity"].to_numpy()
    if np.isnan(found).any():
        raise InputError(
            f"There is no elasticity for {listing(table['importer'].unique(), 4)}, with goods such "
            f"as {listing(table['good'].unique(), 3)}. Give elasticities for these importers, or "
            "a table without a column 'importer', which serves them all."
        )
    values = markets.spread(found)
    if source is None:
        own = lines["elasticity"].to_numpy()
        values = np.where(np.isnan(own), values, own)
    return Demand(ledger.to_frame(), filled, markets.number.astype(np.int32), values=values)
