"""Substitution and supply for every line, from a run, estimates, a backtest or a table."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy.special import ndtri

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.wording import count
from elasticities.errors import InputError
from elasticities.estimation.formulas import NORMAL_CRITICAL
from elasticities.estimation.substitution import findings
from elasticities.estimation.substitution.estimates import SubstitutionEstimates, drawn
from elasticities.estimation.substitution.pooled import SUPPLY_BOUNDS
from elasticities.files.formats import only_table, scan
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources, as_path
from elasticities.models.common.lines import parameter
from elasticities.models.common.maths.filling import matching_code
from elasticities.models.common.maths.relatives import STEPS, from_relatives
from elasticities.models.common.parameter_tables import parameter_by_line
from elasticities.models.common.provenance import note_source
from elasticities.sources.goods.codes import good_column
from elasticities.stored.run import StoredRun, is_run, open_run

PLAUSIBLE = {"substitution": (1.2, 7.0), "supply": (1.0, 99.0)}
"""What to try for a value that was assumed: from a first year's response to Feenstra's higher."""
TABLE = "table"
BACKTEST_TABLE = "substitution.csv"

_ENDS = {"substitution": ["ci_low", "ci_high"], "supply": ["supply_low", "supply_high"]}
_NUMBERS = ("substitution", "supply", *_ENDS["substitution"], *_ENDS["supply"], "value")
_ESTIMATES = Layout(
    "table of estimates of substitution",
    {name: name for name in ("good", "substitution", "own_substitution")},
    {name: name for name in (*_NUMBERS[1:], "source", "supply_identified", "base", "year")},
    numbers=_NUMBERS,
)
_TABLE_DRAWS = 200
_WARN_FILLED_ABOVE = 0.25


@dataclass(frozen=True, eq=False)
class TariffResponse:
    """The part of a backtest that the models take."""

    substitution: pd.DataFrame = field(repr=False)


Parameter = float | Sources | StoredRun | SubstitutionEstimates | TariffResponse | None


@dataclass(frozen=True, eq=False)
class Found:
    """One elasticity for each line, with where it came from."""

    name: str
    values: Floats
    """NaN where the source has nothing."""
    steps: npt.NDArray[np.object_]
    origin: str
    caveats: list[str]
    draws_by_good: Floats
    """(goods, draws), in the order of the lines' categories."""
    _code: npt.NDArray[np.integer]
    """Each line's row in `draws_by_good`."""

    @property
    def draws(self) -> int:
        return int(self.draws_by_good.shape[1])

    def drawn(self, rows: Integers, draws: int) -> Floats:
        """Return (draws, rows) of the elasticity itself. Too few draws are used over again."""
        if not self.draws:
            return np.broadcast_to(self.values[rows], (draws, len(self.values[rows])))
        return np.asarray(self.draws_by_good.T[np.arange(draws) % self.draws][:, self._code[rows]])

    def record(self, audit: Audit, lines: pd.DataFrame) -> None:
        """Note the origin, and the lines that each step of the filling served."""
        note_source(audit, self.name, self.origin)
        filled = np.isin(self.steps, STEPS[1:])
        weights = lines["value"].to_numpy() if "value" in lines else np.ones(len(lines))
        much = np.nansum(weights[filled]) > _WARN_FILLED_ABOVE * np.nansum(weights)
        for step in STEPS[1:]:
            own = self.steps == step
            relatives = "all goods" if step == "all_goods" else f"the {step}"
            rule = f"{self.name} filled from {relatives}"
            audit.note(lines, own, rule, detail=share_of_trade(lines, own), warn=bool(much))


@dataclass(frozen=True)
class _Source:
    table: pd.DataFrame
    draws: pd.DataFrame | None
    label: str


def is_estimated(given: object) -> bool:
    """Tell a run, estimates, a backtest or a table that one of them wrote from anything else."""
    if isinstance(given, StoredRun | SubstitutionEstimates | TariffResponse):
        return True
    if given is None or isinstance(given, float | int | np.number):
        return False
    if isinstance(given, str | os.PathLike) and (
        is_run(as_path(given)) or _is_backtest(as_path(given))
    ):
        return True
    try:
        next(next(scan(given, [_ESTIMATES], Audit(TABLE))))  # type: ignore[arg-type]
    except InputError:  # Whoever reads it as a plain table will say what is wrong.
        return False
    return True


def has_supply(given: Parameter) -> bool:
    """Tell whether estimates have a supply too. A backtest's do not."""
    return "supply" in _opened(given).table


def look_up(given: Parameter, name: str, lines: pd.DataFrame) -> Found:
    """Give each line its "substitution" or "supply". `given` is anything but a number or None.

    Estimates fill their gaps from the heading, the chapter and all goods. A plain table states
    its own headings and chapters, so its gaps are left to the caller.
    """
    good = lines["good"].astype("category")
    code = good.cat.codes.to_numpy()
    if not is_estimated(given):
        labels = lines.filter(["importer", "exporter", "good", "year"])
        sides = {side: labels.get(side, "") for side in ("importer", "exporter")}
        labels = labels.assign(**sides).astype(dict.fromkeys([*sides, "good"], "category"))
        values = parameter_by_line(given, name, labels)  # type: ignore[arg-type]
        steps = np.where(np.isnan(values), *np.array([[""], [TABLE]], dtype=object))
        return Found(name, values, steps, _label(given), [], np.empty((0, 0)), code)

    source = _opened(given)
    table = source.table
    if name not in table:
        raise InputError(
            f"There is no {name} in {source.label}: a backtest measures substitution alone. "
            "Give supply as a number, a table, or the estimates of 'substitution'."
        )
    has_value = table[name].notna().to_numpy()
    table, point = table[has_value], table.loc[has_value, [name]].to_numpy(np.float64)
    draws = _from_intervals(table, name) if source.draws is None else drawn(source.draws, name)
    known = np.hstack([point, np.where(np.isnan(draws), point, draws)])
    if name == "supply":
        known = np.clip(known, *SUPPLY_BOUNDS)
    filled, steps = from_relatives(pd.Series(good.cat.categories.astype("str")), table, known)
    # A mean of values at the bound must stay on it, where 99 stands for infinite.
    filled = filled.round(12)
    origin, caveats = _described(source, name, lines, good)
    if source.draws is None and draws.size:
        caveats.append(
            f"The draws of {name} come from the intervals in {source.label}, with all goods "
            "moving together, which errs on the wide side."
        )
    return Found(name, filled[code, 0], steps[code], origin, caveats, filled[:, 1:], code)


def _opened(given: object) -> _Source:
    if isinstance(given, str | os.PathLike) and is_run(as_path(given)):
        given = open_run(as_path(given))
    if isinstance(given, StoredRun):
        if given.substitution is None:
            raise InputError(
                f"The run in {given.folder} has no estimates of substitution or supply. Add "
                "[substitution] with enabled = true to its spec, and run it again."
            )
        label = f"the run {given.folder.resolve().name}"
        return _Source(given.substitution, given.substitution_draws, label)
    if isinstance(given, SubstitutionEstimates):
        return _Source(given.table, given.draws, "the estimates given")
    if isinstance(given, TariffResponse):
        return _Source(given.substitution, None, "the backtest")
    if isinstance(given, str | os.PathLike) and _is_backtest(as_path(given)):
        label = f"the backtest {as_path(given).resolve().name}"
        return _Source(_read(as_path(given) / BACKTEST_TABLE), None, label)
    return _Source(_read(given), None, _label(given))  # type: ignore[arg-type]


def _is_backtest(folder: Path) -> bool:
    try:
        manifest = json.loads((folder / "backtest.json").read_bytes())
        return bool(manifest["format"] == "elasticities backtest")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _label(given: object) -> str:
    named = isinstance(given, str | os.PathLike)
    return f"the table {as_path(given).name}" if named else "the table given"  # type: ignore[arg-type]


def _read(sources: Sources) -> pd.DataFrame:
    table = only_table(sources, _ESTIMATES)
    goods = good_column(table, own_codes=True).astype("str")
    table.refuse(goods.duplicated(), "good", "is given twice", "Keep one row per good.")
    columns = {
        name: parameter(table, name) if name in _ENDS else table.numbers(name)
        for name in (*_NUMBERS, "base", "year")
        if name in table
    }
    empty = np.isnan(columns["substitution"])
    table.refuse(empty & empty.all(), "substitution", "is empty", "Fill in the column.")
    frame = pd.DataFrame({"good": goods, "source": table.text("source").astype("str"), **columns})
    if "supply_identified" in table:
        frame["supply_identified"] = table.flags("supply_identified", {"true", "1"}.__contains__)
    return frame.drop(columns=["supply"] if np.isnan(columns.get("supply", 0.0)).all() else [])


def _from_intervals(table: pd.DataFrame, name: str) -> Floats:
    """Return (goods, draws) that spread over each interval, normally in 1 / (1 + elasticity)."""
    if not set(_ENDS[name]) <= set(table):
        return np.empty((len(table), 0))
    point, low, high = (1 / (1 + table[[each]].to_numpy()) for each in (name, *_ENDS[name]))
    scores = ndtri(np.arange(1, _TABLE_DRAWS + 1) / (_TABLE_DRAWS + 1)) / NORMAL_CRITICAL
    scores = np.random.default_rng(list(_ENDS).index(name)).permutation(scores)
    scaled = point + np.where(scores < 0, point - low, high - point) * scores
    return np.asarray(1 / np.clip(scaled, 1 / (1 + SUPPLY_BOUNDS[1]), 1) - 1)


def _described(
    source: _Source, name: str, lines: pd.DataFrame, good: pd.Series
) -> tuple[str, list[str]]:
    table = source.table
    if {"base", "year"} <= set(table):
        base, year = int(table["base"].iloc[0]), int(table["year"].iloc[0])
        horizon = count(year - base, "year")
        return f"the response to tariffs {horizon} after {base} ({source.label})", [
            f"The substitution is a response over {horizon}, and says little of a longer horizon."
        ]
    origin = f"estimated from flows by origin ({source.label})"
    if name == "substitution":
        return origin, [findings.HORIZON]
    if "supply_identified" not in table:
        return origin, []
    identified = table.set_index("good")["supply_identified"]
    value = lines["value"] if "value" in lines else pd.Series(1.0, index=lines.index)
    by_good = value.groupby(good, observed=True).sum().rename(str)
    codes = by_good.index.to_series()
    own = matching_code(codes, identified.index.to_series()).map(identified).eq(True)
    return origin, list(filter(None, [findings.supply_caveat(own, by_good)]))
