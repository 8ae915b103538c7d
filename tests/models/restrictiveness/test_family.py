"""Non-tariff measures, market access and specific duties, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import entry

TRADE = pd.DataFrame(
    [
        ("USA", "KEN", "090111", 100, 0.00, -1.0),
        ("USA", "KEN", "610910", 50, 0.20, -2.0),
        ("USA", "VNM", "610910", 200, 0.20, -2.0),
        ("DEU", "KEN", "090111", 300, 0.05, -0.5),
        ("KEN", "KEN", "090111", 900, 0.00, -1.0),
    ],
    columns=["importer", "exporter", "good", "value", "tariff", "elasticity"],
)


def by_hand(rows, rate):
    weights = -rows["value"] * rows["elasticity"]
    return [np.average(rate**2, weights=weights) ** 0.5, np.average(rate, weights=weights)]


def test_a_column_of_measures_gives_the_indices_with_and_without(save):
    usa = TRADE[:3].assign(**{"NTM AVE %": [30, 10, None]})
    with pytest.warns(el.DataWarning, match="57.1% of trade has no equivalent"):
        row = el.restrictiveness(save(usa.to_csv(index=False))).iloc[0]
    assert [row["tri"], row["otri"]] == pytest.approx(by_hand(usa, usa["tariff"]))
    assert [row["tri_with_ntm"], row["otri_with_ntm"]] == pytest.approx(
        by_hand(usa, np.array([0.3, 0.3, 0.2]))
    )
    assert row["dwl_with_ntm"] == pytest.approx((100 * 0.09 + 100 * 0.09 + 400 * 0.04) / 2)
    assert row["ntm_coverage"] == pytest.approx(150 / 350)
    free = el.restrictiveness(usa, rules="set 0%").iloc[0]
    assert [free["otri"], free["otri_with_ntm"]] == pytest.approx([0, 40 / 600])
    assert "tri_with_ntm" not in el.restrictiveness(TRADE)


def test_the_most_specific_row_of_a_table_wins():
    table = pd.DataFrame(
        [
            ("", "", "09", 0.1),
            ("EU", "", "09", 0.2),
            ("USA", "", "61", 0.3),
            ("", "", "6109", 0.4),
            ("", "Viet Nam", "6109", 0.5),
        ],
        columns=["importer", "exporter", "good", "ave"],
    )
    lines = el.line_losses(TRADE, ntm=table).sort_values("value")
    assert lines["ntm_ave"].tolist() == [0.4, 0.1, 0.5, 0.2, 0.1]
    finer = {"good": ["09011100", "09011190"], "ntm_ave_pct": [10, 30]}
    assert el.line_losses(TRADE, ntm=finer)["ntm_ave"].max() == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"good": ["72"], "ntm_ave": [0.1]}, "reaches no tariff line"),
        ({"good": ["09", "09"], "ntm_ave": [0.1, 0.2]}, "given twice"),
        ({"good": ["09", "61"], "ntm_ave": [25, 12]}, "looks like percent.*ntm_ave_pct"),
        ({"good": ["09"], "rate": [0.1]}, "ntm_ave"),
    ],
)
def test_bad_measures_are_explained(table, message):
    with pytest.raises(el.InputError, match=message):
        el.restrictiveness(TRADE, ntm=table)


def test_market_access_sums_over_an_exporters_markets_and_goods():
    table = el.market_access(TRADE, ntm={"good": ["09"], "ntm_ave": [0.1]}).set_index("exporter")
    assert table["ma_otri"].to_dict() == pytest.approx({"KEN": (20 + 7.5) / 350, "VNM": 0.2})
    assert table.loc["KEN", "ma_otri_with_ntm"] == pytest.approx((10 + 20 + 22.5) / 350)
    assert table[["exports", "destinations"]].to_numpy().tolist() == [[450, 2], [200, 1]]
    assert el.market_access(TRADE, by="chapter")["ma_otri"].tolist() == pytest.approx(
        [7.5 / 250, 0.2, 0.2]
    )
    with pytest.raises(el.InputError, match="Add a column 'exporter'"):
        el.market_access(TRADE[:2].drop(columns="exporter"))


def test_that_uniform_tariff_leaves_exports_as_they_are():
    small = TRADE[:4].assign(tariff=TRADE["tariff"] / 1000)
    uniform = el.market_access(small).set_index("exporter").loc["KEN", "ma_otri"]
    kenya = small[small["exporter"] == "KEN"]
    moved = el.smart(kenya.assign(new_tariff=uniform), method="exact").table["creation"]
    assert abs(moved.sum()) < 1e-3 * moved.abs().sum()


def test_measures_and_market_access_have_intervals_with_a_fit(fit):
    lines = fit.elasticities[["importer", "good"]].assign(exporter="CHN", value=1e6)
    rng = np.random.default_rng(0)
    lines = lines.assign(
        tariff=rng.uniform(0, 0.3, len(lines)), ntm_ave=rng.uniform(0, 0.3, len(lines))
    )
    row = el.market_access(lines, fit).iloc[0]
    summed = el.market_access(
        lines.eval("tariff = tariff + ntm_ave").drop(columns="ntm_ave"), fit
    ).iloc[0]
    for end in ("", "_low", "_high"):
        assert row[f"ma_otri_with_ntm{end}"] == pytest.approx(summed[f"ma_otri{end}"])
    assert row["ma_otri_low"] < row["ma_otri"] < row["ma_otri_high"]


DUTIES = """importer,exporter,good,value,tariff_pct,specific_duty,unit_value,quantity
USA,BRA,170199,100,,0.15,0.5,
USA,BRA,220421,200,5,1,,50
USA,BRA,240220,300,10,2,,
USA,BRA,610910,400,16,,,
"""


def test_specific_duties_become_ad_valorem_once_in_every_model(save):
    path, expected = save(DUTIES), pytest.approx([0.3, 0.3, np.nan, 0.16], nan_ok=True)
    with pytest.warns(el.DataWarning, match="without a unit value"):
        tariffs = el.read_tariffs(path)
    assert tariffs["tariff"].tolist() == expected
    assert tariffs["specific_ave"].tolist() == pytest.approx(
        [0.3, 0.25, np.nan, np.nan], nan_ok=True
    )
    assert entry(tariffs, "added as duty over unit value")["value"] == 300
    again = save(tariffs.to_csv(index=False), "again.csv")
    for source in (path, tariffs, again):
        assert el.smart(source, -1, rules="cut 10%").table["tariff"].tolist() == expected
        assert el.restrictiveness(source, -1)["otri"].item() == pytest.approx(154 / 700)
        assert el.aggregate(source, 2).table["weighted_tariff"].item() == pytest.approx(154 / 700)


def test_a_new_tariff_leaves_the_specific_duty(save):
    path = save(
        "importer,exporter,good,value,tariff,new_tariff_pct,specific_duty,unit_value\nUSA,BRA,170199,9,0.1,5,2,10\n"
    )
    for source in (path, el.read_tariffs(path)):
        assert el.smart(source, -1).table["new_tariff"].item() == pytest.approx(0.25)
        assert el.aggregate(source, 2).lines["specific_ave"].item() == pytest.approx(0.2)


def test_a_label_or_a_duty_with_no_column_of_prices_changes_no_rate():
    expected = el.restrictiveness(TRADE)["tri"].tolist()
    assert (
        el.restrictiveness(TRADE.assign(specific_duty="yes", quantity=1))["tri"].tolist()
        == expected
    )
    with pytest.warns(el.DataWarning, match="not counted.*in the tariffs table itself"):
        assert el.restrictiveness(TRADE.assign(specific_duty=1))["tri"].tolist() == expected


def test_measures_of_the_eu_and_of_a_code_beside_its_lines():
    trade = TRADE[3:4].merge(pd.Series(["KEN", "FRA", "unspecified"], name="origin"), how="cross")
    trade = trade.assign(exporter=trade["origin"])
    ntm = {"importer": ["EU"] * 2, "good": ["090111", "09011190"], "ntm_ave": [0.3, 0.1]}
    table = el.market_access(trade, ntm=ntm).set_index("exporter")
    assert table["ma_otri_with_ntm"].to_dict() == pytest.approx({"FRA": 0.05, "KEN": 0.35})


def test_measures_follow_the_tariffs_into_a_join():
    flows = TRADE[:3].drop(columns="tariff")
    tariffs = TRADE[:2][["importer", "good", "tariff"]].assign(ntm_ave=[0.3, 0.1])
    table = el.market_access(el.read_trade(flows, tariffs))
    assert table["ma_otri_with_ntm"].tolist() == pytest.approx([0.3, 0.3])
