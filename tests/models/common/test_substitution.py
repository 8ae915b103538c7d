"""Looking up substitution and supply, filling gaps, and their draws."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from elasticities.basics.audit import Audit
from elasticities.estimation.substitution.estimates import SubstitutionEstimates
from elasticities.models.common.substitution import is_estimated, look_up
from tests.helpers import entry

TABLE = pd.DataFrame(
    {
        "good": ["010110", "010120", "010210", "020110"],
        "substitution": [1.0, 3.0, 7.0, 4.0],
        "ci_low": [0.8, 2.0, 5.0, 3.0],
        "ci_high": [1.5, 5.0, 12.0, 6.0],
        "supply": [1.0, 99.0, 3.0, 4.0],
        "own_substitution": [1.0, 3.0, 7.0, np.nan],
        "source": ["pooled", "pooled", "pooled", "all_goods"],
        "supply_identified": [True, False, False, False],
        "value": [100.0, 300.0, 400.0, 200.0],
    }
)
LINES = pd.DataFrame(
    {"good": ["01012000", "010190", "010390", "990000", "020110", "010110"], "value": 1.0}
)


def test_gaps_take_the_heading_then_the_chapter_then_all_goods():
    found = look_up(TABLE, "substitution", LINES)
    heading = 400 / (100 / 2 + 300 / 4) - 1
    chapter = 800 / (100 / 2 + 300 / 4 + 400 / 8) - 1
    overall = 1000 / (100 / 2 + 300 / 4 + 400 / 8 + 200 / 5) - 1
    assert found.values.tolist() == pytest.approx([3, heading, chapter, overall, 4, 1])
    assert found.steps.tolist() == ["good", "heading", "chapter", "all_goods", "all_goods", "good"]
    audit = Audit("test")
    found.record(audit, LINES)
    assert entry(audit.to_frame(), "filled from all goods")["rows"] == 2


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ".dta"])
def test_a_written_table_is_read_back_with_draws_that_span_its_intervals(tmp_path, suffix):
    from elasticities.files.writing import write_table

    write_table(TABLE, path := tmp_path / f"sigma{suffix}")
    found = look_up(path, "substitution", TABLE[["good"]])
    draws = found.drawn(np.arange(4), found.draws)
    ends = np.quantile(draws, [0.025, 0.5, 0.975], axis=0, method="weibull").T
    np.testing.assert_allclose(ends, TABLE[["ci_low", "substitution", "ci_high"]], rtol=0.01)
    assert path.name in found.origin
    assert "not identified for 3 of 4 goods" in look_up(path, "supply", TABLE).caveats[0]


def test_a_gap_s_draws_are_the_means_of_its_relatives_draws():
    draws = pd.DataFrame({"substitution_0": [1.0, 1, 9, 9], "substitution_1": [3.0, 7, 9, 9]})
    found = look_up(SubstitutionEstimates(TABLE, TABLE.head(0), draws), "substitution", LINES)
    second = 400 / (100 / 4 + 300 / 8) - 1
    np.testing.assert_allclose(found.drawn(np.array([1, 0]), 3), [[1, 1], [second, 7], [1, 1]])


def test_a_plain_table_keeps_its_gaps_and_has_no_draws():
    plain = pd.DataFrame({"good": ["0101"], "substitution": [2.5]})
    found = look_up(plain, "substitution", LINES)
    np.testing.assert_array_equal(found.values, [2.5, 2.5, np.nan, np.nan, np.nan, 2.5])
    assert not found.draws
    assert [is_estimated(each) for each in (plain, 2.5, None, TABLE)] == [False, False, False, True]


def test_estimates_without_a_supply_say_so():
    with pytest.raises(el.InputError, match="no supply"):
        look_up(TABLE.drop(columns="supply"), "supply", LINES)
