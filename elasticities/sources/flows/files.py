"""Trade files in any layout, a chunk at a time, to the flows that are wanted."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.categories import mapped, recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import scan
from elasticities.files.layout import Layout, with_mapping
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.flows import identity
from elasticities.sources.flows.customs import NO_RATE, Customs
from elasticities.sources.flows.options import Options
from elasticities.sources.goods import revisions
from elasticities.sources.goods.codes import is_hs, is_total, is_unclassified, require_codes
from elasticities.sources.overlaps import Reading
from elasticities.sources.publishers import baci, comext, comtrade, plain, wits

_COMTRADE = (comtrade.PLUS, comtrade.LEGACY, comtrade.UNDATA)
_COMEXT = (comext.SDMX, comext.BULK)
PUBLISHED = (baci.LAYOUT, *_COMTRADE, wits.TRADE, *_COMEXT)
_OTHER_LEVEL = "codes at another level"


class Files:
    """Reads trade files, and keeps the imports of classified goods at the level asked for."""

    def __init__(self, options: Options, reading: Reading, *, needs_quantities: bool) -> None:
        self._options, self._reading, self._audit = options, reading, reading.audit
        self._layouts = with_mapping(PUBLISHED, _plain(options, needs_quantities), options.columns)
        self._customs = Customs(options, reading.audit)
        self._short_codes: set[str] = set()
        self._long_codes: set[str] = set()

    def flows(self, sources: Sources) -> Iterator[pd.DataFrame]:
        layouts = set()
        for chunks in scan(sources, self._layouts, self._audit):
            file, rows, has_values = None, 0, False
            for table in chunks:
                file = self._reading.register(table) if file is None else file
                flows, rows = self._read(table), rows + len(table)
                has_values |= "measure_only" not in flows or not flows["measure_only"].all()
                self._audit.record("read", "read", len(flows), np.nansum(flows["value"].to_numpy()))
                yield self._wanted(flows.assign(file=np.int32(file)), table)
            layouts.add(table.layout.base)
            if table.layout.base in _COMTRADE:
                comtrade.check_cap(table.source, rows, self._audit)
            if not has_values:
                raise InputError(
                    f"{table.source} has no values. Download it with VALUE_IN_EUROS ticked."
                )
        self._note_gaps()
        self._check_options_used(layouts)

    def _read(self, table: Table) -> pd.DataFrame:
        layout = table.layout.base
        if layout not in PUBLISHED:
            return self._customs.read_flows(table)
        if layout in _COMEXT:
            flows = comext.read_flows(table, self._customs.euro_rates, self._audit)
        else:
            publisher = comtrade if layout in _COMTRADE else baci if layout is baci.LAYOUT else wits
            flows = publisher.read_flows(table)
        require_codes(table, flows["line"])
        return flows

    def _wanted(self, flows: pd.DataFrame, table: Table) -> pd.DataFrame:
        audit, digits = self._audit, self._options.digits
        is_plain = table.layout.base not in PUBLISHED

        def codes(test: Callable[[str], bool]) -> Flags:
            if not any(map(test, flows["line"].cat.categories.tolist())):
                return np.zeros(len(flows), dtype=bool)
            return mapped(flows["line"], test, np.bool_)

        if "direction" in flows:
            flows = audit.remove(flows, flows["direction"] == identity.EXPORT, "exports")
            rule = "re-imports and other parts of imports"
            flows = audit.remove(flows, flows["direction"] == identity.SUB_FLOW, rule)
            flows = flows.drop(columns="direction")
        unvalued = flows["value"].isna()
        if "measure_only" in flows:
            unvalued &= ~flows["measure_only"]
        flows = audit.remove(flows, unvalued, "rows without a value", warn=True)
        flows = revisions.only_the_hs(flows, audit)
        flows = audit.remove(flows, codes(is_total), "totals of all goods")
        if is_plain and self._options.level is None and not is_hs(table, flows["line"]):
            everything = np.ones(len(flows), dtype=bool)
            audit.note(flows, everything, "goods that are not HS6, kept as written")
            good = flows["line"]
        else:
            short = codes(lambda code: code.isdigit() and len(code) < digits)
            self._short_codes.update(flows["line"][short].unique())
            flows = audit.remove(flows, short, _OTHER_LEVEL)
            flows = audit.remove(
                flows, codes(is_unclassified), "goods not specified by kind (999999)"
            )
            special = codes(lambda code: not code[:digits].isdigit())
            if is_plain:
                rule = "goods that are no HS code, kept as written"
                detail = "{labels}. Remove any that are totals"
                audit.tally(flows, special, rule, flows["line"], detail, warn=True)
            else:
                flows = audit.remove(flows, special, "confidential and special codes")
            good = recode(
                flows["line"], lambda code: code[:digits] if code[:digits].isdigit() else code
            )
            self._long_codes.update(good.cat.categories.tolist())
        return revisions.assume_revision(flows, self._options.source_revision).assign(good=good)

    def _note_gaps(self) -> None:
        """Warn of short codes whose trade is not there under longer ones, and of missing rates."""
        digits = self._options.digits
        parents = {code[:end] for code in self._long_codes for end in range(digits)}
        if lost := sorted(code for code in self._short_codes - parents if code[:2] != "99"):
            detail = f"no {digits}-digit code stands for {listing(lost)}"
            self._audit.record(_OTHER_LEVEL, "removed", 0, detail=detail, warn=True)
        if years := sorted(self._customs.lacking_rates):
            detail = f"{listing(years)}. Add their rates to exchange_rates (--exchange-rates)"
            self._audit.record(NO_RATE, "removed", 0, detail=detail)

    def _check_options_used(self, layouts: set[Layout]) -> None:
        options = self._options
        if options.for_customs and not self._customs.tables_read:
            raise InputError(
                f"{' and '.join(options.for_customs)} can describe only a table of your own, and "
                f"{listing(self._reading.files, 3)} is a publisher's. Leave that out."
            )
        if (
            options.exchange_rates is not None
            and not options.local_currency
            and layouts.isdisjoint(_COMEXT)
        ):
            detail = "for values in the importer's currency, set local_currency (--local-currency)"
            self._audit.record(
                "exchange rates that are not used", "noted", 0, detail=detail, warn=True
            )


def nothing_left(reading: Reading) -> InputError:
    """Explain why no flow was kept."""
    audit = reading.audit
    remedy = "Download the imports of single countries, by six-digit HS code."
    if audit.removed(NO_RATE):
        remedy = (
            "Give exchange_rates (--exchange-rates) for the importer and years of the files. "
            "Yearly trade needs yearly rates."
        )
    elif audit.removed(_OTHER_LEVEL):
        remedy = "Ask for the level of its codes with level (--level), or download six-digit codes."
    return InputError(
        f"No imports are left from {listing(reading.files, 3)}. "
        f"Every row was removed: {audit.removals()}. {remedy}"
    )


def _plain(options: Options, needs_quantities: bool) -> Layout:
    layout = plain.IMPORTS if needs_quantities else replace(plain.IMPORTS, any_of=())
    if options.importer is None:
        return layout
    required = {name: own for name, own in layout.required.items() if name != "importer"}
    return replace(layout, required=required, optional={"importer": "importer", **layout.optional})
