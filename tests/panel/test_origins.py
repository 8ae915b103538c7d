"""The matched price and suppliers' deflators, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.customs import records
from tests.helpers import entry

pytestmark = pytest.mark.filterwarnings("ignore::elasticities.DataWarning")

DEFLATORS = {"KEN": [1, 1, 1], "CHN": [1, 1.2, 1.2], "DEU": [1, 0.9, 1.8]}
COUNTRIES = pd.DataFrame(
    [
        (country, 2001 + year, 1e9, deflator)
        for country, path in DEFLATORS.items()
        for year, deflator in enumerate(path)
    ],
    columns=["country", "year", "gdp", "deflator"],
)


def panel_of(*rows, countries=COUNTRIES):
    names = ["year", "exporter", "line", "unit", "value", "quantity"]
    flows = pd.DataFrame(rows, columns=names).assign(importer="KEN", good="100199")
    return el.build_panel(flows, countries, min_value=0, across="goods", price="matched")


def moves(panel, column):
    return np.diff(panel.cells[column]).tolist()


def test_a_switch_from_a_cheap_origin_to_a_dear_one_is_no_rise_in_price():
    panel = panel_of(
        (2001, "CHN", "10019910", "kg", 90, 90),
        (2001, "DEU", "10019910", "kg", 40, 10),
        (2002, "CHN", "10019910", "kg", 10, 10),
        (2002, "DEU", "10019910", "kg", 360, 90),
    )
    assert moves(panel, "real_price") == pytest.approx([np.log(3.7 / 1.3)])
    assert moves(panel, "matched_price") == pytest.approx([0])


@pytest.mark.parametrize("changed", [("10019990", "kg"), ("10019910", "items")])
def test_a_new_line_or_unit_breaks_a_link_and_is_no_change_of_price(changed):
    panel = panel_of(
        (2001, "CHN", "10019910", "kg", 100, 100),
        (2001, "DEU", "10019910", "kg", 10, 10),
        (2002, "CHN", *changed, 100, 50),
        (2002, "DEU", "10019910", "kg", 10, 5),
    )
    assert moves(panel, "matched_price") == [0]
    assert not panel.cells["linked"].any()
    lost = entry(panel.audit, "no link to last year's")
    assert (lost["rows"], lost["value"], lost["warning"]) == (1, 110, True)


def test_a_wild_link_is_trimmed_and_audited():
    panel = panel_of(
        (2001, "CHN", "10019910", "kg", 100, 100),
        (2001, "DEU", "10019910", "kg", 20, 20),
        (2002, "CHN", "10019910", "kg", 110, 100),
        (2002, "DEU", "10019910", "kg", 30, 0.03),
    )
    assert moves(panel, "matched_price") == pytest.approx([np.log(1.1)])
    trimmed = entry(panel.audit, "links trimmed")
    assert (trimmed["rows"], trimmed["value"]) == (1, 30)


def test_suppliers_deflators_take_last_years_shares_and_never_the_importers_own():
    shares = {2001: (60, 20, 20), 2002: (10, 70, 20), 2003: (1, 1, 1)}
    rows = [
        (year, exporter, "10019910", "kg", value, 1)
        for year, values in shares.items()
        for exporter, value in zip(("CHN", "DEU", "KEN"), values, strict=True)
    ]
    expected = [0.75 * np.log(1.2) + 0.25 * np.log(0.9), 0.875 * np.log(2)]
    assert moves(panel_of(*rows), "supplier_deflator") == pytest.approx(expected)

    alone = panel_of(*rows, countries=COUNTRIES.query("country == 'KEN'"))
    with pytest.raises(el.InputError, match="exporters' deflators"):
        el.estimate(alone, instrument="supplier_deflator")


def test_links_equal_a_plain_merge_in_any_order_and_unit_of_quantity():
    world = records(importers=2, quantity_noise=0.6, goods=40, years=6)
    flows = world.imports.assign(price=lambda rows: np.log(rows["value"] / rows["quantity"]))
    cell = ["good", "importer", "year"]
    flows["total"] = flows.groupby(cell)["value"].transform("sum")
    pairs = flows.merge(flows.assign(year=flows["year"] + 1), on=[*cell, "exporter", "line"])
    pairs = pairs[(pairs["price_x"] - pairs["price_y"]).abs() <= np.log(5)]
    sums = pairs.groupby(cell)[["value_x", "value_y"]].transform("sum")
    weight = (pairs["value_x"] / sums["value_x"] + pairs["value_y"] / sums["value_y"]) / 2
    covered = (sums["value_x"] >= pairs["total_x"] / 2) & (sums["value_y"] >= pairs["total_y"] / 2)
    pairs["link"] = weight * (pairs["price_x"] - pairs["price_y"])
    expected = pairs[covered].groupby(cell)["link"].sum()

    shuffled = world.imports.sample(frac=1, random_state=0)
    shuffled["quantity"] *= np.where(shuffled["line"].str.endswith("10"), 1000, 1)
    panel = el.add_origins(el.build_panel(shuffled, world.countries, min_value=0), shuffled)
    dollars = panel.cells["matched_price"] + panel.log_deflator()
    assert 0.7 < panel.cells["linked"].mean() < 5 / 6
    np.testing.assert_allclose(dollars.diff()[panel.cells["linked"]], expected, atol=1e-12)


def test_across_importers_a_broken_link_moves_with_the_other_importers():
    world = records(importers=3, goods=4, years=3, shifting=0)
    flows = world.imports.copy()
    recoded = (flows["importer"] == "XAA") & (flows["year"] == 2019)
    flows.loc[recoded, "line"] = flows["line"].str[:-1] + "5"
    panel = el.build_panel(flows, world.countries, min_value=0, price="matched")
    cells = panel.cells.assign(move=(panel.cells["matched_price"] + panel.log_deflator()).diff())
    last = cells.query("year == 2019").pivot(index="good", columns="importer", values="move")
    np.testing.assert_allclose(last["XAA"], (last["XAB"] + last["XAC"]) / 2)


def test_imports_without_origins_are_refused_with_a_remedy(world):
    with pytest.raises(el.InputError, match=r"needs flows by origin.*unit_value"):
        el.build_panel(world.imports, world.countries, price="matched")
