import hashlib
import json
import os
import tomllib

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import elasticities as el
from elasticities.basics.brief import brief
from elasticities.runs.spec import Spec, read_spec
from tests.helpers import ROOT, assert_balanced, entry, tables_of
from tests.runs.processes import add

COLUMNS = {
    "elasticities": "importer good elasticity se ci_low ci_high share constraint_binds extreme",
    "goods": "good status observations importers a_nn a_nn_unconstrained se_unconstrained constraint_binds",
    "restrictiveness": "importer simple_tariff weighted_tariff weighted_variance covariance tri otri "
    "dwl dwl_average dwl_variance dwl_covariance coverage",
    "audit": "rule rows value_share",
}


def log_of_next_run(spec, folder):
    (folder / "run.log").unlink()
    el.run(spec, folder)
    return (folder / "run.log").read_text()


def test_a_run_equals_the_functions_and_writes_them_at_full_precision(world, spec, tmp_path):
    run = el.run(spec, tmp_path / "run")
    fit = el.estimate(el.build_panel(world.imports, world.countries))
    assert_frame_equal(run.elasticities, fit.elasticities, check_exact=True)
    assert_frame_equal(
        run.restrictiveness, el.restrictiveness(world.tariffs, fit), check_exact=True
    )
    for name, columns in COLUMNS.items():
        written = pd.read_csv(tmp_path / "run" / f"{name}.csv", dtype={"good": "str"})
        columns = columns.split()
        assert_frame_equal(
            written[columns], getattr(run, name)[columns], check_exact=True, check_dtype=False
        )
    for _, rows in run.audit.query("table != 'countries'").groupby("table"):
        assert_balanced(rows)


def test_the_manifest_holds_the_spec_the_hashes_and_the_versions(spec, tmp_path):
    el.run(spec, tmp_path / "run")
    manifest = json.loads((tmp_path / "run" / "run.json").read_text())
    assert manifest["format_version"] == 2
    assert manifest["spec"]["sample"]["min_value"] == 50_000
    assert manifest["versions"]["pandas"] == pd.__version__
    assert {file["path"]: file["sha256"] for file in manifest["inputs"]} == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in spec.parent.glob("*.csv")
    }


def test_load_run_gives_back_the_whole_run_without_its_inputs(spec, tmp_path):
    run = el.run(spec, tmp_path / "run")
    spec.parent.rename(tmp_path / "elsewhere")
    loaded = el.load_run(tmp_path / "run")
    for name in (*COLUMNS, "dominant_lines"):
        assert_frame_equal(getattr(loaded, name), getattr(run, name), check_exact=True)
    assert_frame_equal(loaded.fit.panel.cells, run.fit.panel.cells, check_exact=True)
    assert str(loaded.summary()) == str(run.summary())


@pytest.mark.parametrize(
    ("change", "read_again", "panel_again", "estimated_again"),
    [
        ("", False, False, False),
        ("[tariffs]\nyear = 2019", False, False, False),
        ("[bootstrap]\nseed = 1", False, False, True),
        ("[sample]\nmin_importers = 5", False, False, True),
        ("[sample]\nyears = [2012, 2019]", False, True, True),
        ("[cleaning]\nmax_unit_value_ratio = 1.3", True, True, True),
    ],
)
def test_a_changed_spec_redoes_only_what_it_affects(
    spec, tmp_path, change, read_again, panel_again, estimated_again
):
    el.run(spec, tmp_path / "run")
    add(spec, change)
    log = log_of_next_run(spec, tmp_path / "run")
    assert ("imports.csv" in log, "Building the panel" in log) == (read_again, panel_again)
    assert ("saved batches" not in log) == estimated_again
    el.run(spec, tmp_path / "fresh")
    assert tables_of(tmp_path / "run") == tables_of(tmp_path / "fresh")


def test_a_changed_file_is_noticed_even_with_the_same_size_and_time(spec, tmp_path):
    before = el.run(spec, tmp_path / "run").elasticities
    countries = spec.parent / "countries.csv"
    status = countries.stat()
    countries.write_text(countries.read_text().replace("XAA", "XZZ"))
    os.utime(countries, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "imports.csv" not in log_of_next_run(spec, tmp_path / "run")
    assert set(before["importer"]) - set(
        el.load_run(tmp_path / "run").elasticities["importer"]
    ) == {"XAA"}


def test_results_that_no_longer_apply_go_and_the_users_files_stay(spec, tmp_path):
    folder, plain = tmp_path / "run", spec.read_text()
    add(spec, "[sweep.other]\nbootstrap.seed = 1")
    el.run(spec, folder)
    (folder / "notes.txt").write_text("mine")
    spec.write_text(plain.replace('tariffs = ["tariffs.csv"]', ""))
    el.run(spec, folder)
    assert not {"restrictiveness.csv", "comparison.csv", "sweep"} & {
        path.name for path in folder.iterdir()
    }
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["goods.csv", "run.json"])
def test_a_folder_that_is_not_a_runs_is_never_written_to(spec, save, name):
    mine = save("{}", f"thesis/{name}")
    for start in (
        lambda: el.run(spec, mine.parent),
        lambda: el.run(spec, mine),
        lambda: el.demo(mine.parent),
    ):
        with pytest.raises(el.InputError, match="nothing will be written"):
            start()
    assert [path.read_text() for path in mine.parent.iterdir()] == ["{}"]


def test_the_demo_does_not_replace_another_run(spec, tmp_path):
    el.run(spec, tmp_path / "run")
    with pytest.raises(el.InputError, match="other than the demo"):
        el.demo(tmp_path / "run")


def test_a_later_releases_folder_is_neither_opened_nor_replaced(spec, save):
    manifest = save('{"format": "elasticities run", "format_version": 99}', "run/run.json")
    for start in (el.load_run, lambda folder: el.run(spec, folder)):
        with pytest.raises(el.InputError, match=r"format version 99.*Upgrade"):
            start(manifest.parent)


def test_a_sweep_shares_the_cleaned_data_and_ends_in_one_table(spec, tmp_path):
    add(spec, "[sweep.late]\nsample.years = [2014, 2019]\n[sweep.wild.bootstrap]\nscheme = 'wild'")
    run = el.run(spec, tmp_path / "run")
    log = (tmp_path / "run" / "run.log").read_text()
    assert (log.count("imports.csv"), log.count("Building the panel")) == (1, 2)
    comparison = run.comparison.set_index("variant")
    assert comparison["overrides"].to_dict() == {
        "base": "",
        "late": "sample.years = [2014, 2019]",
        "wild": 'bootstrap.scheme = "wild"',
    }
    late = el.load_run(tmp_path / "run" / "sweep" / "late")
    both = late.elasticities.merge(run.elasticities, on=["importer", "good"])
    assert late.fit.panel.cells["year"].min() == 2014
    assert comparison.loc["late", "rank_correlation"] == pytest.approx(
        both["elasticity_x"].corr(both["elasticity_y"], "spearman")
    )
    assert comparison.loc["wild", "median_gap"] == 0


def test_a_schedule_without_values_is_weighted_by_the_runs_imports(world, spec, tmp_path):
    weighted = el.run(spec, tmp_path / "run").restrictiveness
    world.tariffs.drop(columns="value").to_csv(spec.parent / "tariffs.csv", index=False)
    run = el.run(spec, tmp_path / "run")
    assert_frame_equal(run.restrictiveness, weighted)
    assert entry(run.audit, "taken from the imports")["value"] == pytest.approx(
        world.tariffs["value"].sum()
    )


def test_check_foresees_the_run_and_writes_nothing(spec, tmp_path):
    add(spec, "[sample]\nmin_importers = 24")
    before = sorted(tmp_path.rglob("*"))
    checked = el.check(spec)
    assert sorted(tmp_path.rglob("*")) == before
    assert checked.goods["status"].nunique() == 2
    assert_frame_equal(checked.goods, el.run(spec, tmp_path / "run").goods[list(checked.goods)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sample]\nmin_vale = 1", "unknown key 'sample.min_vale'. Did you mean 'min_value'"),
        ("[sample]\ndraws = 5", r"belongs under \[bootstrap\]"),
        ("[smaple]", "Did you mean 'sample'"),
        ("[bootstrap]\ndraws = 'many'", "'bootstrap.draws' is 'many'.*integer"),
        ("[model]\ncurvature = 'soft'", "'exact', 'reparameterized' or 'none'"),
        ("[sample]\nyears = [2019, 2000]", "first year first"),
        ("[cleaning]\nrevision = 1993", "not a revision"),
        ('concordances = ["C:\\data"]', "not valid TOML.*Windows path"),
        ("concordances = 'absent.csv'", "data.concordances: No file matches"),
        ("[sweep.a]\nmodel.curvatur = 'none'", r"\[sweep.a\]: unknown key 'model.curvatur'"),
        ("[sweep.'../up']\nbootstrap.seed = 1", "cannot name a folder"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_is_written(spec, tmp_path, text, message):
    add(spec, text)
    with pytest.raises(el.InputError, match=f"spec.toml.*{message}"):
        el.run(spec, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_spec_saved_by_windows_opens(spec):
    expected = read_spec(spec)
    spec.write_bytes(spec.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert read_spec(spec) == expected


def test_the_template_recommends_a_model_and_is_never_written_over_a_file(tmp_path):
    content = tomllib.loads(el.init(tmp_path / "spec.toml"))
    recommended = Spec(data=content["data"], model={"form": "constant", "pooling": True})
    written = read_spec(tmp_path / "spec.toml")["base"]
    assert (written, written.stated_across) == (recommended, None)
    with pytest.raises(el.InputError, match="already exists"):
        el.init(tmp_path / "spec.toml")


def test_the_shipped_specs_are_valid():
    paths = (ROOT / "estimation_runs").glob("*.toml")
    other_models = ("equilibrium", "incidence")  # Their own tests run them.
    specs = {path.stem: read_spec(path) for path in paths if not path.stem.startswith(other_models)}
    paper = specs["paper"]["base"].settings()
    assert (paper.draws, paper.curvature) == (50, "reparameterized")
    assert len(specs["robustness"]) > 5


def test_a_tilde_is_the_home_folder(world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    add(el.write_world(world, "~/inputs"), "[validation]\nenabled = false")
    el.init("~/spec.toml")
    el.examples("~/examples")
    run = el.run("~/inputs/spec.toml", "~/run")
    assert el.load_run("~/run").folder == run.folder == tmp_path / "home" / "run"
    costs = el.restrictiveness("~/inputs/tariffs.csv", "~/run")
    assert costs["tri"].tolist() == run.restrictiveness["tri"].tolist()
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_run_ends_in_a_screenful_with_its_verdict(spec, tmp_path):
    add(spec, "[bootstrap]\ndraws = 10\n[sweep.pooled]\nmodel.pooling = true")
    run = el.run(spec, tmp_path / "run")
    short = str(brief(run.summary(), 30)[0])
    assert len(short.splitlines()) <= 30 < len(str(run.summary()).splitlines())
    for text in ("simulated", "is the median elasticity", "times the error", "report.html"):
        assert text in short
