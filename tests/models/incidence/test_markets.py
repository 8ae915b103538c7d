from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.incidence import by_fsolve, calibrated
from elasticities.errors import SolverError
from elasticities.models.incidence.maths.economy import Shock
from elasticities.models.incidence.maths.experiments import Experiment, with_skill_premium
from elasticities.models.incidence.maths.households import StoneGeary
from elasticities.models.incidence.maths.markets import solve
from elasticities.models.incidence.maths.outcomes import Change

SKILLED = np.full(6, 0.3)


@pytest.fixture(scope="module")
def models(economy, unbalanced):
    return calibrated(unbalanced, economy.truth, rebate="head", common_shares=True)


def any_shock(economy, seed):
    random, abroad = np.random.default_rng(seed), ~np.eye(6, dtype=bool)
    return Shock(
        trade_costs=np.exp(abroad * random.normal(0, 0.15, (2, 6, 6))),
        tariffs=abroad * random.uniform(-0.05, 0.4, (2, 6, 6)),
        earnings_share=with_skill_premium(economy.households, SKILLED, 0.05),
    )


def test_the_simulated_tables_are_an_equilibrium(economy):
    model = calibrated(economy.data, economy.truth)["groups"]
    state = solve(model)
    assert state.wages == pytest.approx(1, abs=1e-9)
    assert state.flows == pytest.approx(model.flows, rel=1e-8)


@pytest.mark.parametrize("name", ["groups", "cobb_douglas", "nonhomothetic"])
def test_it_agrees_with_fsolve_on_the_full_system(models, name):
    model = models[name]
    shock = any_shock(model, 0)
    state, (wages, prices, incomes) = solve(model, shock), by_fsolve(model, shock)
    assert state.wages == pytest.approx(wages, rel=1e-9)
    assert state.prices / model.price_levels == pytest.approx(prices, rel=1e-9)
    assert state.incomes == pytest.approx(incomes, rel=1e-9)


@settings(max_examples=15)
@given(seed=st.integers(0, 1000))
def test_markets_clear(models, seed):
    model = models["groups"]
    groups, state = model.households, solve(model, any_shock(model, seed))
    gdp = model.gdp * state.wages
    assert abs(model.deficits / model.gdp).max() > 0.01
    for country in range(6):
        own = groups.country == country
        prices = state.prices[:, country]
        eaten = (groups.tastes.demands(state.incomes, prices) * groups.size)[:, own].sum(
            axis=1
        ) * prices
        output = np.append(state.flows[:, :, country].sum(axis=1), state.output[2, country])
        paid = state.flows[:, country] * (1 + state.tariffs[:, country])
        supply = np.append(paid.sum(axis=1), output[2])
        used = output @ model.input_shares[:, :, country]
        assert supply == pytest.approx(eaten + used, rel=1e-9)
        assert output.sum() - used.sum() == pytest.approx(gdp[country], rel=1e-9)
        deficit = state.flows[:, country].sum() - output[:2].sum()
        assert deficit == pytest.approx(model.deficits[country], abs=1e-9 * gdp[country])


def test_the_numeraire_does_not_matter(models):
    model = models["groups"]
    shock = any_shock(model, 1)
    world = Change(model, solve(model), solve(model, shock))
    assert np.ptp(world.after.wages) > 0.01
    for held in range(6):
        own = Change(model, solve(model, numeraire=held), solve(model, shock, numeraire=held))
        assert own.after.wages == pytest.approx(
            world.after.wages / world.after.wages[held], abs=1e-10
        )
        assert own.gains == pytest.approx(world.gains, abs=1e-10)


@pytest.mark.parametrize("cut", [0.15, -0.3])
@pytest.mark.parametrize("input_share", [0.0, 0.4])
def test_one_traded_sector_gives_the_acr_formula(models, cut, input_share):
    """Everyone buys only food, so the gain is the change in its home share to -1 / (theta v)."""
    model = models["cobb_douglas"]
    inputs = np.zeros((3, 3, 6))
    inputs[0, 0] = input_share
    alike = StoneGeary(alpha=np.zeros(30), beta=0.5, mu=np.zeros(30))
    model = replace(
        model,
        input_shares=inputs,
        tariffs=0 * model.tariffs,
        deficits=np.zeros(6),
        households=replace(model.households, tastes=alike),
    )
    change = Change(
        model, solve(model), solve(model, Experiment(trade_cost_cut=cut).shock(model, SKILLED))
    )
    before, after = (
        np.diag(s.flows[0]) / s.flows[0].sum(axis=1) for s in (change.before, change.after)
    )
    expected = (after / before) ** (-1 / (model.theta[0] * (1 - input_share))) - 1
    assert abs(expected).min() > 1e-3
    assert change.gains == pytest.approx(expected[model.households.country], abs=1e-10)


def test_prohibitive_costs_give_the_formulas_loss_from_autarky(economy):
    model = calibrated(economy.data, economy.truth)["cobb_douglas"]
    model = replace(model, tariffs=0 * model.tariffs, deficits=np.zeros(6))
    before = solve(model)
    after = solve(model, Experiment(trade_cost_cut=-19).shock(model, SKILLED))
    home = np.einsum("sii->si", before.flows) / before.flows.sum(axis=2)
    food, beta = 0.29, economy.truth["beta"]
    weights = np.array([food, (1 - food) * (1 - beta), (1 - food) * beta])
    for country, gain in enumerate(Change(model, before, after).national_gains):
        direct = np.append(np.log(home[:, country]) / model.theta, 0)
        total = np.linalg.solve(np.eye(3) - model.input_shares[:, :, country], direct)
        assert gain == pytest.approx(np.expm1(weights @ total), abs=1e-6)


def test_a_deficit_that_no_trade_can_carry_is_a_failure_with_its_residual(models):
    model = models["groups"]
    with pytest.raises(
        SolverError, match=r'No equilibrium.*residual.*deficits = "removed"'
    ) as caught:
        solve(model, Experiment(trade_cost_cut=-1e300).shock(model, SKILLED))
    assert 1e-9 < caught.value.residual < np.inf


def test_a_solution_with_a_negative_income_is_no_equilibrium(models):
    model = models["groups"]
    with pytest.raises(SolverError, match="negative income in XA"):
        solve(model, Experiment(new_tariff=-0.6).shock(model, SKILLED))


def test_the_skill_premium_moves_earnings_to_the_top(models):
    groups = models["groups"].households
    raised = with_skill_premium(groups, SKILLED, 0.016)
    factors = (raised / groups.earnings_share).reshape(6, 5)
    # The top 30% are the fifth quintile and half of the first.
    assert factors / factors[:, :1] == pytest.approx(np.tile([1, 1, 1, 1.008, 1.016], (6, 1)))
    assert groups.total(raised) == pytest.approx(1)
