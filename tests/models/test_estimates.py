"""Every model takes estimates, with their draws, their provenance and the doubts about them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from elasticities.basics.audit import Audit
from elasticities.estimation.demand.doubts import source_range
from elasticities.models.common.caveats import caveats_in
from elasticities.models.common.draws import flag_stretched, interval_columns
from elasticities.models.common.substitution import look_up
from elasticities.simulation.customs import simulate_customs

RULE, DRAWS = "add 20% from CHN", 3


@pytest.fixture(scope="module")
def trade(fit):
    own = fit.goods[["good"]].assign(importer=fit.elasticities["importer"].mode()[0])
    lines = own.merge(pd.Series(["CHN", "MEX", "DEU"], name="exporter"), how="cross")
    rng = np.random.default_rng(0)
    return lines.assign(
        value=rng.lognormal(3, 1, len(lines)),
        tariff=rng.uniform(0, 0.3, len(lines)),
        use=np.where(lines["good"] < lines["good"].iloc[12], "final", "intermediate"),
    )


@pytest.fixture(scope="module")
def estimates(trade):
    sigma = np.linspace(3, 6, trade["good"].nunique())
    table = pd.DataFrame({"good": trade["good"].unique(), "substitution": sigma, "supply": sigma})
    ends = {"ci_low": sigma - 1, "ci_high": sigma + 2, "supply_low": 2.0, "supply_high": 9.0}
    return table.assign(own_substitution=sigma, **ends)


def drawn(estimates, name, trade):
    return look_up(estimates, name, trade).drawn(np.arange(len(trade)), DRAWS)


def interval(values, estimate):
    """So few draws have their least and their greatest as their outer quantiles."""
    return [min(*values, estimate), max(*values, estimate)]


def mean_sigma(sigma, trade):
    return 1 / np.average(1 / (1 + sigma), axis=-1, weights=trade["value"]) - 1


def spec_for(trade, **elasticities):
    return {
        "home": {"lines": trade, "gdp": 5000, "exports": float(trade["value"].sum())},
        "foreign": {"gdp": 50000, "tariff": 0.05},
        "elasticities": elasticities,
        "scenario": {"a": {"rules": RULE}},
        "dispersion": {"steps": 0},
    }


def home_row(result):
    return result.results.query("scenario == 'a' and method == 'lines'").iloc[0]


def text(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.parametrize("model", [el.smart, el.gsim])
def test_markets_carry_the_draws_of_substitution_and_supply(model, trade, estimates):
    settings = {"rules": RULE, "method": "exact"}
    result = model(trade, -1, substitution=estimates, supply=estimates, draws=DRAWS, **settings)
    one_by_one = [
        model(trade.assign(substitution=sigma, supply=mu), -1, **settings).by()["welfare"].item()
        for sigma, mu in zip(
            *(drawn(estimates, n, trade) for n in ("substitution", "supply")), strict=True
        )
    ]
    total = result.by().iloc[0]
    assert [total["welfare_low"], total["welfare_high"]] == pytest.approx(
        interval(one_by_one, total["welfare"])
    )
    assert "sampling error of substitution and of supply alone" in text(result)
    assert "- Demand: assumed to be -1. - Substitution: " in text(result)
    assert set(result.sensitivity["parameter"]) == {"as run"}


@pytest.mark.parametrize(("goods", "applies"), [(1, False), (400, True)])
def test_a_total_outside_its_skewed_draws_is_a_caveat(goods, applies):
    totals = np.random.default_rng(0).lognormal(0, 1, (goods, 200)).sum(axis=0, keepdims=True)
    at_medians, audit = np.array([float(goods)]), Audit("test")
    ends = interval_columns("welfare", totals, at_medians, mirrored=False)
    flag_stretched(pd.DataFrame({"welfare": at_medians, **ends}), audit)
    assert (ends["welfare_low"] == at_medians).item() == applies
    assert any("stretched" in each for each in caveats_in(audit.to_frame())) == applies


def test_an_assumed_elasticity_is_varied_on_the_lines_that_assume_it(trade):
    own = trade.assign(substitution=np.where(trade["use"] == "final", 4, np.nan))
    table = el.smart(own, -1, rules=RULE, method="exact").sensitivity.set_index(
        ["parameter", "setting"]
    )
    assert table.index[1:].tolist() == [("substitution", 1.2), ("substitution", 7), ("supply", 1)]
    for (name, value), row in table[1:].iterrows():
        again = el.smart(own, -1, rules=RULE, method="exact", **{name: value})
        assert row["welfare"] == pytest.approx(again.by()["welfare"].item())


def test_the_range_is_never_shown_with_negative_flows(trade):
    result = el.smart(trade, -1, rules=RULE)
    assert result.caveats == []
    assert el.smart(trade, -1, rules=RULE, substitution=7).table["new_value"].min() < 0
    assert set(result.sensitivity["method"]) == {"exact"}
    assert set(el.smart(trade, -1, rules="add 1% from CHN").sensitivity["method"]) == {"linear"}


def test_aggregate_takes_each_sectors_mean_from_a_fit(trade, fit):
    result = el.aggregate(trade, 4, by="use", rules=RULE, elasticities=fit, draws=DRAWS)
    lines = el.smart(trade, fit, rules=RULE, draws=0).table
    for row in result.table.to_dict("records"):
        own = lines[lines["use"] == row["use"]]
        mean = np.average(own["elasticity"], weights=own["value"])
        alone = el.aggregate(
            trade[trade["use"] == row["use"]], 4, rules=RULE, demand_elasticity=mean
        )
        assert row["demand_elasticity"] == pytest.approx(mean)
        assert row["new_value"] == pytest.approx(alone.table["new_value"].item())
        assert row["new_value_low"] < row["new_value"] < row["new_value_high"]
    assert "estimated in the run" in text(result)
    nameless = el.aggregate(
        trade.drop(columns="importer"),
        4,
        rules=RULE,
        elasticities=lines[:24:3][["good", "elasticity"]],
    )
    assert nameless.table["demand_elasticity"].item() == pytest.approx(
        np.average(lines["elasticity"], weights=lines["value"])
    )
    for changes, message in (
        ({"lines": trade.drop(columns="importer")}, "Add a column 'importer'"),
        ({"demand_elasticity": -1}, "Give one of them"),
        ({"rules": None}, "only in a reform"),
    ):
        with pytest.raises(el.InputError, match=message):
            el.aggregate(
                **{"lines": trade, "sigma": 4, "rules": RULE, "elasticities": fit} | changes
            )


def test_sectors_and_two_countries_carry_the_draws_of_substitution(trade, estimates):
    sigmas = mean_sigma(drawn(estimates, "substitution", trade), trade)
    row = el.aggregate(trade, estimates, rules=RULE, draws=DRAWS).table.iloc[0]
    assert row["sigma"] == pytest.approx(
        mean_sigma(np.repeat(estimates["substitution"].to_numpy(), 3), trade)
    )
    tables = pd.concat([el.aggregate(trade, sigma, rules=RULE).table for sigma in sigmas])
    for name in ("tri", "new_value", "welfare"):
        assert [row[f"{name}_low"], row[f"{name}_high"]] == pytest.approx(
            interval(tables[name], row[name])
        )

    home = home_row(el.solve_equilibrium(spec_for(trade, substitution=estimates, draws=DRAWS)))
    gains = [
        home_row(el.solve_equilibrium(spec_for(trade, substitution=each)))["gain"]
        for each in sigmas
    ]
    assert [home["gain_low"], home["gain_high"]] == pytest.approx(interval(gains, home["gain"]))


def test_two_countries_respond_as_the_fit_says(trade, fit):
    """At fixed world prices, a tiny uniform tariff on free trade leaves utility as it was."""
    final = trade.assign(use="final", tariff=0.0)
    spec = spec_for(final, draws=0) | {
        "scenario": {"a": {"rules": "set 0.001%", "world_prices": "fixed"}}
    }
    spec["elasticities"]["transformation"] = 1e4  # So that the non-traded good's price stays.
    result = el.solve_equilibrium(spec, elasticities=fit)
    imports = result.lines.query("country == 'home'").groupby("scenario")["value"].sum()
    lines = el.smart(final, fit, rules=RULE, draws=0).table
    mean = np.average(lines["elasticity"], weights=lines["value"])
    assert (imports["a"] / imports["benchmark"] - 1) / 1e-5 == pytest.approx(mean, rel=5e-3)
    assert "Production: assumed to be 0.7, as home has no such imports" in text(result)
    both = home_row(el.solve_equilibrium(spec_for(trade, demand=fit, production=fit, draws=DRAWS)))
    assert both["gain_low"] < both["gain"] < both["gain_high"]


@pytest.fixture(scope="module")
def doubted(fit):
    validation = pd.DataFrame({"chosen": [True], "error_ratio": [40.0]})
    sources = pd.DataFrame(
        {
            "source": ["unit_value", "real_exchange_rate"],
            "elasticity": [-0.9, -0.3],
            "ci_low": [-0.92, -0.4],
            "ci_high": [-0.88, -0.2],
            "first_stage_f": [np.nan, 900],
            "chosen": [True, False],
        }
    )
    return replace(fit, validation=validation, price_sources=sources)


def test_a_lost_validation_stands_beside_every_result(trade, fit, doubted):
    def results(source):
        yield el.smart(trade, source, rules=RULE, draws=0)
        yield el.gsim(trade, source, rules=RULE, draws=0)
        yield el.aggregate(trade, 4, rules=RULE, elasticities=source, draws=0)
        yield el.solve_equilibrium(spec_for(trade, draws=0), elasticities=source)

    for result in results(doubted):
        assert text(result).count("40.00 times that of assuming -1") == 1
        assert "depends on what moves the price" in text(result)
        assert "demand" in set(result.sensitivity["parameter"])
    assert not any("validation" in text(result) for result in results(fit))
    with pytest.warns(el.DataWarning, match="lost its own validation"):
        el.restrictiveness(trade, doubted)


def test_the_tri_and_the_loss_span_the_sources(trade, fit, doubted):
    row = el.restrictiveness(trade, doubted).iloc[0]
    lines = el.line_losses(trade, fit)
    own, size = source_range(doubted).own, -lines["elasticity"]
    sizes = [size, *(np.maximum(size + own - end, 0.01 * size) for end in (-0.9, -0.3))]
    weights, squares = [lines["value"] * each for each in sizes], lines["tariff"] ** 2
    results = {
        "tri": [np.average(squares, weights=each) ** 0.5 for each in weights],
        "dwl": [each @ squares / 2 for each in weights],
    }
    for name, values in results.items():
        found = [row[f"{name}_sources_low"], row[f"{name}_sources_high"]]
        assert found == pytest.approx([min(values), max(values)])
    assert "tri_sources_low" not in el.restrictiveness(trade, fit)


def test_each_importer_keeps_its_own_estimates_across_goods():
    world = simulate_customs(goods=40, importers=2, years=10)
    cells = world.imports.groupby(["importer", "year", "good"])[["value", "quantity"]].sum()
    panel = el.build_panel(cells.reset_index(), world.countries)
    fit = el.estimate(panel, across="goods", form="constant", draws=20)
    own = fit.elasticities[["importer", "good", "elasticity"]]
    tariffs = own.drop(columns="elasticity").assign(value=1e6, tariff=0.1)
    lines = el.line_losses(tariffs, fit).merge(own[own["elasticity"] < 0], on=["importer", "good"])
    assert lines["elasticity_x"].to_numpy() == pytest.approx(lines["elasticity_y"].to_numpy())
    table = el.restrictiveness(tariffs, fit)
    assert (table["dwl_low"] < table["dwl_high"]).all()
    assert table["dwl_high"].sub(table["dwl"]).nunique() == 2
