"""Feenstra's estimator on all of Japan's records, against a loop over linearmodels' LIML.

`python -m benchmarks.substitution` prints its record on simulated and real data instead.
"""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import elasticities as el
from benchmarks import plain_feenstra
from benchmarks.measure import Ratio, in_process, python
from benchmarks.memory import PEAK
from elasticities.estimation.demand.bootstrap import random_stream
from elasticities.estimation.substitution.changes import against_all_origins, origin_changes
from elasticities.estimation.substitution.liml import bounded_fit
from elasticities.estimation.substitution.origins import Origins, usable

DRAWS = 200
_GOODS_TIMED, _DRAWS_TIMED = 60, 5
_ESTIMATE = f"""
import sys, elasticities as el
el.estimate_substitution(sys.argv[1], draws={DRAWS}, jobs=1).table.to_parquet(sys.argv[2])
"""
_DESIGNS = {
    "20 origins, 30 years": {},
    "shocks that pass": {"lasting": False},
    "15 origins, 12 years": {"origins": 15, "years": 12},
    "8 origins": {"origins": 8},
    "three times the noise": {"noise": 0.15},
    "12 importers, 6 origins, 10 years": {"importers": 12, "origins": 6, "years": 10},
}


def japan(data: Path) -> pd.DataFrame:
    """Read Japan's records at 110 yen a dollar: a year's exchange rate moves no estimate."""
    flows = el.read_flows(
        data / "customs" / "japan_imports_hs9_partner_1988_2020.parquet",
        columns={
            "year": "Year",
            "good": "HS",
            "exporter": "Country",
            "value": "Value-Year",
            "quantity": "Quantity2-Year",
            "unit": "Unit2",
        },
        importer="JPN",
        value_scale=1000 / 110,
        partner_codes=data / "customs" / "japan_country_codes.csv",
    )
    return flows[flows["good"].astype("str").str[:2] != "00"]  # Re-imports are not in the HS.


def compare(folder: Path) -> Iterator[Ratio]:
    data = os.environ.get("ELASTICITIES_REAL_DATA")
    name = "Japan" if data else "simulated flows of Japan's size"
    flows = japan(Path(data)) if data else el.simulate_markets(goods=3100, origins=30).flows
    flows.to_parquet(path := folder / "flows.parquet")
    seconds, printed = in_process(
        python(_ESTIMATE + PEAK, path, out := folder / "substitution.parquet"), one_core=True
    )
    goods = pd.read_parquet(out).query("status == 'ok'")["good"]
    sample = goods.sample(_GOODS_TIMED, random_state=0)
    each = np.mean([_seconds_a_fit(flows[flows["good"] == good], good) for good in sample])
    loop = each * len(goods) * (1 + DRAWS)
    yield Ratio(
        f"Substitution for {name}: a loop over linearmodels' LIML, over ours",
        loop / seconds,
        f"{len(goods):,} goods, {DRAWS} draws: {seconds:.0f} s with reading, pooling and checks; "
        f"the loop {loop:,.0f} s, from {1000 * each:.0f} ms a fit on {_GOODS_TIMED} random goods",
        at_least=100,
    )
    yield Ratio(f"Substitution for {name}: peak GB", int(printed.split()[-1]) / 1e9, "", at_most=3)


def _seconds_a_fit(flows: pd.DataFrame, good: str) -> float:
    """Time one free LIML a resample, the least that a loop needs, and check that the two agree."""
    flows = flows.assign(line=flows.get("line", ""))
    (origins,) = Origins.by_good(usable(against_all_origins(origin_changes(flows)))).values()
    counts = origins.resampled(DRAWS, random_stream(0, good))[:_DRAWS_TIMED]
    rows = plain_feenstra.observations(flows.astype({"importer": "str", "exporter": "str"}))
    ours = np.transpose(bounded_fit(origins.moments(counts[:1]), "capped"))[0]
    np.testing.assert_allclose(ours, plain_feenstra.fit(rows), rtol=1e-4, atol=1e-6)
    # linearmodels refuses a resample that has too few different origins.
    counts = counts[:, origins.units]
    samples = [plain_feenstra.resampled(rows, each) for each in counts if (each > 0).sum() >= 4]
    start = time.perf_counter()
    for each in samples:
        plain_feenstra.liml(each, each["pp"], each[["ss", "sp"]], None)
    return (time.perf_counter() - start) / len(samples)


def record() -> None:
    print("| simulated markets | median error | own | coverage | coverage of supply |")
    print("|---|--:|--:|--:|--:|")
    for name, design in _DESIGNS.items():
        markets = el.simulate_markets(goods=600, seed=2024, **design)
        table, truth = el.estimate_substitution(markets.flows, jobs=1).table, markets.truth
        errors = table[["substitution", "own_substitution"]].div(truth["substitution"], axis=0) - 1
        figures = [
            *errors.abs().median(),
            truth["substitution"].between(table["ci_low"], table["ci_high"]).mean(),
            truth["supply"].between(table["supply_low"], table["supply_high"]).mean(),
        ]
        print(f"| {name} | " + " | ".join(f"{figure:.1%}" for figure in figures) + " |", flush=True)
    if data := os.environ.get("ELASTICITIES_REAL_DATA"):
        real = {"Japan": japan(Path(data)), "BACI": el.read_flows(Path(data, "imports", "baci"))}
        for name, flows in real.items():
            print(f"\n{name}\n\n{el.estimate_substitution(flows, jobs=1).summary()}")
            for correction in ("liml", "none"):
                other = el.estimate_substitution(flows, correction=correction, draws=40, jobs=1)
                median, rank = other.table["own_substitution"].median(), other.checks["value"][0]
                print(
                    f"With correction {correction}: median {median:.2f}, repeatability {rank:.2f}"
                )


if __name__ == "__main__":
    record()
