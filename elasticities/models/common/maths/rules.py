"""Tariff rules, written as short sentences such as "add 10% except from CAN".

ACTION [AMOUNT] [into IMPORTERS] [from PARTNERS] [on GOODS] [except into|from|on ...]...
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from elasticities.basics.arrays import Flags, Floats
from elasticities.errors import InputError
from elasticities.models.common.maths.quotas import Schedule

Scope = Mapping[str, tuple[str, ...]]
"""Labels by column. A line is in the scope if it matches one label in every column."""
Matcher = Callable[[str, tuple[str, ...]], Flags]
"""Marks the lines whose column has any of these labels."""

_COLUMNS = {"into": "importer", "from": "exporter", "on": "good"}
_SWISS_COEFFICIENT = 0.16  # WITS's default
_EXAMPLES = (
    "Rules look like 'set 5%', 'add 10% except from CAN', 'cut 50% on 72,73', 'cap 15% into IND', "
    "'swiss 16%', 'fta USA,MEX' and 'expand 20%'."
)


def _swiss(rate: Floats, coefficient: float) -> Floats:
    """Return A t / (A + t), written so that an absolute quota's infinite rate becomes A."""
    return np.where(rate > 0, coefficient * (1 - coefficient / (coefficient + np.abs(rate))), rate)


_ACTIONS: dict[str, Callable[[Floats, float], Floats]] = {
    "set": lambda rate, amount: np.full_like(rate, amount),
    "add": lambda rate, amount: np.maximum(rate + amount, np.minimum(rate, 0)),
    "cut": lambda rate, amount: rate * (1 - amount) if amount < 1 else np.zeros_like(rate),
    "cap": np.minimum,
    "swiss": _swiss,
    "fta": lambda rate, _: np.zeros_like(rate),
    "expand": lambda rate, _: rate,
}


@dataclass(frozen=True)
class Rule:
    text: str
    action: str
    amount: float
    members: tuple[str, ...]
    """The parties to a free-trade agreement."""
    scope: Scope
    exemptions: tuple[Scope, ...]

    def covers(self, matches: Matcher, lines: Flags) -> Flags:
        """Mark those of the `lines` that the rule reaches."""

        def within(scope: Scope) -> Flags:
            marks = [matches(column, labels) for column, labels in scope.items()]
            return np.asarray(np.logical_and.reduce([lines, *marks]))

        covered = within(self.scope)
        if self.members:
            covered &= within({"importer": self.members, "exporter": self.members})
        for exemption in self.exemptions:
            covered &= ~within(exemption)
        return covered

    def applied(self, schedule: Schedule, covered: Flags) -> Schedule:
        """Change both rates of the covered lines, or their quotas. A missing rate stays missing."""
        if self.action == "expand":
            quota = np.where(covered, schedule.quota * (1 + self.amount), schedule.quota)
            return replace(schedule, quota=quota)

        def changed(rate: Floats) -> Floats:
            return np.where(
                covered & ~np.isnan(rate), _ACTIONS[self.action](rate, self.amount), rate
            )

        low = changed(schedule.low)
        high = low if schedule.high is schedule.low else changed(schedule.high)
        return replace(schedule, low=low, high=high)


def parse_rule(text: str) -> Rule:
    """Read one rule, or say what is wrong with it."""
    sentence = " ".join(text.split())
    head, *exemptions = re.split(r"(?i) except(?= |$)", sentence)
    opening, scope = _clauses(head, sentence)
    action, _, argument = opening.partition(" ")
    action = action.lower()
    if action not in _ACTIONS:
        raise _unreadable(sentence, f"it must start with one of {', '.join(_ACTIONS)}")
    exempt = [_clauses(exemption, sentence) for exemption in exemptions]
    if any(rest or not each for rest, each in exempt):
        raise _unreadable(sentence, "'except' must be followed by 'into', 'from' or 'on'")
    members = _labels(argument) if action == "fta" else ()
    if action == "fta" and not members:
        raise _unreadable(sentence, "it names no members")
    amount = 0.0 if action == "fta" else _amount(action, argument, sentence)
    return Rule(sentence, action, amount, members, scope, tuple(each for _, each in exempt))


def _clauses(text: str, sentence: str) -> tuple[str, Scope]:
    """Split off the scope, and return what stands before it."""
    opening, *rest = re.split(rf"(?i) ({'|'.join(_COLUMNS)})(?= |$)", text)
    scope = {}
    for word, labels in zip(rest[::2], rest[1::2], strict=True):
        column = _COLUMNS[word.lower()]
        if column in scope or not _labels(labels):
            raise _unreadable(sentence, f"'{word}' takes one list, with commas between its names")
        scope[column] = _labels(labels)
    return opening.strip(), scope


def _labels(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def _amount(action: str, argument: str, sentence: str) -> float:
    if action == "swiss" and not argument:
        return _SWISS_COEFFICIENT
    match = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)) ?(%?)", argument)
    if not match:
        raise _unreadable(sentence, f"'{action}' must be followed by one amount, such as 10%")
    number = float(match[1])
    if not match[2] and abs(number) >= 1:
        raise InputError(
            f"The rule '{sentence}' has an amount that may be percent or a fraction. "
            f"Write it with a sign: {match[1]}%."
        )
    amount = number / 100 if match[2] else number
    allowed, limits = {
        "cut": (0 <= amount <= 1, "from 0% to 100%"),
        "swiss": (amount > 0, "above 0%"),
        "add": (True, ""),
    }.get(action, (amount > -1, "above -100%"))
    if not allowed:
        raise InputError(
            f"The rule '{sentence}' is impossible. Give '{action}' an amount {limits}."
        )
    return amount


def _unreadable(sentence: str, cause: str) -> InputError:
    return InputError(f"The rule '{sentence}' cannot be read: {cause}. {_EXAMPLES}")
