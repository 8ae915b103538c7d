"""Any publisher's code or name for a country, to ISO3."""

import re
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import mapped, recode, replaced
from elasticities.files.layout import plain_name
from elasticities.files.table import Table, as_whole
from elasticities.sources.countries import names

WORLD = "WLD"
EU = "EUN"
UNSPECIFIED = "unspecified"

_FORMER = "former "
# ISO 3166 leaves these to its users, and the simulator names its countries from them.
_USER_ASSIGNED = re.compile(r"X[A-Z]{2}|Q[M-Z][A-Z]|AA[A-Z]|ZZ[A-Z]")
# Other brackets can change the country, as in "Sudan (South)" and "China (Taiwan)".
_REMARK = re.compile(r"\((incl|excl|overseas|from |until |since |US\)|[^)]*\d{4}).*", re.IGNORECASE)
_DEPENDENCY = re.compile(
    r"( and dependencies)? *\((UK|USA?|NZ|France|Denmark|Netherlands|Norway|Australia)\)$", re.I
)
_ABBREVIATIONS = {"st": "saint", "rep": "republic", "dem": "democratic", "the": ""} | {
    **dict.fromkeys(("isds", "isl"), "islands"),
    **dict.fromkeys(("fmr", "fm"), "former"),
    **dict.fromkeys(("terr", "ter"), "territory"),
}
# Eurostat writes these as EXT_EU27_2020, EU27_2020_EXTRA or EU28.
_BLOC_TOTAL = re.compile(
    r"(?:(int|ext)(?:ra)?)?(eu|europeanunion|ea|euroarea)(?:(\d\d)(\d{4})?)?(?:(int|ext)ra)?"
)


@lru_cache(maxsize=4096)
def standard_code(label: str) -> str:
    """Return the ISO3 code, `WORLD` or `EU`. Other groups and unknown labels come back as given."""
    for key in _keys(label):
        if key in _directory():
            return _directory()[key]
        if (total := _BLOC_TOTAL.fullmatch(key)) and (total[1] or total[5]):
            return _bloc_code(total)
        if re.fullmatch(r"(eu|europeanunion)\d+\w*", key):
            return EU
    return label


@lru_cache(maxsize=4096)
def partner_code(label: str) -> str:
    """Return a partner as flows know it. The World is "", and totals keep their definition."""
    code, key = standard_code(label), _key(label)
    if is_former(label):  # It and its successor can both be partners in the year of the change.
        return f"{_FORMER}{code}"
    if code == EU and (total := _BLOC_TOTAL.fullmatch(key)) and total[3]:
        return _bloc_code(total)
    return "" if code == WORLD else _areas().get(key, code)


def origin_code(partner: str) -> str:
    """Return a `partner_code` as a table of flows shows it."""
    return partner.removeprefix(_FORMER) or UNSPECIFIED


def bloc_total(code: str) -> tuple[bool, str] | None:
    """For a total inside or outside the EU or the euro area, say if it is inside, and of which."""
    total = re.fullmatch(r"(intra-|extra-)?(E[UA](?:\d[\d_]*)?)", "EU" if code == EU else code)
    return (total[1] != "extra-", total[2]) if total else None


def is_area(code: str) -> bool:
    """Tell whether a partner holds trade of no country, as bunkers and "Areas, nes" do."""
    return code in names.AREAS or bool(re.match(names.AREA_PATTERN, _key(code)))


def is_unplaced(partner: str) -> bool:
    """Tell whether a `partner_code` is unknown, and so may be a total of other partners."""
    code = origin_code(partner)
    return not (is_country(code) or is_group(code) or is_area(code))


def is_country(code: str) -> bool:
    """Tell whether a standard code stands for one country."""
    return code in _countries() or bool(_USER_ASSIGNED.fullmatch(code))


@lru_cache(maxsize=4096)
def is_group(code: str) -> bool:
    """Tell whether a standard code stands for several countries."""
    key = _key(code)
    return (
        code == WORLD
        or bloc_total(code) is not None
        or key in _groups()
        or bool(re.match(names.GROUP_PATTERN, key))
    )


@lru_cache(maxsize=4096)
def is_former(label: str) -> bool:
    """Tell whether a label names a former state that is read as its successor."""
    return any(key in _former_states() for key in _keys(label))


def tariff_reporter(code: str, year: int) -> str:
    """TRAINS kept the number of Serbia and Montenegro for Serbia, when they parted in 2006."""
    return "SRB" if code == "SCG" and year >= 2006 else code


def eu_members(year: int) -> list[str]:
    """List the countries that applied the EU's tariff for all or part of a year."""
    return sorted(
        code for code, (first, last) in names.EU_MEMBERSHIP.items() if first <= year <= last
    )


def best_labels(table: Table, *fields: str) -> pd.Series:
    """From a code, an ISO3 and a name, say, take in each row the first that can be placed."""
    present = [name for name in fields if name in table]
    labels = table.text(present[0])
    for name in present[1:]:
        other = table.text(name)
        unplaced = ~mapped(labels, _is_placed, np.bool_) & (other != "").to_numpy()
        labels = replaced(labels, unplaced, other)
    table.refuse(labels == "", present[0], "is empty", _EMPTY_REMEDY)
    return labels


_EMPTY_REMEDY = "Name the country. (Namibia's code, NA, is often lost this way: write NAM.)"


def country_column(table: Table, *fields: str) -> pd.Series:
    """Return standard codes from the best of the given fields."""
    return recode(best_labels(table, *fields), standard_code)


def only_countries(frame: pd.DataFrame, column: str, audit: Audit, *, warn: bool) -> pd.DataFrame:
    """Remove groups, and list the labels that are no country.

    Such a label is removed from a publisher's file. In a plain table it is the user's own, and
    may match their other tables, so it stays.
    """
    groups = mapped(frame[column], is_group, np.bool_)
    labels = frame[column]
    frame = audit.tally(frame, groups, "groups of countries", labels, "{every}", action="removed")
    unknown = ~mapped(frame[column], is_country, np.bool_)
    if not unknown.any():
        return frame
    own = unknown & frame["plain"].to_numpy()
    rule = "country codes that are not ISO, kept as written"
    audit.tally(frame, own, rule, frame[column], warn=warn)
    rule = "unmatched country codes"
    return audit.tally(frame, unknown & ~own, rule, frame[column], action="removed", warn=warn)


def _bloc_code(total: re.Match[str]) -> str:
    side = {"int": "intra-", "ext": "extra-", None: ""}[total[1] or total[5]]
    bloc = "EU" if total[2] in ("eu", "europeanunion") else "EA"
    return side + bloc + "_".join(filter(None, total.group(3, 4)))


def _is_placed(label: str) -> bool:
    code = standard_code(label)
    return is_country(code) or is_group(code)


def _key(label: str) -> str:
    if (number := as_whole(label)).isdecimal():
        return number
    words = re.split(r"[\s,.()]+", label.casefold())
    return plain_name("".join(_ABBREVIATIONS.get(word, word) for word in words))


def _keys(label: str) -> list[str]:
    """Try the label, then without a remark in brackets, then with mis-decoded accents mended."""
    forms = [label, _REMARK.sub("", label), _DEPENDENCY.sub("", label)]
    with suppress(UnicodeError):
        forms.append(label.encode("cp1252").decode())
    return [_key(form) for form in forms]


def _split(table: dict[str, str]) -> dict[str, str]:
    return {_key(text): code for code, texts in table.items() for text in texts.split("|")}


@cache
def _former_states() -> dict[str, str]:
    return _split(names.FORMER_STATES)


@cache
def _areas() -> dict[str, str]:
    return _split({name: f"{name}|{others}" for name, others in names.AREAS.items()})


@cache
def _groups() -> set[str]:
    return {_key(text) for text in names.GROUP_SPELLINGS.split("|")}


@cache
def _countries() -> set[str]:
    return set(_directory().values()) - {WORLD, EU}


@cache
def _directory() -> dict[str, str]:
    import pycountry

    attributes = ("alpha_2", "alpha_3", "numeric", "name", "official_name", "common_name")
    directory = {
        _key(text): country.alpha_3
        for country in pycountry.countries
        for text in (dict(country).get(attribute) for attribute in attributes)
        if text
    }
    directory |= {_key(code): code for code in names.OTHER_SPELLINGS}
    directory |= _split(names.OTHER_SPELLINGS) | _former_states()
    return directory | _split({WORLD: names.WORLD_SPELLINGS, EU: names.EU_SPELLINGS})
