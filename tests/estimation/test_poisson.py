import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.genmod.families import Poisson

from elasticities.errors import EstimationWarning, InputError
from elasticities.estimation.poisson import ppml
from tests.helpers import REFERENCE

EFFECTS = ["exporter", "importer"]


@pytest.fixture
def flows():
    random = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([range(9), range(9), range(2)], names=[*EFFECTS, "year"])
    table = rows.to_frame(index=False).assign(x=random.normal(size=162), z=random.normal(size=162))
    mean = np.exp(
        0.2 * table["exporter"] - 0.1 * table["importer"] + 0.7 * table["x"] - 0.3 * table["z"]
    )
    return table.assign(value=random.poisson(mean) * random.lognormal(0, 0.5, 162) * 1e9)


def with_dummies(table, terms, **options):
    scaled = table.assign(value=table["value"] / 1e9)
    return smf.glm(f"value ~ {terms}", scaled, family=Poisson()).fit(tol=1e-12, **options)


@pytest.mark.parametrize("clustered", [False, True])
def test_it_equals_a_regression_on_dummies(flows, clustered):
    fit = ppml(
        flows,
        "value",
        ["x", "z"],
        effects=[["exporter", "year"], "importer"],
        cluster=[EFFECTS] if clustered else None,
    )
    groups = {"groups": 9 * flows["exporter"] + flows["importer"], "use_correction": False}
    options = {"cov_type": "cluster", "cov_kwds": groups} if clustered else {"cov_type": "HC0"}
    peer = with_dummies(flows, "x + z + C(2 * exporter + year) + C(importer)", **options)
    count = 81 if clustered else 162
    assert (flows["value"] == 0).sum() > 20
    assert fit.observations == 162
    assert fit.coefficients["coefficient"].to_numpy() == pytest.approx(
        peer.params[["x", "z"]], rel=1e-8
    )
    expected = peer.bse[["x", "z"]] * np.sqrt(count / (count - 1))
    assert fit.coefficients["se"].to_numpy() == pytest.approx(expected, rel=1e-6)


def test_with_no_effects_there_is_a_constant(flows):
    found = ppml(flows, "value", "x").coefficients.loc["x", "coefficient"]
    assert found == pytest.approx(with_dummies(flows, "x").params["x"], rel=1e-8)


def test_zeros_that_an_effect_or_a_mix_of_regressors_predicts_are_left_out(flows):
    silent = flows["exporter"] == 4
    flows.loc[silent, "value"] = 0
    embargo = flows.index.isin(flows.index[(flows["value"] == 0) & ~silent][:3])
    flows["mixed"] = flows["z"] + embargo  # Only its difference from z separates.
    with pytest.warns(EstimationWarning) as caught:
        fit = ppml(flows, "value", ["x", "z", "mixed"], effects=EFFECTS)
    assert [str(warning.message)[:21] for warning in caught] == [
        "Left out 21 zeros tha",
        "No estimate for mixed",
    ]
    assert list(fit.separated) == list(flows.index[silent | embargo])
    peer = with_dummies(flows[~silent & ~embargo], "x + z + C(exporter) + C(importer)")
    assert fit.coefficients["coefficient"].tolist() == pytest.approx(
        [*peer.params[["x", "z"]], np.nan], nan_ok=True
    )


def test_a_regressor_that_is_of_both_signs_among_zeros_does_not_separate(flows):
    flows["both"] = 0.0
    flows.loc[flows.index[flows["value"] == 0][:2], "both"] = [1, -1]
    assert ppml(flows, "value", ["x", "both"], effects=EFFECTS).separated.empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": np.nan}, "'x' is missing in 162 rows"),
        ({"x": np.inf}, "'x' is not all finite"),
        ({"value": -1.0}, "'value' is negative"),
        ({"x": lambda table: table["exporter"]}, "No estimate for x"),
        ({"year": 1}, "only one cluster"),
    ],
)
def test_bad_data_is_refused(flows, change, message):
    with pytest.raises(InputError, match=message):
        ppml(flows.assign(**change), "value", ["x"], effects=EFFECTS, cluster="year")


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["agtpa_ch1_app1", "agtpa_ch2_app1", "agtpa_ch1_ex2"])
def test_it_reproduces_yotov_et_al(real, name):
    printed = pd.read_csv(REFERENCE / "ppml_benchmarks.csv", dtype=str).query("benchmark == @name")
    table = pd.read_csv(real / "equilibrium" / printed["file"].iloc[0])
    table["intl_brdr"] = table["exporter"] != table["importer"]
    yearly = [["exporter", "year"], ["importer", "year"]]
    if name == "agtpa_ch1_ex2":
        table["ln_mfn"] = np.log1p(table["mfn_tariff"].where(table["intl_brdr"], 0))
        options = {"effects": [*yearly, EFFECTS], "cluster": [EFFECTS]}
    else:
        table["ln_dist"] = np.log(table["dist"])
        foreign = name == "agtpa_ch1_app1"
        table = table[table["intl_brdr"] if foreign else table["year"] == 2006]
        options = {"effects": yearly, "cluster": "pair_id" if foreign else None}
    fit = ppml(table, "trade", list(printed["variable"]), **options)
    assert fit.observations == int(printed["n_obs"].iloc[0])
    for ours, theirs in (("coefficient", "reference_coef"), ("se", "reference_se")):
        for found, text in zip(fit.coefficients[ours], printed[theirs], strict=True):
            assert round(found, len(text.split(".")[1])) == float(text)


def test_two_way_clusters(flows):
    fit = ppml(flows, "value", ["x"], effects=["year"], cluster=EFFECTS)

    def variance(groups):
        options = {"groups": groups, "use_correction": False}
        peer = with_dummies(flows, "x + C(year)", cov_type="cluster", cov_kwds=options)
        return peer.bse["x"] ** 2 * groups.nunique() / (groups.nunique() - 1)

    expected = (
        variance(flows["exporter"])
        + variance(flows["importer"])
        - variance(9 * flows["exporter"] + flows["importer"])
    )
    assert fit.coefficients.loc["x", "se"] == pytest.approx(expected**0.5, rel=1e-6)


@pytest.mark.parametrize("extreme", [-60, -9999])
def test_a_zero_flow_behind_a_prohibitive_barrier_changes_nothing(flows, extreme):
    row = flows.index[flows["value"] == 0][0]
    expected = with_dummies(flows.drop(row), "x + C(exporter) + C(importer)").params["x"]
    flows.loc[row, "x"] = extreme
    assert ppml(flows, "value", "x", effects=EFFECTS).coefficients.loc[
        "x", "coefficient"
    ] == pytest.approx(expected, rel=1e-8)


def test_a_small_flow_with_a_mean_near_zero_still_counts(flows):
    flows.loc[0, ["x", "value"]] = -100, 1e7
    slope = ppml(flows, "value", "x").coefficients.loc["x", "coefficient"]
    weights = np.exp(slope * flows["x"])
    assert np.average(flows["x"], weights=weights) == pytest.approx(
        np.average(flows["x"], weights=flows["value"]), rel=1e-9
    )


def test_a_saturated_fit_has_no_errors(flows):
    with pytest.warns(EstimationWarning, match="as many terms as rows"):
        fit = ppml(flows.query("value > 0").head(3), "value", ["x", "z"])
    assert fit.coefficients["se"].isna().all()
