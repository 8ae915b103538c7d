"""What a user asks for, and what each publisher's module declares."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from elasticities.errors import InputError
from elasticities.sources.countries.codes import EU, is_country, standard_code
from elasticities.sources.downloads.folder import Visit
from elasticities.sources.downloads.transfer import Key
from elasticities.sources.goods.codes import named_revision


@dataclass(frozen=True)
class Selection:
    """The part of a source to fetch. An empty field means the source's default."""

    version: str = ""
    revision: str = ""
    years: tuple[int, ...] = ()
    importers: tuple[str, ...] = ()
    goods: tuple[str, ...] = ()
    revisions: tuple[str, ...] = ()
    """Those that need a concordance. They follow from the other files."""


@dataclass(frozen=True)
class Publisher:
    """A source. `fetch` saves its files through the visit, or raises a `Failure`."""

    name: str
    address: str
    page: str
    """Where a person can download it."""
    terms: str
    terms_page: str
    fetch: Callable[[Visit, Selection], None]
    options: tuple[str, ...] = ()
    """The fields of a `Selection` that it uses."""
    version: Callable[[str], str] | None = None
    """Checks a version that the user named, and gives the default for ""."""
    key: Callable[[], Key] | None = None
    spec_key: str = ""
    """Where the spec takes files from the website, if they are unlike those of the API."""


def selected(
    revision: str | int | None,
    years: int | tuple[int, int] | None,
    importers: str | Iterable[str] | None,
    goods: str | Iterable[str] | None,
) -> Selection:
    """Check a user's choices, and put them in one form."""
    return Selection(
        revision=named_revision(revision),
        years=_years(years),
        importers=tuple(sorted({_importer(label) for label in listed(importers)})),
        goods=tuple(sorted({_good(code) for code in listed(goods)})),
    )


def listed(given: object) -> list[str]:
    if given is None:
        return []
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [str(item).strip() for item in items]


def _years(years: int | tuple[int, int] | None) -> tuple[int, ...]:
    texts = listed(years)
    span = [int(text) for text in texts if re.fullmatch(r"(19|20)\d\d", text)]
    if len(span) != len(texts) or len(span) > 2 or span != sorted(span):
        raise InputError(
            f"years (--years) is {'-'.join(texts)}. Give one year, or the first and the last, "
            "such as 2000-2019."
        )
    return (span[0], span[-1]) if span else ()


def _importer(label: str) -> str:
    code = standard_code(label)
    if not is_country(code) and code != EU:
        raise InputError(f"The importer '{label}' is no country. Give its ISO code, such as KEN.")
    return code


def _good(code: str) -> str:
    if not re.fullmatch(r"([0-9]{2}){1,3}", code):
        raise InputError(
            f"The good '{code}' is no code of the HS. Give 2, 4 or 6 digits, with any leading zero."
        )
    return code
