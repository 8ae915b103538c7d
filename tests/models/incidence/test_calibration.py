import numpy as np
import pytest

from elasticities.errors import DataWarning, InputError
from elasticities.models.incidence.model import incidence
from elasticities.models.incidence.simulated import simulate_economy

IDLE = {"experiments": {"nothing": {}}}
TASTES = {"mu": "estimate", "rho": "estimate"}


def estimates(data, parameters, **sections):
    result = incidence({"data": data, "parameters": parameters, **IDLE, **sections})
    return result.parameters.set_index("parameter")


@pytest.fixture(scope="module")
def exact():
    return simulate_economy(countries=15, noise=0, seed=2)


@pytest.mark.parametrize(("draws", "tolerance"), [(0, 1e-7), (1000, 2e-3)])
def test_known_parameters_are_recovered(exact, draws, tolerance):
    found = estimates(
        exact.data, dict.fromkeys(exact.truth, "estimate"), estimation={"draws": draws}
    )
    assert found["value"][list(exact.truth)].to_dict() == pytest.approx(exact.truth, rel=tolerance)


def test_theta_is_recovered_from_foreign_flows_too(exact):
    gravity = incidence(
        {"data": exact.data, "parameters": {"theta_agriculture": "estimate"}, **IDLE}
    ).gravity
    rows = gravity[gravity["variable"] == "log_tariff"]
    assert rows["observations"].tolist() == [225, 210]
    assert rows["coefficient"].tolist() == pytest.approx([-11, -11])
    assert rows["theta"].tolist() == pytest.approx([10, 10])


def test_with_noise_the_truth_is_within_three_standard_errors():
    world = simulate_economy(countries=40, seed=3)
    names = ["mu", "rho", "theta_agriculture", "theta_manufacturing"]
    found = estimates(world.data, {**world.truth, **dict.fromkeys(names, "estimate")})
    for name in names:
        value, se = found.loc[name, ["value", "se"]]
        assert abs(value - world.truth[name]) < 3 * se < 0.2 * value


def test_one_taste_can_be_estimated_given_the_other(exact):
    found = estimates(exact.data, {**exact.truth, "rho": "estimate"}, estimation={"draws": 0})
    assert found.loc["rho", "value"] == pytest.approx(exact.truth["rho"], rel=1e-7)
    assert found.loc[["mu", "rho", "pareto_shape"], "source"].tolist() == [
        "given",
        "estimated",
        "paper",
    ]


def test_the_draws_are_seeded(data):
    first, again, other = (
        estimates(data, TASTES, estimation={"seed": seed, "draws": 20}).loc["rho", "value"]
        for seed in (0, 0, 1)
    )
    assert first == again != other


def test_a_representative_consumer_is_recovered(data):
    countries = data["countries"].drop(columns=["price_manufacturing", "price_nontradable"])
    gdp = data["production"].groupby("country")["value_added"].sum().to_numpy()
    per_head = gdp / countries["population"]
    cutoff = 0.004 / (0.38**0.38 * 0.62**0.62)
    revenue = (
        data["trade"].eval("value * tariff").groupby(data["trade"]["importer"]).sum().to_numpy()
    )
    income = per_head / per_head[0] * (1 + revenue / gdp)
    data["countries"] = countries.assign(food_share=1 - 0.85 * (1 - cutoff / income))
    names = ["representative_alpha", "representative_mu", "cobb_douglas_food_share"]
    found = estimates(data, {**dict.fromkeys(names, "estimate"), "beta": 0.38})["value"][names]
    assert found.tolist() == pytest.approx([0.85, 0.004, data["countries"]["food_share"].mean()])


def test_without_food_shares_final_demand_gives_them(exact):
    data = exact.data | {"countries": exact.tables["countries"].drop(columns="food_share")}
    found = estimates(data, {**exact.truth, **TASTES}, estimation={"draws": 0})
    assert found.loc["mu", "value"] == pytest.approx(exact.truth["mu"], rel=1e-7)


def test_production_shares_by_country_in_common_or_from_the_paper(data):
    production = data["production"]
    own = production["inputs_manufacturing"] / production["output"]

    def shares(**model):
        return incidence({"data": data, "model": model, **IDLE}).production_shares

    assert shares()["inputs_manufacturing"].to_numpy() == pytest.approx(own)
    means = own.groupby(production["sector"]).transform("mean")
    assert shares(production_shares="common")["inputs_manufacturing"].to_numpy() == pytest.approx(
        means
    )

    data["countries"]["gdp"] = production.groupby("country")["value_added"].sum().to_numpy()
    data["production"] = production[production["country"] == "XAB"]
    only = np.repeat(own[production["country"] == "XAB"], 6)
    assert shares(production_shares="common")["inputs_manufacturing"].to_numpy() == pytest.approx(
        only
    )
    del data["production"]
    assert shares()["value_added"].to_numpy() == pytest.approx(
        np.repeat([0.4995, 0.2919, 0.5474], 6)
    )


def test_an_estimate_on_its_bound_is_flagged(data):
    data["countries"]["food_share"] = np.linspace(0.3, 0.05, 6)  # The rich buy the most food.
    with pytest.warns(DataWarning, match="do not pin down: representative_mu"):
        found = estimates(
            data, {"representative_mu": "estimate", "representative_alpha": "estimate"}
        )
    assert found.loc["representative_mu", "value"] == 0


def test_a_sample_of_rich_countries_is_told_to_set_the_pareto_scale(data):
    gdp = data["production"].groupby("country")["value_added"].sum().to_numpy()
    data["countries"]["population"] = gdp / 30_000
    with pytest.warns(DataWarning, match="poorest group is not poor"):
        incidence({"data": data, **IDLE})
    result = incidence({"data": data, "parameters": {"pareto_scale": 0.001}, **IDLE})
    assert result.gains["alpha"].min() > 0.9
    assert not result.audit["rule"].str.contains("not poor").any()


def test_tariffs_that_do_not_vary_give_no_theta(data):
    data["trade"]["tariff"] = 0.1 * (data["trade"]["importer"] != data["trade"]["exporter"])
    with pytest.raises(
        InputError, match="theta_agriculture cannot be estimated, as tariffs do not"
    ):
        estimates(data, {"theta_agriculture": "estimate"})


def test_a_theta_of_the_wrong_sign_is_refused(data):
    data["trade"]["value"] *= (1 + data["trade"]["tariff"]) ** 11 / 3 ** (
        data["trade"]["tariff"] > 0
    )
    with pytest.raises(
        InputError, match=r"theta_manufacturing is estimated at -\d.*must be positive"
    ):
        estimates(data, {"theta_manufacturing": "estimate"})
