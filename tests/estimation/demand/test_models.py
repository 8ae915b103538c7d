"""The constant form, weights, instruments and selection, against linearmodels and known truths."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy import optimize, stats

import elasticities as el
from tests.estimation.demand.oracles import (
    REGRESSORS,
    dummies,
    dummy_regression,
    estimated,
    random_good,
)
from tests.runs.processes import add


@pytest.fixture(scope="module")
def wider(world, panel):
    weights = world.imports[["importer", "year", "good"]].assign(mine=world.imports["year"] - 2000)
    return el.add_columns(el.add_columns(panel, world.instruments), weights)


def test_the_constant_form_recovers_a_world_without_noise():
    world = el.simulate(goods=6, importers=25, form="constant", noise=0, quantity_noise=0)
    fit = el.estimate(el.build_panel(world.imports, world.countries), form="constant", draws=0)
    np.testing.assert_allclose(fit.goods["a_nn"], world.goods["a_nn"], rtol=1e-7)
    table = fit.elasticities.merge(world.goods)
    np.testing.assert_allclose(table["elasticity"], table["a_nn"] - 1 + table["share"], rtol=1e-7)


def test_the_constant_form_is_held_at_zero_by_the_constraint(world):
    imports = world.imports.assign(quantity=world.imports["value"] ** 0.5)
    table = el.estimate(el.build_panel(imports, world.countries), form="constant").elasticities
    assert table["constraint_binds"].all()
    assert table["elasticity"].between(-0.02, 0).all()


@pytest.mark.parametrize("form", ["translog", "constant"])
@pytest.mark.parametrize("instrument", [None, "cost_shock", "lagged_price"])
@pytest.mark.parametrize("weights", [None, "value", "inverse_share", "mine"])
def test_every_model_equals_linearmodels(wider, form, instrument, weights):
    fit = el.estimate(wider, form=form, instrument=instrument, weights=weights, draws=0)
    for good in fit.goods[:2].itertuples():
        theirs = fit.inspect(good.good)
        assert good.a_nn_unconstrained == pytest.approx(theirs.params["price"], rel=1e-8, abs=0)
        assert good.clustered_se == pytest.approx(theirs.std_errors["price"], rel=1e-8, abs=0)
        if instrument:
            first_stage = theirs.first_stage.individual["price"].tstats[instrument]
            assert good.first_stage_f == pytest.approx(first_stage**2, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "column", "power"),
    [("value", "value", 1), ("sqrt_value", "value", 0.5), ("inverse_share", "share", -2)],
)
def test_built_in_weights_rest_on_the_series_mean(panel, name, column, power):
    cells = panel.cells[panel.cells["good"] == "010110"]
    weight = cells.groupby("importer")[column].transform("mean").abs() ** power
    ours = el.estimate(panel, weights=name, draws=0).goods["a_nn_unconstrained"][0]
    assert ours == pytest.approx(
        dummy_regression(cells.assign(weight=weight / weight.mean()))[0], rel=1e-8, abs=0
    )


def test_anderson_rubin_ends_are_where_the_instrument_turns_significant():
    frame = random_good("balanced", 0)
    frame["instrument"] = frame["price"] + np.random.default_rng(1).normal(0, 4, len(frame))
    estimate = estimated(frame)
    regressors = np.hstack([frame[["instrument", *REGRESSORS[1:]]], dummies(frame)[:, 1:]])
    for end in (estimate.ar_low, estimate.ar_high):
        model = IV2SLS(frame["share"] - end * frame["price"], regressors, None, None)
        t = model.fit(cov_type="clustered", clusters=frame["importer"], debiased=False).tstats.iloc[
            0
        ]
        assert abs(t) == pytest.approx(stats.t.ppf(0.975, 23))


def test_a_weak_instrument_gets_anderson_rubin_intervals(wider):
    noise = np.random.default_rng(0).normal(0, 4, len(wider.cells))
    panel = wider.assign(weak=wider.cells["cost_shock"].to_numpy() + noise)
    fit = el.estimate(panel, instrument="weak", curvature="none")
    weak = fit.goods[fit.goods["first_stage_f"] < 10]
    assert 0 < np.isinf(weak["ar_low"]).sum() < len(weak)
    np.testing.assert_allclose(weak[["a_nn_low", "a_nn_high"]], weak[["ar_low", "ar_high"]])
    assert fit.elasticities.loc[fit.elasticities["good"].isin(weak["good"]), "t_zero"].isna().all()
    assert "Anderson-Rubin" in str(fit.summary())


@pytest.mark.parametrize("scale", [np.log, np.asarray])
def test_the_mean_of_other_importers_prices_is_refused(world, panel, scale):
    table = world.imports[["importer", "year", "good"]].assign(
        own=scale(world.imports["value"] / world.imports["quantity"])
    )
    year = table.groupby(["good", "year"])["own"]
    others = (year.transform("sum") - table.pop("own")) / (year.transform("size") - 1)
    with pytest.raises(el.InputError, match="mechanically the regressor"):
        el.estimate(el.add_columns(panel, table.assign(others=others)), instrument="others")


def distances(panel, values):
    codes = panel.cells["importer"].unique().tolist()
    pairs = pd.MultiIndex.from_product([codes, codes], names=["importer", "partner"])
    return pairs.to_frame(index=False).assign(distance=values)


def test_equal_distances_leave_the_distance_price_no_variation(panel):
    with pytest.raises(el.InputError, match="no instrument variation: 8"):
        el.estimate(
            el.add_instrument(panel, "distance_price", distances(panel, 5)),
            instrument="distance_price",
        )


def test_meaningless_distances_give_no_first_stage_but_a_weighted_mean_is_called_out():
    world = el.simulate(goods=40, importers=40, form="constant")
    panel = el.build_panel(world.imports, world.countries)
    panel = el.add_instrument(
        panel, "distance_price", distances(panel, np.random.default_rng(0).uniform(1, 3, 1600))
    )
    placebo = el.estimate(panel, form="constant", instrument="distance_price", draws=0).goods[
        "first_stage_t"
    ]
    assert abs(placebo.mean()) < 0.5
    cells = panel.cells.assign(weight=panel.cells["value"] ** 0.5).eval(
        "weighted = weight * real_price"
    )
    others = (
        cells.groupby(["good", "year"])[["weighted", "weight"]].transform("sum")
        - cells[["weighted", "weight"]]
    )
    fit = el.estimate(
        panel.assign(mean=others["weighted"] / others["weight"]), instrument="mean", draws=0
    )
    assert "cures nothing" in " ".join(str(fit.summary()).split())


def test_an_instrument_that_fails_for_one_good_gives_it_a_status(wider):
    cells = wider.cells
    mixed = np.select(
        [cells["good"] == "010110", cells["good"] == "010120"],
        [cells["year"], cells["price"]],
        cells["cost_shock"],
    )
    statuses = el.estimate(wider.assign(mixed=mixed), instrument="mixed", draws=0).goods["status"]
    assert statuses[:3].tolist() == ["no instrument variation", "instrument is the price", "ok"]


def test_the_lagged_price_skips_gaps(panel):
    cells = el.add_instrument(panel, "lagged_price").cells
    last_year = cells[["good", "importer", "real_price"]].assign(year=cells["year"] + 1)
    expected = cells[["good", "importer", "year"]].merge(last_year, how="left")["real_price"]
    np.testing.assert_array_equal(cells["lagged_price"], expected)


def test_the_distance_price_against_a_plain_loop(panel):
    codes = panel.cells["importer"].cat.categories.tolist()
    one_way = pd.DataFrame(
        [(a, b, j - i) for i, a in enumerate(codes) for j, b in enumerate(codes) if i < j],
        columns=["iso_d", "iso_o", "dist"],
    )
    cells = el.add_instrument(panel, "distance_price", one_way).cells
    cells["move"] = (
        np.log(cells["unit_value"])
        .groupby([cells["good"], cells["importer"]])
        .transform(lambda x: x - x.mean())
    )
    year = cells.query("good == '010110' and year == 2015")
    places = np.array([codes.index(code) for code in year["importer"]])
    weights = 1 / np.where(np.eye(len(year)), np.inf, np.abs(np.subtract.outer(places, places)))
    weights /= weights.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(
        year["distance_price"], without_own_echo(weights, np.eye(len(year))) @ year["move"]
    )


def without_own_echo(weights, owns):
    """Give each importer the loading on its own prices that year demeaning takes back to zero."""
    full = weights + owns * weights.sum(axis=0) / (len(weights) - 1)
    np.testing.assert_allclose((full - full.mean(axis=0)) * owns, 0, atol=1e-15)
    return full


@pytest.mark.parametrize("layout", ["plain", "BACI"])
def test_the_exporter_price_against_a_plain_loop(world, layout):
    random = np.random.default_rng(0)
    keys = [["XAA", "XAB", "XAC"], ["CHL", "PER", "AUS"], [2016, 2017, 2018, 2019]]
    flows = pd.MultiIndex.from_product(keys, names=["importer", "exporter", "year"]).to_frame(
        index=False
    )
    flows = flows.assign(
        good="010110", value=random.uniform(1e5, 2e5, 36), quantity=random.uniform(1, 1.3, 36)
    ).drop([1, 14, 30])
    baci = flows.set_axis([*"jitkvq"], axis=1).eval("v = v / 1000")
    cells = el.add_instrument(
        el.build_panel(flows, world.countries),
        "exporter_price",
        baci if layout == "BACI" else flows,
    ).cells

    pairs = [flows["importer"], flows["exporter"]]
    flows["move"] = (
        np.log(flows["value"] / flows["quantity"]).groupby(pairs).transform(lambda x: x - x.mean())
    )
    flows["size"] = flows["value"].groupby(pairs).transform("sum")
    origins = flows.groupby(["importer", "exporter"])["value"].sum()
    for year, rows in flows.groupby("year"):
        weights = np.zeros((3, len(rows)))
        for (importer, exporter), value in origins.items():
            sizes = rows["size"] * ((rows["exporter"] == exporter) & (rows["importer"] != importer))
            weights[keys[0].index(importer)] += (
                value / origins[importer].sum() * sizes / sizes.sum()
            )
        owns = np.equal.outer(keys[0], rows["importer"].to_numpy(str))
        np.testing.assert_allclose(
            cells.loc[cells["year"] == year, "exporter_price"],
            without_own_echo(weights, owns) @ rows["move"],
        )


def selected_panel(correlation):
    """A simulated sample whose selection depends on GDP, as prices do, and on the demand error."""
    world = el.simulate(
        goods=10, importers=200, years=8, form="constant", fill=1, noise=0, quantity_noise=0
    )
    random = np.random.default_rng(0)
    countries = world.countries.assign(boom=random.normal(size=len(world.countries)))
    cells = world.imports.merge(countries.rename(columns={"country": "importer"})).merge(
        world.goods
    )
    error, luck = random.normal(size=(2, len(cells)))
    countries["gdp"] *= np.exp(0.3 * countries["boom"])
    price = np.exp(0.1 * cells["boom"])
    factor = np.exp(0.3 * cells["boom"] + 0.3 * error) * price ** cells["a_nn"]
    imports = world.imports.assign(
        value=cells["value"] * factor, quantity=cells["quantity"] * factor / price
    )
    chosen = cells["boom"] + correlation * error + np.sqrt(1 - correlation**2) * luck > 0
    return world, el.build_panel(
        imports[chosen | (cells["good"] == "010110")], countries, min_value=0
    )


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_selection_is_detected_and_corrected_only_where_it_exists(correlation):
    world, panel = selected_panel(correlation)
    plain, corrected = (
        el.estimate(panel, form="constant", correct_selection=switch, draws=0)
        for switch in (False, True)
    )
    bias = [abs((fit.goods["a_nn"] - world.goods["a_nn"])[1:].mean()) for fit in (plain, corrected)]
    rejected = (corrected.goods["selection_t"][1:].abs() > 1.96).sum()
    assert np.isnan(corrected.goods["selection_t"][0])  # Everyone imports the first good.
    if correlation:
        assert (rejected, bias[0] > 0.25, bias[1] < bias[0] / 3) == (9, True, True)
    else:
        assert (rejected <= 2, max(bias) < 0.1) == (True, True)
    good = corrected.goods.iloc[1]
    assert good["selection_t"] == pytest.approx(
        corrected.inspect(good["good"]).tstats["mills_ratio"]
    )


def test_the_mills_ratio_equals_a_probit_fitted_by_hand():
    _, panel = selected_panel(0.9)
    cells = el.estimate(panel, correct_selection=True, draws=0).panel.cells
    everyone = (
        cells[cells["good"] == "010110"].eval("gdp = log(-value / share)").set_index("importer")
    )
    traits = everyone[["gdp", "capital_ratio", "land_ratio"]]
    traits = pd.concat([traits, traits.groupby("importer").transform("mean")], axis=1)[
        everyone["year"] == 2015
    ]
    design = np.column_stack([np.ones(len(traits)), stats.zscore(traits)])
    chosen = cells.query("good == '010120' and year == 2015")
    sign = np.where(traits.index.isin(chosen["importer"]), 1, -1)
    best = optimize.minimize(
        lambda b: -stats.norm.logcdf(sign * (design @ b)).sum(), np.zeros(7), tol=1e-10
    )
    index = (design @ best.x)[sign > 0]
    np.testing.assert_allclose(
        chosen["mills_ratio"], stats.norm.pdf(index) / stats.norm.cdf(index), atol=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instrument": "rain"}, "no such column.*add_columns"),
        ({"instrument": "distance_price"}, "needs a table of distances"),
        ({"weights": "cost_shock"}, "not all positive"),
        ({"form": "constant", "curvature": "reparameterized"}, "use 'exact'"),
    ],
)
def test_bad_models_are_refused(wider, options, message):
    with pytest.raises(el.InputError, match=message):
        el.estimate(wider, **options)


def test_a_spec_reaches_every_setting(world, wider, tmp_path):
    spec = el.write_world(world, tmp_path / "inputs")
    world.instruments.to_csv(spec.parent / "mine.csv")
    add(
        spec,
        "extra = 'mine.csv'\n[model]\nform = 'constant'\npooling = true\nweights = 'sqrt_value'\ninstrument = 'cost_shock'\ncorrect_selection = true",
    )
    fit = el.estimate(
        wider,
        form="constant",
        pooling=True,
        weights="sqrt_value",
        instrument="cost_shock",
        correct_selection=True,
    )
    el.run(spec, tmp_path / "run")
    run = el.load_run(tmp_path / "run")
    pd.testing.assert_frame_equal(run.elasticities, fit.elasticities)
    pd.testing.assert_frame_equal(run.validation, el.validate(fit))
    assert run.inspect("010110").params["price"] == pytest.approx(
        fit.goods["a_nn_unconstrained"][0]
    )
