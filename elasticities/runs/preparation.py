"""A spec's files, read and joined into its panel. Each step is saved, and done on demand."""

import logging
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.estimation.demand import design
from elasticities.models.restrictiveness.inputs import weighted_lines
from elasticities.panel import instruments
from elasticities.panel.build import build_panel, check_variables
from elasticities.panel.extra import add_columns, add_instrument
from elasticities.panel.model import Panel
from elasticities.reporting.summaries import ONE_IMPORTER
from elasticities.runs.checkpoints import Checkpoints, key
from elasticities.runs.inputs import Inputs
from elasticities.runs.spec import Spec
from elasticities.sources.countries.variables import read_countries
from elasticities.sources.flows.imports import read_imports
from elasticities.sources.tariffs.schedules import read_tariffs

_log = logging.getLogger(__name__)


class Preparation:
    """One spec's data. `prepare` settles `spec`, where that leaves the design to the data."""

    def __init__(self, spec: Spec, inputs: Inputs, checkpoints: Checkpoints) -> None:
        self.spec, self._inputs, self._checkpoints = spec, inputs, checkpoints
        self._imports_key = key(
            "imports",
            inputs.fingerprints(spec, "imports", "concordances", "exchange_rates"),
            spec.columns.imports,
            spec.cleaning.model_dump(exclude={"tariffs_revision"}),
        )
        self._panel_key = key(
            "panel",
            self._imports_key,
            inputs.fingerprints(spec, "countries"),
            spec.columns.countries,
            spec.countries.model_dump(),
            spec.sample.model_dump(exclude={"min_importers"}),
            spec.stated_across,
        )
        model = spec.model
        self.columns_key = key(
            "columns",
            self._panel_key,
            inputs.fingerprints(spec, "distances", "extra"),
            [model.price, model.instrument, model.weights, model.correct_selection],
        )
        checkpoints.keep(self._imports_key)

    def prepare(self) -> tuple[Panel, tuple[pd.DataFrame, Audit] | None]:
        """Return the panel and the tariff lines. Small files go first, for early errors."""
        tariffs = self._read_tariffs() if self.spec.data.tariffs else None
        names = ["cells", "countries", "audit"]
        cells, countries, audit = self._checkpoints.tables(
            self._panel_key, names, self._build_panel
        )
        panel = Panel(cells, countries, audit)
        if (panel.audit["rule"] == ONE_IMPORTER).any():
            self.spec = self.spec.for_one_importer()
        lines = None if tariffs is None else weighted_lines(tariffs, lambda: self._imports)
        vars(self).pop("_imports", None)  # The largest table is not needed again.
        model = self.spec.model
        return replace(self._with_columns(panel), across=model.across, price=model.price), lines

    def with_every_source(self, panel: Panel) -> Panel:
        """Add to a part of the panel each price and instrument that the spec's files allow."""
        distances = self.files("distances")
        if distances and panel.across == "importers" and instruments.DISTANCE not in panel.cells:
            with suppress(InputError):  # The table has none of these importers.
                panel = add_instrument(panel, instruments.DISTANCE, distances)
        return panel

    def files(self, kind: str) -> list[Path]:
        return self._inputs.find(self.spec, kind)

    def _read_tariffs(self) -> pd.DataFrame:
        spec = self.spec
        return read_tariffs(
            self.files("tariffs"),
            **spec.tariffs.model_dump(exclude={"predict_imports"}),
            columns=spec.columns.tariffs,
            concordances=self.files("concordances") or None,
            revision=spec.cleaning.revision,
            source_revision=spec.cleaning.tariffs_revision,
            on_conflict=spec.cleaning.on_conflict,
        )

    @cached_property
    def _imports(self) -> pd.DataFrame:
        return self._checkpoints.tables(self._imports_key, ["imports"], self._read_imports)[0]

    def _import_options(self) -> dict[str, Any]:
        cleaning = self.spec.cleaning
        return {
            **cleaning.model_dump(exclude={"imports_revision", "tariffs_revision"}),
            "columns": self.spec.columns.imports,
            "concordances": self.files("concordances") or None,
            "source_revision": cleaning.imports_revision,
            "exchange_rates": self.files("exchange_rates") or None,
        }

    def _read_imports(self) -> list[pd.DataFrame]:
        imports = read_imports(self.files("imports"), **self._import_options())
        self._inputs.check_unchanged()
        return [imports]

    def _build_panel(self) -> list[pd.DataFrame]:
        spec = self.spec
        countries = read_countries(
            self.files("countries"),
            prefer=spec.countries.prefer,
            columns=spec.columns.countries,
            on_conflict=spec.cleaning.on_conflict,
        )
        check_variables(countries, spec.stated_across or "goods")
        imports, years = self._imports, spec.sample.years
        _log.info("Building the panel")
        alone = spec.stated_across is None and imports["importer"].nunique() == 1
        panel = build_panel(
            imports,
            countries,
            years=(years[0], years[1]) if years else None,
            min_value=spec.sample.min_value,
            **spec.countries.model_dump(exclude={"prefer"}),
            across="goods" if alone else spec.model.across,
        )
        if alone:
            panel = panel.noted(ONE_IMPORTER, 0, 0.0)
        self._inputs.check_unchanged()
        return [panel.cells, panel.countries, panel.audit]

    def _with_columns(self, panel: Panel) -> Panel:
        """Add the instrument, the user's own columns and the selection term, if there are any."""
        model = self.spec.model
        if not (
            model.instrument or model.weights or model.correct_selection or model.price == "matched"
        ):
            return panel

        def build() -> list[pd.DataFrame]:
            _log.info("Adding the model's columns")
            wider = replace(panel, price=model.price)
            for path in self.files("extra"):
                wider = add_columns(wider, path)
            if model.instrument == instruments.DISTANCE:
                wider = add_instrument(wider, model.instrument, self.files("distances") or None)
            elif model.instrument == instruments.EXPORTER:
                wider = add_instrument(
                    wider, model.instrument, self.files("imports"), **self._import_options()
                )
            wider = design.with_needed_columns(wider, self.spec.settings())
            self._inputs.check_unchanged()
            # One of the panel's own columns stays, as a table with no columns has no rows.
            return [wider.cells.drop(columns=panel.cells.columns.drop("year")), wider.audit]

        added, audit = self._checkpoints.tables(self.columns_key, ["columns", "audit"], build)
        return Panel(panel.cells.join(added.drop(columns="year")), panel.countries, audit)
