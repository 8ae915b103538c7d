"""A small, seeded version of benchmarks/monte_carlo.py, on simulated worlds."""

from functools import cache

import pytest

from benchmarks import monte_carlo

CASES = {
    name: (truth, model) for name, truth, model in monte_carlo.INTERVALS + monte_carlo.INSTRUMENTS
}


@cache
def scores(name, worlds=10):
    truth, model = CASES[name]
    return monte_carlo.of_goods(worlds, truth, **model)


@pytest.mark.parametrize("name", ["translog", "constant", "constant, pooled"])
def test_intervals_cover_inside_the_constraint(name):
    assert 0.92 <= scores(name)["coverage"] <= 0.98


@pytest.mark.parametrize("form", ["translog", "constant"])
def test_intervals_cover_no_less_near_the_constraint(form):
    near = scores(f"{form}, near the bound")
    assert near["bound"] > 0.03
    assert near["coverage"] >= scores(form)["coverage"]


@pytest.mark.parametrize("form", ["translog", "constant"])
def test_pooling_lowers_the_error(form):
    assert scores(f"{form}, pooled")["rmse"] < 0.95 * scores(form)["rmse"]


@pytest.mark.parametrize("problem", ["noisy quantities", "demand shocks"])
def test_a_valid_instrument_removes_the_bias(problem):
    assert scores(f"{problem}, least squares", 3)["median bias"] > 0.2
    assert abs(scores(f"{problem}, cost shock", 3)["median bias"]) < 0.04


def test_intervals_of_the_cost_of_tariffs_cover():
    assert min(monte_carlo.of_costs(10, {"goods": 24}).values()) > 0.88


def on_customs(name, cases, worlds):
    ((truth, model),) = [(truth, model) for label, truth, model in cases if label == name]
    return monte_carlo.of_customs(worlds, truth, **model)


def test_the_matched_price_recovers_what_the_unit_value_does_not():
    matched = on_customs("matched price, pooled", monte_carlo.CUSTOMS, 4)
    assert abs(matched["median bias"]) < 0.05
    assert 0.92 <= matched["coverage"] <= 0.98
    assert on_customs("unit value, pooled", monte_carlo.CUSTOMS, 1)["median bias"] > 0.4


def test_an_instrument_that_is_weak_for_each_good_is_sound_when_pooled():
    pooled = on_customs("pooled", monte_carlo.POOLED_INSTRUMENTS, 8)
    assert pooled["F, a good"] < 2
    assert pooled["F, all"] > 100
    assert abs(pooled["median bias"]) < 0.15
    assert 0.92 <= pooled["coverage"] <= 0.98
    assert on_customs("unpooled", monte_carlo.POOLED_INSTRUMENTS, 1)["rmse"] > 3 * pooled["rmse"]
