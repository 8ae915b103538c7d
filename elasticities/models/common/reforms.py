"""A reform from flags or a scenario file, applied to a table of lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit
from elasticities.basics.categories import mapped
from elasticities.basics.wording import count, listing
from elasticities.errors import InputError
from elasticities.files.paths import PathLike
from elasticities.files.specs import Section, Texts, read_spec
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.lines import is_domestic, line_names, members_in
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.maths.rules import Rule, parse_rule
from elasticities.sources.countries.codes import EU, WORLD, is_country, standard_code

Rules = str | Sequence[str] | None
Scenario = PathLike | Mapping[str, Any] | None

_EXAMPLE = """A scenario file looks like: rules = ["add 10% except from CAN"]."""


class _Scenario(Section):
    rules: Texts = Field(min_length=1)
    groups: dict[str, Texts] = Field(default_factory=dict)


@dataclass(frozen=True)
class Reform:
    """Rules in the order in which they apply, and the named lists that they may use."""

    rules: Sequence[Rule] = ()
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    label: str = "rule: "
    """What stands before each rule in the audit."""

    @classmethod
    def of(cls, rules: Rules, scenario: Scenario = None) -> "Reform":
        """Read the scenario's rules, and then the others."""
        texts = [rules] if isinstance(rules, str) else list(rules or [])
        if not all(isinstance(text, str) for text in texts):
            raise InputError(f"rules is {rules!r}. Write each rule as text, such as 'cut 50%'.")
        own = [parse_rule(text) for text in texts]
        if scenario is None:
            return cls(own)
        stored, path = read_spec(_Scenario, scenario, _EXAMPLE)
        try:
            return cls([*map(parse_rule, stored.rules), *own], stored.groups)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def applied(
        self, lines: pd.DataFrame, schedule: Schedule, audit: Audit, only: Flags | None = None
    ) -> Schedule:
        """Apply each rule to the result of the last. None reaches a country's sales to itself.

        Only a rule that names partners breaks the EU's customs union.
        """
        members = members_in(lines)
        eligible = ~is_domestic(lines) if only is None else ~is_domestic(lines) & only
        for rule in self.rules:
            among = eligible & np.isfinite(schedule.quota) if rule.action == "expand" else eligible
            covered = rule.covers(_Matcher(lines, rule, self.groups, members, audit), among)
            if "exporter" not in rule.scope and (union := _within(lines, members)).any():
                spared = covered & union & (schedule.high == 0)
                detail = "a rule reaches it only by naming partners with 'from'"
                audit.note(lines, spared, "free trade within the EU, left free", detail=detail)
                covered &= ~spared
            if not covered.any():
                what = "quota" if rule.action == "expand" else "line"
                raise InputError(
                    f"The rule '{rule.text}' reaches no {what}. Check its countries and goods "
                    "against the table: 'into' names importers, and 'from' their partners. "
                    "Lines without a tariff are left out."
                )
            audit.note(lines, covered, self.label + rule.text)
            before, schedule = schedule, rule.applied(schedule, covered)
            if before.has_quotas:
                _flag_ended_quotas(lines, before, schedule, rule, audit)
        return schedule


def _flag_ended_quotas(
    lines: pd.DataFrame, before: Schedule, after: Schedule, rule: Rule, audit: Audit
) -> None:
    if (ended := np.isinf(before.high) & np.isfinite(after.high)).any():
        detail = (
            f"'{rule.text}' gives {count(int(ended.sum()), 'line')} "
            f"({line_names(lines[ended])}) an out-of-quota rate, so imports can pass the quota. "
            "To keep it, end the rule with 'except on' and those goods"
        )
        Caveat.QUOTA_ENDED.flag_lines(audit, lines, ended, detail, warn=False)


def _within(lines: pd.DataFrame, members: list[str]) -> Flags:
    sides = lines.reindex(columns=["importer", "exporter"])
    return np.logical_and(*(sides[side].isin(members).to_numpy() for side in sides))


@dataclass(frozen=True)
class _Matcher:
    lines: pd.DataFrame
    rule: Rule
    groups: Mapping[str, Sequence[str]]
    eu: list[str]
    audit: Audit

    def __call__(self, column: str, labels: tuple[str, ...]) -> Flags:
        if column not in self.lines or (
            column == "exporter" and (self.lines[column] == WORLD).all()
        ):
            raise InputError(
                f"The rule '{self.rule.text}' names countries, but the table has no {column}s. "
                f"Add a column '{column}', or leave them out of the rule."
            )
        cells = self.lines[column].astype("category")
        groups = {name.casefold(): members for name, members in self.groups.items()}
        names = [name for label in labels for name in groups.get(label.casefold(), [label])]
        find = self._goods if column == "good" else self._countries
        present = self._present(column)
        found = {name: find(name, present) for name in names}
        absent = [name for name, matches in found.items() if not matches]
        if absent:
            detail = f"{listing(absent)} in '{self.rule.text}'"
            self.audit.record("names that match no line", "noted", 0, detail=detail, warn=True)
        wanted = set().union(*found.values())
        return mapped(cells, wanted.__contains__, np.bool_)

    def _present(self, column: str) -> list[str]:
        """List the table's labels. An agreement's member need not be on both sides of it."""
        both_sides = column != "good" and self.rule.members
        columns = [name for name in ("importer", "exporter") if name in self.lines]
        return [
            str(label)
            for name in (columns if both_sides else [column])
            for label in self.lines[name].unique()
        ]

    def _goods(self, name: str, present: list[str]) -> set[str]:
        """A code reaches every longer code that starts with it."""
        code = name.replace(".", "")
        exact = {good for good in present if good.casefold() == name.casefold()}
        if code.isdigit() and len(code) % 2 == 0:
            return {good for good in present if good.startswith(code)}
        if not exact:
            raise InputError(
                f"The rule '{self.rule.text}' names the good '{name}', which is not in the table. "
                "Give HS codes of 2, 4 or 6 digits with their leading zeros, and commas between."
            )
        return exact

    def _countries(self, name: str, present: list[str]) -> set[str]:
        code = standard_code(name)
        codes = {code, *self.eu} if code == EU else {code}
        found = {
            label for label in present if label in codes or label.casefold() == name.casefold()
        }
        if not found and not is_country(code) and code != EU:
            raise InputError(
                f"The rule '{self.rule.text}' names '{name}', which is no country and is not in "
                f"the table. Use ISO3 codes with commas between, such as {listing(present, 3)}."
            )
        return found
