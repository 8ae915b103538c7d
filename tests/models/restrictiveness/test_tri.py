import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import elasticities as el
from tests.helpers import REFERENCE

PARTS = ["dwl_average", "dwl_variance", "dwl_covariance"]

schedules = st.lists(
    st.tuples(
        st.floats(1, 1e12), st.floats(0, 1).map(lambda rate: round(rate, 4)), st.floats(-50, -0.01)
    ),
    min_size=1,
    max_size=20,
).map(lambda rows: lines(*zip(*rows, strict=True)))


def lines(value, tariff, elasticity, importer="USA"):
    goods = [f"{10121 + 10000 * number:06}" for number in range(len(value))]
    columns = {"value": value, "tariff": tariff, "elasticity": elasticity}
    return pd.DataFrame({"importer": importer, "good": goods, **columns})


def only_row(*arguments, **options):
    (row,) = el.restrictiveness(*arguments, **options).to_dict("records")
    return row


def test_two_lines_worked_by_hand():
    countries = pd.DataFrame({"country": ["USA"], "year": 2019, "gdp": 1000.0, "population": 5.0})
    row = only_row(lines([100, 300], [0.4, 0.0], [-3, -1]), countries=countries)
    expected = {
        "simple_tariff": 0.2,
        "weighted_tariff": 0.1,
        "weighted_variance": 0.03,
        "covariance": 0.04,
        "tri": np.sqrt(0.08),
        "otri": 0.2,
        "dwl": 24,
        "dwl_average": 3,
        "dwl_variance": 9,
        "dwl_covariance": 12,
        "dwl_per_capita": 4.8,
        "dwl_gdp_share": 0.024,
        "weighted_elasticity": -1.5,
        "dominant_good": "010121",
        "dominant_share": 1,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


@given(schedules, st.floats(0.001, 1))
def test_a_uniform_tariff_is_its_own_tri(schedule, rate):
    row = only_row(schedule.assign(tariff=rate))
    assert [row["tri"], row["otri"], row["weighted_tariff"]] == pytest.approx([rate] * 3, rel=1e-12)


@given(schedules)
def test_the_three_parts_sum_to_the_loss(schedule):
    row = only_row(schedule)
    triangles = sum(
        -line.value * line.elasticity * line.tariff**2 / 2 for line in schedule.itertuples()
    )
    assert row["dwl"] == pytest.approx(triangles, rel=1e-12)
    assert sum(row[name] for name in PARTS) == pytest.approx(triangles, rel=1e-9)


@given(schedules)
def test_a_uniform_tariff_at_the_tri_costs_the_same(schedule):
    row = only_row(schedule)
    assert only_row(schedule.assign(tariff=row["tri"]))["dwl"] == pytest.approx(
        row["dwl"], rel=1e-9
    )


def schedule_with_moments(printed):
    """Build two lines with a country's printed mean, variance and TRI."""
    mean, variance, tri = (
        printed.weighted_tariff / 100,
        printed.weighted_variance / 1e4,
        printed.tri / 100,
    )
    rate = max(mean + variance / mean, tri) * 1.5
    weight = variance / (variance + (rate - mean) ** 2)
    other = (mean - weight * rate) / (1 - weight)
    response = (tri**2 - other**2) / (rate**2 - other**2)
    imports = 2e6 * printed.dwl / tri**2
    elasticities = [-response / weight, -(1 - response) / (1 - weight)]
    return lines(
        [imports * weight, imports * (1 - weight)], [rate, other], elasticities, printed.importer
    )


def test_the_splits_of_the_papers_tables_4_and_5():
    printed = pd.read_csv(REFERENCE / "kno_tri_dwl.csv").query("tri > 0")
    assert len(printed) == 86
    for country in printed.itertuples():
        row = only_row(schedule_with_moments(country))
        assert 100 * row["tri"] == pytest.approx(country.tri)
        assert 100 * row["weighted_tariff"] == pytest.approx(country.weighted_tariff)
        for name in PARTS:
            # The paper's own rounding leaves gaps of up to 2% of a country's total.
            assert row[name] / 1e6 == pytest.approx(getattr(country, name), abs=0.02 * country.dwl)


def test_a_missing_tariff_is_not_zero_and_lowers_the_coverage():
    row = only_row(lines([100, 300], [0.1, None], [-1, -1]))
    assert (row["weighted_tariff"], row["simple_tariff"], row["coverage"]) == (0.1, 0.1, 0.25)


def test_any_grouping():
    both = pd.concat([lines([100, 300], [0.1, 0.2], [-1, -2], name) for name in ("USA", "CAN")])
    both["Sector"] = ["farm", "mine", "farm", "farm"]
    assert el.restrictiveness(both, by="sector").set_index("Sector")[
        "dwl"
    ].to_dict() == pytest.approx({"farm": 13, "mine": 12})
    assert el.restrictiveness(both, by=["chapter"])["tri"].tolist() == pytest.approx([0.1, 0.2])
    with pytest.raises(el.InputError, match=r"Cannot group by 'region'.*Sector"):
        el.restrictiveness(both, by="region")


def test_years_are_never_added_together():
    years = pd.concat(
        [lines([100], [rate], [-1]).assign(year=year) for year, rate in [(2010, 0.2), (2019, 0.1)]]
    )
    with pytest.warns(el.DataWarning, match="earlier years"):
        assert only_row(years)["tri"] == pytest.approx(0.1)
    assert el.restrictiveness(years, by=["importer", "year"])["tri"].tolist() == pytest.approx(
        [0.2, 0.1]
    )


def test_lines_are_ranked_by_their_loss():
    ranked = el.line_losses(lines([100, 100, 100], [0.1, 0.3, 0.0], [-1, -1, -1]), top=2)
    assert ranked.set_index("good")["dwl_share"].to_dict() == pytest.approx(
        {"020121": 0.9, "010121": 0.1}
    )


def test_a_schedule_without_values_is_weighted_by_the_nearest_years_imports():
    schedule = pd.DataFrame(
        {
            "importer": "USA",
            "year": 2018,
            "good": ["01012110", "01012190", "020110"],
            "tariff": [0.1, 0.3, 0.5],
        }
    )
    imports = pd.DataFrame(
        {"importer": "USA", "year": [2010, 2017, 2017], "good": ["020110", "010121", "030110"]}
        | {"value": [5.0, 100, 300], "quantity": 1}
    )
    with pytest.warns(el.DataWarning, match="another year.*USA 2017"):
        row = only_row(schedule, -1, imports=imports)
    assert (row["weighted_tariff"], row["coverage"]) == pytest.approx((0.2, 0.25))
    with pytest.raises(el.InputError, match="no import values"):
        el.restrictiveness(schedule, -1)


def test_positive_elasticities_are_magnitudes_unless_the_signs_are_mixed():
    with pytest.warns(el.DataWarning, match="magnitudes"):
        assert only_row(lines([100, 300], [0.4, 0.0], [3, 1]))["dwl"] == pytest.approx(24)
    with pytest.raises(el.InputError, match="positive, among negative"):
        el.restrictiveness(lines([100, 300], [0.4, 0.0], [3, -1]))


def test_lines_can_be_grouped_by_a_number_added_after_reading(world):
    tariffs = el.read_tariffs(world.tariffs)
    tariffs["band"] = (tariffs["tariff"] > 0.1) / 10
    assert el.restrictiveness(tariffs, -1, by="band")["band"].tolist() == [0, 0.1]
