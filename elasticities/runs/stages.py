"""A spec's stages, from files to results. Each is done again only if its ingredients changed."""

import logging
from contextlib import closing
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.estimation.demand import design, estimate
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.patterns import importer_table
from elasticities.estimation.demand.validation import cross_validate
from elasticities.models.common.demand import with_elasticities
from elasticities.models.common.maths.filling import matching_code
from elasticities.models.restrictiveness.inputs import weighted_lines
from elasticities.models.restrictiveness.result import Costs
from elasticities.panel import instruments
from elasticities.panel.build import build_panel, check_variables
from elasticities.panel.extra import add_columns, add_instrument
from elasticities.panel.model import Panel
from elasticities.runs.checkpoints import Checkpoints, key
from elasticities.runs.inputs import Inputs
from elasticities.runs.results import Run
from elasticities.runs.spec import Spec
from elasticities.runs.workers import Workers
from elasticities.sources.countries.variables import read_countries
from elasticities.sources.flows.imports import read_imports
from elasticities.sources.goods.classes import read_descriptions
from elasticities.sources.tariffs.schedules import read_tariffs

_DOMINANT_LINES = 10

_log = logging.getLogger(__name__)


class Stages:
    """The work that one spec asks for, done on demand."""

    def __init__(self, spec: Spec, inputs: Inputs, checkpoints: Checkpoints) -> None:
        self._spec, self._inputs, self._checkpoints = spec, inputs, checkpoints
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
        )
        model = spec.model
        self._columns_key = key(
            "columns",
            self._panel_key,
            inputs.fingerprints(spec, "distances", "extra"),
            [model.instrument, model.weights, model.correct_selection],
        )
        checkpoints.keep(self._imports_key)

    def prepare(self) -> tuple[Panel, tuple[pd.DataFrame, Audit] | None]:
        """Return the panel and the tariff lines. Small files go first, for early errors."""
        tariffs = self._read_tariffs() if self._spec.data.tariffs else None
        names = ["cells", "countries", "audit"]
        panel = Panel(*self._checkpoints.tables(self._panel_key, names, self._build_panel))
        lines = None if tariffs is None else weighted_lines(tariffs, lambda: self._imports)
        vars(self).pop("_imports", None)  # The largest table is not needed again.
        return self._with_columns(panel), lines

    def finish(self, folder: Path, workers: Workers) -> Run:
        """Do all that is left, and return the results as the run in `folder`."""
        texts = read_descriptions(files) if (files := self._files("descriptions")) else None
        panel, weighted = self.prepare()
        fit = self._estimate(panel, workers)
        spec = self._spec.model_dump(mode="json")
        validation = self._validate(panel, workers)
        run = Run(folder, fit, spec, panel.audit, importer_table(fit), validation)
        if texts is not None:
            run = replace(run, descriptions=_described(fit.goods["good"], texts))
        if weighted is None:
            return run
        _log.info("Working out the cost of tariffs")
        lines, audit = weighted
        predict = self._spec.tariffs.predict_imports
        filled = with_elasticities(lines, fit, panel.countries, audit, predict_imports=predict)
        costs = Costs(filled, ["importer"], audit)
        return replace(
            run,
            audit=pd.concat([panel.audit, audit.to_frame()], ignore_index=True),
            restrictiveness=costs.indices(),
            dominant_lines=costs.ranked_lines(_DOMINANT_LINES),
        )

    def _files(self, kind: str) -> list[Path]:
        return self._inputs.find(self._spec, kind)

    def _read_tariffs(self) -> pd.DataFrame:
        spec = self._spec
        return read_tariffs(
            self._files("tariffs"),
            **spec.tariffs.model_dump(exclude={"predict_imports"}),
            columns=spec.columns.tariffs,
            concordances=self._files("concordances") or None,
            revision=spec.cleaning.revision,
            source_revision=spec.cleaning.tariffs_revision,
            on_conflict=spec.cleaning.on_conflict,
        )

    @cached_property
    def _imports(self) -> pd.DataFrame:
        return self._checkpoints.tables(self._imports_key, ["imports"], self._read_imports)[0]

    def _import_options(self) -> dict[str, Any]:
        cleaning = self._spec.cleaning
        return {
            **cleaning.model_dump(exclude={"imports_revision", "tariffs_revision"}),
            "columns": self._spec.columns.imports,
            "concordances": self._files("concordances") or None,
            "source_revision": cleaning.imports_revision,
            "exchange_rates": self._files("exchange_rates") or None,
        }

    def _read_imports(self) -> list[pd.DataFrame]:
        imports = read_imports(self._files("imports"), **self._import_options())
        self._inputs.check_unchanged()
        return [imports]

    def _build_panel(self) -> list[pd.DataFrame]:
        spec = self._spec
        countries = read_countries(
            self._files("countries"),
            prefer=spec.countries.prefer,
            columns=spec.columns.countries,
            on_conflict=spec.cleaning.on_conflict,
        )
        check_variables(countries)
        imports, years = self._imports, spec.sample.years
        _log.info("Building the panel")
        panel = build_panel(
            imports,
            countries,
            years=(years[0], years[1]) if years else None,
            min_value=spec.sample.min_value,
            **spec.countries.model_dump(exclude={"prefer"}),
        )
        self._inputs.check_unchanged()
        return [panel.cells, panel.countries, panel.audit]

    def _with_columns(self, panel: Panel) -> Panel:
        """Add the instrument, the user's own columns and the selection term, if there are any."""
        model = self._spec.model
        if not (model.instrument or model.weights or model.correct_selection):
            return panel

        def build() -> list[pd.DataFrame]:
            _log.info("Adding the model's columns")
            wider = panel
            for path in self._files("extra"):
                wider = add_columns(wider, path)
            if model.instrument == instruments.DISTANCE:
                wider = add_instrument(wider, model.instrument, self._files("distances") or None)
            elif model.instrument == instruments.EXPORTER:
                wider = add_instrument(
                    wider, model.instrument, self._files("imports"), **self._import_options()
                )
            wider = design.with_needed_columns(wider, self._spec.settings())
            self._inputs.check_unchanged()
            # One of the panel's own columns stays, as a table with no columns has no rows.
            return [wider.cells.drop(columns=panel.cells.columns.drop("year")), wider.audit]

        added, audit = self._checkpoints.tables(self._columns_key, ["columns", "audit"], build)
        return Panel(panel.cells.join(added.drop(columns="year")), panel.countries, audit)

    def _estimate(self, panel: Panel, workers: Workers) -> Fit:
        settings = self._spec.settings()
        # Pooling starts from the goods' own estimates, so it reuses them.
        saved_as = key(
            "estimates",
            self._columns_key,
            asdict(replace(settings, pooling=False)),
            design.BATCH_GOODS,
        )
        finished, total = self._checkpoints.batches(saved_as), design.count_batches(panel)
        if finished:
            _log.info("Reusing %d of %d saved batches of estimates", len(finished), total)
        _log_batches(len(finished), total, milestone=not finished)
        skip = {batch.number for batch in finished}
        with closing(
            estimate.run_batches(panel, settings, workers.jobs, skip=skip, timeout=workers.timeout)
        ) as batches:
            for batch in batches:
                self._checkpoints.save_batch(saved_as, batch)
                finished.append(batch)
                done = len(finished)
                _log_batches(done, total, milestone=10 * done // total > 10 * (done - 1) // total)
        return estimate.assemble(panel, settings, finished)

    def _validate(self, panel: Panel, workers: Workers) -> pd.DataFrame | None:
        asked, settings = self._spec.validation, self._spec.settings()
        if not asked.enabled:
            return None

        def build() -> list[pd.DataFrame]:
            _log.info("Validating on importers left out")
            return [cross_validate(panel, settings, asked.max_goods, workers.jobs, workers.timeout)]

        saved_as = key("validation", self._columns_key, asdict(settings), asked.max_goods)
        return self._checkpoints.tables(saved_as, ["validation"], build)[0]


def _described(goods: pd.Series, texts: pd.Series) -> pd.DataFrame:
    """A code that the file lacks, as from another revision, is put under its heading."""
    code = matching_code(goods, texts.index.to_series())
    text = code.map(texts).astype("str")
    return pd.DataFrame(
        {"good": goods, "description": text.where(code == goods, "Under " + code + ": " + text)}
    )


def _log_batches(done: int, total: int, *, milestone: bool) -> None:
    progress = {"task": "Estimating", "done": done, "total": total, "milestone": milestone}
    _log.info("Estimating: %d of %d batches of goods done", done, total, extra=progress)
