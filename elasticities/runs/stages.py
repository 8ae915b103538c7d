"""A spec's stages, from files to results. Each is done again only if its ingredients changed."""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.estimation.demand import design, estimate, price_sources
from elasticities.estimation.demand.across_goods import fit_across_goods
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.patterns import importer_table
from elasticities.estimation.demand.validation import cross_validate
from elasticities.models.common.demand import with_elasticities
from elasticities.models.restrictiveness.result import Costs
from elasticities.panel.model import Panel
from elasticities.runs import descriptions
from elasticities.runs.checkpoints import Checkpoints, key
from elasticities.runs.inputs import Inputs
from elasticities.runs.preparation import Preparation
from elasticities.runs.results import Run
from elasticities.runs.spec import Spec
from elasticities.runs.substitution import with_substitution
from elasticities.runs.workers import Workers
from elasticities.sources.goods.classes import read_descriptions
from elasticities.stored.concordances import kept_concordances

_DOMINANT_LINES = 10

_log = logging.getLogger(__name__)


class Stages:
    """The work that one spec asks for, done on demand."""

    def __init__(self, spec: Spec, inputs: Inputs, checkpoints: Checkpoints) -> None:
        self._data, self._checkpoints = Preparation(spec, inputs, checkpoints), checkpoints
        self._tariff_files = inputs.fingerprints(spec, "tariffs")

    @property
    def _spec(self) -> Spec:
        return self._data.spec

    def finish(
        self, folder: Path, workers: Workers, once_fitted: Callable[[Fit], None] | None = None
    ) -> Run:
        """Do all that is left, and return the results as the run in `folder`.

        `once_fitted` is told of the estimates when the stages that keep all cores busy are over.
        """
        texts = read_descriptions(files) if (files := self._data.files("descriptions")) else None
        panel, weighted = self._data.prepare()
        texts = self._texts_in_hand(panel) if texts is None else texts
        fit = self._estimate(panel, workers)
        validation = self._validate(panel, workers)
        if once_fitted:
            once_fitted(fit)
        sources, repeatability = self._price_sources(panel)
        fit = replace(fit, validation=validation, price_sources=sources)
        spec = self._spec.model_dump(mode="json")
        run = Run(folder, fit, spec, fit.panel.audit, importer_table(fit), validation)
        run = replace(run, price_sources=sources, repeatability=repeatability)
        kept = kept_concordances(self._data.files("concordances"), self._spec.cleaning.revision)
        run = replace(run, concordances=kept)
        if self._spec.substitution.enabled:
            trade = self._data.trade
            run = with_substitution(
                run, self._spec, trade.flows, trade.key, self._checkpoints, workers
            )
        if weighted is not None:
            run = self._with_costs(run, *weighted)
        return replace(run, descriptions=descriptions.described(run, texts)) if len(texts) else run

    def _with_costs(self, run: Run, lines: pd.DataFrame, audit: Audit) -> Run:
        _log.info("Working out the cost of tariffs")
        predict = self._spec.tariffs.predict_imports
        filled = with_elasticities(
            lines, run.fit, run.fit.panel.countries, audit, predict_imports=predict
        )
        costs = Costs(filled, ["importer"], audit)
        return replace(
            run,
            audit=pd.concat([run.audit, audit.to_frame()], ignore_index=True),
            restrictiveness=costs.indices(),
            dominant_lines=costs.ranked_lines(_DOMINANT_LINES),
        )

    def _texts_in_hand(self, panel: Panel) -> pd.Series:
        files = [*self._data.files("imports"), *self._data.files("tariffs")]
        goods = panel.cells["good"].cat.categories

        def build() -> list[pd.DataFrame]:
            texts = descriptions.in_hand(files, goods)
            return [pd.DataFrame({"good": texts.index.astype("str"), "text": texts.array})]

        saved_as = key("descriptions", self._data.trade.key, self._tariff_files, goods.tolist())
        return self._checkpoints.tables(saved_as, ["texts"], build)[0].set_index("good")["text"]

    def _estimate(self, panel: Panel, workers: Workers) -> Fit:
        settings = self._spec.settings()
        if settings.across == "goods":
            return self._estimate_across_goods(panel)
        # Pooling starts from the goods' own estimates, so it reuses them.
        saved_as = key(
            "estimates",
            self._data.columns_key,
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

    def _estimate_across_goods(self, panel: Panel) -> Fit:
        """An importer's goods take seconds, so they are saved together and need no workers."""
        settings = self._spec.settings()

        def build() -> list[pd.DataFrame]:
            _log.info("Estimating across goods")
            fit = fit_across_goods(panel, settings)
            return [fit.elasticities, fit.goods, fit.draws.reset_index()]

        saved_as = key("estimates", self._data.columns_key, asdict(settings))
        names = ["elasticities", "goods", "draws"]
        elasticities, goods, draws = self._checkpoints.tables(saved_as, names, build)
        lost = panel.cells[~panel.cells["importer"].isin(elasticities["importer"].unique())]
        if len(lost):
            detail = f"{listing(lost['importer'].unique())}, for want of goods or years"
            rule = "importers without estimates"
            panel = panel.noted(rule, len(lost), lost["value"].sum(), detail=detail, warn=True)
        return Fit(elasticities, goods, draws.set_index("good"), panel, settings)

    def _price_sources(self, panel: Panel) -> Sequence[pd.DataFrame | None]:
        asked, settings = self._spec.price_sources, self._spec.settings()
        if not asked.enabled:
            return None, None

        def build() -> list[pd.DataFrame]:
            _log.info("Finding what moves the price")
            sample = price_sources.diagnostic_sample(panel, settings, asked.max_goods)
            return [
                price_sources.sources_table(self._data.with_every_source(sample), settings),
                price_sources.repeatability_table(sample, settings),
            ]

        saved_as = key("sources", self._data.columns_key, asdict(settings), asked.max_goods)
        return self._checkpoints.tables(saved_as, ["price_sources", "repeatability"], build)

    def _validate(self, panel: Panel, workers: Workers) -> pd.DataFrame | None:
        asked, settings = self._spec.validation, self._spec.settings()
        if not asked.enabled:
            return None

        def build() -> list[pd.DataFrame]:
            _log.info("Validating on %s left out", settings.left_out)
            return [cross_validate(panel, settings, asked.max_goods, workers.jobs, workers.timeout)]

        saved_as = key("validation", self._data.columns_key, asdict(settings), asked.max_goods)
        return self._checkpoints.tables(saved_as, ["validation"], build)[0]


def _log_batches(done: int, total: int, *, milestone: bool) -> None:
    progress = {"task": "Estimating", "done": done, "total": total, "milestone": milestone}
    _log.info("Estimating: %d of %d batches of goods done", done, total, extra=progress)
