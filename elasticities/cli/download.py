"""The command that fetches the publishers' files."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import elasticities as el
from elasticities.cli.delivery import delivery
from elasticities.cli.options import Quiet
from elasticities.errors import RESUME, InputError


def download(
    sources: Annotated[
        list[str],
        Argument(metavar="SOURCE...", help="Any of baci, wdi, pwt, tariffs and comtrade."),
    ],
    to: Annotated[Path, Option(metavar="DIR", help="The folder for the files and their spec.")],
    url: Annotated[
        str | None, Option(metavar="BASE", help="A mirror, in place of the publishers' addresses.")
    ] = None,
    version: Annotated[
        list[str] | None,
        Option(metavar="SOURCE=VERSION", help="Another release: baci=202501, pwt=11.0."),
    ] = None,
    revision: Annotated[
        str | None, Option(metavar="HS", help="BACI's revision of the HS. Default: HS1992.")
    ] = None,
    years: Annotated[
        str | None,
        Option(
            metavar="FIRST-LAST",
            help="Comtrade's years (default: the last ten). Tariffs are the latest within them.",
        ),
    ] = None,
    importer: Annotated[
        list[str] | None,
        Option(metavar="ISO3,...", help="For Comtrade and tariffs. Default: all."),
    ] = None,
    good: Annotated[
        list[str] | None,
        Option(metavar="CODE,...", help="Chapters, headings or goods, for Comtrade. Default: all."),
    ] = None,
    refresh: Annotated[bool, Option("--refresh", help="Fetch again what is there.")] = False,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="Try again after this long a silence.")
    ] = 120,
    quiet: Quiet = False,
) -> None:
    """Fetch trade, country and tariff files from their publishers, and write a spec for them.

    If it is stopped, the same command resumes. Comtrade needs a key in the environment variable
    COMTRADE_API_KEY.
    """
    span: Any = None if years is None else tuple(re.split(r"[-:]", years))
    try:
        with delivery(bars=False) as results:
            downloads = el.download(
                sources,
                to,
                url=url,
                versions=_versions(version or []),
                revision=revision,
                years=span,
                importers=_split(importer),
                goods=_split(good),
                refresh=refresh,
                timeout=timeout,
                progress=not quiet,
            )
            results.show(downloads.summary())
    except KeyboardInterrupt:
        print(f"Stopped. {RESUME}", file=sys.stderr)
        raise Exit(130) from None


def _split(lists: list[str] | None) -> list[str]:
    return [item for text in lists or [] for item in text.split(",")]


def _versions(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if not re.fullmatch(r"[^=]+=[^=]+", pair):
            raise InputError(f"--version is '{pair}'. Name the source too, as in baci=202501.")
    return dict(pair.lower().split("=") for pair in pairs)
