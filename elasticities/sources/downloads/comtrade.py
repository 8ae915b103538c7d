"""UN Comtrade's API: yearly imports from the World, by six-digit code.

A reply is cut at the subscription's cap without a word, and there is no next page. So each query
is counted first, split if it is too large, and kept only if it has as many rows as were counted.
"""

import hashlib
import os
import re
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.sources.countries.codes import is_country, standard_code
from elasticities.sources.downloads.checks import parse_json
from elasticities.sources.downloads.folder import Contents, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection
from elasticities.sources.downloads.transfer import Interrupted, Key, Refused
from elasticities.sources.goods.codes import revision_of

KEY_VARIABLE = "COMTRADE_API_KEY"

_FREE_CAP = 100_000
_CAP_STEP = 500  # Every cap is a multiple of this.
_REPORTERS_A_QUERY = 16  # With under 6,000 goods each, they fit the free cap.
_GOODS_A_QUERY = 400  # An address may have 4,096 characters.
_DEFAULT_YEARS = 10
_CODES = "/files/v1/app/reference/HS.json"
_TOTALS = {"partnerCode": 0, "partner2Code": 0, "customsCode": "C00", "motCode": 0}


class _Cut(Refused):
    def __init__(self, rows: int, counted: int) -> None:
        super().__init__(f"gave {rows:,} rows of the {counted:,} that it counted")
        self.rows = rows


@dataclass(frozen=True)
class _Query:
    year: int
    reporters: tuple[int, ...]
    goods: tuple[str, ...]
    """Empty for all."""

    def path(self, **more: object) -> str:
        fields = {
            "period": self.year,
            "reporterCode": ",".join(map(str, self.reporters)),
            "cmdCode": ",".join(self.goods) or "AG6",
            "flowCode": "M",
        }
        return "/data/v1/get/C/A/HS?" + urlencode(fields | _TOTALS | more, safe=",")

    @property
    def name(self) -> str:
        digest = hashlib.sha256(self.path().encode()).hexdigest()[:12]
        return f"comtrade/imports_{self.year}_{digest}.json"


class _Download:
    def __init__(self, visit: Visit) -> None:
        self._visit, self._cap = visit, _FREE_CAP

    @cached_property
    def codes(self) -> tuple[str, ...]:
        """The six-digit codes of every revision."""
        return self._visit.server.ask(_CODES, _read_codes)

    def reporters(self, year: int) -> list[int]:
        return self._visit.server.ask(f"/data/v1/getDa/C/A/HS?period={year}", _read_reporters)

    def save(self, query: _Query) -> int:
        """Save all of a query's rows, in as many files as it takes, and return their number."""
        if kept := self._visit.kept(query.name):
            return kept.rows or 0
        counted = self._visit.server.ask(query.path(countOnly="true"), _read_count)
        if not counted:
            return 0
        # A round count may itself have been cut.
        if counted < self._cap and counted % _CAP_STEP:
            path = query.path(maxRecords=_FREE_CAP, includeDesc="true")
            try:
                self._visit.save(query.name, path, partial(_check, counted))
            except _Cut as cut:
                self._cap = cut.rows + 1
            else:
                return counted
        saved = sum(self.save(part) for part in self._parts(query))
        if saved < counted:
            raise Interrupted(
                f"Comtrade counted {counted:,} rows of {query.year} for the reporters "
                f"{listing(query.reporters)}, but gave {saved:,} when asked for them in parts"
            )
        return saved

    def _parts(self, query: _Query) -> list[_Query]:
        if len(query.reporters) > 1:
            halves = _runs(query.reporters, (len(query.reporters) + 1) // 2)
            return [replace(query, reporters=half) for half in halves]
        goods = query.goods or self.codes
        if len(goods) == 1:
            raise Refused(f"Comtrade cuts even its reply for the one good {goods[0]}")
        size = min(_GOODS_A_QUERY, (len(goods) + 1) // 2)
        return [replace(query, goods=run) for run in _runs(goods, size)]


def _fetch(visit: Visit, selection: Selection) -> None:
    this_year = date.today().year
    first, last = selection.years or (this_year - _DEFAULT_YEARS, this_year - 1)
    download, years = _Download(visit), range(first, last + 1)
    goods = _goods(download, selection.goods)
    # With few goods, more reporters fit in a query, and the day's calls go further.
    most = _FREE_CAP // (len(goods[0]) + 1) if goods[0] else _REPORTERS_A_QUERY
    empty = []
    for done, year in enumerate(years):
        visit.step("Downloading Comtrade's years", done, len(years))
        reporters = tuple(
            code
            for code in download.reporters(year)
            if not selection.importers or standard_code(str(code)) in selection.importers
        )
        queries = [_Query(year, run, codes) for run in _runs(reporters, most) for codes in goods]
        if not sum(map(download.save, queries)):
            empty.append(year)
    if not visit.files:
        raise InputError(
            f"Comtrade has no such imports in {first} to {last}. Ask for other years (--years), "
            "importers (--importer) or goods (--good)."
        )
    found = {code for name in visit.files for code in visit.folder.record.files[name].importers}
    visit.notes.append(f"Comtrade was asked for {first} to {last}.")
    if lacking := [*empty, *sorted(set(selection.importers) - found)]:
        visit.notes.append(f"Comtrade has no imports for {listing(lacking, 20)}.")


def _goods(download: _Download, asked: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Return the six-digit codes under those asked for, in runs that fit an address."""
    if not asked:
        return [()]
    codes = tuple(code for code in download.codes if code.startswith(asked))
    if unknown := [start for start in asked if not any(code.startswith(start) for code in codes)]:
        raise InputError(f"Comtrade has no good {listing(unknown)}. Correct it (--good).")
    return _runs(codes, _GOODS_A_QUERY)


def _runs(items: tuple[Any, ...], size: int) -> list[tuple[Any, ...]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _field(body: bytes, name: str, kind: type) -> Any:
    reply = parse_json(body)
    if error := reply.get("error") or reply.get("errorObject"):
        raise Refused(f"reported an error ({error})")
    found = reply.get(name)
    if not isinstance(found, kind) or (
        isinstance(found, list) and not all(isinstance(row, dict) for row in found)
    ):
        raise Refused(f"gave a reply without '{name}' ({reply.get('message', 'no reason given')})")
    return found


def _read_count(body: bytes) -> int:
    return int(_field(body, "count", int))


def _read_codes(body: bytes) -> tuple[str, ...]:
    codes = {str(entry.get("id")) for entry in _field(body, "results", list)}
    return tuple(sorted(code for code in codes if len(code) == 6 and code.isalnum()))


def _read_reporters(body: bytes) -> list[int]:
    """Leave out the EU and ASEAN, whose members report too."""
    codes = {str(entry.get("reporterCode")) for entry in _field(body, "data", list)}
    if not all(code.isdecimal() for code in codes):
        raise Refused("did not give a list of reporters")
    return sorted(int(code) for code in codes if is_country(standard_code(code)))


def _check(counted: int, path: Path) -> Contents:
    rows = _field(path.read_bytes(), "data", list)
    if 0 < len(rows) < counted:
        raise _Cut(len(rows), counted)
    if len(rows) != counted:
        raise Interrupted(f"gave {len(rows):,} rows after counting {counted:,}")

    def labels(name: str) -> set[str]:
        return {str(row.get(name)) for row in rows}

    return Contents(
        rows=counted,
        revisions=sorted(set(map(revision_of, labels("classificationCode"))) - {""}),
        importers=sorted(set(map(standard_code, labels("reporterCode")))),
    )


def _key() -> Key:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not re.fullmatch(r"[\w.~+/=-]+", key, re.ASCII):
        state = "holds spaces, quotes or other signs that no key has" if key else "is not set"
        raise InputError(
            f"Comtrade needs a key, and the environment variable {KEY_VARIABLE} {state}. "
            "Get a free key at https://comtradedeveloper.un.org, and set the variable to it."
        )
    return Key("Ocp-Apim-Subscription-Key", key)


PUBLISHER = Publisher(
    "comtrade",
    address="https://comtradeapi.un.org",
    page="https://comtradeplus.un.org",
    terms="Copyright of the United Nations. For internal use; passing it on needs permission.",
    terms_page="https://uncomtrade.org/docs/policy-on-use-and-re-dissemination/",
    fetch=_fetch,
    options=("years", "importers", "goods"),
    key=_key,
    spec_key="data.imports",
)
