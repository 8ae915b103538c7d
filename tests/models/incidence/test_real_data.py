"""The paper's experiments on Caliendo and Parro's 1993 data. docs/incidence.md quotes these figures."""

import pytest

from elasticities.errors import InputError
from elasticities.models.incidence.model import incidence
from elasticities.models.incidence.spec import Parameters

pytestmark = pytest.mark.real_data

ESTIMATED = {name: "estimate" for name in Parameters.model_fields if not name.startswith("pareto")}


@pytest.fixture(scope="module")
def spec(real):
    folder = real / "equilibrium"
    data = {
        "trade": folder / "trade.csv",
        "groups": folder / "deciles_pop_gdp.csv",
        "countries": [folder / "deciles_pop_gdp.csv", folder / "food_shares_price_levels.csv"],
        "production": folder / "production.csv",
        "rest_of_world": "ROW",
    }
    countries = {
        "population": "pop_mn_1993",
        "price_manufacturing": "pl_machinery_2017",
        "price_nontradable": "pl_housing_2017",
    }
    return {
        "estimation": {"intervals": False},
        "data": data,
        "columns": {"trade": {"tariff": "tariff_weighted"}, "countries": countries},
    }


def pattern(result, experiment):
    """Return where the rich gain more, the range of the Cobb-Douglas error, and its reversals."""
    assert max(result.countries["residual"].max(), result.baseline["residual"].max()) < 1e-9
    rows = result.gains[result.gains["experiment"] == experiment]
    gains, errors = rows.groupby("country")["gain"], 100 * rows["error_cobb_douglas"]
    assert len(rows) == 300
    return (
        (gains.last() > gains.first()).sum(),
        round(errors.min(), 1),
        round(errors.max(), 1),
        rows["reversal_cobb_douglas"].sum(),
    )


def test_with_the_papers_parameters(spec):
    result = incidence(
        spec | {"model": {"production_shares": "common"}, "parameters": {"beta": 0.38}}
    )
    assert pattern(result, "trade_costs") == (19, -0.9, 4.0, 0)
    assert pattern(result, "free_trade") == (17, -0.4, 1.9, 21)


def test_with_no_setting_the_baseline_trades_as_the_data_do(spec):
    result = incidence(spec | {"experiments": {"trade_costs": {"trade_cost_cut": 0.15}}})
    abroad = result.flows.query("importer != exporter")
    assert abroad["value"].sum() / abroad["observed_value"].sum() == pytest.approx(1.008, abs=5e-4)
    assert abroad["observed_value"].sum() == pytest.approx(3.146e12, rel=1e-3)
    assert result.parameters.set_index("parameter").loc["beta", "value"].round(4) == 0.8135
    assert not any("trade is far" in each for each in result.caveats)
    assert pattern(result, "trade_costs")[0] == 3


def test_with_everything_estimated(spec, real):
    data = spec["data"] | {"distances": real / "equilibrium" / "geodist.csv.gz"}
    result = incidence(spec | {"data": data, "parameters": ESTIMATED})
    assert result.gravity["theta"].dropna().round(1).tolist() == [9.3, 3.1, 4.4, 0.5]
    assert pattern(result, "trade_costs") == (3, -1.2, 1.6, 0)
    assert pattern(result, "free_trade") == (6, -0.3, 1.4, 8)
    with_papers_beta = incidence(spec | {"data": data, "parameters": ESTIMATED | {"beta": 0.38}})
    assert pattern(with_papers_beta, "trade_costs")[0] == 19


def test_the_rest_of_the_world_must_be_declared(spec):
    with pytest.raises(InputError, match="ROW is in the trade table, but with no income groups"):
        incidence(spec | {"data": spec["data"] | {"rest_of_world": []}})
