"""What users stored with a release must open in every later one. Never regenerate these samples."""

import json
import shutil
from itertools import product

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import elasticities as el
from elasticities.stored.run import FORMAT_VERSION
from tests.helpers import ROOT
from tests.sources.downloads_server import serving

VERSIONS = range(1, FORMAT_VERSION + 1)


def sample(version):
    return ROOT / "tests" / "stored" / f"format_{version}"


@pytest.mark.parametrize(
    ("version", "part"), [*product(VERSIONS, ["run", "run/sweep/pooled"]), (2, "run/sweep/goods")]
)
def test_a_stored_run_opens_whole(version, part):
    folder = sample(version) / part
    run = el.load_run(folder)
    assert json.loads((folder / "run.json").read_text())["format_version"] == version
    tables = sorted(folder.glob("*.csv"))
    assert len(tables) >= 7
    for path in tables:
        ours = getattr(run, path.stem)
        texts = dict.fromkeys(ours.select_dtypes("str"), "str")
        written = pd.read_csv(path, dtype=texts)
        blank = dict.fromkeys(texts, "")
        assert_frame_equal(
            ours[list(written)].fillna(blank),
            written.fillna(blank),
            check_dtype=False,
            check_exact=True,
        )
    good = run.goods.iloc[0]
    assert run.inspect(good["good"], good.get("importer")).params["price"] == pytest.approx(
        good["a_nn_unconstrained"], rel=1e-8, abs=0
    )
    assert "simulated" in str(run.summary())
    again = el.restrictiveness(sample(version) / "inputs" / "tariffs.csv", run)
    assert_frame_equal(again[list(run.restrictiveness)], run.restrictiveness)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_spec_runs_again_in_its_own_folder(version, tmp_path):
    copy = shutil.copytree(sample(version), tmp_path / "copy")
    stored = el.load_run(copy / "run")
    again = el.run(copy / "inputs" / "spec.toml", copy / "run")
    assert again.goods["a_nn"].tolist() == pytest.approx(
        stored.goods["a_nn"].tolist(), rel=1e-8, abs=0
    )


def test_the_models_stored_specs_run_again(tmp_path):
    copy = shutil.copytree(ROOT / "tests" / "stored" / "models_1", tmp_path / "copy")
    stored = pd.read_csv(copy / "illustrative" / "results.csv")
    again = el.solve_equilibrium(copy / "equilibrium_illustrative.toml", copy / "illustrative")
    assert_frame_equal(again.results[list(stored)], stored, check_dtype=False)
    assert el.solve_equilibrium(copy / "equilibrium.toml").results["scenario"].nunique() == 5
    assert el.incidence(copy / "incidence.toml").gains["experiment"].nunique() == 3
    trade = el.smart(copy / "tables" / "francois_hall.csv", scenario=copy / "scenario.toml").table
    assert trade["new_tariff"].tolist()[:4] == [0, 0.37, 0, 0.45]


def test_stored_estimates_of_substitution_still_serve_the_models():
    stored = ROOT / "tests" / "stored"
    trade = pd.read_parquet(sample(2) / "inputs" / "flows.parquet").query("year == 2019")
    trade = trade[["importer", "exporter", "good", "value"]].assign(tariff=0.05)
    by_good = pd.read_csv(sample(2) / "run" / "substitution.csv", dtype={"good": "str"})
    groups = pd.read_csv(stored / "backtest_1" / "groups.csv").query("year == 2019")
    for folder, expected in [
        (sample(2) / "run", by_good.set_index("good")["substitution"][trade["good"]].to_numpy()),
        (stored / "backtest_1", groups.set_index("chapter")["substitution"][1]),
    ]:
        ours, plain = (
            el.smart(rows, -1.5, rules="add 5% from XAM", **given).table
            for rows, given in [
                (trade, {"substitution": folder}),
                (trade.assign(substitution=expected), {}),
            ]
        )
        assert ours["diversion"].tolist() == pytest.approx(plain["diversion"].tolist())
        assert (ours["diversion_low"] < ours["diversion_high"]).any()


def test_stored_downloads_are_known_and_not_fetched_again(tmp_path):
    copy = shutil.copytree(ROOT / "tests" / "stored" / "downloads_1", tmp_path / "copy")
    with serving() as server:
        files = el.download("tariffs", to=copy, importers="KEN", url=server.url).files
        assert (len(files) > 0, files["fetched"].any(), server.requests) == (True, False, [])
