"""The flows that SMART and GSIM take, each with its new tariff and its three elasticities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import as_text_columns, with_columns
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.files.paths import Sources
from elasticities.models.common import schedules
from elasticities.models.common.demand import elasticity_source, with_elasticities
from elasticities.models.common.lines import is_domestic, members_in, with_same_countries
from elasticities.models.common.maths.filling import Filled, from_other_importers
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Trade
from elasticities.models.common.parameter_tables import parameter_by_line
from elasticities.models.common.parameters import check_number
from elasticities.models.common.reforms import Reform
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.spec import SUBSTITUTION, SUPPLY
from elasticities.sources.countries.codes import EU
from elasticities.stored.run import Estimates

Parameter = float | Sources | None
MARKET = ["good", "importer"]

_DEFAULTS = {"substitution": SUBSTITUTION, "supply": SUPPLY}
_INFINITE_FROM = SUPPLY


@dataclass(frozen=True)
class Flows:
    rows: pd.DataFrame
    """Every row that was read, in order."""
    usable: Flags
    lines: pd.DataFrame
    """The usable rows, with `new_tariff`, `elasticity`, `substitution` and `supply`."""
    audit: Audit
    filling: pd.DataFrame | None
    """The audit of the elasticities, if any had to be looked up."""
    filled: Filled | None
    market: Integers | None
    """Each line's row in `filled`."""

    @property
    def draws(self) -> int:
        return self.filled.deviations.shape[1] if self.filled else 0

    def blocks(self, most_lines: int, most_goods: int) -> Iterator[Integers]:
        """Yield the positions of the lines, a few whole goods at a time."""
        codes = self.lines["good"].cat.codes.to_numpy()
        order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        ends = np.cumsum(sizes[sizes > 0])
        block = ends // most_lines + np.arange(len(ends)) // most_goods
        yield from np.split(order, ends[:-1][np.diff(block) > 0])

    def drawn_elasticities(self, lines: Integers, draws: int) -> Floats:
        """Return (draws, lines). A good whose interval is unbounded has NaN."""
        assert self.filled is not None
        assert self.market is not None
        markets, place = np.unique(self.market[lines], return_inverse=True)
        pick = sparse.eye_array(len(self.filled.lines), format="csr")[markets]
        shifts = self.filled.shifts(pick)[:, :draws].T
        shifts[~np.isfinite(shifts)] = np.nan
        return np.asarray(
            np.minimum(self.lines["elasticity"].to_numpy()[lines] + shifts[:, place], 0)
        )


def trade_of(lines: pd.DataFrame, markets: Groups) -> Trade:
    names = ("value", "tariff", "new_tariff", "substitution", "supply")
    return Trade(markets, *(lines[name].to_numpy() for name in names))


def prepared(
    rows: pd.DataFrame,
    audit: Audit,
    reform: Reform,
    elasticities: Estimates | float | None,
    substitution: Parameter,
    supply: Parameter,
) -> Flows:
    if "quota" in rows:
        raise InputError(
            "SMART and GSIM model tariffs alone, and the table has quotas. Remove those columns, "
            "with each quota's tariff equivalent as its tariff; or use aggregate."
        )
    if not reform.rules and "new_tariff" not in rows:
        raise InputError(
            "Nothing changes: there is no column 'new_tariff' and no rule. Add the column, or give "
            "rules (--rule 'cut 50%') or a scenario (--scenario)."
        )
    rows = _with_free_domestic_sales(with_same_countries(rows), audit)
    usable = schedules.usable(rows, audit)
    lines = rows if usable.all() else rows[usable].reset_index(drop=True)
    new = reform.applied(lines, schedules.schedule_after(lines, audit), audit).low
    columns = {
        "new_tariff": new,
        "substitution": _parameter(lines, "substitution", substitution, audit),
        "supply": _parameter(lines, "supply", supply, audit),
    }
    lines = with_columns(lines, columns)
    source = elasticity_source(elasticities)
    if source is not None and "elasticity" in lines:
        audit.record("the table's own elasticities, replaced by those given", "noted", len(lines))
    if isinstance(source, float):
        lines = with_columns(lines, {"elasticity": np.broadcast_to(source, len(lines))})
    elif source is not None or "elasticity" not in lines or lines["elasticity"].hasnans:
        return _with_filling(rows, usable, lines, source, audit)
    return Flows(rows, usable, lines, audit, None, None, None)


def _with_free_domestic_sales(rows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    domestic = is_domestic(rows)
    audit.note(rows, domestic, "domestic sales, counted as one more supplier")
    if not (blank := domestic & rows["tariff"].isna().to_numpy()).any():
        return rows
    audit.note(rows, blank, "domestic sales without a tariff, which pay none")
    rates = rows.columns.intersection(["tariff", "new_tariff"])
    return rows.assign(**{name: rows[name].mask(blank & rows[name].isna(), 0.0) for name in rates})


def _parameter(lines: pd.DataFrame, name: str, given: Parameter, audit: Audit) -> Floats:
    """Take the lines' own column, then what was given, then WITS's default."""
    values = lines[name].to_numpy() if name in lines else np.broadcast_to(np.nan, len(lines))
    default, is_number = _DEFAULTS[name], isinstance(given, float | int | np.number)
    if given is not None and name in lines and not np.isnan(values).all():
        detail = "what was given fills its empty cells alone"
        audit.record(f"the table's own column '{name}'", "noted", 0, detail=detail, warn=True)
    if is_number:
        limit = {"above": 0} if name == "supply" else {"at_least": 0}
        infinite = name == "supply" and given == np.inf
        default = _INFINITE_FROM if infinite else check_number(name, given, **limit)
    elif given is not None:
        found = parameter_by_line(given, name, lines)  # type: ignore[arg-type]
        values = np.where(np.isnan(values), found, values)
    if (blank := np.isnan(values)).any() and not is_number:
        rule = f"lines with WITS's default {name}, {default:g}" + " (infinite)" * (name == "supply")
        audit.note(
            lines,
            blank,
            rule,
            detail=share_of_trade(lines, blank),
            warn=given is not None or name in lines,
        )
    values = np.array(default) if blank.all() else np.where(blank, default, values)
    if name == "supply":
        values = np.where(values >= _INFINITE_FROM, np.inf, values)
    return np.broadcast_to(values, len(lines))


def _with_filling(
    rows: pd.DataFrame,
    usable: Flags,
    lines: pd.DataFrame,
    source: Fit | pd.DataFrame | None,
    audit: Audit,
) -> Flows:
    """Look up one elasticity for each market. A line's own stays, unless there is a `source`."""
    if source is None and "elasticity" not in lines:
        raise InputError(
            "The table has no column 'elasticity'. Add one, or give elasticities "
            "(--elasticities): a run folder, a table, or one number such as -1."
        )
    markets, labels = grouped(lines, MARKET)
    table = as_text_columns(labels).assign(value=markets.sum(lines["value"].to_numpy()))
    countries = (
        source.panel.countries[["country", "year", "gdp"]] if isinstance(source, Fit) else None
    )
    year = lines["year"].max() if "year" in lines else None
    has_gdp = countries is not None and year in countries.dropna()["year"].to_numpy()
    table["year"] = pd.array([year if has_gdp else None] * len(table), dtype="Int64")
    if source is None:
        table["elasticity"] = lines["elasticity"].groupby(markets.number).mean()
    if isinstance(source, pd.DataFrame) and "importer" in source:
        union = source[source["importer"] == EU].drop(columns="importer")
        copies = union.merge(pd.Series(members_in(lines), name="importer"), how="cross")
        source = pd.concat([source, copies], ignore_index=True).drop_duplicates(MARKET)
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
    elasticity = markets.spread(found)
    if source is None:
        elasticity = lines["elasticity"].fillna(pd.Series(elasticity)).to_numpy()
    origin = filled.lines["elasticity_source"].astype("category").array.take(markets.number)
    lines = with_columns(lines, {"elasticity": elasticity}).assign(elasticity_source=origin)
    return Flows(rows, usable, lines, audit, ledger.to_frame(), filled, markets.number)
