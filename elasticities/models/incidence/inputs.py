"""The tables and experiments that a spec of `incidence` names, read and checked."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.specs import files_beside
from elasticities.models.incidence.maths.economy import TRADED
from elasticities.models.incidence.maths.experiments import PAPER_EXPERIMENTS, Experiment
from elasticities.models.incidence.maths.parameters import PAPER_SKILLED_SHARE
from elasticities.models.incidence.maths.tables import Tables
from elasticities.models.incidence.reading import bilateral, checks, national
from elasticities.models.incidence.spec import Data, Spec
from elasticities.sources.countries.codes import standard_code


class Inputs:
    """Reads one spec's inputs, and remembers the files and audits behind them."""

    def __init__(self, spec: Spec, path: Path) -> None:
        self.spec, self.path = spec, path
        self.files: list[Path] = []
        self.audits: dict[str, Audit] = {}

    def audit(self, table: str) -> Audit:
        return self.audits.setdefault(table, Audit(table))

    def tables(self, data: Data) -> Tables:
        columns = self.spec.columns
        trade = bilateral.read_trade(
            self._found(data.trade, "data.trade"), columns.trade, self.audit("trade")
        )
        names = sorted({*trade["importer"], *trade["exporter"]})
        rest = self.countries(data.rest_of_world, names, "data.rest_of_world")
        grouped = [name for name in names if name not in rest]
        reference = standard_code(data.reference)
        if reference not in grouped:
            raise InputError(
                f"{self.path}: incomes are measured against those of {reference}, which is not "
                "among the countries. Name another as reference under [data], and estimate mu or "
                "give it in units of that country's GDP per head."
            )
        groups = self._groups(data, names, grouped)
        production = self._production(data, names)
        countries = self._countries(data, names, grouped, production)
        trade = checks.with_domestic_sales(trade, production, names, self.audit("trade"))
        checks.check_trade(trade, countries["gdp"], self.audit("trade"))
        distances = None
        if data.distances:
            sources = self._found(data.distances, "data.distances")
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
        """Return the spec's experiments, or the paper's if it has none."""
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
                sources = self._found(asked.changes, f"{key}.changes")
                changes = bilateral.read_changes(sources, names, self.audit(f"changes of {name}"))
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
        return experiments or PAPER_EXPERIMENTS

    def countries(self, labels: Sequence[str], names: Sequence[str], key: str) -> list[str]:
        """Return the codes of countries that the spec names."""
        codes = [standard_code(label) for label in labels]
        checks.refuse_strangers(codes, names, f"{self.path}: '{key}'")
        return codes

    def _groups(self, data: Data, names: list[str], grouped: list[str]) -> pd.DataFrame:
        audit = self.audit("groups")
        groups = national.read_groups(
            self._found(data.groups, "data.groups"), self.spec.columns.groups, audit
        )
        checks.require_countries(
            grouped,
            groups["country"],
            "income groups",
            "Add them, or list it in rest_of_world under [data] to give it one consumer.",
        )
        checks.refuse_strangers(groups["country"], names, "The table of income groups")
        groups = audit.remove(groups, ~groups["country"].isin(grouped), "the rest of the world")
        return audit.close(groups.reset_index(drop=True))

    def _production(self, data: Data, names: list[str]) -> pd.DataFrame | None:
        if not data.production:
            rule = "no production table, so every country has the paper's production shares"
            self.audit("parameters").record(rule, "noted", len(names))
            return None
        audit, sources = self.audit("production"), self._found(data.production, "data.production")
        production = national.read_production(sources, self.spec.columns.production, audit)
        checks.refuse_strangers(production["country"], names, "The production table")
        if self.spec.model.production_shares == "country":
            remedy = 'Add it, or set production_shares = "common" under [model].'
            checks.require_countries(names, production["country"], "production", remedy)
        return audit.close(production)

    def _countries(
        self, data: Data, names: list[str], grouped: list[str], production: pd.DataFrame | None
    ) -> pd.DataFrame:
        audit, sources = self.audit("countries"), self._found(data.countries, "data.countries")
        facts = national.read_country_facts(sources, self.spec.columns.countries, names, audit)
        kept = facts.dropna(how="all")

        def require(name: str, countries: list[str], remedy: str) -> None:
            checks.require_countries(countries, facts[name].dropna().index, name, remedy)

        require("population", grouped, "Add it to the countries table.")
        if production is not None and production["country"].nunique() == len(names):
            audit.note(
                facts, facts["gdp"].notna(), "gdp replaced by the production table's value added"
            )
            facts["gdp"] = production.groupby("country")["value_added"].sum()
        require("gdp", names, "Add it to the countries table, or give every country's production.")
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
        if not self.spec.experiments or any(
            e.skill_premium for e in self.spec.experiments.values()
        ):
            rule = f"no skilled_share, so the paper's mean of {PAPER_SKILLED_SHARE:.1%} is used"
            audit.note(facts, lacking, rule, detail=listing(facts.index[lacking]))
        audit.close(kept)
        return facts.fillna({"skilled_share": PAPER_SKILLED_SHARE})

    def _found(self, sources: list[str | pd.DataFrame], key: str) -> list[Path | pd.DataFrame]:
        files = files_beside(self.path, [each for each in sources if isinstance(each, str)], key)
        self.files += [file for file in files if file not in self.files]
        return [*files, *(each for each in sources if not isinstance(each, str))]
