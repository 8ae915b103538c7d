"""A spec's trade files, read once: the imports, and their flows by origin on disk."""

from functools import cached_property
from typing import Any

import pandas as pd

from elasticities.panel.instruments import EXPORTER, SUPPLIERS
from elasticities.runs.checkpoints import Checkpoints, key
from elasticities.runs.inputs import Inputs
from elasticities.runs.spec import Spec
from elasticities.sources.flows.imports import read_imports
from elasticities.sources.flows.origins import imports_and_store
from elasticities.sources.flows.store import FlowStore

_TABLES = ("concordances", "exchange_rates", "partner_codes")
_NO_PARTNERS = "no-partners"


class Trade:
    """Reads on demand, and keeps the flows only if some stage will use them."""

    def __init__(self, spec: Spec, inputs: Inputs, checkpoints: Checkpoints) -> None:
        self._inputs, self._checkpoints = inputs, checkpoints
        self._files = inputs.find(spec, "imports")
        cleaning = spec.cleaning.model_dump(exclude={"tariffs_revision"})
        files = inputs.fingerprints(spec, "imports", *_TABLES)
        self.key = key("imports", files, spec.columns.imports, cleaning)
        self._flows_key = key("flows", self.key)
        checkpoints.keep(self.key)
        checkpoints.keep(self._flows_key)
        cleaning["source_revision"] = cleaning.pop("imports_revision")
        tables = {kind: inputs.find(spec, kind) or None for kind in _TABLES}
        self.options: dict[str, Any] = {**cleaning, **tables, "columns": spec.columns.imports}
        self._uses_flows = (
            (checkpoints.lasting and (spec.price_sources.enabled or spec.substitution.enabled))
            or spec.model.price == "matched"
            or spec.model.instrument in (EXPORTER, SUPPLIERS)
        )

    @cached_property
    def imports(self) -> pd.DataFrame:
        return self._checkpoints.tables(self.key, ["imports"], lambda: [self._read()])[0]

    def release(self) -> None:
        """Let go of the imports, the largest table of a run."""
        vars(self).pop("imports", None)

    def flows(self) -> FlowStore | None:
        """Return the flows by origin, or None if the files have no partners."""
        folder = self._checkpoints.place(self._flows_key)
        if not (folder / _NO_PARTNERS).exists() and FlowStore.open(folder) is None:
            self._read()
        return FlowStore.open(folder)

    def _read(self) -> pd.DataFrame:
        if not self._uses_flows:
            imports = read_imports(self._files, **self.options)
            self._inputs.check_unchanged()
            return imports
        with self._checkpoints.filling(self._flows_key) as folder:
            imports, store = imports_and_store(self._files, folder, **self.options)
            self._inputs.check_unchanged()
            if store is None:
                (folder / _NO_PARTNERS).touch()
        return imports
