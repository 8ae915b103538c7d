"""Gains, and the errors of a representative consumer, from the poorest group to the richest."""

import io
from typing import TYPE_CHECKING

import pandas as pd

from elasticities.basics.choices import check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "gain": "Gain, % of income",
    "error_cobb_douglas": "Cobb-Douglas gain less the group's, points",
    "error_nonhomothetic": "Non-homothetic gain less the group's, points",
}


def by_group(
    gains: pd.DataFrame,
    experiment: str | None = None,
    column: str = "gain",
    simulated: bool = False,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a line per country. The three with the widest range are named, and reversals marked."""
    experiments = list(gains["experiment"].unique())
    experiment = experiments[0] if experiment is None else experiment
    check_choice("experiment", experiment, experiments)
    check_choice("column", column, list(_LABELS))
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    rows = gains[gains["experiment"] == experiment]
    rank = rows.groupby("country")["population_share"].cumsum() - rows["population_share"] / 2
    rows = rows.assign(x=100 * rank, y=100 * rows[column])
    countries = rows.groupby("country")
    named = (countries["y"].max() - countries["y"].min()).nlargest(3).index
    ax.axhline(0, color="black", linewidth=0.6)
    for country, line in countries:
        if country in named:
            ax.plot(line["x"], line["y"], marker=".", label=str(country), zorder=3)
        else:
            ax.plot(line["x"], line["y"], marker=".", markersize=2, color="0.7", linewidth=0.7)
    if column != "gain" and len(wrong := rows[rows[column.replace("error", "reversal")]]):
        style = {"facecolors": "none", "edgecolors": "crimson", "label": "wrong sign"}
        ax.scatter(wrong["x"], wrong["y"], s=22, marker="s", zorder=4, **style)  # type: ignore[arg-type]
    ax.set_title(experiment + " (simulated data)" * simulated, parse_math=False)
    ax.set(xlabel="Percentile of income in the country", ylabel=_LABELS[column], xlim=(0, 100))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, frameon=False)
    return ax


def as_png(gains: pd.DataFrame, simulated: bool) -> bytes:
    """Draw a row of charts for each experiment, with no display."""
    from matplotlib.figure import Figure

    experiments = gains["experiment"].unique()
    figure = Figure(figsize=(14, 4.5 * len(experiments)), layout="constrained")
    grid = figure.subplots(len(experiments), len(_LABELS), squeeze=False)
    for experiment, row in zip(experiments, grid, strict=True):
        for column, ax in zip(_LABELS, row, strict=True):
            by_group(gains, experiment, column, simulated, ax=ax)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()
