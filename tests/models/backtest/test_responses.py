"""The responses and scores, against pyfixest and a known truth."""

import numpy as np
import pandas as pd
import pyfixest as pf
import pytest

import elasticities as el
from elasticities.models.backtest.maths.response import Sample, response
from elasticities.models.backtest.maths.scores import Prediction
from tests.helpers import entry
from tests.models.backtest.episodes import BASE, ORIGINS, differenced, episode, with_stops

pytestmark = pytest.mark.filterwarnings(
    "ignore:The inplace keyword", "ignore:.*(singleton|separation)"
)


def of_year(result, year):
    return result.responses.set_index("year").loc[year]


@pytest.fixture(scope="module")
def flows():
    return with_stops(episode(importers=("USA", "CAN")))


@pytest.fixture(scope="module")
def result(flows):
    return el.backtest(flows, BASE, [0, 3, 9])


@pytest.mark.parametrize("year", [2018, 2019])
def test_logs_equal_pyfixest(flows, result, year):
    rows = differenced(flows, year)
    peer = pf.feols("growth ~ shock | market + exporter", rows, vcov={"CRV1": "heading"})
    ours = of_year(result, year)
    theirs = -peer.coef()["shock"], peer.se()["shock"], *-peer.confint().loc["shock"][::-1]
    assert ours[["substitution", "se", "ci_low", "ci_high"]].tolist() == pytest.approx(theirs)
    assert ours["flows"] == peer._N


def test_without_effects_for_origins_logs_equal_pyfixest(flows):
    peer = pf.feols("growth ~ shock | market", differenced(flows, 2019), vcov={"CRV1": "heading"})
    ours = of_year(el.backtest(flows, BASE, origin_effects=False), 2019)
    theirs = -peer.coef()["shock"], peer.se()["shock"]
    assert ours[["substitution", "se"]].tolist() == pytest.approx(theirs)


def test_one_market_equals_pyfixest_without_effects_for_origins():
    flows = episode(goods=1, origins=[*ORIGINS, "FRA", "ITA", "ESP"])
    flows["tariff"] += 0.2 * flows["exporter"].isin(["FRA", "ESP"]) * (flows["year"] > BASE)
    result = el.backtest(flows, BASE)
    peer = pf.feols("growth ~ shock", differenced(flows, 2019), vcov="HC1")
    theirs = -peer.coef()["shock"], peer.se()["shock"], *-peer.confint().loc["shock"][::-1]
    ours = of_year(result, 2019)[["substitution", "se", "ci_low", "ci_high"]]
    assert ours.tolist() == pytest.approx(theirs)
    assert "no effects for origins" in str(result.summary())
    assert "only 8 flows" in str(result.summary())


def test_poisson_equals_pyfixest_and_counts_the_flows_that_stop():
    flows = with_stops(episode(goods=90))
    flows = flows[flows["year"].isin([BASE, 2019])]
    panel = flows.assign(
        price=np.log1p(flows["tariff"]),
        flow=flows["exporter"] + flows["good"],
        market=flows["good"] + flows["year"].astype("str"),
        origin=flows["exporter"] + flows["year"].astype("str"),
        heading=flows["good"].str[:4],
    )
    peer = pf.fepois(
        "value ~ price | flow + market + origin",
        panel,
        vcov={"CRV1": "heading"},
        ssc=pf.ssc(k_adj=False),
        iwls_tol=1e-12,
    )
    poisson, logs = (of_year(el.backtest(flows, BASE, method=m), 2019) for m in ("poisson", "logs"))
    assert poisson["substitution"] == pytest.approx(-peer.coef()["price"], rel=1e-5)
    assert poisson["se"] == pytest.approx(peer.se()["price"], rel=1e-4)
    assert poisson["flows"] == 450 > logs["flows"]
    assert poisson["substitution"] > logs["substitution"] + 0.5


def test_a_stopped_flow_counts_though_it_has_no_row():
    flows = episode(goods=60)
    taxed = (flows["exporter"] == "CHN") & (flows["year"] > BASE)
    rise = flows["good"].str[2:4].astype(int) / 30
    flows = with_stops(flows.assign(tariff=rise * taxed))
    # One good of each heading goes on, and shows the heading's rate.
    flows["value"] = flows["value"].mask(
        flows["good"].str.endswith("10") & (flows["value"] == 0), 1
    )
    zeros, absent = (
        el.backtest(rows, BASE, method="poisson") for rows in (flows, flows[flows["value"] > 0])
    )
    pd.testing.assert_frame_equal(absent.responses, zeros.responses, rtol=1e-6)
    assert entry(absent.audit, "flows that stopped")["rows"] == (flows["value"] == 0).sum()


def test_a_flow_that_starts_counts_though_it_has_no_row_in_the_base_year():
    flows = episode(goods=60).query("year >= 2017")
    rise = flows["good"].str[2:4].astype(int) / 30
    taxed = (flows["exporter"] == "CHN") * (flows["year"] - BASE)
    new = flows["good"].str.endswith("20") & flows["exporter"].isin(["CHN", "MEX"])
    new = (new | (flows["exporter"] == "JPN")) & (flows["year"] == BASE)
    flows = flows.assign(tariff=0.03 + rise * taxed, value=flows["value"].mask(new, 0.0))
    zeros, absent = (
        el.backtest(rows, BASE, 3, method="poisson", whole_market=True)
        for rows in (flows, flows[~new])
    )
    pd.testing.assert_frame_equal(absent.responses, zeros.responses, rtol=1e-6)
    actual = absent.markets.query("exporter == 'all'")["actual_value"]
    assert actual.tolist() == pytest.approx(flows.groupby("year")["value"].sum()[1:].tolist())
    assert entry(absent.audit, "flows that started")["rows"] == new.sum()


def test_where_large_flows_respond_less_the_models_take_poisson_s_smaller_response():
    flows = episode(np.repeat([1.0, 6, 6, 6], 30), goods=120).query("year in [2017, 2019]")
    flows = flows.assign(value=flows["value"] * np.where(flows["good"] < "02", 1000, 1))
    result = el.backtest(flows, BASE, method="poisson")
    taken = np.average(result.substitution["substitution"], weights=result.substitution["value"])
    assert taken == pytest.approx(result.responses["substitution"][0], abs=0.02)


def test_scores_equal_residuals_from_pyfixest(flows, result):
    rows = differenced(flows, 2019)

    def squared_error(sigma):
        missed = rows.assign(missed=rows["growth"] + sigma * rows["shock"])
        return (pf.feols("missed ~ C(exporter) | market", missed).resid() ** 2).sum()

    scores = result.scores[result.scores["year"] == 2019].set_index("candidate")
    expected = [squared_error(sigma) / squared_error(0) for sigma in (0, 3, 9)]
    assert scores["error_ratio"].tolist() == pytest.approx(expected)
    assert scores.loc["3", "ci_high"] < 1 < scores.loc["9", "ci_low"]


def test_the_intervals_of_responses_and_scores_cover_the_truth():
    random, (market, origin) = np.random.default_rng(0), np.divmod(np.arange(450), 3)
    flows = pd.DataFrame({"market": market, "origin": origin, "heading": market // 3, "before": 1})
    responses, scores = [], []
    for _ in range(200):
        # Both the tariffs and the errors are shared within a heading.
        shock, shared = random.uniform(0, 0.3, (2, 50))[:, flows["heading"]] * (origin == 0)
        growth = -3 * shock + 3 * shared + random.normal(0, 0.3, 450)
        changes = flows.assign(shock=shock, after=np.exp(growth))
        responses.append(vars(response(changes, "logs")))
        scores.append(Prediction.of(Sample.of(changes, "logs"), np.full(450, 3.0)).score())
    responses, scores = pd.DataFrame(responses), pd.DataFrame(scores)
    for table, truth in ((responses, 3), (scores, scores["error_ratio"].mean())):
        assert 0.90 <= ((table["ci_low"] < truth) & (truth < table["ci_high"])).mean() <= 0.98


def test_the_years_before_the_base_show_a_trend_only_where_there_is_one(result):
    before = result.responses[result.responses["period"] == "before"]
    assert before["year"].tolist() == [2015, 2016]
    assert ((before["ci_low"] < 0) & (before["ci_high"] > 0)).all()
    assert "No earlier year differs clearly" in str(result.summary())
    trending = el.backtest(episode(trend=-0.6), BASE)
    assert of_year(trending, 2015)["ci_high"] < 0
    assert "on another path" in " ".join(str(trending.summary()).split())


def test_pooling_by_chapter_keeps_real_differences_and_shrinks_noise():
    truth = np.array([1.0, 2, 4, 6, 8])
    groups = el.backtest(episode(np.repeat(truth, 30), noise=0.1), BASE).groups
    groups = groups[groups["year"] == 2019]
    assert groups["substitution"].to_numpy() == pytest.approx(truth, abs=0.5)
    alike = el.backtest(episode(goods=600, noise=0.6), BASE).groups.query("year == 2019")
    errors = (alike[["substitution", "own_substitution"]] - 3).abs().mean()
    assert errors["substitution"] < 0.6 * errors["own_substitution"]


def test_a_table_of_the_true_values_beats_any_one_number():
    truth = np.repeat([1.0, 2, 4, 6, 8], 30)
    flows = episode(truth)
    table = pd.DataFrame({"good": flows["good"].unique(), "substitution": truth})
    sectors = {"01": "low", "02": "low", "03": "middle", "04": "high", "05": "high"}
    result = el.backtest(flows, BASE, {"true": table, "mean": 4.2}, sectors=sectors)
    scores = result.scores.query("year == 2019").set_index("candidate")["error_ratio"]
    assert scores["true"] < 0.8 * scores["mean"]
    by_sector = result.groups.query("year == 2019").set_index("sector")["substitution"]
    assert by_sector.sort_values().index.tolist() == ["low", "middle", "high"]


def test_smart_s_prediction_is_smart_s_own_and_the_actual_is_the_table_s(flows):
    markets = el.backtest(flows, BASE, 3, elasticities=-1.4, whole_market=True).markets
    ours = markets[markets["year"] == 2019].set_index("exporter")
    before, after = (flows[flows["year"] == year].reset_index(drop=True) for year in (BASE, 2019))
    trade = before.assign(new_tariff=after["tariff"])
    smart = el.smart(trade, -1.4, substitution=3, method="exact").table
    predicted = smart.groupby("exporter")["new_value"].sum().to_dict()
    assert ours["predicted_value"].drop("all").to_dict() == pytest.approx(predicted)
    total = ours.loc["all"]
    change = total["predicted_revenue"] - total["base_revenue"]
    assert change == pytest.approx(smart["revenue_change"].sum())
    assert total["actual_revenue"] == pytest.approx(after["value"] @ after["tariff"])
    assert total["actual_value"] == pytest.approx(after["value"].sum())


@pytest.mark.parametrize(("rest", "whole"), [(1.02, True), (1.5, False)])
def test_the_world_s_rows_tell_whether_the_market_is_whole(rest, whole):
    flows = episode(goods=30)
    world = flows.groupby(["importer", "good", "year"], as_index=False)["value"].sum()
    world = world.assign(exporter="World", value=rest * world["value"], tariff=0.0)
    result = el.backtest(pd.concat([flows, world]), BASE)
    assert (result.markets is not None) == whole
    assert whole or "66.7%" in str(result.summary())
    pd.testing.assert_frame_equal(result.responses, el.backtest(flows, BASE).responses)
