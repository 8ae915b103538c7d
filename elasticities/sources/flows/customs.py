"""A country's own records: its importer, its office's partner codes, and its money."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import constant, group_numbers, recode, stack, summed
from elasticities.basics.wording import count, listing
from elasticities.errors import InputError
from elasticities.files.formats import only_table
from elasticities.files.layout import Layout, is_spelling
from elasticities.files.table import Table, as_whole
from elasticities.sources.countries import exchange_rates
from elasticities.sources.countries.codes import best_labels, standard_code
from elasticities.sources.flows.options import Options
from elasticities.sources.flows.quantities import standard_unit
from elasticities.sources.publishers import plain, wits

NO_RATE = "years without an exchange rate"

_PARTNER_CODES = Layout(
    "table of partner codes",
    required={"code": "code|partner_code|cty_code|country_code|id"},
    optional={
        "iso": "iso3|iso|iso_code|iso2",
        "name": "name|country|country_name|partner|cty_name",
    },
    any_of=("iso", "name"),
    remedy="Name the columns code, and name or iso3.",
)
_CODE = ["importer", "line", "tariff_line"]
_SCALED_HEADER = re.compile(r"000|thousand|million", re.IGNORECASE)


class Customs:
    """Reads plain tables of flows as the options describe them."""

    def __init__(self, options: Options, audit: Audit) -> None:
        self._options, self._audit = options, audit
        self._importers: set[str] = set()
        self.tables_read = False
        self.lacking_rates: set[str] = set()

    @cached_property
    def rates(self) -> exchange_rates.Rates | None:
        sources = self._options.exchange_rates
        return None if sources is None else exchange_rates.read_rates(sources, self._audit)

    @property
    def euro_rates(self) -> exchange_rates.Rates | None:
        """Rates that name no country are the local currency's, if there is one."""
        if self.rates is None or not self._options.local_currency:
            return self.rates
        return {key: rate for key, rate in self.rates.items() if key[0] == exchange_rates.EURO}

    def read_flows(self, table: Table) -> pd.DataFrame:
        """Return flows in dollars. Those without an exchange rate are read, and then removed."""
        options, self.tables_read = self._options, True
        partner = best_labels(table, "exporter") if "exporter" in table else None
        own_partner = {}
        if options.partner_codes is not None:
            if partner is None:
                raise InputError(
                    f"There are partner_codes, but {table.source} has no column 'exporter'. "
                    "Map its column of partners: --column exporter=HEADER."
                )
            own_partner = {"own_partner": recode(partner, as_whole)}
            partner = recode(own_partner["own_partner"], self._partner_name)
        importer, own_codes = self._importer(table), options.level is None
        flows = plain.read_flows(
            table, importer, "" if partner is None else partner, own_codes=own_codes
        )
        if (scale := self._scale(table)) != 1:
            flows["value"] *= scale
            self._audit.record("values scaled", "noted", len(flows), detail=f"times {scale:,g}")
        flows = flows.assign(adds=bool(options.sum_records), **own_partner)
        return self._in_dollars(flows) if options.local_currency else flows

    def _importer(self, table: Table) -> pd.Series:
        named = self._options.importer
        if "importer" not in table:
            return constant(str(named), table.cells.index)
        labels = best_labels(table, "importer")
        if named:
            other = recode(labels, standard_code) != standard_code(named)
            remedy = "Leave importer (--importer) out for a file that names its own."
            table.refuse(other, "importer", f"is not {named}", remedy)
        return labels

    @cached_property
    def _partner_names(self) -> dict[str, str]:
        assert self._options.partner_codes is not None
        table = only_table(self._options.partner_codes, _PARTNER_CODES)
        pairs = pd.DataFrame(
            {
                "code": recode(table.text("code", required=True), as_whole),
                "name": best_labels(table, "iso", "name"),
            }
        )
        twice = pairs["code"].duplicated() & ~pairs.duplicated()
        table.refuse(twice, "code", "stands for two partners", "Keep one row for each code.")
        return dict(zip(pairs["code"], pairs["name"], strict=True))

    def _partner_name(self, code: str) -> str:
        """A code that the table lacks must not pass for ISO's number or letters."""
        is_code = code.isdigit() or len(code) <= 3
        return self._partner_names.get(code, f"code {code}" if is_code else code)

    def _scale(self, table: Table) -> float:
        header = table.header.labels["value"]
        if "value_scale" in self._options.for_customs:
            return self._options.value_scale
        if is_spelling(header, wits.TRADE.required["value"]):
            return 1000.0
        if _SCALED_HEADER.search(header):
            detail = f"'{header}'. If its values are in thousands, set value_scale (--value-scale)"
            table.doubt("values taken as they stand", detail)
        return 1.0

    def _in_dollars(self, flows: pd.DataFrame) -> pd.DataFrame:
        rates = exchange_rates.in_euros_only(self.rates or {})
        audit, importer = self._audit, flows["importer"]
        self._importers.update(importer.cat.categories)
        if len(self._importers) > 1 and any(who == exchange_rates.ANY_COUNTRY for who, _ in rates):
            raise InputError(
                f"The exchange rates do not say whose they are, and the importers are "
                f"{listing(sorted(self._importers))}. Add a column 'country' to the rates."
            )
        year, month = flows["year"].to_numpy(), flows["month"].to_numpy()
        dollars = exchange_rates.dollars_per_unit(rates, importer, year, month)
        lacking = np.isnan(dollars)
        audit.record("local currency converted to dollars", "noted", (~lacking).sum())
        flows = flows.assign(value=flows["value"] * dollars)
        if not lacking.any():
            return flows
        years = flows.loc[lacking, ["importer", "year"]].drop_duplicates().to_numpy()
        self.lacking_rates.update(f"{who} {when}" for who, when in years)
        audit.record("read", "read", lacking.sum())
        return audit.remove(flows, lacking, NO_RATE, warn=True)


class UnitChanges:
    """Finds the codes of plain tables that are not measured in one unit throughout."""

    def __init__(self) -> None:
        self._seen: list[pd.DataFrame] = []

    def add(self, flows: pd.DataFrame) -> None:
        stated = flows["plain"] & (flows["unit"] != "") & flows["quantity"].notna()
        if stated.any():
            rows = flows.loc[stated, [*_CODE, "unit", "value"]].assign(rows=1)
            self._seen.append(summed(rows, [*_CODE, "unit"], ["value", "rows"]))

    def note(self, audit: Audit) -> None:
        if len({unit for rows in self._seen for unit in rows["unit"].unique()}) < 2:
            return
        seen = stack(self._seen)
        code = group_numbers(seen, _CODE)
        changed = seen["unit"].groupby(code).transform("nunique") > 1
        kinds = recode(seen["unit"], lambda unit: standard_unit(unit)[0])
        apart = kinds.groupby(code).transform("nunique") > 1
        if changed.any():
            examples = sorted(seen.loc[apart if apart.any() else changed, "line"].unique())
            detail = (
                f"{count(len(set(code[changed])), 'code')}, of which {len(set(code[apart])):,} "
                f"have units that do not convert into each other: {listing(examples, 5)}"
            )
            totals = seen.loc[changed, ["rows", "value"]].sum()
            audit.record("codes that change their unit", "noted", *totals, detail=detail)
