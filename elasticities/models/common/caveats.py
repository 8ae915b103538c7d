"""Assumptions that decide how a number must be read, and the one way in which they are told.

A model flags a caveat in its audit, and only where it applies. The summary, the notes of a
workbook and a result's `caveats` are all read from there, so they cannot disagree.
"""

import re
from collections.abc import Sequence
from enum import StrEnum

import pandas as pd

from elasticities.basics.audit import Audit, Mask
from elasticities.basics.summary import Kept


class Caveat(StrEnum):
    """Each value is the caveat's rule in the audit."""

    # Any model
    LOST_VALIDATION = "the elasticities come from a model that lost its validation"
    SOURCES_DISAGREE = "the demand elasticities depend on what moves the price"
    ESTIMATES = "the estimates of substitution or supply have limits"
    STRETCHED = "some results lie at the end of their interval"
    NOT_SUBSTITUTES = "suppliers are not substitutes"
    # SMART and GSIM
    OUT_OF_RANGE = "the linear method is out of its range"
    ONE_IMPORTER = "exporters are taken to sell nowhere else"
    # Sectors and quotas
    HELD_FIXED = "each sector's total, its utility, is held fixed"
    SECTOR_DEMAND = "each sector's total responds to its price"
    SECTOR_SUBSTITUTION = "substitution among origins stands for that among lines"
    NEARLY_FULL = "nearly full quotas are treated as not binding, and so have no rent"
    QUOTA_ENDED = "a rule turns absolute quotas into tariff-rate quotas"
    # Calibrated models
    TERMS_OF_TRADE = "the terms of trade decide the sign"
    BETA_MATCHED = "beta is matched to world trade"
    TRADE_MISSED = "with no shock, trade is far from the data"
    WAGES_MISSED = "with no shock, wages are more than 25% from the data"
    FOOD_MISSED = "with no shock, food shares are 25 points off, or more"
    NOT_PINNED_DOWN = "estimates that the data do not pin down"
    PAPERS_UNITS = "the paper's cut-offs are in units of US GDP per head"
    NOT_POOR = "the poorest group is not poor"
    TARIFFS_FILLED = "much trade has no tariff of its own"
    NO_INTERVALS = "the gains have no intervals"
    # Indices
    NO_WEIGHT = "lines with a rate but no value have no weight"
    FEW_MEASURES = "non-tariff measures are counted only where they are given"

    def flag(self, audit: Audit, detail: str, rows: int = 0, *, warn: bool = True) -> None:
        """Record the caveat. `detail` gives its extent and its remedy.

        Without `warn` it is no Python warning: it follows from a choice, not from a fault.
        """
        audit.record(self.value, "noted", rows, detail=detail.removesuffix("."), warn=warn)

    def flag_lines(
        self, audit: Audit, lines: pd.DataFrame, mask: Mask, detail: str, *, warn: bool = True
    ) -> None:
        """Record the caveat with the rows and the trade that it touches, if there are any."""
        audit.note(lines, mask, self.value, detail=detail, warn=warn)


_WORDED_BY_ESTIMATORS = (Caveat.LOST_VALIDATION, Caveat.SOURCES_DISAGREE, Caveat.ESTIMATES)


def is_caveat(audit: pd.DataFrame) -> pd.Series:
    return audit["rule"].isin([caveat.value for caveat in Caveat])


def caveats_in(audit: pd.DataFrame) -> list[str]:
    """Word each caveat of an audit as a sentence, once."""
    rows = audit.loc[is_caveat(audit), ["rule", "detail"]].drop_duplicates()
    sentences: list[str] = []
    for rule, detail in rows.to_numpy():
        own = re.split("; (?=[A-Z])", detail)
        sentences += (
            own if rule in _WORDED_BY_ESTIMATORS else [f"{rule[0].upper()}{rule[1:]}: {detail}"]
        )
    return [f"{sentence}." for sentence in sentences]


def beside(caveats: Sequence[str]) -> list[str]:
    """Return the paragraphs that go under a summary's numbers."""
    return [Kept(f"- Caveat. {text}") for text in caveats]


class WithCaveats:
    """A result that has an audit."""

    audit: pd.DataFrame

    @property
    def caveats(self) -> list[str]:
        """What must be said beside these numbers. It is empty where nothing applies."""
        return caveats_in(self.audit)
