"""A spec's files, read and joined into its panel. Each step is saved, and done on demand."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.estimation.demand import design
from elasticities.models.restrictiveness.inputs import weighted_lines
from elasticities.panel import instruments, origins
from elasticities.panel.build import build_panel, check_variables
from elasticities.panel.extra import NO_ORIGINS, add_columns, add_instrument, add_origins
from elasticities.panel.model import Panel
from elasticities.reporting.summaries import ONE_IMPORTER
from elasticities.runs.checkpoints import Checkpoints, key
from elasticities.runs.inputs import Inputs
from elasticities.runs.spec import Spec
from elasticities.runs.trade import Trade
from elasticities.sources.countries.variables import read_countries
from elasticities.sources.tariffs.schedules import read_tariffs

_log = logging.getLogger(__name__)


class Preparation:
    """One spec's data. `prepare` settles `spec`, where that leaves the design to the data."""

    def __init__(self, spec: Spec, inputs: Inputs, checkpoints: Checkpoints) -> None:
        self.spec, self._inputs, self._checkpoints = spec, inputs, checkpoints
        self.trade = Trade(spec, inputs, checkpoints)
        self._panel_key = key(
            "panel",
            self.trade.key,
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
        lines = None if tariffs is None else weighted_lines(tariffs, lambda: self.trade.imports)
        self.trade.release()
        model = self.spec.model
        return replace(self._with_columns(panel), across=model.across, price=model.price), lines

    def with_every_source(self, panel: Panel) -> Panel:
        """Add to a part of the panel each price and instrument that the spec's files allow."""
        if store := self.trade.flows():
            store = store.only(set(panel.cells["good"].cat.categories))
            if store.has_origins and origins.MATCHED not in panel.cells:
                panel = add_origins(panel, store)
        sources = {instruments.EXPORTER: store, instruments.DISTANCE: self.files("distances")}
        for name, source in sources.items():
            if source and panel.across == "importers" and name not in panel.cells:
                with suppress(InputError):  # These files cannot give it for these importers.
                    panel = add_instrument(panel, name, source)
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

    def _build_panel(self) -> list[pd.DataFrame]:
        spec = self.spec
        countries = read_countries(
            self.files("countries"),
            prefer=spec.countries.prefer,
            columns=spec.columns.countries,
            on_conflict=spec.cleaning.on_conflict,
        )
        check_variables(countries, spec.stated_across or "goods")
        imports, years = self.trade.imports, spec.sample.years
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
            has_own = model.instrument in wider.cells
            if model.price == "matched" or (
                model.instrument == instruments.SUPPLIERS and not has_own
            ):
                if (store := self.trade.flows()) is None:
                    raise InputError(NO_ORIGINS)
                wider = add_origins(wider, store)
            if model.instrument == instruments.DISTANCE:
                wider = add_instrument(wider, model.instrument, self.files("distances") or None)
            elif model.instrument == instruments.EXPORTER:
                flows = self.trade.flows() or self.files("imports")
                wider = add_instrument(wider, model.instrument, flows, **self.trade.options)
            wider = design.with_needed_columns(wider, self.spec.settings())
            self._inputs.check_unchanged()
            # One of the panel's own columns stays, as a table with no columns has no rows.
            return [wider.cells.drop(columns=panel.cells.columns.drop("year")), wider.audit]

        added, audit = self._checkpoints.tables(self.columns_key, ["columns", "audit"], build)
        return Panel(panel.cells.join(added.drop(columns="year")), panel.countries, audit)
