"""What a backtest reads, refuses and writes."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, command, entry
from tests.models.backtest.episodes import BASE, episode, with_stops


@pytest.fixture(scope="module")
def flows():
    return episode(goods=60)


def test_the_command_writes_a_folder_that_smart_takes(flows, tmp_path):
    flows.to_csv(tmp_path / "flows.csv", index=False)
    (tmp_path / "sigma.csv").write_text("good,substitution\n01,2\n02,4\n")
    candidates = ["--substitution", "3.0", "--substitution", "sigma.csv"]
    arguments = "backtest", "flows.csv", "--base", BASE, *candidates, "--out", "test"
    done = command(*arguments, "--whole-market", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    responses, scores = (
        pd.read_csv(tmp_path / f"test/{name}.csv") for name in ("responses", "scores")
    )
    assert list(responses)[:5] == ["year", "substitution", "se", "ci_low", "ci_high"]
    assert list(scores) == ["year", "candidate", "error_ratio", "ci_low", "ci_high"]
    assert scores["candidate"].tolist() == ["3.0", "sigma.csv"] * 2
    assert f"{responses['substitution'].iloc[-1]:.2f}" in done.stdout
    assert (tmp_path / "test/backtest.png").read_bytes().startswith(b"\x89PNG")

    trade = flows[flows["year"] == BASE]
    result = el.smart(trade, -1, rules="add 10% from CHN", substitution=tmp_path / "test")
    groups = pd.read_csv(tmp_path / "test/groups.csv", dtype={"chapter": str}).query("year == 2019")
    expected = trade["good"].str[:2].map(groups.set_index("chapter")["substitution"])
    np.testing.assert_allclose(result.table["substitution"], expected)
    assert "2 years after 2017" in " ".join(str(result.summary()).split())


def test_one_backtest_is_a_candidate_in_another_at_the_horizon_chosen(flows):
    first = el.backtest(flows, BASE, year=2018)
    by_chapter = first.groups.query("year == 2018").rename(columns={"chapter": "good"})
    candidates = [first, by_chapter[["good", "substitution"]]]
    scores = el.backtest(flows, BASE, candidates).scores.query("year == 2019")
    assert scores["candidate"].tolist() == ["backtest 1", "table 2"]
    assert scores["error_ratio"].iloc[0] == pytest.approx(scores["error_ratio"].iloc[1])


def test_a_new_market_is_in_the_actual_imports_and_not_in_smart_s(flows):
    new = flows["good"] == "010110"
    flows = flows.assign(value=flows["value"].mask(new & (flows["year"] == BASE), 0.0))
    every, old = (
        el.backtest(rows, BASE, 3, whole_market=True).markets.iloc[0]
        for rows in (flows, flows[~new])
    )
    assert every["predicted_value"] == pytest.approx(old["predicted_value"])
    added = flows.loc[new & (flows["year"] == 2018), "value"].sum()
    assert every["actual_value"] == pytest.approx(old["actual_value"] + added)


def test_flows_joined_to_tariffs_equal_the_one_table(flows):
    flows = with_stops(flows)
    flows = flows[flows["year"] >= BASE]
    apart = el.backtest(
        flows[flows["value"] > 0].drop(columns="tariff"),
        BASE,
        tariffs=flows.drop(columns="value"),
        method="poisson",
    )
    together = el.backtest(flows, BASE, method="poisson")
    pd.testing.assert_frame_equal(apart.responses, together.responses, rtol=1e-6)
    pd.testing.assert_frame_equal(apart.scores, together.scores)


def test_rates_for_the_world_serve_the_origins_that_have_none_of_their_own(flows):
    flows = flows.assign(tariff=flows["tariff"].where(flows["exporter"] == "CHN", 0.02))
    rates = flows[flows["exporter"].isin(["CHN", "MEX"])].replace({"exporter": {"MEX": "WLD"}})
    lines = el.read_flows(flows.drop(columns="tariff").assign(quantity=1.0))
    apart = el.backtest(lines, BASE, tariffs=rates.drop(columns="value"))
    pd.testing.assert_frame_equal(apart.responses, el.backtest(flows, BASE).responses)


def test_a_country_s_own_table_needs_no_importer_and_may_have_a_rest_of_the_world(flows):
    own = flows.drop(columns="importer").replace({"exporter": {"JPN": "Rest of the world"}})
    own = own.assign(value=own["value"] / 1000).rename(columns={"good": "hs6"})
    options = {"importer": "USA", "value_scale": 1000, "columns": {"good": "hs6"}}
    ours, plain = (
        el.backtest(rows, BASE, whole_market=True, **more)
        for rows, more in ((own, options), (flows, {}))
    )
    pd.testing.assert_frame_equal(ours.responses, plain.responses)
    assert entry(ours.audit, "no known country")["warning"]
    assert ours.markets["actual_revenue"][0] == pytest.approx(plain.markets["actual_revenue"][0])


def test_flows_that_need_cleaning_are_refused_with_advice_that_works(flows):
    with pytest.raises(el.InputError, match="may name the same file"):
        el.backtest(flows, BASE, drop_incomplete_years=True)
    cleaned = el.backtest(flows, BASE, tariffs=flows, drop_incomplete_years=True)
    pd.testing.assert_frame_equal(cleaned.responses, el.backtest(flows, BASE).responses)


def test_what_is_left_out_is_in_the_audit(flows):
    gaps = flows.assign(tariff=flows["tariff"].mask(flows["good"] < "0103"))
    result = el.backtest(gaps, BASE, min_value=5e5, whole_market=True)
    base = flows[flows["year"] == BASE]
    assert entry(result.audit, "flows under 500,000")["rows"] == 5 * (base["value"] < 5e5).sum()
    unrated = entry(result.audit, "flows without a rate")
    assert unrated["rows"] == ((base["good"] < "0103") & (base["value"] >= 5e5)).sum()
    assert unrated["warning"]
    assert "Flows without a rate, up to" in str(result.summary())
    assert_balanced(result.audit[result.audit["table"] == "flows"])


def test_an_empty_value_or_an_importer_s_missing_year_is_no_stop_in_trade(flows):
    last = flows["year"] == 2019
    blank = flows.assign(value=flows["value"].mask(last & (flows["good"] == "010110")))
    result = el.backtest(pd.concat([blank, flows[~last].assign(importer="CAN")]), BASE)
    assert result.responses[["flows", "stopped"]].iloc[-1].tolist() == [295, 0]
    assert entry(result.audit, "rows without a value")["rows"] == 5
    assert entry(result.audit, "importers that lack a year")["detail"] == "CAN"


def test_a_year_in_which_tariffs_have_not_moved_says_so(flows):
    result = el.backtest(flows, 2016)
    row = result.responses.set_index("year").loc[BASE]
    assert np.isnan(row["substitution"])
    assert row["status"] == "tariffs do not vary enough"
    assert "do not vary enough to tell in 2017" in str(result.summary())


def test_a_tiny_change_is_too_imprecise_to_tell(flows):
    result = el.backtest(
        flows.assign(tariff=flows["tariff"] / 100, value=episode(0, 60)["value"]), BASE
    )
    assert set(result.responses["status"]) == {"too imprecise to tell"}
    assert "do not vary enough to tell in 2018, 2019" in str(result.summary())


def test_a_uniform_tariff_is_refused_with_advice_that_works(flows):
    taxed = 0.25 * (flows["exporter"] == "CHN") * (flows["year"] > BASE)
    uniform = flows.assign(tariff=taxed, value=episode(0, 60)["value"] / (1 + taxed) ** 30)
    with pytest.raises(el.InputError, match=r"do not vary enough.*--no-origin-effects"):
        el.backtest(uniform, BASE)
    found = el.backtest(uniform, BASE, origin_effects=False).responses["substitution"].iloc[-1]
    assert found == pytest.approx(30, abs=3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda rows: rows.drop(columns="exporter"), {}, "exporter"),
        (lambda rows: rows.query("exporter == 'CHN'").assign(exporter="WLD"), {}, "no origins"),
        (lambda rows: rows.query("exporter == 'CHN'"), {}, "do not vary enough"),
        (lambda rows: rows.drop(columns="tariff"), {}, "--tariffs"),
        (lambda rows: rows.assign(tariff=0.05), {}, "No tariff changes after 2017"),
        (lambda rows: rows.assign(tariff=np.nan), {}, "No flow has a rate"),
        (lambda rows: rows.query("year != 2017"), {}, "base year, 2017.*2015, 2016, 2018, 2019"),
        (lambda rows: rows.query("year <= 2017"), {}, "too few years"),
        (lambda rows: pd.concat([rows, rows.head(1)]), {}, "duplicate"),
        (lambda rows: rows, {"min_value": 1e12}, "Lower min_value"),
        (lambda rows: rows, {"year": 2016}, "Choose from 2018, 2019"),
        (lambda rows: rows, {"substitution": -2}, "0 or more"),
        (lambda rows: rows, {"method": "ols"}, "'logs' or 'poisson'"),
    ],
)
def test_bad_input_is_refused_by_its_cause(flows, change, options, message):
    with pytest.raises(el.InputError, match=message):
        el.backtest(change(flows), BASE, **options)


def test_tariffs_of_one_year_are_refused(flows):
    with pytest.raises(el.InputError, match="one year"):
        el.backtest(flows, BASE, tariffs=flows.query("year == 2019").drop(columns="value"))


def test_the_charts_draw_the_tables(flows):
    from matplotlib.figure import Figure

    result, (left, right) = el.backtest(flows, BASE, 3), Figure().subplots(1, 2)
    after = result.plot_responses(left).lines[-1]
    np.testing.assert_allclose(after.get_ydata(), result.responses["substitution"][2:])
    x, y = result.plot_predictions(2019, right).lines[-1].get_data()
    assert np.polyfit(x, y, 1)[0] == pytest.approx(1, abs=0.2)
