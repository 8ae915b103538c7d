"""One year of bilateral trade from any download, joined to the tariffs that it pays."""

from collections.abc import Mapping
from dataclasses import fields, replace
from operator import itemgetter
from typing import Literal

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import mapped, recode, replaced, stack, summed, without_unused
from elasticities.basics.choices import DEFAULT_VALUE_SCALE
from elasticities.basics.wording import listing
from elasticities.files.formats import scan
from elasticities.files.layout import with_mapping
from elasticities.files.paths import Sources
from elasticities.models.common.lines import (
    FLOWS,
    is_domestic,
    members_in,
    read_lines,
    with_same_countries,
)
from elasticities.sources.countries.codes import (
    EU,
    WORLD,
    is_country,
)
from elasticities.sources.flows.cleaning import cleaning
from elasticities.sources.flows.files import PUBLISHED, nothing_left
from elasticities.sources.flows.options import Options
from elasticities.sources.flows.origins import Origins
from elasticities.sources.flows.splitting import KEYS as FLOW_KEYS
from elasticities.sources.tariffs.schedules import tariff_lines
from elasticities.sources.tariffs.weights import nearest_year, require_year

_KEYS = ["importer", "exporter", "good"]
_WARN_ABOVE = 0.05


def read_trade(
    flows: Sources,
    tariffs: Sources,
    *,
    year: int | None = None,
    duty_type: str | None = None,
    columns: Mapping[str, str] | None = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
    importer: str | None = None,
    value_scale: float = DEFAULT_VALUE_SCALE,
    local_currency: bool = False,
    exchange_rates: Sources | None = None,
    partner_codes: Sources | None = None,
    sum_records: bool = False,
) -> pd.DataFrame:
    """Join bilateral trade to tariffs, as the input of `smart`, `gsim` or `aggregate`.

    A flow takes its importer's rate for its partner, or else for the World, in the nearest year.
    Members of the EU take the EU's schedule, and pay each other nothing.

    Args:
        flows: BACI, Comtrade, WITS or Comext files, or `importer, exporter, good, value`.
        tariffs: Anything that `read_tariffs` accepts.
        year: The year of the flows. The default is the latest.
        duty_type: Which of a WITS query's duty types to use.
        columns: Headers for the columns of the flows, such as `{"good": "hs6"}`.
        concordances: Tables that convert between revisions of the HS.
        revision: The revision to convert to. The default is the one that the tables lead to.
        source_revision: The revision of files that do not state theirs.
        importer, value_scale, local_currency, exchange_rates, partner_codes, sum_records: For a
            country's own customs records, as in `read_imports`. The table then needs a `year`.

    Returns:
        `importer`, `exporter`, `good`, `value` and `tariff`, which is empty where no rate was
        found. `ntm_ave` and `specific_ave` follow if the tariffs have them. The labels are
        categories. `audit` gives its audit.
    """
    given = locals()
    options = Options(
        **{each.name: given[each.name] for each in fields(Options) if each.name in given}
    )
    rates = tariff_lines(
        tariffs,
        duty_type=duty_type,
        keep_eu=True,
        concordances=concordances,
        revision=revision,
        source_revision=source_revision,
        partners_beside_world=True,
    )
    kind = "own" if options.for_customs else _kind_of(flows, columns)
    if kind == "lines":
        lines, audit = read_lines(flows, FLOWS, year=year, columns=columns)
    else:
        own, finer = kind == "own", bool(rates["good"].str.fullmatch(r"\d{7,}").any())
        by_line = own and finer and not options.converts
        lines, audit = _of_one_year(flows, options, year, own=own, by_line=by_line)
    theirs = Audit.of(rates, "tariffs")
    ours, other = audit.detail("revision"), theirs.detail("revision") if theirs else ""
    if ours and other and ours != other:
        detail = f"flows in {ours}, tariffs in {other}. Give concordances (--concordance)"
        audit.record(
            "different HS revisions, matched as they stand", "noted", 0, detail=detail, warn=True
        )
    if unused := [name for name in rates.columns if name.startswith(("new_", "elasticity"))]:
        detail = f"{listing(unused)}. Put them beside the flows, or give rules and elasticities"
        audit.record(
            "columns of the tariffs that are not joined", "noted", 0, detail=detail, warn=True
        )
    if "tariff" in lines:
        audit.record("the flows' own tariffs, replaced by those given", "noted", len(lines))
    equivalents = {
        name: rates_paid(lines, rates.assign(tariff=rates[name]), Audit("tariffs"))
        for name in ("ntm_ave", "specific_ave")
        if name in rates
    }
    paid = rates_paid(lines, rates, audit)
    return audit.close(with_same_countries(lines).assign(tariff=paid, **equivalents))


def _kind_of(
    flows: Sources, columns: Mapping[str, str] | None
) -> Literal["published", "own", "lines"]:
    """Tell a publisher's file, and what `read_flows` wrote, from a table ready for the models."""
    first = next(next(scan(flows, with_mapping(PUBLISHED, FLOWS, columns), Audit("flows"))))
    if first.layout.base in PUBLISHED:
        return "published"
    return "own" if set(first.cells) == {*FLOW_KEYS, "value", "quantity"} else "lines"


def _of_one_year(
    sources: Sources, options: Options, year: int | None, *, own: bool, by_line: bool
) -> tuple[pd.DataFrame, Audit]:
    with cleaning(sources, options, needs_quantities=False) as opened:
        origins, years = Origins(opened), opened.staged.years
        if year is not None and years:
            require_year(year, years, listing(opened.reading.files, 3))
        wanted = max(years, default=None) if year is None else year
        flows = stack([origins.of(block) for block in opened.blocks(wanted)])
    audit = origins.ledger()
    audit.table = "tariffs"
    if year is None and len(years) > 1:
        detail = "the latest is used. Set year (--year) for another"
        audit.record("other years", "removed", 0, detail=detail, warn=True)
    if not own:
        vague = ~mapped(flows["exporter"], is_country, np.bool_)
        much = flows["value"][vague].sum() > _WARN_ABOVE * flows["value"].sum()
        rule = "World rows, and partners that are not one country"
        flows = audit.remove(flows, vague, rule, detail=share_of_trade(flows, vague), warn=much)
    if by_line:
        flows = flows.assign(good=replaced(flows["good"], flows["line"] != "", flows["line"]))
    if flows.empty:
        raise nothing_left(replace(opened.reading, audit=audit))
    lines = summed(flows, _KEYS, ["value"], firsts=["year"])
    audit.merged("flows, summed by importer, exporter and good", len(flows), len(lines))
    return lines.assign(**{name: without_unused(lines[name]) for name in _KEYS}), audit


def rates_paid(lines: pd.DataFrame, schedules: pd.DataFrame, audit: Audit) -> np.ndarray:
    year = int(lines["year"].max()) if "year" in lines else None
    members = set(members_in(lines))
    rates = _one_per_good(_of_nearest_year(schedules, year, audit), lines, audit)
    scheduled = set(rates.index.unique("importer"))
    importer = recode(lines["importer"], lambda code: EU if code in members - scheduled else code)
    as_union = recode(lines["exporter"], lambda code: EU if code in members else code)
    world = recode(lines["exporter"], lambda _: WORLD)
    lengths = sorted({len(code) for code in rates.index.unique("good") if code.isdigit()})
    goods = [lines["good"], *(recode(lines["good"], itemgetter(slice(n))) for n in lengths[::-1])]

    paid, found = np.full(len(lines), np.nan), np.zeros(len(lines), dtype=bool)
    inside = (as_union == EU).to_numpy() & mapped(lines["importer"], members.__contains__, np.bool_)
    free = is_domestic(lines) | (inside & importer.isin(scheduled).to_numpy())
    audit.note(lines, free, "trade within a country or within the EU, which pays no duty")
    paid[free], found[free] = 0.0, True
    for exporter in (lines["exporter"], as_union, world):
        earlier = found.copy()
        for good in goods:
            row = rates.index.get_indexer(pd.MultiIndex.from_arrays([importer, exporter, good]))
            takes = ~found & (row >= 0)
            paid[takes], found[takes] = rates.to_numpy()[row[takes]], True
    general = found & ~earlier
    detail = f"{share_of_trade(lines, general)}; any preferences that it enjoys are not counted"
    audit.note(lines, general, "flows at the rate for all partners", detail=detail)
    return paid


def _of_nearest_year(rates: pd.DataFrame, year: int | None, audit: Audit) -> pd.DataFrame:
    if "year" not in rates:
        return rates
    years = rates["year"].fillna(year or 0)
    used = years.groupby(rates["importer"]).transform(lambda own: nearest_year(own.unique(), year))
    others = rates.loc[used != year, "importer"] + " " + used[used != year].astype("str")
    if year is not None and len(others):
        rule = "tariffs from another year than the flows"
        audit.record(rule, "noted", 0, detail=listing(others.unique()), warn=True)
    if (other := years != used).any():
        pairs = rates["importer"] + " from " + rates.get("exporter", WORLD)
        lost = pairs[other & ~pairs.isin(pairs[~other])].unique()
        detail = f"no rate is left for {listing(lost)}" * bool(len(lost))
        audit.record(
            "tariffs of other years, not used",
            "noted",
            other.sum(),
            detail=detail,
            warn=bool(detail),
        )
    return rates[~other]


def _one_per_good(rates: pd.DataFrame, lines: pd.DataFrame, audit: Audit) -> pd.Series:
    """Average the rates of lines that are finer than the flows' codes."""
    digits = int(lines["good"].cat.categories.str.len().max())
    finer = rates["good"].str.isdigit() & (rates["good"].str.len() > digits)
    if finer.any():
        audit.record(
            "finer tariff lines, averaged without weights", "noted", finer.sum(), warn=True
        )
    keyed = rates.assign(
        good=rates["good"].mask(finer, rates["good"].str[:digits]),
        exporter=rates.get("exporter", WORLD),
    )
    return keyed.groupby(_KEYS)["tariff"].mean()
