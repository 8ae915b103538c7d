"""The paper's figures. Each draws on the axes given, or on new ones, and returns them."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from elasticities.basics.charts import BLUE, GREEN, GREY, ORANGE, new_axes
from elasticities.errors import InputError
from elasticities.estimation.demand import doubts
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.patterns import importer_table, importer_traits
from elasticities.stored.run import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS, _MOST_NAMED = 60, 6


def plot_density(fit: Fit | StoredRun, ax: "Axes | None" = None) -> "Axes":
    """Draw the distribution of the elasticities, apart from those that the constraint set.

    It is a histogram, since a smooth density would spread out the pile that the constraint makes.
    """
    rows = _fit(fit).elasticities
    low, high = rows["elasticity"].quantile([0.025, 0.975])
    edges = np.linspace(min(low, -2), max(high, 0), _BINS + 1)
    scale = len(rows) * (edges[1] - edges[0])
    free, both = (
        np.histogram(part, edges)[0] / scale
        for part in (rows["elasticity"][~rows["constraint_binds"]], rows["elasticity"])
    )
    ax = new_axes(ax)
    ax.stairs(free, edges, fill=True, color=BLUE, label="estimated freely")
    if rows["constraint_binds"].any():
        ax.stairs(
            both, edges, baseline=free, fill=True, color=ORANGE, label="set by the constraint"
        )
        ax.legend(frameon=False, loc="upper left")
    ax.locator_params(axis="x", nbins=6)
    ax.axvline(-1, color=GREY, linestyle=":", linewidth=1)
    beyond = 1 - rows["elasticity"].between(edges[0], edges[-1]).mean()
    ax.set(
        xlabel="Elasticity" + f" ({beyond:.1%} lie beyond the axis)" * bool(beyond),
        ylabel="Density",
    )
    return ax


def plot_size(fit: Fit | StoredRun, ax: "Axes | None" = None) -> "Axes":
    """Draw each importer's mean elasticity against its GDP, with the least-squares line."""
    return _against(_fit(fit), "log GDP", "GDP, US dollars", ax)


def plot_income(fit: Fit | StoredRun, ax: "Axes | None" = None) -> "Axes":
    """Draw each importer's mean elasticity against its GDP a head, with the least-squares line."""
    return _against(_fit(fit), "log GDP per head", "GDP a head, US dollars", ax)


def plot_price_sources(table: pd.DataFrame | StoredRun, ax: "Axes | None" = None) -> "Axes":
    """Draw the all-goods elasticity by what moves the price, from a run or `price_sources`."""
    rows = getattr(table, "price_sources", table)
    if not isinstance(rows, pd.DataFrame) or "first_stage_f" not in rows or rows.empty:
        raise InputError("This plot needs what price_sources returns, or a run that has it.")
    strong = doubts.strong(rows)
    # A weak instrument's interval can be endless, so it runs off the axis.
    left, right = strong["ci_low"].min(), strong["ci_high"].max()
    left, right = np.nanmin([left, -1.3]) - 0.1, np.nanmax([right, 0]) + 0.1
    ax, places = new_axes(ax), -np.arange(len(rows))
    colours = np.where(rows.index.isin(strong.index), np.where(rows["chosen"], ORANGE, BLUE), GREY)
    low, high = (rows[name].clip(left, right) for name in ("ci_low", "ci_high"))
    ax.hlines(places, low, high, colors=colours.tolist(), linewidth=2)
    ax.scatter(rows["elasticity"], places, s=30, c=colours.tolist(), zorder=3)
    names = [
        textwrap.fill(doubts.label(source).removeprefix("the "), 18)
        + ("" if np.isnan(strength) else f"\n(F = {strength:,.0f})")
        for source, strength in zip(rows["source"], rows["first_stage_f"], strict=True)
    ]
    ax.set_yticks(places, names, parse_math=False)
    ax.axvline(-1, color=GREY, linestyle=":", linewidth=1)
    ax.set(xlim=(left, right), ylim=(0.5 - len(rows), 0.5), xlabel="Elasticity for all goods")
    ax.locator_params(axis="x", nbins=6)
    return ax


def plot_tri(table: pd.DataFrame | StoredRun, ax: "Axes | None" = None) -> "Axes":
    """Draw the TRI against the weighted tariff, from a run or what `restrictiveness` returns."""
    rows = _costs(table)
    x, y = 100 * rows["weighted_tariff"], 100 * rows["tri"]
    ax = new_axes(ax)
    if "tri_low" in rows:
        ax.vlines(
            x, 100 * rows["tri_low"], 100 * rows["tri_high"], color=BLUE, alpha=0.4, linewidth=1
        )
    ax.scatter(x, y, s=18, color=BLUE)
    ax.axline((0, 0), slope=1, color=GREY, linestyle=":", linewidth=1)
    ax.set(xlabel="Import-weighted tariff, %", ylabel="TRI, %")
    ax.set(xlim=(min(0, x.min()), 1.2 * x.max() + 0.1), ylim=(0, None))
    _name(ax, x, y, (y - x).sort_values(ascending=False).index)
    return ax


def plot_losses(
    table: pd.DataFrame | StoredRun, ax: "Axes | None" = None, *, most: int = 15
) -> "Axes":
    """Draw the three parts of the `most` largest deadweight losses, as shares of each."""
    rows = _costs(table)
    rows = rows[rows["dwl"] > 0].nlargest(most, "dwl").iloc[::-1]
    if rows.empty:
        raise InputError("There is no loss to draw: every tariff is zero.")
    ax, places = new_axes(ax), np.arange(len(rows))
    right, left = np.zeros((2, len(rows)))
    for part, colour in (("average", BLUE), ("variance", ORANGE), ("covariance", GREEN)):
        share = (100 * rows[f"dwl_{part}"] / rows["dwl"]).to_numpy()
        ax.barh(places, share, left=np.where(share < 0, left, right), color=colour, label=part)
        right, left = right + np.maximum(share, 0), left + np.minimum(share, 0)
    ax.set_yticks(
        places,
        [f"{name}  {_dollars(loss)}" for name, loss in rows["dwl"].items()],
        parse_math=False,
    )
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_xlabel("Share of the deadweight loss, %")
    ax.legend(
        frameon=False,
        ncols=3,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        columnspacing=1,
        handlelength=1,
    )
    return ax


def _against(fit: Fit, trait: str, label: str, ax: "Axes | None") -> "Axes":
    traits = importer_traits(fit).reindex(columns=[trait])
    rows = traits.join(importer_table(fit).set_index("importer")["mean"]).dropna()
    if rows.empty:
        raise InputError("The country data has no population. Add it, and estimate again.")
    logs, mean = rows[trait], rows["mean"]
    slope = mean.cov(logs) / logs.var() if logs.nunique() > 1 else 0.0
    line = mean.mean() + slope * (logs - logs.mean())
    ends = logs.sort_values().index[[0, -1]]
    ax, level = new_axes(ax), logs.map(np.exp)
    ax.scatter(level, mean, s=14, color=BLUE, alpha=0.7, linewidths=0)
    ax.plot(level[ends], line[ends], color=ORANGE)
    ax.set(xscale="log", xlabel=label, ylabel="Mean elasticity")
    if logs.max() - logs.min() < np.log(300):
        ax.xaxis.get_major_locator().set_params(subs=(1, 3))  # type: ignore[call-arg]
    ax.xaxis.set_major_formatter(lambda dollars, _: _dollars(dollars)[1:])
    ax.minorticks_off()
    _name(ax, level, mean, (mean - line).abs().sort_values(ascending=False).index)
    return ax


def _name(ax: "Axes", x: pd.Series, y: pd.Series, order: Iterable[str]) -> None:
    """Label the first few points in `order` whose labels would not overlap."""
    ax.autoscale_view()
    placed = list[np.ndarray]()
    for name in order:
        point = (ax.transData - ax.transAxes).transform((x[name], y[name]))
        if all((np.abs(point - other) > (0.1, 0.06)).any() for other in placed):
            style = {"xytext": (4, 2), "textcoords": "offset points", "fontsize": "small"}
            ax.annotate(name, (x[name], y[name]), parse_math=False, **style)  # type: ignore[arg-type]
            placed.append(point)
        if len(placed) == _MOST_NAMED:
            return


def _dollars(amount: float) -> str:
    units = [(1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"), (1.0, "")]
    scale, unit = next((unit for unit in units if amount >= 0.9995 * unit[0]), units[-1])
    return f"${amount / scale:.3g}{unit}"


def _fit(source: Fit | StoredRun) -> Fit:
    fit = getattr(source, "fit", source)
    if not isinstance(fit, Fit):
        raise InputError("This plot needs estimates. Give a fit, or a run from load_run.")
    return fit


def _costs(source: pd.DataFrame | StoredRun) -> pd.DataFrame:
    """Return the groups that have an index, each named by its labels."""
    table = getattr(source, "restrictiveness", source)
    if not isinstance(table, pd.DataFrame) or not {"simple_tariff", "tri"} <= set(table):
        raise InputError("This plot needs a run with tariffs, or what restrictiveness returns.")
    labels = table.iloc[:, : list(table).index("simple_tariff")]
    if (
        labels.shape[1] > 1
        and "year" in labels
        and not labels.drop(columns="year").duplicated().any()
    ):
        labels = labels.drop(columns="year")
    rows = table.set_axis(labels.astype("str").fillna("-").agg(" ".join, axis="columns")).dropna(
        subset="tri"
    )
    if rows.empty:
        raise InputError("No group has a TRI to draw. See the column 'coverage'.")
    return rows
