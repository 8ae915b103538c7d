"""Substitution as a stage of the run, and the run as the models' source of it."""

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from elasticities.models.substitution import inputs
from tests.helpers import assert_balanced
from tests.reporting.test_export import read_gams

SPEC = """
[data]
imports = "flows.parquet"
countries = "countries.csv"
simulated = true
[bootstrap]
draws = 50
seed = 3
[validation]
enabled = false
[substitution]
enabled = true
"""


@pytest.fixture(scope="module")
def markets():
    return el.simulate_markets(goods=70, origins=10, years=14)


def written(markets, folder, flows=None, spec=SPEC):
    (markets.flows if flows is None else flows).to_parquet(folder / "flows.parquet")
    markets.countries.to_csv(folder / "countries.csv", index=False)
    (folder / "spec.toml").write_text(spec)
    return folder / "spec.toml"


@pytest.fixture(scope="module")
def run(markets, tmp_path_factory):
    folder = tmp_path_factory.mktemp("substitution")
    el.run(written(markets, folder), folder / "run", jobs=1)
    return el.load_run(folder / "run")


def test_the_stage_gives_what_the_function_does_and_shows_it(markets, run):
    alone = el.estimate_substitution(markets.flows, draws=50, seed=3, jobs=1)
    pd.testing.assert_frame_equal(run.substitution, alone.table)
    pd.testing.assert_frame_equal(run.substitution_checks, alone.checks)
    pd.testing.assert_frame_equal(run.substitution_draws, alone.draws)
    assert len(pd.read_csv(run.folder / "substitution.csv")) == 70
    assert_balanced(run.audit[run.audit["table"] == "substitution"])
    for text in (str(run.summary()), (run.folder / "report.html").read_text(encoding="utf-8")):
        assert f"{alone.table['substitution'].median():.2f}" in text
        assert "substitution by good" in text


def test_a_stopped_run_redoes_only_the_chapters_that_are_left(markets, run, tmp_path, monkeypatch):
    started, estimate = [], inputs.estimate_chapter

    def stopping(flows, settings):
        started.append(flows["good"].iloc[0][:2])
        if len(started) == 3:
            raise KeyboardInterrupt
        return estimate(flows, settings)

    monkeypatch.setattr(inputs, "estimate_chapter", stopping)
    spec = written(markets, tmp_path)
    with pytest.raises(KeyboardInterrupt):
        el.run(spec, tmp_path / "run", jobs=1)
    resumed = el.run(spec, tmp_path / "run", jobs=1)
    assert started == ["01", "02", "03", "03"]
    pd.testing.assert_frame_equal(resumed.substitution, run.substitution)


@pytest.mark.parametrize("model", [el.smart, el.gsim])
def test_the_models_take_both_elasticities_from_the_folder(markets, run, model):
    trade = markets.flows.query("year == 2019")[["importer", "exporter", "good", "value"]]
    trade = trade.assign(tariff=0.05, good=trade["good"].replace({"010110": "010190"}))
    reform = {"rules": "add 5% from XAB", "substitution": run.folder, "supply": run.folder}
    result = model(trade, -1.5, **reform)
    table = run.substitution.set_index("good")
    given = trade.assign(
        **{name: trade["good"].map(table[name]) for name in ("substitution", "supply")}
    )
    known = given.dropna()
    plain = model(known, -1.5, rules=reform["rules"])
    drawn = model(trade.loc[known.index], -1.5, **reform)
    numbers = plain.table.select_dtypes("float").columns
    np.testing.assert_allclose(drawn.table[numbers], plain.table[numbers], rtol=1e-8, atol=1e-6)
    low = [name for name in drawn.table if name.endswith("_low")]
    assert any(
        (drawn.table[name] < drawn.table[name.replace("_low", "_high")]).any() for name in low
    )
    assert "substitution filled from the heading" in set(result.audit["rule"])
    assert "estimated from flows by origin (the run run)" in " ".join(str(result.summary()).split())


def test_the_export_has_the_run_s_own_substitution(run, tmp_path):
    el.export(run.folder, tmp_path / "e.gms", grid=True)
    esubm = {good: float(number) for good, number in read_gams(tmp_path / "e.gms")["esubm"]}
    assert esubm == pytest.approx(run.substitution.set_index("good")["substitution"].to_dict())


def test_imports_without_origins_are_refused_with_advice_that_works(markets, tmp_path):
    totals = markets.flows.groupby(["importer", "year", "good"])[["value", "quantity"]].sum()
    with pytest.raises(el.InputError, match=r"no origins.*substitution\.enabled = false"):
        el.run(written(markets, tmp_path, totals.reset_index()), tmp_path / "run", jobs=1)
    off = SPEC.replace("enabled = true", "enabled = false")
    run = el.run(written(markets, tmp_path, totals.reset_index(), off), tmp_path / "run", jobs=1)
    trade = markets.flows.query("year == 2019").assign(tariff=0.05)
    with pytest.raises(el.InputError, match=r"no estimates of substitution.*enabled = true"):
        el.smart(trade, -1, rules="cut 50%", substitution=run)
