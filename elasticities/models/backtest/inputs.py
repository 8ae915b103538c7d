"""Flows and tariffs over several years, read from one table or joined from two."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, constant, stack, summed, without_unused
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import read_tables, scan
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.models.common.lines import with_same_countries
from elasticities.sources.countries.codes import WORLD, country_column, is_country, standard_code
from elasticities.sources.flows import files
from elasticities.sources.flows.options import Options
from elasticities.sources.flows.origins import read_flows
from elasticities.sources.goods.codes import good_column, is_total
from elasticities.sources.overlaps import Reading
from elasticities.sources.publishers import plain
from elasticities.sources.tariffs.schedules import tariff_lines

FLOW = ["importer", "exporter", "good"]
_KEYS = [*FLOW, "year"]
_UNSPECIFIED = "unspecified"
_PLAIN_OPTIONS = {"columns", "importer", "value_scale"}
_REVISIONS = ("concordances", "revision", "source_revision")
_FLOWS = Layout(
    "table of flows by origin and year",
    {name: name for name in (*_KEYS, "value")} | {"exporter": "exporter|partner"},
    {"tariff": "tariff", "tariff_pct": "tariff_pct"},
    numbers=("value", "tariff", "tariff_pct"),
    remedy="A backtest needs each flow's origin and year, and its tariff in the same table or in "
    "another (--tariffs). Rename the columns, or map them (--column).",
)
_WITH_RATES = replace(_FLOWS, any_of=("tariff", "tariff_pct"))


@dataclass(frozen=True)
class History:
    flows: pd.DataFrame
    """`importer`, `exporter`, `good`, `year`, `value`, and `tariff` if `rates` is None."""
    rates: pd.DataFrame | None
    coverage: float | None
    """The origins' share of the World's rows, if the table has those beside them."""
    audit: Audit


def read_history(
    sources: Sources, tariffs: Sources | None, duty_type: str | None, reading: Mapping[str, Any]
) -> History:
    options = Options(**reading)
    given = _changed(options)
    layout = _WITH_RATES if tariffs is None else _FLOWS
    rates = None
    if tariffs is not None:
        conversion = {name: given[name] for name in _REVISIONS if name in given}
        rates = tariff_lines(
            tariffs, duty_type=duty_type, keep_eu=True, partners_beside_world=True, **conversion
        )
        if "year" not in rates or rates["year"].nunique() < 2:
            raise InputError(
                "The tariffs are of one year, or of none, so they show no change. Give the rates "
                "of the base year and of the later ones, with a column 'year'."
            )
    if set(given) - _PLAIN_OPTIONS or _is_published(sources, _fitted(_FLOWS, options), options):
        if rates is None:
            raise InputError(
                "Publishers' files, tariff lines and files that need cleaning give flows alone. "
                "Give the rates with tariffs (--tariffs), which may name the same file."
            )
        flows, audit = _cleaned(sources, reading)
    else:
        flows, audit = _plain(sources, _fitted(layout, options).renamed(options.columns), options)
    if rates is not None and "tariff" in flows:
        audit.record("the flows' own tariffs, replaced by those given", "noted", len(flows))
        flows = flows.drop(columns="tariff")
    flows, coverage = _by_origin(flows, audit)
    return History(flows, rates, coverage, audit)


def _changed(options: Options) -> dict[str, Any]:
    """Return the options of reading that are not at their defaults."""
    return {
        name: value
        for name, value in vars(options).items()
        if not isinstance(value, str | float | int | dict | None)
        or value not in ({}, getattr(Options, name))
    }


def _fitted(layout: Layout, options: Options) -> Layout:
    """A table whose importer is named needs no column for it."""
    if options.importer is None:
        return layout
    required = {name: headers for name, headers in layout.required.items() if name != "importer"}
    return replace(layout, required=required, optional={**layout.optional, "importer": "importer"})


def _is_published(sources: Sources, layout: Layout, options: Options) -> bool:
    """Tell whether the flows need the full reader: a publisher's file, or one with tariff lines."""
    if not set(options.columns or ()) <= {*layout.required, *layout.optional}:
        return True
    lines = replace(layout, optional={**layout.optional, "line": "line"}).renamed(options.columns)
    first = next(next(scan(sources, [*files.PUBLISHED, lines], Audit("flows"))))
    return first.layout in files.PUBLISHED or "line" in first


def _cleaned(sources: Sources, reading: Mapping[str, Any]) -> tuple[pd.DataFrame, Audit]:
    lines = read_flows(sources, **reading)
    audit = Audit.of(lines, "flows") or Audit("flows")
    audit.reopen(lines)
    flows = summed(lines, _KEYS, ["value"])
    audit.merged("lines, summed by importer, exporter, good and year", len(lines), len(flows))
    return flows, audit


def _plain(sources: Sources, layout: Layout, options: Options) -> tuple[pd.DataFrame, Audit]:
    reading = Reading(Audit("flows"))
    audit = reading.audit
    flows = stack(
        [_rows(table, reading, options) for table in read_tables(sources, [layout], audit)]
    )
    audit.record("read", "read", len(flows), flows["value"].sum())
    reading.refuse_repeats(flows, _KEYS)
    rule = "rows without a value, which their year leaves out"
    audit.note(flows, flows["value"].isna(), rule, detail="write 0 for no trade", warn=True)
    exporters = flows["exporter"].cat.categories
    if strangers := [
        name for name in exporters if not is_country(name) and name not in (WORLD, _UNSPECIFIED)
    ]:
        rule = "exporters that are no known country, each taken as an origin"
        audit.note(
            flows, flows["exporter"].isin(strangers), rule, detail=listing(strangers), warn=True
        )
    totals = list(filter(is_total, flows["good"].cat.categories))
    flows = audit.remove(flows, flows["good"].isin(totals), "totals of all goods")
    return flows[[*_KEYS, "value", "tariff"]], audit


def _rows(table: Table, reading: Reading, options: Options) -> pd.DataFrame:
    if "importer" in table:
        importer = country_column(table, "importer")
    else:
        importer = constant(standard_code(str(options.importer)), table.cells.index)
    has_rates = plain.rate_field(table, "tariff")
    columns = {
        "importer": importer,
        "exporter": country_column(table, "exporter"),
        "good": good_column(table, own_codes=True),
        "year": table.years("year"),
        "value": table.numbers("value") * options.value_scale,
        "tariff": plain.rate_column(table, "tariff", importer, reading.audit)
        if has_rates
        else np.nan,
    }
    return pd.DataFrame(columns).assign(file=reading.register(table), row=table.cells.index)


def _by_origin(flows: pd.DataFrame, audit: Audit) -> tuple[pd.DataFrame, float | None]:
    world = (flows["exporter"] == WORLD).to_numpy()
    unknown = world | (flows["exporter"] == _UNSPECIFIED).to_numpy()
    if unknown.all():
        raise InputError(
            "The flows have no origins: every row is for the World. A backtest compares origins "
            "whose tariffs moved differently, so give imports by partner."
        )
    market, coverage = ["importer", "good", "year"], None
    parts = flows.loc[~world & beside(flows, market, world), "value"].sum()
    whole = flows.loc[world, "value"].sum()
    if parts and parts <= 1.01 * whole:  # Otherwise those rows are a remainder, and no total.
        coverage = float(parts / whole)
    flows = audit.remove(flows, unknown, "rows for the World, or of no known origin")
    labels = {name: without_unused(flows[name]) for name in FLOW}
    return with_same_countries(flows.assign(**labels)).reset_index(drop=True), coverage
