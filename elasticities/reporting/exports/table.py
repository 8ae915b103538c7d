"""A fit's elasticities on another model's importers and goods."""

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit, coefficient_rows
from elasticities.estimation.formulas import mirrored_interval
from elasticities.estimation.pooling import OWN, POOLED
from elasticities.files.paths import Sources
from elasticities.models.common.maths.filling import Filled, fill_elasticities, from_other_importers
from elasticities.models.common.maths.prediction import predicted_imports
from elasticities.models.common.schedules import grouped
from elasticities.sources.goods import revisions

_ROWS_AT_ONCE = 20_000
_OWN_COLUMNS = ["se", "ci_low", "ci_high", "extreme"]


def cells_of(fit: Fit, audit: Audit, *, grid: bool) -> tuple[pd.DataFrame, Filled]:
    """Return the estimates, or the whole `grid`. `line` is each one's row in `Filled`."""
    cells, years = fit.elasticities, fit.panel.cells["year"]
    countries = fit.panel.countries[fit.panel.countries["year"].between(years.min(), years.max())]
    gdp = countries.groupby("country")["gdp"].mean()
    # The mean share is over the years with imports, and the others had next to none.
    observed = fit.panel.cells.groupby("importer")["year"].nunique().rename(str)
    yearly = cells["importer"].map(gdp / observed)
    cells = cells.assign(value=-cells["share"] * cells["years"] * yearly)
    audit.record("read", "read", len(cells), cells["value"].sum())
    if not grid:
        detail = f"{cells['positive'].sum():,} of {len(cells):,}. grid (--grid) fills them in"
        cells = audit.remove(
            cells, cells["positive"], "estimates flagged as positive", detail=detail, warn=True
        )
    else:
        audit.note(cells, cells["positive"], "positive estimates, replaced by filling", warn=True)
        importers = pd.DataFrame({"importer": sorted(fit.panel.cells["importer"].unique())})
        every = importers.merge(fit.goods[["good"]].drop_duplicates(), how="cross")
        audit.merged("cells that complete the grid", len(cells), len(every))
        cells = every.merge(cells, how="left").fillna({"value": 0.0})
    lines = cells[["importer", "good", "value"]].reset_index(drop=True)
    lines = lines.assign(year=0, tariff=0.0, gdp=lines["importer"].map(gdp))
    if grid:  # At a share of nothing, a_nn / s would give every gap the good's most extreme value.
        lines["value"] = predicted_imports(lines, fit.elasticities).fillna(lines["value"])
    filled = from_other_importers(fill_elasticities(lines, fit))
    cells = cells.reset_index(drop=True)
    estimated = cells["positive"].eq(False)
    source = cells["source"].where(estimated, filled.lines["elasticity_source"])
    rows = coefficient_rows(fit, cells["importer"], cells["good"])
    binds = fit.goods["constraint_binds"].eq(True).to_numpy()[rows] & (rows >= 0)
    table = cells[["importer", "good", "value"]].join(cells[_OWN_COLUMNS].where(estimated))
    return table.assign(
        elasticity=filled.lines["elasticity"],
        source=source,
        filled=~source.isin([OWN, POOLED]),
        binding_share=binds * 1.0,
        line=table.index,
    ), filled


def in_revision(
    cells: pd.DataFrame,
    tables: revisions.Concordances,
    files: Sources | None,
    source: str,
    audit: Audit,
) -> pd.DataFrame:
    """Give each cell its codes in the target revision, with its value divided among them."""
    if not source:
        raise InputError(
            "The run does not say which HS revision its goods are in. "
            "State it with source_revision (--source-revision)."
        )
    route = tables.route(source)
    if route is None and (route := tables.reversed().route(source)) is not None:
        # A conversion table gives each later code one earlier one, and so misses some of those.
        others = route if files is None else revisions.correlations(files, source, tables.target)
        route = pd.concat([route, others[~others["old"].isin(route["old"])]], ignore_index=True)
        route = route.assign(split=route["split"] / route.groupby("old")["split"].transform("sum"))
        detail = "a code's imports are divided equally among the codes that come from it"
        audit.record("concordances read backward", "noted", 0, detail=detail)
    if route is None:
        raise InputError(
            f"The run is in {source}, and no concordance links it to {tables.target}. "
            "Give the UN's conversion table for that pair (--concordance)."
        )
    lost = ~cells["good"].isin(route["old"])
    if lost.all():
        raise InputError(
            f"The concordance has none of the goods, such as {listing(cells['good'].unique(), 3)}. "
            "It converts six-digit codes: check the run's level and revision."
        )
    detail = f"{listing(cells.loc[lost, 'good'].unique())} ({share_of_trade(cells, lost)})"
    cells = audit.remove(
        cells,
        lost,
        f"goods that the concordances do not link to {tables.target}",
        detail=detail,
        warn=True,
    )
    parts = cells.merge(route, left_on="good", right_on="old")
    audit.merged("cells split by a concordance", len(cells), len(parts))
    parts = parts.assign(good=parts["new"], value=parts["value"] * parts["split"])
    return parts.drop(columns=list(route))


def combined(cells: pd.DataFrame, filled: Filled, keys: list[str], audit: Audit) -> pd.DataFrame:
    """Return import-weighted means by `keys`.

    Extreme estimates count only where there is nothing else, and then cells with no imports.
    """
    groups, labels = grouped(cells, keys)
    audit.merged("cells averaged by imports", len(cells), groups.count)
    value = cells["value"].to_numpy()
    weights = np.ones(len(cells))
    for better in (value, np.where(cells["extreme"].eq(True), 0, value)):
        weights = np.where(groups.spread(groups.sum(better)) > 0, better, weights)
    weights = groups.shares(weights)
    audit.note(cells, (weights == 0) & (value > 0), "extreme estimates, left out of means")
    counted = weights > 0
    parts = groups.sum(counted)
    first = cells[counted].iloc[np.unique(groups.number[counted], return_index=True)[1]]
    first = first.reset_index(drop=True)
    estimates = groups.sum(counted & ~cells["filled"].to_numpy())

    def mean(name: str) -> pd.Series:
        return pd.Series(groups.sum(weights * cells[name].to_numpy()))

    table = labels.astype("str").assign(
        elasticity=first["elasticity"].where(parts == 1, mean("elasticity")),
        **{name: first[name].where(parts == 1) for name in ("se", "ci_low", "ci_high")},
        value=groups.sum(value),
        filled=estimates == 0,
        source=first["source"].where(parts == 1, "mean"),
        estimates=estimates.astype(np.int64),
        binding_share=mean("binding_share").round(12),
        extreme=first["extreme"].eq(True),
    )
    ends = table[["ci_low", "ci_high"]].to_numpy(np.float64).T.copy()
    means = np.flatnonzero((parts > 1) & (estimates > 0))
    places = groups.number[counted], cells["line"].to_numpy()[counted]
    matrix = sparse.csr_array((weights[counted], places), shape=(groups.count, len(filled.lines)))
    for start in range(0, len(means) if filled.deviations.shape[1] else 0, _ROWS_AT_ONCE):
        rows = means[start : start + _ROWS_AT_ONCE]
        estimate = table["elasticity"].to_numpy()[rows]
        low, high = mirrored_interval(estimate[:, None] + filled.shifts(matrix[rows]), estimate)
        ends[:, rows] = low, np.minimum(high, 0)
    if lacking := np.isnan(ends[0, means]).sum():
        detail = f"{lacking:,}. They need a run with draws, and no good whose interval is unbounded"
        audit.record("means without an interval", "noted", lacking, detail=detail, warn=True)
    return table.assign(ci_low=ends[0], ci_high=ends[1])
