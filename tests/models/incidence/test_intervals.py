"""The jackknife against refits, and the gains' intervals against runs at the ends."""

import numpy as np
import pytest

import elasticities as el

EFFECTS = ["exporter", "importer"]


@pytest.fixture(scope="module")
def world():
    return el.simulate_economy(countries=10, groups=3, seed=2)


@pytest.mark.parametrize("cluster", ["importer", "pair"])
def test_the_jackknife_is_that_of_leaving_each_cluster_out(world, cluster):
    flows = world.tables["trade"].query("sector == 'manufacturing' and importer != exporter")
    flows = flows.merge(world.tables["distances"]).eval("t = log1p(tariff)\nd = log(distance)")
    flows["pair"] = [" ".join(sorted(each)) for each in flows[EFFECTS].to_numpy()]
    settings = {"outcome": "value", "regressors": ["t", "d", "adjacent"], "effects": EFFECTS}
    fit = el.ppml(flows, **settings, cluster=cluster, errors="jackknife").coefficients
    refits = [
        el.ppml(flows[flows[cluster] != each], **settings).coefficients["coefficient"]
        for each in flows[cluster].unique()
    ]
    squares = ((np.array(refits) - fit["coefficient"].to_numpy()) ** 2).sum(axis=0)
    assert fit["se"].to_numpy() == pytest.approx(np.sqrt(squares * (1 - 1 / len(refits))), rel=0.05)
    assert (fit["se"] > el.ppml(flows, **settings, cluster=cluster).coefficients["se"]).all()


def solve(world, **parameters):
    experiments = {"cut": {"trade_cost_cut": 0.1}}
    return el.incidence(
        {"data": world.data, "parameters": world.truth | parameters, "experiments": experiments}
    )


def test_with_one_estimate_the_interval_is_the_gain_at_its_ends(world):
    result = solve(world, theta_manufacturing="estimate")
    theta = result.parameters.set_index("parameter").loc["theta_manufacturing"]
    ends = [
        solve(world, theta_manufacturing=theta["value"] + z * theta["se"])
        for z in (-1.959964, 1.959964)
    ]
    for table, rows in (("gains", slice(None)), ("countries", slice(10))):
        gains = [getattr(each, table)["gain"][rows] for each in (*ends, result)]
        assert getattr(result, table)["gain_low"][rows].to_numpy() == pytest.approx(
            np.min(gains, axis=0)
        )
        assert getattr(result, table)["gain_high"][rows].to_numpy() == pytest.approx(
            np.max(gains, axis=0)
        )
    assert "errors of theta_manufacturing alone" in " ".join(str(result.summary()).split())
    assert "gain_low" not in ends[0].gains


def test_more_estimates_widen_the_interval(world):
    names = ["theta_agriculture", "theta_manufacturing", "mu", "rho"]
    widths = [
        solve(world, **dict.fromkeys(some, "estimate")).gains.eval("gain_high - gain_low").mean()
        for some in (names[2:], names)
    ]
    assert 0 < widths[0] < widths[1]
