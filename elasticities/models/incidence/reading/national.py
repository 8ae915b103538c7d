"""An economy's national tables: income groups, production, and facts about each country."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import describe, read_tables
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources
from elasticities.files.table import Table, without_exponent
from elasticities.models.incidence.maths.economy import SECTORS, TRADED
from elasticities.models.incidence.reading import world_bank
from elasticities.models.incidence.reading.downloads import REST
from elasticities.models.incidence.reading.shared import (
    COUNTRY,
    Columns,
    codes,
    read_rows,
    remedy,
    sectors,
)
from elasticities.sources.countries.codes import WORLD
from elasticities.sources.publishers.plain import rate_field

_COSTS = ["value_added", *(f"inputs_{sector}" for sector in SECTORS)]
_LEVELS = ["gdp", "population", "price_manufacturing", "price_nontradable"]
_SHARES = ["food_share", "skilled_share"]
_ROUNDING = 0.01  # How far published figures may be from adding up.

_QUANTILES = {str(n): f"d{n}|decile{n}|q{n}|quintile{n}|group{n}" for n in range(1, 101)}
_WIDE_GROUPS = Layout(
    "table of income shares by group",
    {"country": COUNTRY, "1": _QUANTILES["1"]},
    _QUANTILES,
    numbers=list(_QUANTILES),
)
_LONG_GROUPS = Layout(
    "table of income groups",
    {
        "country": COUNTRY,
        "group": "group|decile|quintile",
        "income_share": "income_share|income_share_pct",
    },
    {"population_share": "population_share|population_share_pct|pop_share"},
    numbers=("income_share", "population_share"),
    remedy=f"{remedy('groups')} A row per country, with columns d1, d2, ..., also works.",
)
_PRODUCTION = Layout(
    "table of production",
    {"country": COUNTRY, "sector": "sector", **{name: f"{name}|{name}_usd" for name in _COSTS}},
    {"output": "output|gross_output|output_usd|gross_output_usd"},
    numbers=(*_COSTS, "output"),
    remedy=remedy("production"),
)
_OUTPUT = Layout(
    "table of output",
    {"country": COUNTRY, "sector": "sector", **_PRODUCTION.optional},
    numbers=("output",),
    remedy=remedy("output"),
)
_FACTS = [*_LEVELS, *_SHARES, *(f"{name}_pct" for name in _SHARES)]
_COUNTRIES = Layout(
    "table of countries",
    {"country": COUNTRY},
    {name: name for name in _FACTS} | {"population": "population|pop", "year": "year"},
    numbers=_FACTS,
    any_of=_FACTS,
    remedy=remedy("countries"),
)


def read_groups(
    sources: Sources, columns: Columns, countries: Collection[str], year: int | None, audit: Audit
) -> pd.DataFrame:
    """Return `country, group, income_share, population_share`, poorest first within a country."""

    def convert(table: Table) -> pd.DataFrame:
        if table.layout is world_bank.PIP:
            table = world_bank.nearest_surveys(table, year, countries, audit)
        rows = _long_groups(table) if "group" in table else _wide_groups(table)
        if "population_share" not in table:
            _note_equal_sizes(rows, audit)
        for name in ("income_share", "population_share"):
            rows[name] = _summing_to_one(rows, name, table.source, audit)
        return rows

    wide = _WIDE_GROUPS.renamed({k: v for k, v in (columns or {}).items() if k == "country"})
    layouts = [wide] * ((columns or {}).keys() <= {"country"}) + [_LONG_GROUPS.renamed(columns)]
    layouts = [world_bank.PIP] * (not columns) + layouts
    rows = read_rows(sources, layouts, convert, ["country", "group"], audit)
    rows = audit.remove(rows, rows["country"] == WORLD, "totals for the world")
    split = rows.groupby("country")["income_share"].sum() > 1.5
    if split.any():
        raise InputError(
            f"The income groups of {listing(split.index[split])} are in several files. Keep one."
        )
    if rows["group"].str.fullmatch(r"\d{1,9}").all():
        rows["group"] = rows["group"].astype(int)
    per_head = rows["income_share"] / rows["population_share"]
    rows = rows.assign(per_head=per_head).sort_values(["country", "per_head", "group"])
    return rows.drop(columns="per_head").reset_index(drop=True)


def read_production(sources: Sources, columns: Columns, audit: Audit) -> pd.DataFrame:
    """Return `country, sector, value_added`, each sector's inputs, and their sum as `output`."""

    def convert(table: Table) -> pd.DataFrame:
        rows = pd.DataFrame({"country": codes(table, "country"), "sector": sectors(table)})
        rows = rows.assign(**{name: table.numbers(name, required=True) for name in _COSTS})
        table.refuse(
            rows["value_added"] == 0, "value_added", "is zero", "Every sector must employ someone."
        )
        rows["output"] = rows[_COSTS].sum(axis="columns")
        table.refuse(
            abs(table.numbers("output") / rows["output"] - 1) > _ROUNDING,
            "output",
            f"differs from value added plus inputs by more than {_ROUNDING:.0%}",
            "Value the inputs with their tariffs, and count other taxes as value added.",
        )
        return rows

    rows = read_rows(sources, [_PRODUCTION.renamed(columns)], convert, ["country", "sector"], audit)
    rows = audit.remove(rows, rows["country"] == WORLD, "totals for the world")
    for sector in SECTORS:
        if lacking := sorted(set(rows["country"]) - set(rows["country"][rows["sector"] == sector])):
            raise InputError(f"The production table lacks {sector} for {listing(lacking)}. Add it.")
    return rows


def read_output(sources: Sources, columns: Columns, audit: Audit) -> pd.DataFrame:
    """Return `country, sector, output` for the two traded sectors."""

    def convert(table: Table) -> pd.DataFrame:
        rows = pd.DataFrame({"country": codes(table, "country"), "sector": sectors(table)})
        return rows.assign(output=table.numbers("output", required=True))

    rows = read_rows(sources, [_OUTPUT.renamed(columns)], convert, ["country", "sector"], audit)
    rows = audit.remove(rows, rows["country"] == WORLD, "totals for the world")
    return audit.remove(rows, ~rows["sector"].isin(TRADED), "non-tradables")


def read_country_facts(
    sources: Sequence[world_bank.Source],
    columns: Columns,
    countries: Collection[str],
    year: int | None,
    audit: Audit,
    rest: Collection[str] = (),
) -> pd.DataFrame:
    """Return a row for each of `countries`. The columns may be spread over several files.

    Downloads supply what the user's own tables lack. The GDP of the `rest` adds up to that of ROW.
    """
    columns = dict(columns or {})
    mapped = _COUNTRIES.renamed(columns).required
    # A mapped column need be in only one of the files.
    layout = replace(
        _COUNTRIES,
        required={"country": mapped["country"]},
        optional={**_COUNTRIES.optional, **mapped},
    )
    index = pd.Index(list(countries), name="country")
    facts = pd.DataFrame(np.nan, index=index, columns=[*_LEVELS, *_SHARES])
    unseen = columns.keys() - {"country"}
    published, own = world_bank.split_published(sources, layout)
    for table in read_tables(own, [layout], audit) if own else ():
        unseen -= set(table.cells)
        used = codes(table, "country").isin(countries)
        audit.record("read", "read", len(table), detail=describe(table))
        audit.remove(table.cells, ~used, "countries that are not in the trade table")
        if (
            year is not None
            and "year" in table
            and codes(table, "country")[used].duplicated().any()
        ):
            other = used & (table.years("year") != year)
            audit.remove(table.cells, other, "other years")
            used &= ~other
        if used.any():
            audit.merged("rows of one country", int(used.sum()), 0)
            facts = _with_facts(facts, table.where(used))
    if published:
        facts = _with_published(facts, world_bank.published_facts(published, year), rest, audit)
    audit.merged("rows of one country", 0, int(facts.notna().any(axis="columns").sum()))
    if unseen:
        raise InputError(
            f"No countries table has the column '{columns[min(unseen)]}'. "
            "Correct it under [columns.countries]."
        )
    return facts


def _with_published(
    facts: pd.DataFrame, published: pd.DataFrame, rest: Collection[str], audit: Audit
) -> pd.DataFrame:
    audit.record("read", "read", len(published), detail="WDI or the Penn World Table")
    audit.merged("rows of one country", len(published), 0)
    if rest and REST in facts.index and pd.isna(facts.loc[REST, "gdp"]):
        theirs = published["gdp"].reindex(list(rest))
        published = published.copy()
        published.loc[REST, "gdp"] = theirs.sum(min_count=1)
        lacking = theirs.index[theirs.isna()]
        detail = f"but for {listing(lacking)}, which have none" * bool(len(lacking))
        audit.record(f"the GDP of {REST} is the sum of its countries'", "noted", 0, detail=detail)
    if facts["population"].notna().any():  # The user's may be in other units.
        published = published.drop(columns="population")
    return facts.fillna(published.reindex(facts.index))


def _with_facts(facts: pd.DataFrame, table: Table) -> pd.DataFrame:
    country = codes(table, "country")
    table.refuse(country.duplicated(), "country", "is given twice", "Keep one year's row.")
    new = pd.DataFrame({name: table.numbers(name) for name in _LEVELS}, index=country.to_numpy())
    for name in _LEVELS:
        table.refuse(new[name] == 0, name, "is zero", "Correct it.")
    for name in _SHARES:
        if field := rate_field(table, name):
            new[name] = table.rates(field, in_percent=field != name)[0]
            table.refuse(
                (new[name] < 0) | (new[name] > 1) | ((new[name] == 0) & (name == "food_share")),
                field,
                "is not a share",
                f"Write fractions, or name the column {name}_pct.",
            )
    for name in new.columns:
        twice = new[name].notna() & facts[name].reindex(new.index).notna()
        field = rate_field(table, name) or name
        table.refuse(twice, field, "is also given in an earlier file", "Keep one of the two.")
    return facts.fillna(new)


def _long_groups(table: Table) -> pd.DataFrame:
    group = table.text("group", required=True).astype("str").map(without_exponent)
    rows = pd.DataFrame(
        {"country": codes(table, "country"), "group": group.str.replace(r"[.,]0+$", "", regex=True)}
    )
    table.refuse(rows.duplicated(), "group", "is given twice for its country", "Keep one year's.")
    rows["income_share"] = _positive_shares(table, "income_share")
    if "population_share" in table:
        return rows.assign(population_share=_positive_shares(table, "population_share"))
    return rows.assign(population_share=1 / rows.groupby("country")["group"].transform("size"))


def _wide_groups(table: Table) -> pd.DataFrame:
    country, groups = codes(table, "country"), [name for name in _QUANTILES if name in table]
    table.refuse(country.duplicated(), "country", "is given twice", "Keep one year's row.")
    columns = [
        pd.DataFrame(
            {"country": country, "group": name, "income_share": _positive_shares(table, name)}
        )
        for name in groups
    ]
    return pd.concat(columns).assign(population_share=1 / len(groups))


def _note_equal_sizes(rows: pd.DataFrame, audit: Audit) -> None:
    """Quantiles' shares run one way. Where they do not, the groups probably differ in size."""
    numbers = pd.to_numeric(rows["group"], errors="coerce")
    ordered = rows.iloc[np.argsort(numbers, kind="stable")] if numbers.notna().all() else rows
    shares = ordered.groupby("country")["income_share"]
    odd = ~shares.is_monotonic_increasing & ~shares.is_monotonic_decreasing
    detail = (
        f"but their income shares both rise and fall in {listing(odd.index[odd])}. "
        "If their sizes differ, add a column population_share"
    ) * bool(odd.any())
    audit.record(
        "groups taken to be equal in size", "noted", len(rows), detail=detail, warn=bool(detail)
    )


def _positive_shares(table: Table, name: str) -> Floats:
    shares = table.rates(name, in_percent=False)[0]
    table.refuse(np.isnan(shares), name, "is missing", "Fill it in.")
    table.refuse(shares <= 0, name, "is not a positive share", "Correct it, or merge the group.")
    return shares


def _summing_to_one(rows: pd.DataFrame, name: str, source: str, audit: Audit) -> pd.Series:
    """Take out rounding, and the factor of 100 in percent. Refuse any other sum."""
    sums = rows.groupby("country")[name].sum().drop(WORLD, errors="ignore")
    whole = 100 if abs(sums.median() / 100 - 1) < 0.5 else 1
    wrong = sums[abs(sums / whole - 1) > _ROUNDING / 2 + 1e-12]
    if len(wrong):
        raise InputError(
            f"{source}: the {name.replace('_', ' ')}s do not sum to {whole} in "
            f"{listing(f'{country} ({total:.4g})' for country, total in wrong.items())}. "
            "Correct them, or add the group that is missing."
        )
    total = rows["country"].map(sums)
    audit.note(rows, np.full(len(rows), whole == 100), f"{name} read as percent")
    audit.note(rows, abs(total / whole - 1) > 1e-6, f"{name} rescaled to sum to one")
    return rows[name] / total
