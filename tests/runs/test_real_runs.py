import numpy as np
import pandas as pd
import pytest

import elasticities as el
from benchmarks.customs import japan_spec
from tests.helpers import REFERENCE, entry

pytestmark = pytest.mark.real_data


def run_on(real, folder, extra="", **patterns):
    lines = [f"{kind} = ['{real / pattern}']" for kind, pattern in patterns.items()]
    spec = folder / "spec.toml"
    spec.write_text("\n".join(["[data]", f"countries = ['{real / 'countries'}']", *lines, extra]))
    return el.run(spec, folder / "run")


def test_baci_matches_the_reference_estimates(real, tmp_path):
    run = run_on(
        real,
        tmp_path,
        "[sample]\nyears = [2000, 2019]",
        imports="imports/baci",
        tariffs="tariffs/WITS_Tariff_2018_*",
    )
    expected = pd.read_csv(REFERENCE / "baci_2000_2019.csv", dtype={"good": "str"}).set_index(
        "good"
    )
    goods = run.goods.set_index("good").loc[expected.index]
    assert (len(run.fit.panel.cells), len(run.goods)) == (87_376, 74)
    assert goods["observations"].tolist() == expected["cells"].tolist()
    assert goods["importers"].tolist() == expected["importers"].tolist()
    assert goods["constraint_binds"].tolist() == expected["constraint_binds"].tolist()
    for name in ("a_nn", "a_nn_unconstrained"):
        assert ((goods[name] - expected[name]).abs() < 0.001 * expected["clustered_se"]).all()
    np.testing.assert_allclose(goods["clustered_se"], expected["clustered_se"], rtol=1e-5)
    elasticities = run.elasticities.pivot(index="good", columns="importer", values="elasticity")
    for importer in ("USA", "IND"):
        np.testing.assert_allclose(
            elasticities.loc[expected.index, importer],
            expected[f"elasticity_{importer}"],
            rtol=1e-5,
        )
    assert (100 * run.restrictiveness["weighted_tariff"]).round(3).tolist() == [3.089, 3.925, 3.144]
    assert "good 240220 alone makes 98%" in str(run.summary())


@pytest.mark.parametrize("convert", [False, True])
def test_the_battery_files_run_with_and_without_conversion(real, tmp_path, convert):
    patterns = {"concordances": "concordances/*HS*1992*"} if convert else {}
    run = run_on(real, tmp_path, imports="imports/comtrade/battery*", **patterns)
    assert (run.goods["status"] == "ok").sum() >= 15
    assert np.isfinite(run.elasticities[["elasticity", "se"]]).all(axis=None)
    assert ("mixed HS revisions" in set(run.audit["rule"])) != convert
    assert "capital ends in 2019" in entry(run.audit, "without country data")["detail"]


@pytest.fixture(scope="module")
def baci(real):
    return el.build_panel(real / "imports/baci", real / "countries", years=(2000, 2019))


@pytest.mark.parametrize("seed", range(5))
def test_the_recommended_model_beats_minus_one_on_baci_and_the_papers_does_not(baci, seed):
    table = el.validate(baci, seed=seed, min_importers=30).set_index("model")
    assert table.loc["constant+pooling", "ci_high"] < 1
    assert table.loc["constant+pooling", "error_ratio"] < table.loc["constant", "error_ratio"]
    assert table.loc["constant", "error_ratio"] == pytest.approx(0.987, abs=0.002)
    assert table.loc["translog", "ci_low"] > 10


def test_the_concordances_to_industries_and_rauchs_classes(real, baci):
    fit = el.estimate(baci, form="constant", draws=0)
    for pattern in ("*H0_to_I2*", "*H0_to_I3*", "*H0_to_S2*"):
        (path,) = (real / "concordances").glob(pattern)
        classes = (
            pd.read_csv(path, dtype=str, encoding="latin-1")
            .iloc[:, [0, 2]]
            .set_axis(["good", "industry"], axis=1)
        )
        expected = fit.elasticities.merge(classes).groupby(["importer", "industry"])["share"].sum()
        np.testing.assert_allclose(el.industry_elasticities(fit, path)["share"], expected)

    rauch = real / "concordances/rauch_classification_rev2.xlsx"
    kinds = pd.read_excel(rauch, engine="calamine", dtype=str).set_index("sitc4")["con"]
    rows = fit.elasticities.query("not extreme").merge(classes)
    means = rows.groupby(rows["industry"].str[:4].map(kinds))["elasticity"].mean()
    checks = el.plausibility_checks(fit, rauch=rauch, sitc=path)
    assert checks["estimate"][[0, 2]].tolist() == pytest.approx(
        [means["w"] - means["r"], means["r"] - means["n"]]
    )


def test_japans_records_give_all_goods_and_beat_minus_one_on_later_years(real, tmp_path):
    run = el.run(japan_spec(real), tmp_path / "run")
    assert (run.goods["status"] == "ok").sum() > 5000
    (score,) = run.validation.query("chosen").to_dict("records")
    assert (score["first_year"], score["last_year"]) == (2005, 2019)
    assert score["error_ratio"] < 0.985
