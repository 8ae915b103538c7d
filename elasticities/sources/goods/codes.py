"""Codes of the Harmonized System (HS) and its revisions, as they survive a spreadsheet."""

import re
from collections.abc import Callable

import pandas as pd

from elasticities.basics.categories import recode
from elasticities.errors import InputError
from elasticities.files.table import Table, without_exponent

REVISION_YEARS = (1992, 1996, 2002, 2007, 2012, 2017, 2022)
NOT_HS = "not HS"

_AS_FLOAT = re.compile(r"(\d+)[.,]0")
_DOTTED = re.compile(r"(\d{3,4})[.,](\d{1,2})")
_IN_PAIRS = re.compile(r"(\d{4}|\d\d[. -]\d\d)([. -]\d\d(\d\d)?)+|\d\d\.\d\d")
_WITH_THOUSANDS = re.compile(r"\d{1,3}[,. '\xa0]\d{3}")


def good_column(table: Table, name: str = "good", *, own_codes: bool = False) -> pd.Series:
    """Return codes with their leading zeros and without dots. Words stay as they are.

    With `own_codes`, a column with no code of five digits or more is not HS6. It gets zeros only
    if it has three digits beside four, as headings do after a spreadsheet.
    """
    labels = table.text(name, required=True)
    codes = recode(labels, _digits(labels.cat.categories.tolist()))
    if own_codes and not has_hs6(codes):
        lengths = {len(code) if code.isdigit() else 0 for code in codes.cat.categories.tolist()}
        if lengths != {3, 4}:
            return codes
    return recode(codes, lambda code: "0" + code if code.isdigit() and len(code) % 2 else code)


def has_hs6(codes: pd.Series) -> bool:
    """Tell whether any code is long enough to be a six-digit one."""
    return any(code.isdigit() and len(code) >= 5 for code in codes.cat.categories.tolist())


def is_total(code: str) -> bool:
    return code.upper() in ("TOTAL", "ALL")


def is_unclassified(code: str) -> bool:
    """Comtrade's 999999, "commodities not specified according to kind", and its parents."""
    return code.startswith(("999999", "9999AA")) or code == "9999"


def revision_of(label: str) -> str:
    """Read "H5", "HS17" or "HS 2017" as "HS2017". Return "" if the label names no revision."""
    text = re.sub(r"[\s_-]+", "", label.upper())
    if re.fullmatch(r"S[1-4ST]|SITC.*|B[E45]C?|EB\w*", text):
        return NOT_HS
    if text in ("HS1988/92", "HS88/92", "HS1988", "HS88"):
        return "HS1992"
    for number, year in enumerate(REVISION_YEARS):
        if text in (f"H{number}", f"HS{number}", f"HS{year % 100:02}", f"HS{year}", str(year)):
            return f"HS{year}"
    return ""


def named_revision(label: str | int | None) -> str:
    """Read a revision that the user named; `None` gives ""."""
    revision = "" if label is None else revision_of(str(label))
    if label is not None and revision in ("", NOT_HS):
        known = ", ".join(f"HS{year}" for year in REVISION_YEARS)
        raise InputError(f"'{label}' is not a revision of the HS. Use one of {known}.")
    return revision


def _digits(labels: list[str]) -> Callable[[str], str]:
    """Return a function that reduces any of a column's `labels` to its digits."""
    dotted = [
        label
        for label in labels
        if not label.isdigit() and _DOTTED.fullmatch(label) and not _AS_FLOAT.fullmatch(label)
    ]
    headings = {re.split("[.,]", label)[0].zfill(4) for label in dotted}

    def digits(label: str) -> str:
        if label.isdigit() and not dotted:
            return label
        label = without_exponent(label.removeprefix("'"))
        # Beside 101.21, a bare 2603 is what a spreadsheet made of 2603.00, unless it heads others.
        match = re.fullmatch(r"(\d{3,4})(?:[.,](\d{1,2}))?", label) if dotted else None
        if match and (match[2] or match[1].zfill(4) not in headings):
            return match[1].zfill(4) + (match[2] or "").ljust(2, "0")
        if match := _AS_FLOAT.fullmatch(label) or re.fullmatch(r"(\d{5,})[.,]0+", label):
            return match[1]
        if _IN_PAIRS.fullmatch(label) or _WITH_THOUSANDS.fullmatch(label):
            return re.sub(r"\D", "", label)
        return label

    return digits
