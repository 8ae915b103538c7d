"""The evidence on real data: python -m benchmarks.real_data FOLDER.

FOLDER has the layout that the tests marked `real_data` expect.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import elasticities as el

SEEDS = range(5)
RECOMMENDED = {"form": "constant", "pooling": True}


def show(title: str, rows: list[dict[str, object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(rows[0])} |\n{'|---' * len(rows[0])}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row.values()))} |", flush=True)


def describe(fit: el.Fit, seeds: range = SEEDS) -> dict[str, object]:
    scores = pd.concat(el.validate(fit, seed=seed, min_importers=30) for seed in seeds).query(
        "chosen"
    )
    low, middle, high = fit.elasticities["elasticity"].quantile([0.05, 0.5, 0.95])
    first, goods = scores.iloc[0], fit.goods.query("status == 'ok'")
    return {
        "model": fit.settings.model,
        "error ratio": f"{scores['error_ratio'].min():.4f} to {scores['error_ratio'].max():.4f}",
        "first seed's interval": f"{first['ci_low']:.3f} to {first['ci_high']:.3f}",
        "goods scored": first["goods"],
        "bound": f"{goods['constraint_binds'].mean():.0%}",
        "elasticities: 5%, median, 95%": f"{low:.2f}, {middle:.2f}, {high:.2f}",
        "median F": f"{goods['first_stage_f'].median():.1f}" if fit.settings.instrument else "",
        "weak": f"{goods['weak_instrument'].mean():.0%}" if fit.settings.instrument else "",
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_data", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--battery", action="store_true", help="Also score the held-back data.")
    arguments = parser.parse_args()
    folder = arguments.folder
    warnings.simplefilter("ignore", el.ElasticitiesWarning)
    countries = el.read_countries(folder / "countries")
    panel = el.build_panel(folder / "imports/baci", countries, years=(2000, 2019))
    panel = el.add_instrument(panel, "distance_price", folder / "equilibrium/geodist.csv.gz")
    panel = el.add_instrument(panel, "exporter_price", folder / "imports/baci")
    standard = [
        {"form": form, "pooling": pooled}
        for form in ("translog", "constant")
        for pooled in (False, True)
    ]
    others = [{"curvature": "reparameterized"}, {"weights": "inverse_share"}]
    others += [RECOMMENDED | {"weights": name} for name in ("sqrt_value", "value")]
    others += [
        {"form": "constant", "instrument": f"{name}_price"}
        for name in ("lagged", "distance", "exporter")
    ]
    show("BACI, 2000-2019", [describe(el.estimate(panel, **model)) for model in standard + others])
    corrected = el.estimate(panel, correct_selection=True, **RECOMMENDED)
    print(f"\n{corrected.summary()}")

    tables = {"industries": "*H0_to_I2*", "rauch": "rauch*", "sitc": "*H0_to_S2*"}
    tables = {name: folder / "concordances" / pattern for name, pattern in tables.items()}
    for model in ({}, RECOMMENDED):
        fit = el.estimate(panel, **model)
        checks = el.plausibility_checks(fit, digits=3, **tables)
        show(f"Checks, {fit.settings.model}", checks.round(3).to_dict("records"))

    if arguments.battery:
        imports = el.read_imports(
            folder / "imports/comtrade/battery*", concordances=folder / "concordances/*HS*1992*"
        )
        # The Penn World Table ends in 2019, which would leave two years.
        battery = el.build_panel(
            imports, el.read_countries(folder / "countries", prefer={"capital": "wdi"})
        )
        show(
            f"Battery materials: {battery}",
            [describe(el.estimate(battery, **model)) for model in standard],
        )


if __name__ == "__main__":
    main()
