"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from elasticities.errors import InputError

Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the table as .csv, .tsv, .xlsx, .parquet or .dta."),
]
AuditFile = Annotated[Path | None, Option(metavar="FILE", help="Write the audit of the cleaning.")]
Concordances = Annotated[
    list[str] | None,
    Option("--concordance", metavar="FILE", help="A table between HS revisions. Can be repeated."),
]
Revision = Annotated[
    str | None,
    Option(metavar="HS1992", help="The revision to convert to. Default: where the tables lead."),
]
SourceRevision = Annotated[
    str | None, Option(metavar="HS2017", help="The revision of files that do not state theirs.")
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADER",
        help="A plain column's header in the file. Can be repeated.",
    ),
]
OnConflict = Annotated[
    str, Option(metavar="refuse|first|last", help="What to do when files disagree.")
]
Rules = Annotated[
    list[str] | None,
    Option(
        "--rule",
        metavar="RULE",
        help="Such as 'add 10% except from CAN': set, add, cut, cap, swiss, fta or expand, then "
        "into IMPORTERS, from PARTNERS, on GOODS, except... Can be repeated.",
    ),
]
Elasticities = Annotated[
    str | None,
    Option(metavar="RUN|TABLE|NUMBER", help="A run folder, a table, or one number for all goods."),
]
DutyType = Annotated[
    str | None, Option(metavar="MFN|AHS|BND|PRF", help="Which rates of a WITS query to use.")
]
Scenario = Annotated[Path | None, Option(metavar="FILE", help="A TOML file of rules.")]
Year = Annotated[int | None, Option(help="The year to use. Default: the latest.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]


def column_map(pairs: list[str] | None) -> dict[str, str]:
    """Read the values of --column."""
    for pair in pairs or []:
        if "=" not in pair:
            raise InputError(
                f"--column {pair} has no '='. Write it as NAME=HEADER, such as good=hs6."
            )
    return dict(pair.split("=", 1) for pair in pairs or [])


def names(given: list[str] | None) -> list[str]:
    """Read an option that can be repeated, or hold several names with commas between."""
    return [name.strip() for text in given or [] for name in text.split(",")]


def number_or_path(text: str | None) -> float | str | None:
    try:
        return text if text is None or Path(text).exists() else float(text)
    except ValueError:
        return text
