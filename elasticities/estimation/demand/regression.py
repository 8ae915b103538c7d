"""One good's cells, and the regression that is left once both effects are out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.estimation import cholesky, within

NO_CELLS = "no usable cells"
TOO_FEW_IMPORTERS = "too few importers"
TOO_FEW_OBSERVATIONS = "too few observations"
NO_PRICE_VARIATION = "no price variation"
NO_INSTRUMENT_VARIATION = "no instrument variation"
MECHANICAL_INSTRUMENT = "instrument is the price"

# Regressors are logs, so a typical deviation below this is rounding in the input.
_ROUNDING = 1e-8
_MECHANICAL_CORRELATION = 0.99
# Beside year effects two importers mirror each other, and their clustered error is exactly zero.
_FEWEST_IMPORTERS = 3


@dataclass(frozen=True)
class Cells:
    """Columns of n cells. `importer` and `year` are codes from 0; `controls` is (n, C)."""

    importer: Integers
    year: Integers
    share: Floats
    price: Floats
    real_price: Floats
    controls: Floats
    instrument: Floats | None = None
    weight: Floats | None = None

    def __getitem__(self, rows: slice | Flags) -> "Cells":
        return Cells(*(None if each is None else each[rows] for each in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Regression:
    """A good's usable cells, net of both effects."""

    used: Flags
    importers: Integers
    """The codes of the importers in the grid."""
    grid: within.Grid
    controls: list[int]
    """Which of the controls have variation left."""
    columns: Floats
    """(n, K): those controls, the instrument if there is one, the price, and the outcomes."""
    instrumented: bool
    instrument_unit: float = 1.0
    """What the instrument was divided by."""

    @property
    def lead(self) -> int:
        """The column that identifies the price coefficient: the instrument, or the price itself."""
        return len(self.controls)

    @property
    def price(self) -> int:
        return self.lead + self.instrumented

    @cached_property
    def factor(self) -> Floats:
        """The full sample's Cholesky factor, shaped (K, K, 1) like those of draws."""
        upper = np.asarray(np.linalg.qr(self.columns * np.sqrt(self.grid.weight), mode="r"))
        return np.asarray((upper * np.where(np.diag(upper) < 0, -1, 1)[:, None]).T[:, :, None])

    @cached_property
    def on_controls(self) -> Floats:
        """(C, K - C): the coefficients of every later column on the controls alone."""
        upper, lead = self.factor[:, :, 0].T, self.lead
        return np.asarray(np.linalg.solve(upper[:lead, :lead], upper[:lead, lead:]))

    @cached_property
    def partialled(self) -> Floats:
        """(K - C, n): every later column, net of the controls too."""
        explained = self.columns[:, : self.lead] @ self.on_controls
        return np.asarray(np.subtract(self.columns.T[self.lead :], explained.T, order="C"))

    def coefficient(self, factors: Floats, outcome: int = -1) -> Floats:
        """Return the free price coefficient of each factor; NaN where it is not identified.

        In the lead column, the outcome's entry over the price's is least squares if the price
        leads, and instrumental variables if an instrument does.
        """
        moved = factors[self.price, self.lead]
        return np.asarray(factors[outcome, self.lead] / np.where(moved != 0, moved, np.nan))

    def moments(self, outcome: int = -1) -> tuple[Floats, Floats]:
        """Return each importer's sums of the lead column times the outcome, and times the price."""
        lead, price = self.partialled[0], self.partialled[int(self.instrumented)]
        by_importer = self.grid.by_importer
        return by_importer(lead * self.partialled[outcome]), by_importer(lead * price)

    def stages(self, importers: int) -> Floats:
        """Return (3, importers) sums of the instrument times the outcome, the price and itself.

        They are in the instrument's own units, so that they can be pooled with other goods'.
        """
        unit, sums = self.instrument_unit, np.zeros((3, importers))
        itself = self.grid.by_importer(self.partialled[0] ** 2)
        sums[:, self.importers] = unit * np.array([*self.moments(), unit * itself])
        return sums


def set_up(cells: Cells, outcomes: list[Floats], min_importers: int) -> Regression | str:
    """Project a good's columns off both effects, or say why it cannot be estimated."""
    if not len(cells.share):
        return NO_CELLS
    instrument = [] if cells.instrument is None else [cells.instrument]
    used = np.ones(len(cells.share), dtype=bool)
    for optional in (cells.instrument, cells.weight):
        if optional is not None:
            used &= ~np.isnan(optional)
    used[used] = within.informative(cells.importer[used], cells.year[used])
    importers = np.flatnonzero(np.bincount(cells.importer[used]))
    if len(importers) < max(min_importers, _FEWEST_IMPORTERS):
        enough = np.count_nonzero(np.bincount(cells.importer)) >= min_importers
        return TOO_FEW_OBSERVATIONS if enough and not used.any() else TOO_FEW_IMPORTERS
    weight = None if cells.weight is None else cells.weight[used]
    grid = within.Grid.of(cells.importer[used], cells.year[used], weight)
    raw = np.column_stack([cells.controls, cells.real_price, *instrument, cells.price, *outcomes])
    raw = raw.compress(used, axis=0)
    net, effects = within.project(grid, raw)

    # Dividing by 1 - s_bar gives any price a trace of variation, so the undivided one is judged.
    count = cells.controls.shape[1]
    varies, left = _variation(raw, net, grid, [*range(count + 1)])
    controls = [column for column in range(count) if varies[column]]
    if len(raw) <= effects + len(controls) + 1:
        return TOO_FEW_OBSERVATIONS
    if not varies[count]:
        return NO_PRICE_VARIATION
    scale = 1.0
    if instrument:
        raw[:, count + 1] /= (scale := np.abs(raw[:, count + 1]).max() or 1.0)
        net[:, count + 1] /= scale
        if not _variation(raw, net, grid, [*controls, count + 1])[0][-1]:
            return NO_INSTRUMENT_VARIATION
        unexplained = _variation(raw, net, grid, [*controls, count + 1, count])[1][-1]
        if unexplained < (1 - _MECHANICAL_CORRELATION**2) * left[count]:
            return MECHANICAL_INSTRUMENT
    columns = net.take([*controls, *range(count + 1, net.shape[1])], axis=1)
    return Regression(used, importers, grid, controls, columns, bool(instrument), scale)


def _variation(
    raw: Floats, net: Floats, grid: within.Grid, judged: list[int]
) -> tuple[Flags, Floats]:
    """Tell which columns vary net of the effects and of those before them, and by how much."""
    raw, net = raw.T[judged], net.T[judged]
    weight, cells = grid.weight[:, 0], len(grid.weight)
    before = (raw - (raw @ weight / cells)[:, None]) ** 2 @ weight
    before += cells * _ROUNDING**2 / cholesky.TOLERANCE
    left = cholesky.pivots(net * weight @ net.T, before)
    return left > 0, left
