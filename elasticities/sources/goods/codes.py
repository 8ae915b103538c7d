"""Codes of the Harmonized System (HS) and its revisions, as they survive a spreadsheet."""

import re
from collections.abc import Callable
from itertools import groupby

import pandas as pd

from elasticities.basics.categories import recode
from elasticities.errors import InputError
from elasticities.files.layout import plain_name
from elasticities.files.numbers import MISSING
from elasticities.files.table import Table, as_text, without_exponent

REVISION_YEARS = (1992, 1996, 2002, 2007, 2012, 2017, 2022)
BY_YEAR = "by year"
NOT_HS = "not HS: "
"""Starts the `revision` of goods in another classification, and its name follows."""

_OTHER_CLASSIFICATIONS = {
    "SITC": r"S[1-4ST]|SITC.*",
    "ISIC": r"I[1-4U]|ISIC.*",
    "BEC": r"B[E45]C?",
    "EBOPS": r"EB\w*",
}
# The number of the last heading in chapters 01 to 97 of HS 2022. Chapter 77 is not in use.
_LAST_HEADINGS = (
    6, 10, 9, 10, 11, 4, 14, 14, 10, 8, 9, 14, 2, 4, 22, 5, 4, 6, 5, 9, 6, 9, 9, 4, 30, 21, 16, 53,
    42, 6, 5, 15, 7, 7, 7, 6, 7, 27, 26, 17, 15, 6, 4, 21, 4, 2, 7, 23, 11, 7, 13, 12, 11, 8, 16, 9,
    5, 11, 11, 6, 17, 17, 10, 6, 7, 3, 4, 15, 14, 20, 18, 29, 26, 19, 8, 16, 0, 6, 7, 7, 13, 15, 11,
    87, 49, 9, 16, 7, 8, 33, 14, 9, 7, 6, 8, 20, 6,
)  # fmt: skip

_TOTALS = ("total", "all", "grandtotal", "allcommodities", "totalallcommodities", "allproducts")
_AS_FLOAT = re.compile(r"(\d+)[.,]0")
_DOTTED = re.compile(r"(\d{3,4})[.,](\d{1,2})")
_IN_PAIRS = re.compile(r"(\d{4}|\d\d[. -]\d\d)([. -]\d\d(\d\d)?)+|\d\d\.\d\d|\d{4}\.\d\d[. -]\d+")
_WITH_THOUSANDS = re.compile(r"\d{1,3}[,. '\xa0]\d{3}")


def good_column(table: Table, name: str = "good", *, own_codes: bool = False) -> pd.Series:
    """Return codes with their leading zeros and without dots. Words stay as they are.

    With `own_codes`, a column with no code of five digits or more is not HS6. It gets zeros only
    if it has three digits beside four, as headings do after a spreadsheet.
    """
    labels = _behind_labels(table, name, table.text(name, required=True))
    codes = recode(labels, _digits(labels.cat.categories.tolist()))
    if own_codes and not is_hs(table, codes):
        lengths = {len(code) if code.isdigit() else 0 for code in codes.cat.categories.tolist()}
        if lengths != {3, 4}:
            return codes
    short = _short_of_a_zero(table, name, list(filter(str.isdigit, codes.cat.categories.tolist())))
    return recode(codes, lambda code: "0" + code if len(code) in short and code.isdigit() else code)


def require_codes(table: Table, codes: pd.Series) -> None:
    """Refuse a publisher's file that describes its goods, and does not give their codes."""
    labels = [label for label in codes.cat.categories.tolist() if not is_total(label)]
    if labels and not any(label[:1].isdigit() for label in labels):
        cause = "is a label, and the column holds labels in place of codes"
        remedy = "Download it again with codes, or with both codes and labels."
        table.refuse(codes.isin(labels), "good", cause, remedy)


def is_hs(table: Table, codes: pd.Series) -> bool:
    """Tell whether any code of the file so far is long enough to be a six-digit one."""
    settled = table.style.settled
    settled["is HS"] = settled.get("is HS") or any(
        code.isdigit() and len(code) >= 5 for code in codes.cat.categories.tolist()
    )
    return bool(settled["is HS"])


def outside_the_hs(code: str) -> bool:
    """Tell whether a code is in a chapter that the HS leaves empty, or to each country."""
    return code[:2] in ("00", "77", "98", "99")


def revision_in_force(year: int) -> str:
    return f"HS{max((start for start in REVISION_YEARS if start <= year), default=1992)}"


def is_total(code: str) -> bool:
    return not code.isdigit() and plain_name(code) in _TOTALS


def is_unclassified(code: str) -> bool:
    """Comtrade's 999999, "commodities not specified according to kind", and its parents."""
    return code.startswith(("999999", "9999AA")) or code == "9999"


def revision_of(label: str) -> str:
    """Read "H5", "HS17" or "HS 2017" as "HS2017". Return "" if the label names no revision."""
    text = re.sub(r"[\s_-]+", "", label.upper())
    for name, pattern in _OTHER_CLASSIFICATIONS.items():
        if re.fullmatch(pattern, text):
            return NOT_HS + name
    if text in ("HS1988/92", "HS88/92", "HS1988", "HS88"):
        return "HS1992"
    for number, year in enumerate(REVISION_YEARS):
        if text in (f"H{number}", f"HS{number}", f"HS{year % 100:02}", f"HS{year}", str(year)):
            return f"HS{year}"
    return ""


def stated_revision(label: str) -> str:
    """Read a publisher's column of classifications, where anything but the HS is another one."""
    is_some_hs = label in MISSING or label.upper().startswith("H")
    return revision_of(label) or ("" if is_some_hs else NOT_HS + label)


def named_source_revision(label: str | int | None) -> str:
    """Read the revision that the user named for a file, which can be that of each row's year."""
    return BY_YEAR if plain_name(str(label)) == plain_name(BY_YEAR) else named_revision(label)


def named_revision(label: str | int | None) -> str:
    """Read a revision that the user named; `None` gives ""."""
    revision = "" if label is None else revision_of(str(label))
    if label is not None and not revision.startswith("HS"):
        known = ", ".join(f"HS{year}" for year in REVISION_YEARS)
        raise InputError(f"'{label}' is not a revision of the HS. Use one of {known}.")
    return revision


def _behind_labels(table: Table, name: str, labels: pd.Series) -> pd.Series:
    """Take the numbers behind Stata's labels if they are codes, and not merely 1, 2, 3..."""
    if table.unlabelled is None or name not in table.unlabelled:
        return labels
    numbers = recode(table.unlabelled.loc[table.cells.index, name], as_text)
    codes = numbers.cat.categories.tolist()
    real = [len(code) > 2 and (_has_heading(code) or _has_heading("0" + code)) for code in codes]
    described = not all(label.replace(".", "").isdigit() for label in labels.cat.categories)
    return numbers if described and sum(real) > 0.9 * len(real) else labels


def _has_heading(code: str) -> bool:
    if not code.isdigit() or not 1 <= (chapter := int(code[:2])) <= len(_LAST_HEADINGS):
        return code[:2] in ("98", "99")
    return 1 <= int(code[2:4] or 0) <= _LAST_HEADINGS[chapter - 1]


def _short_of_a_zero(table: Table, name: str, codes: list[str]) -> set[int]:
    """Return the lengths of code that have lost a leading zero, as a spreadsheet makes them.

    Tariff lines can have an odd length of their own, as Japan's nine digits do. Each length is read
    in the way that gives more of its codes a heading of the HS.
    """
    seen: set[str] = table.style.settled.setdefault(f"{name} codes", set())
    earlier: dict[int, bool] = table.style.settled.setdefault(f"{name} padded", {})
    seen.update(code for code in codes if len(code) > 6)
    by_length = {length: list(own) for length, own in groupby(sorted(seen, key=len), len)}
    padded, kept_zeros = dict[int, bool](), any(code[0] == "0" for code in seen)
    for length in sorted(by_length, reverse=True):
        own, longer_is_whole = by_length[length], padded.get(length + 1) is False
        lead = sum(_has_heading("0" + code) - _has_heading(code) for code in own)
        if length % 2 == 0:
            fits = all(_has_heading("0" + code) for code in own)
            padded[length] = (longer_is_whole or 2 * lead > len(own)) and fits and not kept_zeros
        else:
            padded[length] = lead >= 0 and not any(code[0] == "0" for code in own)
            if padded[length] and not lead and not longer_is_whole and length not in earlier:
                table.doubt(
                    "codes taken to have lost a leading zero",
                    f"{min(own)} is read as 0{min(own)}, though no code shows whether lines have "
                    f"{length} digits or {length + 1}. If they have {length}, put a 0 after each",
                )
        if earlier.setdefault(length, padded[length]) != padded[length]:
            raise InputError(
                f"{table.source} has codes of {length} digits, of which only some have lost a "
                "leading zero. Save the codes as text, with their zeros."
            )
    return {1, 3, 5, *(length for length, is_short in padded.items() if is_short)}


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
