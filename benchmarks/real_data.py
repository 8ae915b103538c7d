"""The evidence on real data: python -m benchmarks.real_data FOLDER.

FOLDER has the layout that the tests marked `real_data` expect.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import elasticities as el
from benchmarks.customs import japan_spec

SEEDS = range(5)
RECOMMENDED = {"form": "constant", "pooling": True}
RIVALS = ("one_slope", "constant", "translog", "translog+pooling")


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
        "pooled F": f"{goods['pooled_first_stage_f'].max():.1f}"
        if "pooled_first_stage_f" in goods
        else "",
    }


def of_sources(title: str, fit: el.Fit) -> None:
    show(f"What moves the price: {title}", el.price_sources(fit).round(3).to_dict("records"))
    show(f"Repeatability: {title}", el.repeatability(fit).round(3).to_dict("records"))


def on_later_years(name: str, panel: el.Panel, **model: Any) -> dict[str, object]:
    fit = el.estimate(panel, **RECOMMENDED | model)
    scores = el.validate(fit).set_index("model")
    chosen = scores[scores["chosen"]].iloc[0]
    low, middle, high = fit.elasticities["elasticity"].quantile([0.05, 0.5, 0.95])
    return {
        "sample": name,
        "model": fit.settings.model,
        "estimated": (fit.goods["status"] == "ok").sum(),
        "scored": f"{chosen['goods']} goods, {chosen['first_year']}-{chosen['last_year']}",
        "error ratio": f"{chosen['error_ratio']:.4f}",
        "interval": f"{chosen['ci_low']:.3f} to {chosen['ci_high']:.3f}",
        **{rival: f"{scores.loc[rival, 'error_ratio']:.4f}" for rival in RIVALS},
        "elasticities: 5%, median, 95%": f"{low:.2f}, {middle:.2f}, {high:.2f}",
    }


def japan(folder: Path, countries: pd.DataFrame, tables: dict[str, Path]) -> None:
    """The settings were chosen on the early years alone, so those are shown first."""
    spec = japan_spec(folder)
    files = {kind: spec["data"][kind] for kind in ("partner_codes", "exchange_rates")}
    options = {**spec["cleaning"], **files, "columns": spec["columns"]["imports"]}
    flows = el.read_flows(spec["data"]["imports"], **options)
    build = partial(el.build_panel, countries=countries, across="goods", price="matched")
    rows = []
    for years in ((1988, 2004), (1988, 2019)):
        for least in (50_000, spec["sample"]["min_value"]):
            panel = build(flows, years=years, min_value=least)
            name = f"{years[0]}-{years[1]}, cells of ${least:,}"
            rows += [
                on_later_years(name, panel, price=price) for price in ("matched", "unit_value")
            ]
    rows.append(on_later_years(name, panel, instrument="supplier_deflator"))
    show("Japan", rows)
    of_sources("Japan", el.estimate(panel, **RECOMMENDED))

    # Rauch's classes and the industries are by HS 1992.
    conversion = {"concordances": folder / "concordances/*HS*1992*", "source_revision": "by year"}
    converted = el.read_flows(spec["data"]["imports"], **options, **conversion)
    panel = build(converted, min_value=spec["sample"]["min_value"])
    for model in (RECOMMENDED, RECOMMENDED | {"price": "unit_value"}):
        fit = el.estimate(panel, **model)
        checks = el.plausibility_checks(fit, digits=3, **tables)
        show(f"Checks, {panel}, {fit.settings.model}", checks.round(3).to_dict("records"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_data", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--battery", action="store_true", help="Also score the held-back data.")
    parser.add_argument("--japan", action="store_true", help="Japan's records, in place of BACI.")
    arguments = parser.parse_args()
    folder = arguments.folder
    warnings.simplefilter("ignore", el.ElasticitiesWarning)
    countries = el.read_countries(folder / "countries")
    tables = {"industries": "*H0_to_I2*", "rauch": "rauch*", "sitc": "*H0_to_S2*"}
    tables = {name: folder / "concordances" / pattern for name, pattern in tables.items()}
    if arguments.japan:
        japan(folder, countries, tables)
        return
    panel = el.build_panel(folder / "imports/baci", countries, years=(2000, 2019))
    panel = el.add_instrument(panel, "distance_price", folder / "equilibrium/geodist.csv.gz")
    panel = el.add_instrument(panel, "exporter_price", folder / "imports/baci")
    panel = el.add_origins(panel, folder / "imports/baci")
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
    others += [RECOMMENDED | {"price": "matched"}]
    others += [
        RECOMMENDED | {"instrument": name}
        for name in (
            "lagged_price",
            "distance_price",
            "exporter_price",
            "supplier_deflator",
            "real_exchange_rate",
        )
    ]
    show("BACI, 2000-2019", [describe(el.estimate(panel, **model)) for model in standard + others])
    of_sources("BACI", el.estimate(panel, **RECOMMENDED))
    corrected = el.estimate(panel, correct_selection=True, **RECOMMENDED)
    print(f"\n{corrected.summary()}")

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
