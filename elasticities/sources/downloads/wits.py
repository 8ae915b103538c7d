"""UNCTAD's TRAINS, through the API of WITS: each importer's latest MFN schedule."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.sdmx import observations
from elasticities.sources.countries.codes import (
    EU,
    eu_members,
    is_country,
    is_former,
    standard_code,
    tariff_reporter,
)
from elasticities.sources.downloads.checks import parse_xml
from elasticities.sources.downloads.folder import Contents, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection
from elasticities.sources.downloads.transfer import Refused
from elasticities.sources.goods.codes import revision_of

_AVAILABILITY = "/API/V1/wits/datasource/trn/dataavailability/country/all/year/all"
# Partner 000 is the World, which has the MFN rates.
_SCHEDULE = (
    "/API/V1/SDMX/V21/datasource/TRN/reporter/{code}/partner/000/product/all/year/{year}"
    "/datatype/reported"
)
_NO_RECORDS = re.compile(r"no ?records? ?found", re.IGNORECASE)


class _Schedule(NamedTuple):
    importer: str
    year: int
    code: str

    def applies_to(self, importer: str) -> bool:
        is_unions = self.importer == EU and importer in eu_members(self.year)
        return self.importer == importer or is_unions


def _fetch(visit: Visit, selection: Selection) -> None:
    visit.step("Asking WITS what it has", 0, 1)
    listed = visit.server.ask(_AVAILABILITY, _read_availability)
    first, last = selection.years or (0, 9999)
    offered = sorted(
        (each for each in listed if first <= each.year <= last),
        # The best first: the latest, a country's own before the EU's, and no former state's.
        key=lambda each: (-each.year, each.importer == EU, is_former(each.code)),
    )
    reporters = sorted({each.importer for each in offered})
    unknown = [code for code in reporters if code != EU and not is_country(code)]
    importers = selection.importers or [code for code in reporters if code not in unknown]
    if unknown and not selection.importers:
        visit.notes.append(f"WITS's reporters {listing(unknown)} are no country, and left out.")
    has_rates: dict[_Schedule, bool] = {}
    lacking = []
    for done, importer in enumerate(importers):
        visit.step("Downloading tariffs", done, len(importers))
        for schedule in (each for each in offered if each.applies_to(importer)):
            if schedule not in has_rates:
                has_rates[schedule] = _save(visit, schedule)
            if has_rates[schedule]:
                break
        else:
            lacking.append(importer)
    years = sorted(each.year for each, saved in has_rates.items() if saved)
    within = f" in {first} to {last}" * bool(selection.years)
    if not years:
        raise InputError(
            f"WITS has no tariffs of {listing(importers) or 'any importer'}{within}. "
            "Ask for other importers (--importer) or years (--years)."
        )
    span = f"{years[0]} to {years[-1]}" if years[0] < years[-1] else years[0]
    visit.notes.append(
        f"Tariffs are each importer's latest MFN schedule{within}: those of {span}. They leave out "
        "preferences, and specific duties have no rate."
    )
    if empty := [f"{each.importer} {each.year}" for each, saved in has_rates.items() if not saved]:
        visit.notes.append(f"WITS lists {listing(empty)}, but has no rates there.")
    if lacking:
        visit.notes.append(f"WITS has no tariffs of {listing(lacking, 20)}{within}.")


def _read_availability(body: bytes) -> list[_Schedule]:
    entries = [
        (reporter.get("countrycode", ""), reporter.findtext("{*}year", "").strip())
        for reporter in parse_xml(body).iterfind(".//{*}reporter")
    ]
    if not entries or not all(code.isalnum() and year.isdecimal() for code, year in entries):
        raise Refused("did not give a list of reporters and years")
    return [
        _Schedule(tariff_reporter(standard_code(code), int(year)), int(year), code)
        for code, year in entries
    ]


def _save(visit: Visit, schedule: _Schedule) -> bool:
    name = f"tariffs/MFN_{schedule.importer}_{schedule.year}.sdmx.xml"
    try:
        visit.save(name, _SCHEDULE.format(**schedule._asdict()), partial(_check, schedule))
    except Refused as refusal:
        if not _NO_RECORDS.search(str(refusal)):
            raise
        return False
    return True


def _check(schedule: _Schedule, path: Path) -> Contents:
    rows = observations(parse_xml(path.read_bytes()))
    if not rows:
        raise Refused("gave a reply with no records found in it")
    stated = {(row.get("REPORTER", ""), row.get("TIME_PERIOD")) for row in rows}
    found = {(tariff_reporter(standard_code(code), schedule.year), year) for code, year in stated}
    if found != {(schedule.importer, str(schedule.year))}:
        raise Refused(f"did not give the schedule of {schedule.importer} in {schedule.year}")
    revisions = {revision_of(label) for label in {row.get("NOMENCODE", "") for row in rows}}
    return Contents(rows=len(rows), revisions=sorted(revisions - {""}))


PUBLISHER = Publisher(
    "tariffs",
    address="https://wits.worldbank.org",
    page="https://wits.worldbank.org",
    terms="Credit UNCTAD TRAINS. Not to be sold, or passed on without UNCTAD's permission.",
    terms_page="https://wits.worldbank.org/WITS/wits/registration/TermsAndCondtions.aspx",
    fetch=_fetch,
    options=("years", "importers"),
    spec_key="data.tariffs",
)
