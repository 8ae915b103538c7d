"""Summary tables for a paper. They need the package longtable, and nothing else."""

from collections.abc import Iterator
from typing import BinaryIO

import pandas as pd

from elasticities.basics.summary import shown
from elasticities.models.restrictiveness.summary import LOSS_TITLES, RATE_TITLES
from elasticities.reporting.exports.content import Content, one_line

_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these two would be read as part of the line break before them.
        "[": "{[}",
        "*": "{*}",
    }
)
_BY_VALUE = (
    "By value weighs each good by its imports over all the sample's years, whereas a run's "
    "weighted mean takes its share in the years when it was imported"
)


def write(content: Content, stream: BinaryIO) -> None:
    lines = [f"% {note}" for note in (*content.notes(), r"Needs \usepackage{longtable}")]
    for caption, cells in _tables(content):
        lines += _table(f"{caption}. {content.title}.", cells)
    stream.write("\n".join([*lines, ""]).encode())


def _tables(content: Content) -> Iterator[tuple[str, pd.DataFrame]]:
    table = content.table
    own = table[~table["filled"] & ~table.get("extreme", pd.Series(False, table.index))]
    for key in content.keys:
        if key != "good":
            caption = f"Elasticities by {key}, without extreme or filled ones. {_BY_VALUE}"
            yield caption, _described(own, key)
    if content.substitution is not None and content.keys[1] != "good":
        rows, ends = content.substitution, {"Low": "substitution_low", "High": "substitution_high"}
        figures = {"Substitution": "substitution", **ends}
        cells = {title: shown(rows[name], ".2f") for title, name in figures.items()}
        yield "Substitution among origins", pd.DataFrame({"Sector": rows["sector"], **cells})
    if (scores := content.validation) is not None:
        columns = {"Error ratio": "error_ratio", "Low": "ci_low", "High": "ci_high"}
        cells = {title: shown(scores[name], ".3f") for title, name in columns.items()}
        caption = (
            f"Squared error on {content.left_out} left out, over that of an elasticity of minus one"
        )
        yield caption, pd.DataFrame({"Model": scores["model"], **cells})
    if (costs := content.restrictiveness) is not None:
        for caption, names, scale in (
            ("Tariffs and trade restrictiveness, in percent", RATE_TITLES, 100),
            ("The deadweight loss and its parts, in millions of dollars", LOSS_TITLES, 1e-6),
        ):
            cells = {title: shown(costs[name] * scale, "z.2f") for title, name in names.items()}
            yield caption, pd.DataFrame({"Importer": costs["importer"], **cells})


def _described(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    rows = pd.concat(
        [rows.sort_values(key).assign(total=False), rows.assign(total=True, **{key: "All"})]
    )
    groups = rows.assign(weighted=rows["elasticity"] * rows["value"]).groupby(["total", key])
    figures = groups["elasticity"].agg(Mean="mean", SD="std", Median="median")
    figures["By value"] = groups["weighted"].sum() / groups["value"].sum()
    figures["Bound"] = groups["binding_share"].mean()
    cells = figures.apply(shown, pattern="z.2f")
    cells.insert(0, "Number", groups.size().astype("str"))
    return cells.droplevel("total").rename_axis(key.title()).reset_index()


def _table(caption: str, cells: pd.DataFrame) -> list[str]:
    header = " & ".join(map(_escaped, cells.columns)) + r" \\ \hline"
    rows = [
        " & ".join([_escaped(label), *("--" if cell == "-" else f"${cell}$" for cell in numbers)])
        + r" \\"
        for label, *numbers in cells.itertuples(index=False)
    ]
    return [
        "",
        r"{\small",
        rf"\begin{{longtable}}{{l{'r' * (cells.shape[1] - 1)}}}",
        rf"\caption{{{_escaped(caption)}}} \\",
        rf"\hline {header} \endfirsthead",
        rf"\hline {header} \endhead",
        r"\hline \endfoot",
        *rows,
        r"\end{longtable}}",
    ]


def _escaped(text: str) -> str:
    return one_line(text).translate(_ESCAPES)
