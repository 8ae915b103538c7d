"""What identifies the estimates: the elasticity by what moves the price, and repeatability."""

from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError
from elasticities.estimation.demand import design
from elasticities.estimation.demand.across_goods import statuses
from elasticities.estimation.demand.bootstrap import importer_factors
from elasticities.estimation.demand.changes import by_importer, halves_of_years, yearly_changes
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.demand.good import OK
from elasticities.estimation.demand.moments import Moments, one_slope
from elasticities.estimation.demand.regression import set_up
from elasticities.estimation.demand.settings import Settings
from elasticities.estimation.parallel import one_thread
from elasticities.panel import instruments, origins
from elasticities.panel.model import Panel

SAMPLED_GOODS = 400
COLUMNS = ["source", "elasticity", "se", "ci_low", "ci_high", "first_stage_f", "changes", "chosen"]
_FEWEST_GOODS = 5


def price_sources(fit: Fit, *, max_goods: int = SAMPLED_GOODS) -> pd.DataFrame:
    """Estimate one elasticity for all goods from each source of variation in prices at hand.

    Each row regresses yearly changes in log shares on those in the price, beside the year effects
    of the fit's design. The sources are the unit value; the matched price, after `add_origins`;
    and, as instruments for the fit's price, the importer's real exchange rate and whichever of
    `supplier_deflator`, `exporter_price`, `distance_price` and the fit's own the panel has.

    Args:
        fit: The estimates.
        max_goods: Across importers, use a random sample of whole headings with this many goods.

    Returns:
        One row per `source`: `elasticity`, `se`, `ci_low`, `ci_high`, `first_stage_f`, the number
        of `changes`, and whether it is the one that the fit has `chosen`.
    """
    return sources_table(
        diagnostic_sample(_checked(fit).panel, fit.settings, max_goods), fit.settings
    )


def repeatability(fit: Fit, *, max_goods: int = SAMPLED_GOODS) -> pd.DataFrame:
    """Say how far goods' own, unpooled estimates agree between two halves of the sample.

    The halves are the earlier and later years across goods, and random halves of the importers
    across importers. `max_goods` is as in `price_sources`.

    Returns:
        One row: what the `halves` are, the `goods` estimated in both, and their `rank_correlation`,
        which is empty for under five goods.
    """
    sample = diagnostic_sample(_checked(fit).panel, fit.settings, max_goods)
    return repeatability_table(sample, fit.settings)


def diagnostic_sample(panel: Panel, settings: Settings, max_goods: int) -> Panel:
    """Across goods a chapter must stay whole, and the panel is small, so all of it is used."""
    if settings.across == "goods":
        return panel
    return design.sample_of_headings(panel, max_goods, np.random.default_rng([settings.seed, 3]))


def sources_table(panel: Panel, settings: Settings) -> pd.DataFrame:
    plain = Settings(form="constant", across=settings.across, price=settings.price)
    usable = [name for name in instruments.BUILT_IN if name != instruments.LAGGED]
    if settings.across == "goods":
        usable = [instruments.SUPPLIERS]
    elif instruments.EXCHANGE_RATE not in panel.cells:
        panel = panel.assign(real_exchange_rate=instruments.real_exchange_rate(panel))
    if settings.instrument not in (None, instruments.LAGGED):
        usable.append(str(settings.instrument))
    models = {"unit_value": replace(plain, price="unit_value")}
    if origins.MATCHED in panel.cells:
        models["matched"] = replace(plain, price="matched")
    models |= {name: replace(plain, instrument=name) for name in usable if name in panel.cells}
    chosen = settings.instrument if settings.instrument in models else settings.price
    parts = by_importer(panel.cells).values() if settings.across == "goods" else [panel.cells]
    rows = []
    for source, model in models.items():
        moments, changes = _all_goods(list(parts), model)
        if moments.clusters > 2 and moments.with_price.any():
            slope, shift = one_slope(moments), panel.cells["share"].mean() - 1
            ends = slope.low + shift, slope.high + shift
            row = source, slope.value + shift, slope.se, *ends, slope.first_stage_f, changes
            rows.append((*row, source == chosen))
    return pd.DataFrame(rows, columns=COLUMNS)


def repeatability_table(panel: Panel, settings: Settings) -> pd.DataFrame:
    with one_thread():
        across_goods = settings.across == "goods"
        own = _by_years(panel, settings) if across_goods else _by_importers(panel, settings)
    ranks = pd.DataFrame(own).dropna().rank()
    enough = len(ranks) >= _FEWEST_GOODS and ranks.nunique().min() > 1
    row = {
        "halves": "years" if across_goods else "importers",
        "goods": len(ranks),
        "rank_correlation": ranks[0].corr(ranks[1]) if enough else nan,
    }
    return pd.DataFrame([row])


def _checked(fit: Fit) -> Fit:
    if not isinstance(fit, Fit):
        raise InputError(f"A Fit is needed, not a {type(fit).__name__}. Give a run's .fit.")
    return fit


def _all_goods(parts: list[pd.DataFrame], model: Settings) -> tuple[Moments, int]:
    """Return the sums over all goods and importers by cluster, and the number of changes."""
    products = []
    for cells in parts:
        changes = yearly_changes(cells, model)
        # What the effects absorb leaves only rounding, which must not pass for variation.
        varies = np.abs(changes.net).max(axis=1, initial=0) > 1e-8 * np.abs(changes.raw).max(
            axis=1, initial=0
        )
        cluster = cells["year"].to_numpy()[changes.rows] if len(parts) > 1 else changes.cluster
        products.append(pd.DataFrame((changes.net * changes.net[2]).T * varies[1:].all(), cluster))
    sums = pd.concat(products).groupby(level=0).sum().to_numpy().T[:, None]
    moments = Moments(sums[0], sums[1], sums[2], bool(model.instrument), model.across == "goods")
    return moments, sum(map(len, products))


def _by_years(panel: Panel, settings: Settings) -> Floats:
    def slopes(cells: pd.DataFrame) -> Floats:
        changes = yearly_changes(cells, settings)
        return changes.moments().of_goods(statuses(cells, changes) == OK).slopes()

    return np.vstack(
        [
            np.column_stack([slopes(half) for half in halves_of_years(cells)])
            for cells in by_importer(panel.cells).values()
        ]
    )


def _by_importers(panel: Panel, settings: Settings) -> Floats:
    importers = len(panel.cells["importer"].cat.categories)
    half_of = np.random.default_rng([settings.seed, 4]).permutation(importers) % 2
    in_half = np.eye(2)[:, half_of]
    form, found = FORMS[settings.form], []
    for batch in design.batches(panel, settings, range(design.count_batches(panel))):
        regressions, scales = [], []
        for _, cells in batch:
            regression = set_up(cells, [form.outcome(cells.share)], settings.min_importers)
            if not isinstance(regression, str):
                regressions.append(regression)
                # A translog coefficient grows with the good's size, and would repeat for that.
                scales.append(form.slope(np.array(np.median(cells.share))))
        counts = [in_half[:, each.importers] for each in regressions]
        drawn = zip(regressions, importer_factors(regressions, counts), scales, strict=True)
        found += [regression.coefficient(factors) * scale for regression, factors, scale in drawn]
    return np.reshape(found, (-1, 2))
