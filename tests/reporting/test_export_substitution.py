"""Substitution beside the exported elasticities of demand, and GTAP's sectors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import command
from tests.reporting.test_export import exported, read_gams, read_har


@pytest.fixture(scope="module")
def estimates(run):
    goods = run.goods["good"].unique()
    sigma = 2.0 + np.arange(len(goods))
    columns = {
        "substitution": sigma,
        "ci_low": sigma - 1,
        "ci_high": sigma + 2,
        "supply": sigma / 4,
    }
    return pd.DataFrame({"good": goods, **columns, "own_substitution": sigma})


@pytest.fixture(scope="module")
def gtap(estimates):
    codes = np.resize(["CHM", "chm", "I_S"], len(estimates))
    return pd.DataFrame({"hs6_code": estimates["good"], "gtap_code": codes})


def mean_by(keys, run, estimates, gtap):
    cells = el.export(run, grid=True).merge(estimates[["good", "substitution"]])
    cells["sector"] = cells["good"].map(gtap.set_index("hs6_code")["gtap_code"].str.lower())
    cells["weighted"] = cells["value"] / (1 + cells["substitution"])
    sums = cells.groupby(keys)[["value", "weighted"]].sum()
    return (sums["value"] / sums["weighted"] - 1).dropna()


def test_the_models_files_say_that_demand_is_not_armington(run, tmp_path):
    done = command("export", run.folder, "--out", gams := tmp_path / "e.gms")
    headers = read_har(exported(run, tmp_path / "e.har"))
    assert "not an Armington" in headers["ELAS"]["long_name"]
    assert "ESBM" not in headers
    assert "esubm" not in read_gams(gams)
    for text in (
        " ".join(headers["NOTE"]["array"]),
        gams.read_text().replace("*", ""),
        done.stdout,
    ):
        assert "not Armington elasticities: do not use them as ESUBD" in " ".join(text.split())


def test_each_good_has_its_substitution_beside_it(run, estimates):
    table = el.export(run, substitution=estimates, positive=True)
    expected = estimates.set_index("good").loc[table["good"]]
    names = ["substitution", "substitution_low", "substitution_high", "supply"]
    np.testing.assert_allclose(table[names], expected.iloc[:, :4], rtol=0.01)
    pd.testing.assert_frame_equal(table.drop(columns=names), el.export(run, positive=True))


def test_gams_gets_esubm_by_gtap_sector(run, estimates, gtap, tmp_path):
    path = exported(run, tmp_path / "e.gms", substitution=estimates, sectors=gtap, grid=True)
    symbols = read_gams(path)
    assert "Parameter esubm(sector)" in path.read_text()
    esubm = {sector: float(number) for sector, number in symbols["esubm"]}
    assert esubm == pytest.approx(mean_by("sector", run, estimates, gtap).to_dict())
    assert set(esubm) == {"chm", "i_s"}
    assert len(symbols["export_supply"]) == len(symbols["elasticity"])


def test_gempack_gets_esbm_by_sector_and_region(run, estimates, gtap, tmp_path):
    header = read_har(exported(run, tmp_path / "e.har", substitution=estimates, sectors=gtap))[
        "ESBM"
    ]
    assert header["coeff_name"].strip() == "ESUBM"
    assert [each["name"] for each in header["sets"]] == ["COMM", "REG"]
    values = pd.DataFrame(header["array"], *(each["dim_desc"] for each in header["sets"])).unstack()
    expected = mean_by(["importer", "sector"], run, estimates, gtap)
    np.testing.assert_allclose(values[expected.index], expected, rtol=1e-6)


def test_the_un_s_workbook_is_read_by_revision_and_a_missing_code_takes_its_heading(run, tmp_path):
    goods = run.goods["good"].unique()
    path = tmp_path / "bec.xlsx"
    with pd.ExcelWriter(path) as book:
        for revision, sector in (("H4", "crp"), ("H5", "ome")):
            codes = sorted({int(good[:4] + "99") for good in goods})
            sheet = pd.DataFrame({"HS": revision, "HS6": codes, "GTAP": 1, "GTAPcode": sector})
            sheet.to_excel(book, sheet_name=revision, index=False)
        pd.DataFrame({"cmdCode": [1]}).to_excel(book, sheet_name="BEC4REG")
    assert set(el.export(run, sectors=path)["sector"]) == {"ome"}
    assert set(el.export(run, sectors=path, source_revision="HS2007")["sector"]) == {"crp"}


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "sectors"),
    [("HS2012-17-BEC5_08Nov2018.xlsx", 44), ("hs2022_gtap65_yale.csv", 45)],
)
def test_the_published_tables_of_gtap_s_sectors(real, name, sectors):
    from elasticities.basics.audit import Audit
    from elasticities.sources.goods.gtap import read_gtap_sectors

    found = read_gtap_sectors(real / "sectors" / name, "", Audit("test"))
    assert len(set(found.values())) == sectors
    assert (found["010121"], found["7208"]) == ("ctl", "i_s")


def test_the_home_folder_is_expanded_and_a_link_to_the_run_s_file_is_refused(
    run, tmp_path, monkeypatch
):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    el.export(run, "~/e.csv")
    assert (tmp_path / "e.csv").exists()
    (tmp_path / "link.csv").hardlink_to(run.folder / "goods.csv")
    with pytest.raises(el.InputError, match="one of the run's own files"):
        el.export(run, "~/link.csv")


def test_a_guess_is_not_exported_as_an_estimate(run):
    with pytest.raises(el.InputError, match="must be estimated"):
        el.export(run, substitution=3.0)


def test_a_fit_across_goods_for_several_importers_is_exported_whole():
    world = el.simulate_customs(goods=32, importers=2, years=8)
    cells = world.imports.groupby(["importer", "year", "good"])[["value", "quantity"]].sum()
    fit = el.estimate(
        el.build_panel(cells.reset_index(), world.countries), across="goods", draws=20
    )
    table = el.export(fit, grid=True).set_index(["importer", "good"])
    assert len(table) == 64
    own = fit.elasticities.query("not positive").set_index(["importer", "good"])
    np.testing.assert_allclose(table.loc[own.index, "elasticity"], own["elasticity"])
    np.testing.assert_array_equal(table.loc[own.index, "binding_share"], own["constraint_binds"])


def test_a_model_that_lost_its_validation_says_so_in_the_file(run, tmp_path):
    lost = replace(run.fit, validation=run.validation.assign(error_ratio=40.0))
    for fit, said in ((lost, True), (replace(run.fit, validation=None), False)):
        text = exported(fit, tmp_path / "e.gms").read_text().replace("*", "")
        assert ("40.00 times that of assuming -1" in " ".join(text.split())) == said
