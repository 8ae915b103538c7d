"""Simulated customs records, and their yearly changes worked out the plain way."""

from functools import cache

import numpy as np

import elasticities as el


@cache
def records(**options):
    return el.simulate_customs(**{"goods": 64, "years": 12, "seed": 1} | options)


@cache
def panel_of(across="goods", **options):
    """A panel with gaps, at the matched price."""
    world = records(**options)
    flows = world.imports
    cell = flows.groupby(["importer", "good", "year"]).ngroup()
    kept = np.random.default_rng(0).random(cell.max() + 1)[cell] > 0.05
    return el.build_panel(flows[kept], world.countries, min_value=0, across=across, price="matched")


def differenced(panel, price="matched"):
    """Return the changes `dy`, `ds`, `dp` and `dz` of cells whose last year is there too."""
    cells = panel.cells.astype({"good": "str", "importer": "str"})
    keys = ["good", "importer", "year"]
    both = cells.merge(cells.assign(year=cells["year"] + 1), "left", keys, suffixes=("", "_0"))
    if price == "matched":
        mean_share = (both["share"] + both["share_0"].fillna(both["share"])) / 2
        cells["price"] = both["matched_price"] / (1 - mean_share)
    cells["mean_share"] = cells.groupby(keys[:2])["share"].transform("mean")
    both = cells.merge(cells.assign(year=cells["year"] + 1), on=keys, suffixes=("", "_0"))
    both = both.assign(
        chapter=both["good"].str[:2],
        dy=np.log(both["share"] / both["share_0"]),
        ds=(both["share"] - both["share_0"]) / both["mean_share"],
        dp=both["price"] - both["price_0"],
        dz=both["supplier_deflator"] - both["supplier_deflator_0"],
    )
    return both[both["linked"]] if price == "matched" else both


def against_chapter(changes):
    names = ["dy", "ds", "dp", "dz"]
    means = changes.groupby(["importer", "chapter", "year"])[names].transform("mean")
    return changes.assign(**(changes[names] - means))
