"""Options that several commands share."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, get_type_hints

from typer import Option

from elasticities.basics.choices import DEFAULT_ON_CONFLICT, DEFAULT_VALUE_SCALE, OnConflict
from elasticities.cli.delivery import VERBOSE
from elasticities.errors import InputError

Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the table as .csv, .tsv, .xlsx, .parquet or .dta."),
]
AuditFile = Annotated[Path | None, Option(metavar="FILE", help="Write the audit of the cleaning.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADER",
        help="The file's own header for a column. Can be repeated.",
    ),
]
Conflicts = Annotated[
    OnConflict,
    Option(parser=str, metavar="refuse|first|last", help="What to do when files disagree."),
]
Elasticities = Annotated[
    str | None,
    Option(metavar="RUN|TABLE|NUMBER", help="A run folder, a table, or one number for all goods."),
]
DutyType = Annotated[
    str | None, Option(metavar="MFN|AHS|BND|PRF", help="Which rates of a WITS query to use.")
]
Year = Annotated[int | None, Option(help="The year to use. Default: the latest.")]
_Verbose = Annotated[bool, Option("--verbose", help="Print everything, not just a screenful.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]


@dataclass(frozen=True, kw_only=True)
class Group:
    """Flags that several commands take. They are named as the library's arguments are."""

    @property
    def files(self) -> list[str | Path]:
        """The files that these flags name, which no output may replace."""
        kinds = get_type_hints(type(self), include_extras=True)
        named = [value for name, value in vars(self).items() if _names_files(kinds[name]) and value]
        return [file for value in named for file in (value if isinstance(value, list) else [value])]


@dataclass(frozen=True, kw_only=True)
class Reform(Group):
    rules: Annotated[
        list[str] | None,
        Option(
            "--rule",
            metavar="RULE",
            help="Such as 'add 10% except from CAN': set, add, cut, cap, swiss, fta or expand, "
            "then into IMPORTERS, from PARTNERS, on GOODS, except... Can be repeated.",
        ),
    ] = None
    scenario: Annotated[Path | None, Option(metavar="FILE", help="A TOML file of rules.")] = None


@dataclass(frozen=True, kw_only=True)
class Conversion(Group):
    concordances: Annotated[
        list[str] | None,
        Option("--concordance", metavar="FILE", help="Between HS revisions. Can be repeated."),
    ] = None
    revision: Annotated[
        str | None,
        Option(metavar="HS1992", help="The revision to reach. Default: where the tables lead."),
    ] = None
    source_revision: Annotated[
        str | None,
        Option(metavar="HS2017", help="Of files that do not state theirs; or 'by year'."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Cleaning(Group):
    level: Annotated[
        int | None, Option(metavar="DIGITS", help="The level of the HS. Default: 6.")
    ] = None
    drop_estimated_weights: Annotated[
        bool, Option("--drop-estimated-weights", help="Leave out quantities that the UN estimated.")
    ] = False
    drop_incomplete_years: Annotated[
        bool, Option("--drop-incomplete-years", help="Leave out years that lack a month.")
    ] = False
    max_unit_value_ratio: Annotated[
        float | None,
        Option(metavar="RATIO", help="Blank unit values this far from their series' median."),
    ] = None
    on_conflict: Conflicts = DEFAULT_ON_CONFLICT


@dataclass(frozen=True, kw_only=True)
class Customs(Group):
    importer: Annotated[
        str | None, Option(metavar="ISO3", help="The importer of a file that does not name it.")
    ] = None
    value_scale: Annotated[
        float, Option(metavar="NUMBER", help="What its values are in, such as 1000.")
    ] = DEFAULT_VALUE_SCALE
    local_currency: Annotated[
        bool, Option("--local-currency", help="Its values are in the importer's currency.")
    ] = False
    exchange_rates: Annotated[
        str | None,
        Option(metavar="FILE", help="PWT, WDI, or year and per_usd; usd_per_eur for Comext."),
    ] = None
    partner_codes: Annotated[
        str | None, Option(metavar="FILE", help="Its own partner codes, with names or ISO codes.")
    ] = None
    sum_records: Annotated[
        bool, Option("--sum-records", help="Add up its rows for one flow, as by port.")
    ] = False


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each `Group` among a command's parameters as its flags, and add --verbose."""
    parameters, groups = list[Parameter](), dict[str, type]()
    for name, own in signature(command).parameters.items():
        if is_group := isinstance(own.annotation, type) and issubclass(own.annotation, Group):
            groups[name] = own.annotation
        parameters += signature(own.annotation).parameters.values() if is_group else [own]

    parameters.append(
        Parameter("verbose", Parameter.KEYWORD_ONLY, default=False, annotation=_Verbose)
    )

    def call(**given: Any) -> None:
        VERBOSE.set(given.pop("verbose"))
        for name, value in given.items():
            if isinstance(value, Path):  # A quoted ~ gets past the shell, and Windows has none.
                given[name] = Path(os.path.expanduser(value))  # noqa: PTH111
        for name, group in groups.items():
            given[name] = group(**{flag: given.pop(flag) for flag in signature(group).parameters})
        command(**given)

    flat = Signature([each.replace(kind=Parameter.KEYWORD_ONLY) for each in parameters])
    vars(call)["__signature__"] = flat
    call.__name__, call.__doc__ = command.__name__, command.__doc__
    return call


def _names_files(kind: Any) -> bool:
    return bool(kind.__metadata__[0].metavar == "FILE")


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
