"""The tables and experiments that a spec of `incidence` names, read and checked."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.models.common.downloads import with_tariffs
from elasticities.models.common.lines import BILATERAL, read_lines
from elasticities.models.common.reforms import Reform
from elasticities.models.common.spec_tables import Finder
from elasticities.models.incidence import reforms
from elasticities.models.incidence.maths.economy import TRADED
from elasticities.models.incidence.maths.experiments import PAPER_EXPERIMENTS, Experiment
from elasticities.models.incidence.maths.parameters import PAPER_SKILLED_SHARE
from elasticities.models.incidence.maths.tables import Tables
from elasticities.models.incidence.reading import bilateral, checks, downloads, national
from elasticities.models.incidence.spec import Data, Spec
from elasticities.sources.countries.codes import is_country, standard_code

REFORM = "reform"
_FOR_GOODS = (
    "sectors",
    "duty_type",
    "exchange_rates",
    "concordances",
    "revision",
    "source_revision",
)


class Inputs:
    """Reads one spec's inputs, and remembers the files and audits behind them."""

    def __init__(self, spec: Spec, path: Path, reform: Reform | None = None) -> None:
        self.spec, self.path, self.reform = spec, path, reform or Reform()
        self.find = Finder(path)
        self.year = spec.data.year if spec.data else None
        self._lines, self._by_good = pd.DataFrame(), False
        self.audits: dict[str, Audit] = {}

    def audit(self, table: str) -> Audit:
        return self.audits.setdefault(table, Audit(table))

    def tables(self, data: Data) -> Tables:
        columns = self.spec.columns
        output = self._read_output(data)
        trade, others = self._trade(data, output)
        names = sorted({*trade["importer"], *trade["exporter"]})
        rest = self.countries(data.rest_of_world, names, "data.rest_of_world")
        rest += [downloads.REST] if self._by_good else []
        grouped = [name for name in names if name not in rest]
        reference = standard_code(data.reference)
        if reference not in grouped:
            raise InputError(
                f"{self.path}: incomes are measured against those of {reference}, which is not "
                "among the countries. Name another as reference under [data], and estimate mu or "
                "give it in units of that country's GDP per head."
            )
        groups = self._groups(data, names, grouped)
        if output is not None:
            output = self._checked_output(data, output, names)
        production = output if data.production else None
        if production is None:
            rule = "no production table, so every country has the paper's production shares"
            self.audit("parameters").record(rule, "noted", len(names))
        countries = self._countries(data, names, grouped, production, others)
        trade = checks.with_domestic_sales(trade, output, names, self.audit("trade"))
        checks.check_trade(trade, countries["gdp"], self.audit("trade"))
        distances = None
        if data.distances:
            sources = self.find(data.distances, "data.distances")
            distances = bilateral.read_pair_distances(
                sources, columns.distances, grouped, self.audit("distances")
            )
        return Tables(
            trade=self.audit("trade").close(trade),
            countries=countries,
            groups=groups,
            production=production,
            distances=distances,
            reference=reference,
        )

    def experiments(self, names: Sequence[str]) -> dict[str, Experiment]:
        """Return the spec's experiments and the caller's `reform`, or else the paper's."""
        experiments = {}
        for name, asked in self.spec.experiments.items():
            key = f"experiments.{name}"
            if unknown := set(asked.sectors or ()) - set(TRADED):
                raise InputError(
                    f"{self.path}: '{key}.sectors' has {listing(sorted(unknown))}. "
                    f"Use {' or '.join(TRADED)}."
                )
            changes = None
            if asked.changes:
                sources = self.find(asked.changes, f"{key}.changes")
                changes = bilateral.read_changes(sources, names, self.audit(f"changes of {name}"))
            if asked.rules or asked.scenario:
                own = Reform.of(asked.rules, self.find.estimates(asked.scenario))
                changes = pd.concat([self._changes_under(own, name), changes])
            experiments[name] = Experiment(
                trade_cost_cut=asked.trade_cost_cut,
                tariff_cut=asked.tariff_cut,
                new_tariff=asked.new_tariff,
                sectors=asked.sectors,
                importers=self.countries(asked.importers or (), names, f"{key}.importers") or None,
                exporters=self.countries(asked.exporters or (), names, f"{key}.exporters") or None,
                changes=changes,
                skill_premium=asked.skill_premium,
            )
            sides = experiments[name].importers or names, experiments[name].exporters or names
            if len({*sides[0], *sides[1]}) == 1:
                raise InputError(f"{self.path}: '{key}' reaches no foreign flow. Name a partner.")
        if self.reform.rules:
            if REFORM in experiments:
                raise InputError(
                    f"{self.path}: the rules given run as the experiment '{REFORM}', and the spec "
                    "has one of that name. Rename it."
                )
            experiments[REFORM] = Experiment(changes=self._changes_under(self.reform, REFORM))
        return experiments or PAPER_EXPERIMENTS

    def countries(self, labels: Sequence[str], names: Sequence[str], key: str) -> list[str]:
        """Return the codes of countries that the spec names."""
        codes = [standard_code(label) for label in labels]
        checks.refuse_strangers(codes, names, f"{self.path}: '{key}'")
        return codes

    def _groups(self, data: Data, names: list[str], grouped: list[str]) -> pd.DataFrame:
        audit = self.audit("groups")
        groups = national.read_groups(
            self.find(data.groups, "data.groups"),
            self.spec.columns.groups,
            grouped,
            self.year,
            audit,
        )
        checks.require_countries(
            grouped,
            groups["country"],
            "income groups",
            "Add them, or list it in rest_of_world under [data] to give it one consumer.",
        )
        if not self._by_good:
            checks.refuse_strangers(groups["country"], names, "The table of income groups")
        groups = audit.remove(groups, ~groups["country"].isin(grouped), "the rest of the world")
        return audit.close(groups.reset_index(drop=True))

    def _changes_under(self, reform: Reform, name: str) -> pd.DataFrame:
        audit = self.audit(f"rules of {name}")
        audit.record("read", "read", len(self._lines), self._lines["value"].sum())
        changes = reforms.changes_under(reform, self._lines, audit)
        audit.close(self._lines).attrs.clear()
        return changes

    def _trade(self, data: Data, output: pd.DataFrame | None) -> tuple[pd.DataFrame, list[str]]:
        """Return trade by sector, and the countries that are summed as the rest of the world."""
        sources, headers = self.find(data.trade, "data.trade"), self.spec.columns.trade
        self._by_good = bool(data.tariffs) or downloads.is_by_good(sources, headers)
        if self._by_good:
            if output is None:
                raise InputError(f"{self.path}: {downloads.BRING_OUTPUT}")
            return self._from_goods(data, sources, set(output["country"]))
        if idle := [key for key in _FOR_GOODS if getattr(data, key) is not None]:
            raise InputError(
                f"{self.path}: 'data.{idle[0]}' applies to flows by good, and this trade is by "
                "sector. Remove it."
            )
        trade = bilateral.read_trade(sources, headers, self.audit("trade"))
        self._lines = reforms.lines_of_sectors(trade, self.year)
        return trade, []

    def _from_goods(
        self, data: Data, sources: Sources, modelled: set[str]
    ) -> tuple[pd.DataFrame, list[str]]:
        tariffs, sectors, concordances, rates = (
            self.find(getattr(data, key) or [], f"data.{key}") or None
            for key in ("tariffs", "sectors", "concordances", "exchange_rates")
        )
        headers = self.spec.columns.trade
        rated = with_tariffs(
            sources,
            tariffs,
            year=data.year,
            columns=headers,
            duty_type=data.duty_type,
            concordances=concordances,
            **({"exchange_rates": rates} if tariffs else {}),
            revision=data.revision,
            source_revision=data.source_revision,
        )
        columns = headers if rated is sources else None
        goods, audit = read_lines(rated, BILATERAL, year=data.year, columns=columns)
        audit.table, self.audits["trade"] = "trade", audit
        if self.year is None and "year" in goods:
            self.year = int(goods["year"].max())
        self._lines = downloads.placed(goods, modelled, sectors, audit)
        trade = downloads.by_cell(self._lines, self._lines["tariff"].to_numpy())
        audit.merged("goods, summed to sectors at trade weights", len(self._lines), len(trade))
        return trade, downloads.outsiders(goods, modelled)

    def _read_output(self, data: Data) -> pd.DataFrame | None:
        """Return the production table, or the table of output alone."""
        columns = self.spec.columns
        if data.production:
            sources = self.find(data.production, "data.production")
            return national.read_production(sources, columns.production, self.audit("production"))
        if data.output:
            sources = self.find(data.output, "data.output")
            return national.read_output(sources, columns.output, self.audit("output"))
        return None

    def _checked_output(self, data: Data, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        kind = "production" if data.production else "output"
        audit = self.audit(kind)
        if self._by_good:
            # A misspelt name would quietly move its country into the rest of the world.
            strangers = ~table["country"].isin(names)
            odd = [
                c
                for c in table.loc[strangers, "country"]
                if not is_country(c) and c != downloads.REST
            ]
            checks.refuse_strangers(odd, names, f"The {kind} table")
            detail = listing(table.loc[strangers, "country"].unique())
            rule = "countries that are not in the flows"
            table = audit.remove(table, strangers, rule, detail=detail, warn=True)
            remedy = f"Add rows for {downloads.REST}: the sum of all countries that have none."
            checks.require_countries(names, table["country"], kind, remedy)
        checks.refuse_strangers(table["country"], names, f"The {kind} table")
        if data.production and self.spec.model.production_shares == "country":
            remedy = 'Add it, or set production_shares = "common" under [model].'
            checks.require_countries(names, table["country"], "production", remedy)
        return audit.close(table)

    def _countries(
        self,
        data: Data,
        names: list[str],
        grouped: list[str],
        production: pd.DataFrame | None,
        others: list[str],
    ) -> pd.DataFrame:
        audit, sources = self.audit("countries"), self.find(data.countries, "data.countries")
        facts = national.read_country_facts(
            sources, self.spec.columns.countries, names, self.year, audit, others
        )
        kept = facts.dropna(how="all")

        def require(name: str, countries: list[str], remedy: str) -> None:
            checks.require_countries(countries, facts[name].dropna().index, name, remedy)

        require(
            "population", grouped, "Add it to the countries table, or name WDI's SP.POP.TOTL there."
        )
        if production is not None and production["country"].nunique() == len(names):
            audit.note(
                facts, facts["gdp"].notna(), "gdp replaced by the production table's value added"
            )
            facts["gdp"] = production.groupby("country")["value_added"].sum()
        remedy = "Add it to the countries table, name WDI's NY.GDP.MKTP.CD there, or give every "
        require("gdp", names, remedy + "country's production.")
        for name in ("price_manufacturing", "price_nontradable"):
            if facts[name].notna().any():
                require(name, grouped, "Add it to the countries table, or remove the column.")
            else:
                audit.record(f"no {name}, so it is the same everywhere", "noted", len(grouped))
        has_groups = facts.index.isin(grouped)
        lacking = has_groups & facts["food_share"].isna()
        if facts["food_share"].notna().any():
            rule = "no food_share, so left out of any estimate of tastes"
            audit.note(facts, lacking, rule, detail=listing(facts.index[lacking]))
        lacking = has_groups & facts["skilled_share"].isna()
        asked = self.spec.experiments.values()
        if any(each.skill_premium for each in asked) or not (asked or self.reform.rules):
            rule = f"no skilled_share, so the paper's mean of {PAPER_SKILLED_SHARE:.1%} is used"
            audit.note(facts, lacking, rule, detail=listing(facts.index[lacking]))
        audit.close(kept)
        return facts.fillna({"skilled_share": PAPER_SKILLED_SHARE})
