"""Do the intervals cover, and do pooling and instruments help? python -m benchmarks.monte_carlo

Every world is simulated and seeded. Its errors persist over years and differ in size by importer.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import elasticities as el

WORLD = {"goods": 48, "importers": 100, "years": 15, "noise": 0.4, "quantity_noise": 0.0}
STYLES = {"median bias": ".3f", "rmse": ".3f", "F, a good": ".1f", "F, all": ".0f"}
COSTS = ["tri", "otri", "dwl", "dwl_average", "dwl_variance", "dwl_covariance"]


def trials(worlds: int, truth: dict[str, Any], **model: Any) -> Iterator[tuple[el.World, el.Fit]]:
    """Yield worlds with the `truth`'s parameters, each estimated with the true form and `model`."""
    for seed in range(worlds):
        world = el.simulate(**WORLD | truth, seed=seed)
        panel = el.add_columns(el.build_panel(world.imports, world.countries), world.instruments)
        if model.get("instrument") == "weak":
            noise = np.random.default_rng([seed, 1]).normal(0, 12, len(panel.cells))
            panel = panel.assign(weak=panel.cells["cost_shock"].to_numpy() + noise)
        yield world, el.estimate(panel, form=truth.get("form", "translog"), seed=seed, **model)


def of_goods(worlds: int, truth: dict[str, Any], **model: Any) -> dict[str, float]:
    """Score each good once, at its median importer, since its importers share one coefficient."""
    rows = []
    for world, fit in trials(worlds, truth, **model):
        both = fit.elasticities.merge(
            world.elasticities, on=["importer", "good"], suffixes=("", "_true")
        )
        middle = both.sort_values("share").groupby("good")
        rows.append(both.loc[middle.apply(lambda good: good.index[len(good) // 2])])
    return _scores(pd.concat(rows))


def _scores(scored: pd.DataFrame) -> dict[str, float]:
    true = scored["elasticity_true"]
    error = scored["elasticity"] - true
    return {
        "coverage": true.between(scored["ci_low"], scored["ci_high"]).mean(),
        "median bias": error.median(),
        "rmse": np.sqrt((error**2).mean()),
        "bound": scored["constraint_binds"].mean(),
    }


def of_customs(worlds: int, truth: dict[str, Any], **model: Any) -> dict[str, float]:
    """Score the recommended model for customs records, or its variant, on simulated ones."""
    rows, strengths = [], []
    model = {"form": truth.get("form", "constant"), "pooling": True, "price": "matched"} | model
    across = model.pop("across", "goods")
    for seed in range(worlds):
        world = el.simulate_customs(**truth, seed=seed)
        panel = el.build_panel(
            world.imports, world.countries, min_value=0, across=across, price="matched"
        )
        fit = el.estimate(panel, seed=seed, jobs=1, **model)
        rows.append(
            fit.elasticities.merge(
                world.elasticities, on=["importer", "good"], suffixes=("", "_true")
            )
        )
        strengths.append(fit.goods.reindex(columns=["first_stage_f", "pooled_first_stage_f"]))
    scores, strength = _scores(pd.concat(rows)), pd.concat(strengths).dropna(how="all").median()
    del scores["bound"]
    if "instrument" not in model:
        return scores
    return scores | {"F, a good": strength.iloc[0], "F, all": strength.iloc[1]}


def of_costs(worlds: int, truth: dict[str, Any], **model: Any) -> dict[str, float]:
    """Return the share of importers whose true index or loss is inside its interval."""
    covered = []
    for world, fit in trials(worlds, truth, **model):
        true, ours = (
            el.restrictiveness(world.tariffs, source) for source in (world.elasticities, fit)
        )
        inside = {
            name: true[name].between(ours[f"{name}_low"], ours[f"{name}_high"]) for name in COSTS
        }
        covered.append(pd.DataFrame(inside)[true["lines"] >= 10])
    return pd.concat(covered).mean().to_dict()


CONSTANT, NEAR = {"form": "constant"}, {"strength": 0.03}
NOISY, SHOCKS = CONSTANT | {"quantity_noise": 0.15}, CONSTANT | {"demand_shocks": 0.2}
INTERVALS = [
    ("translog", {}, {}),
    ("translog, near the bound", NEAR, {}),
    ("translog, wild scheme", {}, {"scheme": "wild"}),
    ("translog, observation scheme", {}, {"scheme": "observation"}),
    ("translog, pooled", {}, {"pooling": True}),
    ("constant", CONSTANT, {}),
    ("constant, near the bound", CONSTANT | NEAR, {}),
    ("constant, pooled", CONSTANT, {"pooling": True}),
    ("constant, 25 importers", CONSTANT | {"importers": 25}, {}),
    ("constant, 25 importers, pooled", CONSTANT | {"importers": 25}, {"pooling": True}),
]
INSTRUMENTS = [
    ("noisy quantities, least squares", NOISY, {}),
    ("noisy quantities, cost shock", NOISY, {"instrument": "cost_shock"}),
    ("noisy quantities, lagged price", NOISY, {"instrument": "lagged_price"}),
    (
        "noisy quantities, lagged price, 60 years",
        NOISY | {"years": 60},
        {"instrument": "lagged_price"},
    ),
    ("demand shocks, least squares", SHOCKS, {}),
    ("demand shocks, cost shock", SHOCKS, {"instrument": "cost_shock"}),
    ("demand shocks, weak cost shock", SHOCKS, {"instrument": "weak"}),
    ("demand shocks, lagged price (not valid)", SHOCKS, {"instrument": "lagged_price"}),
]
SUPPLIERS, RECORD_SHOCKS = {"instrument": "supplier_deflator"}, {"demand_shocks": 0.2}
MANY = RECORD_SHOCKS | {"importers": 25, "goods": 96, "years": 12, "pass_through": 0.4}
CUSTOMS = [
    ("matched price, pooled", {}, {}),
    ("matched price, unpooled", {}, {"pooling": False}),
    ("unit value, pooled", {}, {"price": "unit_value"}),
    ("unit value, pooled, origins that do not shift", {"shifting": 0}, {"price": "unit_value"}),
    ("matched price, pooled, translog", {"form": "translog"}, {}),
    ("matched price, pooled, 8 years", {"years": 8}, {}),
    ("matched price, pooled, 33 years", {"years": 33}, {}),
    ("matched price, pooled, noisy quantities", {"quantity_noise": 0.15}, {}),
    ("matched price, pooled, demand shocks", RECORD_SHOCKS, {}),
    ("25 importers compared, matched price", MANY | {"demand_shocks": 0}, {"across": "importers"}),
    (
        "25 importers compared, unit value",
        MANY | {"demand_shocks": 0},
        {"across": "importers", "price": "unit_value"},
    ),
]
POOLED_INSTRUMENTS = [
    ("pooled", RECORD_SHOCKS, SUPPLIERS),
    ("unpooled", RECORD_SHOCKS, SUPPLIERS | {"pooling": False}),
    ("pooled, 8 years", RECORD_SHOCKS | {"years": 8}, SUPPLIERS),
    ("pooled, weaker pass-through", RECORD_SHOCKS | {"pass_through": 0.4}, SUPPLIERS),
    ("pooled, goods half as diverse", RECORD_SHOCKS | {"strength": 0.65}, SUPPLIERS),
    ("pooled, goods half again as diverse", RECORD_SHOCKS | {"strength": 1.95}, SUPPLIERS),
    ("pooled, 25 importers compared", MANY, SUPPLIERS | {"across": "importers"}),
]
TARIFF_COSTS = [INTERVALS[number] for number in (0, 1, 5, 7)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.monte_carlo", description=__doc__)
    parser.add_argument("--worlds", type=int, default=40)
    parser.add_argument("--customs", action="store_true", help="Only the customs records.")
    arguments = parser.parse_args()
    worlds, customs = (
        arguments.worlds,
        [(of_customs, CUSTOMS, 1), (of_customs, POOLED_INSTRUMENTS, 1)],
    )
    warnings.simplefilter("ignore", el.ElasticitiesWarning)
    panels = [
        (of_goods, INTERVALS, 1),
        (of_goods, INSTRUMENTS, 1),
        (of_costs, TARIFF_COSTS, 2),
    ]
    for score, cases, repeats in customs if arguments.customs else panels + customs:
        for number, (name, truth, model) in enumerate(cases):
            scores = score(repeats * worlds, truth, **model)
            if not number:
                print(f"\n| | {' | '.join(scores)} |\n|---{'|--:' * len(scores)}|")
            cells = [format(x, STYLES.get(key, ".1%")) for key, x in scores.items()]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
