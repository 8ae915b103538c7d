"""Do the intervals cover, and do pooling and instruments help? python -m benchmarks.monte_carlo

Every world is simulated and seeded. Its errors persist over years and differ in size by importer.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import elasticities as el

WORLD = {"goods": 48, "importers": 100, "years": 15, "noise": 0.4, "quantity_noise": 0.0}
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
    scored = pd.concat(rows)
    true = scored["elasticity_true"]
    error = scored["elasticity"] - true
    return {
        "coverage": true.between(scored["ci_low"], scored["ci_high"]).mean(),
        "median bias": error.median(),
        "rmse": np.sqrt((error**2).mean()),
        "bound": scored["constraint_binds"].mean(),
    }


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
TARIFF_COSTS = [INTERVALS[number] for number in (0, 1, 5, 7)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.monte_carlo", description=__doc__)
    parser.add_argument("--worlds", type=int, default=40)
    worlds = parser.parse_args().worlds
    for score, cases, repeats in [
        (of_goods, INTERVALS, 1),
        (of_goods, INSTRUMENTS, 1),
        (of_costs, TARIFF_COSTS, 2),
    ]:
        for number, (name, truth, model) in enumerate(cases):
            scores = score(repeats * worlds, truth, **model)
            if not number:
                print(f"\n| | {' | '.join(scores)} |\n|---{'|--:' * len(scores)}|")
            cells = [
                f"{x:.3f}" if key in ("median bias", "rmse") else f"{x:.1%}"
                for key, x in scores.items()
            ]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
