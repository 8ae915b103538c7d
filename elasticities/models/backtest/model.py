"""A backtest, from flows and tariffs before and after a real change."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.basics.categories import recode, stacked
from elasticities.basics.choices import check_choice
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.pooling import family
from elasticities.files.folders import check_folder, tables_in, write_folder
from elasticities.files.paths import PathLike, Sources, as_list, as_path, find_files
from elasticities.models.backtest import candidates, chart
from elasticities.models.backtest.changes import Episode
from elasticities.models.backtest.inputs import read_history
from elasticities.models.backtest.maths.groups import by_group
from elasticities.models.backtest.maths.markets import smart_beside_actual
from elasticities.models.backtest.maths.response import OK, Method, Response, Sample, response
from elasticities.models.backtest.maths.scores import Prediction
from elasticities.models.backtest.result import Backtest
from elasticities.models.backtest.summary import AFTER, BEFORE, Design
from elasticities.models.common.groupings import Labels, sectors_of
from elasticities.models.common.line_demand import demand_by_line
from elasticities.models.common.parameters import check_number
from elasticities.stored.run import Estimates

_WHOLE_COVERAGE, _WHOLE_ORIGINS = 0.95, 10


def backtest(
    flows: Sources,
    base: int,
    substitution: candidates.Candidates = None,
    out: PathLike | None = None,
    *,
    tariffs: Sources | None = None,
    method: Method = "logs",
    sectors: Labels | None = None,
    origin_effects: bool = True,
    min_value: float = 0.0,
    year: int | None = None,
    elasticities: Estimates | float = -1.0,
    whole_market: bool | None = None,
    duty_type: str | None = None,
    **reading: Any,
) -> Backtest:
    """Measure how buyers switched among origins after tariffs changed, and score elasticities.

    For each year, the change in a flow's log value since `base` is regressed on that in
    ln(1 + tariff), with effects for the importer and good, and for the origin. With full
    pass-through, the slope is minus the elasticity of substitution.

    Args:
        flows: `importer`, `exporter`, `year`, `good`, `value` (before duty) and `tariff`; or, with
            `tariffs`, whatever `read_flows` takes.
        base: The last year before the change.
        substitution: The candidates to score: numbers, tables, runs, or estimates; or a dict that
            names them. The default is 1.5, 3 and 5.
        out: A folder for the tables and a chart. The models take it as `substitution`.
        tariffs: Each year's rates, in any layout that `read_tariffs` takes.
        method: "logs", or "poisson", which keeps the flows that stop or start and weighs large
            flows more. Candidates are scored in logs either way.
        sectors: Each good's sector, as a table or a dict. The default groups are chapters.
        origin_effects: Take out each origin's own growth. Without them, a change that is the same
            for all of an origin's goods counts too, and so does all else that befell that origin.
        min_value: Leave out flows below this in the base year, in dollars.
        year: The year whose response the models take. The default is the latest precise one.
        elasticities: Of import demand, for SMART's prediction: a run, a table or a number.
        whole_market: Whether the flows have all origins, as SMART needs. By default they do if
            they make up 95% of the World's rows, or there are none and ten origins or more.
        duty_type: Which of a WITS query's duty types to use.
        reading: The options of `read_flows`, such as `columns` or `concordances`.
    """
    check_choice("method", method, get_args(Method))
    min_value = check_number("min_value", min_value, at_least=0)
    if out is not None:
        check_folder(as_path(out), "backtest")
    history = read_history(flows, tariffs, duty_type, reading)
    episode, audit = Episode.of(history, base, min_value), Audit("backtest")
    lines = _numbered(episode, sectors, audit)
    one_market = lines["market"].nunique() == 1
    if one_market or not origin_effects:
        lines["origin"] = 0
    sigmas = {
        name: candidates.by_flow(name, given, lines, audit)
        for name, given in candidates.named(substitution).items()
    }
    after = {each: response(episode.changes(lines, each), method) for each in episode.later}
    year = _chosen_year(after, year, origin_effects and not one_market)
    estimated = [each for each, found in after.items() if np.isfinite(found.substitution)]
    peak = max(estimated, key=lambda each: episode.shock(each).std())
    before = {
        each: response(episode.changes(lines, each, peak), method) for each in episode.earlier
    }

    groups = pd.Index(
        sorted(lines["group"].unique()), name="chapter" if sectors is None else "sector"
    )
    grouped = {
        each: by_group(episode.changes(lines, each), groups, after[each], method).reset_index()
        for each in estimated
    }
    predictions = dict(_predictions(episode, lines, sigmas))
    scores = {key: pd.DataFrame([each.score()]) for key, each in predictions.items()}
    if whole_market is None:
        many = lines["exporter"].nunique() >= _WHOLE_ORIGINS
        whole_market = many if history.coverage is None else history.coverage >= _WHOLE_COVERAGE
    markets, filling = None, None
    if whole_market:
        demand = demand_by_line(lines.assign(year=base), elasticities, audit)
        lines["elasticity"], filling = demand.values, demand.audit
        markets = stacked(dict(_smart(episode, lines, sigmas)), "year", "candidate")

    design = Design(
        base=int(base),
        year=year,
        trend_year=peak,
        method=method,
        origin_effects=origin_effects and not one_market,
        coverage=history.coverage,
        unrated=episode.unrated_share(),
        earlier_changes=_earlier_changes(episode, peak),
    )
    result = Backtest(
        substitution=_by_good(lines, grouped[year], design),
        responses=_responses(before, after),
        scores=stacked(scores, "year", "candidate"),
        groups=stacked(grouped, "year"),
        binned=stacked(
            {key: each.binned() for key, each in predictions.items()}, "year", "candidate"
        ),
        markets=markets,
        audit=pd.concat([history.audit.to_frame(), audit.to_frame(), filling], ignore_index=True),
        _design=design,
    )
    if out is not None:
        spec = vars(design) | {"min_value": min_value, "candidates": list(sigmas)}
        picture = chart.as_png(result.responses, result.binned, markets, design.base, year)
        contents: dict[str, pd.DataFrame | bytes] = {**tables_in(result), "backtest.png": picture}
        write_folder(as_path(out), "backtest", contents, spec, _files(flows, tariffs))
    return result


def _numbered(episode: Episode, sectors: Labels | None, audit: Audit) -> pd.DataFrame:
    """Give each flow its base value, its group, and numbers for its effects and clusters."""
    flows = episode.flows.assign(value=episode.values[episode.base].fillna(0.0))
    audit.record("read", "read", len(flows), flows["value"].sum(), detail="flows of the base year")
    audit.record("kept", "kept", len(flows), flows["value"].sum())
    chapter = recode(flows["good"], lambda good: family(good, 2))
    return flows.assign(
        market=flows.groupby(["importer", "good"], observed=True).ngroup(),
        origin=flows["exporter"].cat.codes.astype(np.intp),
        heading=recode(flows["good"], lambda good: family(good, 4)),
        group=chapter if sectors is None else sectors_of(flows, sectors, audit),
    )


def _chosen_year(after: dict[int, Response], year: int | None, origin_effects: bool) -> int:
    estimated = [each for each, found in after.items() if np.isfinite(found.substitution)]
    if not estimated:
        uniform = (
            " If each origin's change is the same for all its goods, the origins' effects take it "
            "up: origin_effects=False (--no-origin-effects) leaves those out."
        )
        raise InputError(
            "Tariffs do not vary enough to tell: a backtest compares origins of the same good, "
            "and their rates moved together, or too few of them sold in both years. Add origins "
            f"that the change did not touch.{uniform * origin_effects}"
        )
    if year is not None and year not in estimated:
        raise InputError(
            f"There is no response for {year!r}. Choose from {listing(estimated, 40)}."
        )
    precise = [each for each in estimated if after[each].status == OK]
    return int(year or max(precise or estimated))


def _responses(before: dict[int, Response], after: dict[int, Response]) -> pd.DataFrame:
    table = pd.DataFrame({"year": year, **vars(each)} for year, each in (before | after).items())
    table.insert(5, "period", [BEFORE] * len(before) + [AFTER] * len(after))
    return table


def _predictions(
    episode: Episode, lines: pd.DataFrame, sigmas: dict[str, Floats]
) -> Iterator[tuple[tuple[int, str], Prediction]]:
    for year in episode.later:
        if sample := Sample.of(episode.changes(lines, year), "logs"):
            for name, sigma in sigmas.items():
                yield (year, name), Prediction.of(sample, sigma[sample.rows.index])


def _smart(
    episode: Episode, lines: pd.DataFrame, sigmas: dict[str, Floats]
) -> Iterator[tuple[tuple[int, str], pd.DataFrame]]:
    for year in episode.later:
        if len(changes := episode.changes(lines, year)):
            for name, sigma in sigmas.items():
                yield (year, name), smart_beside_actual(changes, sigma[changes.index])


def _earlier_changes(episode: Episode, peak: int) -> list[int]:
    """List the earlier years whose own tariffs differ enough to upset the check on trends."""
    size = episode.shock(peak).std()
    return [year for year in episode.earlier if episode.shock(year).std() > size / 4]


def _by_good(lines: pd.DataFrame, groups: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Give each good its group's response. No model can take a negative one."""
    goods = lines.groupby("good", observed=True).agg({"group": "first", "value": "sum"})
    own = groups.set_index(groups.columns[0]).reindex(goods["group"].astype("str"))
    table = own[["substitution", "ci_low", "ci_high"]].clip(lower=0)
    table = table.assign(
        own_substitution=own["own_substitution"].to_numpy(),
        value=goods["value"].to_numpy(),
        base=design.base,
        year=design.year,
    )
    return table.set_axis(goods.index.astype("str")).rename_axis("good").reset_index()


def _files(*sources: Sources | None) -> list[Path]:
    given = [each for source in sources if source is not None for each in as_list(source)]
    return [
        path for each in given if isinstance(each, str | os.PathLike) for path in find_files(each)
    ]
