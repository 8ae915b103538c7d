"""The US tariffs on China and on wine."""

import pytest

import elasticities as el
from benchmarks import episodes

pytestmark = pytest.mark.real_data


def test_the_tariffs_on_china_give_the_figures_of_a_separate_trial(real):
    """That trial, by plain least squares, summed Mexico and Vietnam."""
    flows = episodes.against_the_rest(episodes.large_goods(episodes.china(real)))
    result = el.backtest(flows[flows["year"] >= 2017], 2017, [1.5, 7])
    responses = result.responses
    assert responses["substitution"].tolist() == pytest.approx([1.16, 2.55, 1.35, 1.92], abs=0.006)
    assert responses["se"].tolist() == pytest.approx([0.42, 0.29, 0.35, 0.39], abs=0.006)
    ratios = [0.997, 1.078, 0.976, 1.059, 0.994, 1.105, 0.990, 1.067]
    assert result.scores["error_ratio"].tolist() == pytest.approx(ratios, abs=0.0006)
    assert result.markets is None


def test_wine_tells_only_in_the_year_of_the_tariff_and_has_the_whole_market(real):
    flows = episodes.wine(real)
    result = el.backtest(flows, 2018, 3, method="poisson")
    after = result.responses.set_index("year").loc[2019:]
    assert after.index[after["status"] == "ok"].tolist() == [2020]
    total = result.markets.query("year == 2020 and exporter == 'all'").iloc[0]
    world = flows.query("year == 2020 and exporter == 'World'").iloc[0]
    assert total["actual_revenue"] == pytest.approx(world["value"] * world["tariff"], rel=0.02)
    assert total["predicted_revenue"] == pytest.approx(total["actual_revenue"], rel=0.05)
