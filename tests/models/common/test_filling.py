import pandas as pd
import pytest

import elasticities as el


def schedule(values, importer="USA"):
    return pd.DataFrame(
        {"importer": importer, "good": list(values), "value": list(values.values()), "tariff": 0.1}
    )


def filled(*arguments):
    lines = el.line_losses(*arguments).set_index("good")
    return lines["elasticity"].to_dict(), lines["elasticity_source"].to_dict()


def test_gaps_take_the_heading_then_the_chapter_then_all_goods():
    table = pd.DataFrame(
        {
            "importer": "USA",
            "good": ["010110", "010120", "010210", "020110"],
            "elasticity": [-1, -3, -5, -7],
        }
    )
    values = {
        "010110": 30,
        "010120": 10,
        "010210": 40,
        "020110": 20,
        "010190": 50,
        "010390": 25,
        "030110": 25,
    }
    elasticity, source = filled(schedule(values), table)
    gaps = ["010190", "010390", "030110"]
    assert [elasticity[good] for good in gaps] == pytest.approx([-1.5, -3.25, -4])
    assert [source[good] for good in gaps] == ["heading", "chapter", "all_goods"]
    shares = el.restrictiveness(schedule(values), table).filter(like="elasticity_from").iloc[0]
    assert shares.tolist() == [0.5, 0, 0.25, 0.125, 0.125]


def test_a_tariff_line_finds_its_hs6_in_a_table_for_all_importers():
    table = pd.DataFrame({"good": [10121], "elasticity": [-2.0]})
    assert filled(schedule({"0101210010": 5}), table) == ({"0101210010": -2}, {"0101210010": "own"})


def test_a_good_that_the_importer_has_no_estimate_for_is_evaluated_at_its_share(world, fit):
    known = fit.elasticities.set_index(["importer", "good"]).index
    pairs = pd.MultiIndex.from_product(known.levels).difference(known)
    importer, good = pairs[0]
    gdp = world.countries.query("country == @importer and year == 2019")["gdp"].item()
    a_nn = fit.goods.set_index("good").loc[good, "a_nn"]
    elasticity, source = filled(schedule({good: 0.001 * gdp}, importer), fit)
    assert source == {good: "good"}
    assert elasticity[good] == pytest.approx(a_nn / -0.001 - 0.001 - 1)
    # A trivial import is held at the smallest share that the good was estimated on.
    smallest = fit.panel.cells.query("good == @good")["share"].max()
    assert filled(schedule({good: 1}, importer), fit)[0][good] == pytest.approx(
        a_nn / smallest + smallest - 1
    )


def test_an_importer_without_any_elasticity_is_reported_and_keeps_its_averages():
    table = pd.DataFrame({"importer": ["USA"], "good": "010110", "elasticity": -1.0})
    both = pd.concat([schedule({"010110": 5}), schedule({"010110": 5}, "CAN")])
    with pytest.warns(el.DataWarning, match="without any elasticity: CAN"):
        canada = el.restrictiveness(both, table).iloc[0]
    assert (canada["coverage"], canada["weighted_tariff"]) == (0, 0.1)
    assert canada[["tri", "dwl"]].isna().all()


def test_a_table_for_all_importers_fills_from_its_own_heading():
    table = pd.DataFrame({"good": ["010129", "270900"], "elasticity": [-5, -0.5]})
    assert filled(schedule({"010121": 5, "270900": 5}), table)[0]["010121"] == -5


def test_each_year_is_filled_from_its_own_lines():
    years = [
        schedule({"010110": 5, "010120": 5}).assign(year=year, elasticity=[known, None])
        for year, known in [(2010, -3), (2019, -1)]
    ]
    assert el.restrictiveness(pd.concat(years), by="year")["weighted_elasticity"].tolist() == [
        -3,
        -1,
    ]
