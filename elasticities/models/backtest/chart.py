"""The response over time, and predictions against what happened."""

import io
from typing import TYPE_CHECKING, Any

import pandas as pd

from elasticities.basics.charts import BLUE, GREEN, GREY, ORANGE, new_axes
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.models.backtest.maths.markets import ALL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS, _MARKERS = (BLUE, ORANGE, GREEN, GREY), "os^Dv"
_MOST_NAMED = 4
# Inside the axes, a legend's marks would pass for points.
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 4}


def responses(table: pd.DataFrame, base: int, ax: "Axes | None") -> "Axes":
    ax = new_axes(ax)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.axvline(base, color=GREY, linestyle=":", linewidth=1)
    for rows, colour, label in (
        (table[table["year"] < base], GREY, "before: a check on trends"),
        (table[table["year"] > base], BLUE, "after the change"),
    ):
        if len(rows):
            ax.vlines(rows["year"], rows["ci_low"], rows["ci_high"], color=colour)
            ax.plot(rows["year"], rows["substitution"], "o", color=colour, label=label)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=f"Year (the base is {base})", ylabel="Substitution, with its 95% interval")
    ax.legend(**_BELOW)
    return ax


def predictions(binned: pd.DataFrame, year: int, ax: "Axes | None") -> "Axes":
    if year not in set(binned["year"]):
        years = listing(binned["year"].unique(), 40)
        raise InputError(f"Nothing is predicted for {year!r}. Choose from {years}.")
    ax = _against(binned[binned["year"] == year], "predicted", "actual", ax)
    ax.set(
        xlabel=f"Predicted change in log value to {year}, net of the effects",
        ylabel="Actual, as a mean over a group of flows",
    )
    return ax


def shares(markets: pd.DataFrame, year: int, ax: "Axes | None") -> "Axes":
    """Draw each origin's change in its share of the market, by SMART and in fact."""
    rows = markets[(markets["year"] == year) & (markets["exporter"] != ALL)]
    rows = rows.assign(
        x=100 * (rows["predicted_share"] - rows["base_share"]),
        y=100 * (rows["actual_share"] - rows["base_share"]),
    )
    ax = _against(rows, "x", "y", ax)
    first = rows.drop_duplicates("exporter")
    for name, x, y in first.loc[
        first["y"].abs().nlargest(_MOST_NAMED).index, ["exporter", "x", "y"]
    ].to_numpy():
        ax.annotate(name, (x, y), (5, 4), textcoords="offset points", size=8, parse_math=False)
    ax.set(xlabel=f"SMART's change in an origin's share to {year}, points", ylabel="Actual")
    return ax


def as_png(
    table: pd.DataFrame, binned: pd.DataFrame, markets: pd.DataFrame | None, base: int, year: int
) -> bytes:
    """Draw the charts side by side, with no display."""
    from matplotlib.figure import Figure

    panels = 2 if markets is None else 3
    figure = Figure(figsize=(5.5 * panels, 4.6), layout="constrained")
    axes = figure.subplots(1, panels)
    responses(table, base, axes[0])
    if year in set(binned["year"]):
        predictions(binned, year, axes[1])
    if markets is not None:
        shares(markets, year, axes[2])
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()


def _against(rows: pd.DataFrame, x: str, y: str, ax: "Axes | None") -> "Axes":
    """Draw a series for each candidate, and the line on which a perfect one would lie."""
    ax = new_axes(ax)
    ax.axline((0, 0), slope=1, color=GREY, linestyle=":", linewidth=1)
    for number, (name, own) in enumerate(rows.groupby("candidate", sort=False)):
        colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
        ax.plot(own[x], own[y], marker, color=colour, label=f" {name}".replace("$", r"\$"))
    ax.legend(**_BELOW)
    return ax
