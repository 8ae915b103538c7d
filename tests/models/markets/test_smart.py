"""SMART, against the paper's equations and a CES model in levels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import elasticities as el
from tests.helpers import assert_balanced, command, entry
from tests.models.markets.worlds import demanded, random_trade

seeds, methods = st.integers(0, 10**6), st.sampled_from(["linear", "exact"])
EFFECTS = ["creation", "diversion", "price_effect", "revenue_change", "consumer_surplus", "welfare"]
MARKET = ["importer", "good"]


def market(values, tariffs, new_tariffs):
    exporters = [f"P{number}" for number in range(len(values))]
    columns = {
        "exporter": exporters,
        "value": values,
        "tariff_pct": tariffs,
        "new_tariff_pct": new_tariffs,
    }
    return pd.DataFrame(columns).assign(importer="USA", good="a")


@pytest.mark.parametrize(
    ("options", "creation", "diversion"),
    [
        ({}, 25, 18.75),
        ({"diversion": "damped"}, 25, 17.647),
        ({"supply": 5}, 19.231, 14.423),
        ({"supply": 99}, 25, 18.75),
    ],
)
def test_the_check_values(options, creation, diversion):
    table = el.smart(market([100, 300], [20, 20], [0, 20]), -1.5, **options).table
    assert table["creation"].tolist() == pytest.approx([creation, 0], abs=5e-4)
    assert table["diversion"].tolist() == pytest.approx([diversion, -diversion], abs=5e-4)


def test_revenue_surplus_and_the_price_effect():
    trade = market([100, 300], [20, 20], [0, 20])
    total = el.smart(trade, -1.5).by().iloc[0]
    assert total["revenue_change"] == pytest.approx(-20 - 0.2 * 18.75)
    assert total["consumer_surplus"] == pytest.approx(20 + 0.2 * 43.75 / 2)
    assert el.smart(trade, -1.5, supply=5).table.loc[0, "price_effect"] == pytest.approx(
        (19.231 + 14.423) / 5, abs=1e-3
    )


def test_two_partners_with_their_own_supply_solve_eqs_9_to_23():
    m, others, sigma, x, mu = 100, 300, 4, -0.2 / 1.2, (2, 7)
    diverted = el.smart(
        market([m, others], [20, 5], [0, 5]).assign(supply=mu), -1, substitution=sigma
    ).table.loc[0, "diversion"]
    relative_price = x + diverted * (1 / (m * mu[0]) + 1 / (others * mu[1]))
    assert diverted * (m + others) / (m * others) == pytest.approx(-sigma * relative_price)


def test_no_partner_loses_more_than_it_sells():
    table = el.smart(market([100, 5], [100, 0], [0, 0]), -1, substitution=20).table
    assert table["diversion"].tolist() == pytest.approx([5, -5])


@given(seeds, st.sampled_from([{}, {"diversion": "damped"}, {"method": "exact"}]))
def test_diversion_sums_to_zero_in_each_market(seed, options):
    result = el.smart(random_trade(seed, shock=1.5), **options)
    assert result.by(MARKET)["diversion"].abs().max() < 1e-9
    assert (
        options.get("method")
        or (result.table["diversion"] >= -result.table["value"] * (1 + 1e-12)).all()
    )


@given(seeds, methods)
def test_no_change_has_no_effect(seed, method):
    assert not el.smart(random_trade(seed, shock=0), method=method).table[EFFECTS].any(axis=None)


@given(seeds, methods)
def test_an_equal_proportional_change_diverts_nothing(seed, method):
    trade = random_trade(seed, supply=np.inf)
    trade["new_tariff_pct"] = (100 + trade["tariff_pct"]) * 1.3 - 100
    table = el.smart(trade, method=method).table
    assert table["diversion"].abs().max() < 1e-9
    assert table["creation"].sum() < 0


@given(seeds)
def test_the_exact_method_clears_every_market(seed):
    table = el.smart(random_trade(seed, shock=1.5), method="exact").table
    price = 1 + table["price_change"]
    quantity, _ = demanded(table, price)
    assert quantity.to_numpy() == pytest.approx(table["value"] * price ** table["supply"], rel=1e-8)
    assert table["new_value"].to_numpy() == pytest.approx(quantity * price, rel=1e-8)
    assert table["new_value"].to_numpy() == pytest.approx(
        table[["value", *EFFECTS[:3]]].sum(axis=1), abs=1e-9
    )
    assert (table["new_value"] >= 0).all()


@pytest.mark.parametrize(("elasticity", "sigma"), [(-1, 3), (-2.5, 1)])
def test_exact_surplus_is_the_area_beside_the_demand_curve(elasticity, sigma):
    table = el.smart(
        market([100, 300], [20, 0], [145, 0]), elasticity, substitution=sigma, method="exact"
    ).table

    def quantity(tariff):
        return demanded(table.assign(new_tariff=[tariff, 0], substitution=sigma + 1e-7), 1.0)[0][0]

    assert table["consumer_surplus"].tolist() == pytest.approx(
        [-quad(quantity, 0.2, 1.45)[0], 0], rel=1e-6
    )


@given(seeds, st.sampled_from([2.0, np.inf]))
def test_exact_and_linear_agree_for_small_shocks(seed, supply):
    """From equal tariffs, that is: SMART weighs partners at world prices, and CES at domestic."""
    trade = random_trade(seed, supply=supply, shock=1e-6)
    trade["new_tariff_pct"] += 10 - trade["tariff_pct"]
    trade["tariff_pct"] = 10
    linear, exact = (el.smart(trade, method=method) for method in ("linear", "exact"))
    close = {"rel": 1e-4, "abs": 1e-10 * trade["value"].max()}
    assert linear.table["diversion"].to_numpy() == pytest.approx(exact.table["diversion"], **close)
    assert linear.by(MARKET)[EFFECTS].to_numpy() == pytest.approx(
        exact.by(MARKET)[EFFECTS].to_numpy(), **close
    )
    if supply == np.inf:  # Crediting creation to the partner that caused it is more substitution.
        wider = el.smart(
            trade.assign(substitution=trade["substitution"] - trade["elasticity"]), method="exact"
        )
        assert (linear.table["new_value"] - trade["value"]).to_numpy() == pytest.approx(
            wider.table["new_value"] - trade["value"], **close
        )


def test_the_linear_method_warns_when_trade_turns_negative(recwarn):
    trade = market([100, 300], [0, 0], [145, 0])
    exact = el.smart(trade, -1.5, method="exact")
    assert not recwarn
    assert exact.table.loc[0, "new_value"] > 0
    with pytest.warns(el.DataWarning, match="negative on 1 line.*--method exact"):
        el.smart(trade, -1.5)


@pytest.mark.parametrize("method", ["linear", "exact"])
def test_one_supplier_zero_flows_and_a_missing_tariff(save, method):
    rows = "USA,CHN,a,50,0.1\nUSA,MEX,b,0,0.1\nUSA,MEX,a,25,\nUSA,CAN,a,0,0.1\nCAN,MEX,c,25,\n"
    with pytest.warns(el.DataWarning, match="lines without a tariff: 50.0% of trade"):
        result = el.smart(
            save("importer,exporter,good,value,tariff\n" + rows),
            -1,
            rules="set 0%",
            supply=4,
            method=method,
        )
    table = result.table
    assert table["exporter"].tolist() == ["CHN", "MEX", "MEX", "CAN", "MEX"]
    assert table.loc[0, "creation"] > 0
    assert table["diversion"].tolist() == pytest.approx(
        [0, 0, np.nan, 0, np.nan], nan_ok=True, abs=1e-12
    )
    totals = result.by("importer")
    assert totals["coverage"].tolist() == pytest.approx([0, 2 / 3])
    assert totals["welfare"].isna().tolist() == [True, False]
    assert_balanced(result.audit)
    assert "CHN" in str(result.summary())


@pytest.mark.parametrize(
    "by",
    [["elasticity_source"], ["importer", "elasticity_source"], ["elasticity_source", "importer"]],
)
def test_lines_left_out_have_no_source_and_join_no_other_group(by):
    trade = random_trade(0)
    trade.loc[(trade["good"] == "g1") & (trade["importer"] != "C0"), "elasticity"] = np.nan
    trade.loc[::5, "tariff_pct"] = np.nan
    result = el.smart(trade)
    rows = result.table.astype(dict.fromkeys(by, "str"))
    expected = rows.groupby(by, dropna=False)["welfare"].sum(min_count=1).reset_index()
    assert expected["elasticity_source"].hasnans
    pd.testing.assert_frame_equal(result.by(by)[[*by, "welfare"]], expected)


def test_the_table_can_be_edited_once_its_result_is_gone():
    table = el.smart(market([100, 300], [20, 20], [0, 20]), -1.5).table
    inputs = ["new_tariff", "elasticity", "substitution", "supply"]
    for name in inputs:
        table.loc[0, name] = 0.5
    assert table[inputs].to_numpy().tolist() == [[0.5] * 4, [0.2, -1.5, 1.5, np.inf]]


def test_parameters_by_country_and_good(save):
    trade = save(
        "importer,exporter,good,value,tariff,supply\nUSA,CHN,010121,1,0,inf\nUSA,CHN,720810,1,0,\nCAN,MEX,720810,1,0,\nCAN,MEX,870323,1,0,\n"
    )
    substitution = save("country,good,substitution\n,1,2\n,72,3\nCanada,72,4\n", "sigma.csv")
    result = el.smart(
        trade,
        -1,
        rules="add 1%",
        substitution=substitution,
        supply=save("exporter,supply\nCHN,7\n", "mu.csv"),
    )
    assert result.table["substitution"].tolist() == [2, 3, 4, 1.5]
    assert result.table["supply"].tolist() == [np.inf, 7, np.inf, np.inf]
    assert entry(result.audit, "default substitution")["rows"] == 1


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"new_tariff_pct": -100}, {}, "row 0 .*at or below -100%"),
        ({"substitution": -1.5}, {}, "substitution are positive"),
        ({"supply": 0}, {}, "small number"),
        (
            {"elasticity": [-1, -2]},
            {"method": "exact"},
            "'elasticity' is both -1 and -2 for good a, importer USA",
        ),
        (
            {"quota": 1000, "in_quota_tariff": 0.2, "new_tariff_pct": None},
            {},
            "model tariffs alone",
        ),
        ({}, {"method": "cubic"}, "Use 'linear' or 'exact'"),
        ({}, {"supply": -1}, "supply is -1"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(el.InputError, match=message):
        el.smart(market([1, 2], [20, 20], [0, 0]).assign(**{"elasticity": -1, **change}), **options)


def test_something_must_change_and_respond():
    with pytest.raises(el.InputError, match="Nothing changes"):
        el.smart(market([1], [2], [3]).drop(columns="new_tariff_pct"), -1)
    with pytest.raises(el.InputError, match="--elasticities"):
        el.smart(market([1], [2], [3]))


@pytest.mark.real_data
def test_25_points_on_china_with_canada_exempt_from_a_general_10(real, tmp_path):
    source = real / "tariffs" / "us_2024_by_partner.csv.gz"
    rules = ["--rule", "add 10% except from Canada", "--rule", "add 25% from China"]
    outputs = [
        "--out",
        tmp_path / "lines.parquet",
        "--by",
        "exporter",
        "--totals",
        tmp_path / "totals.csv",
    ]
    done = command("smart", source, "--elasticities", -1.5, *rules, "--method", "exact", *outputs)
    assert done.returncode == 0, done.stderr
    lines, raw = pd.read_parquet(tmp_path / "lines.parquet"), pd.read_csv(source)
    added = raw["exporter"].map({"CHINA": 0.35, "CANADA": 0}).fillna(0.1)
    assert lines["new_tariff"].to_numpy() == pytest.approx(raw["tariff"] + added)
    assert lines["new_value"].to_numpy() == pytest.approx(demanded(lines, 1.0)[0].to_numpy())
    diverted = pd.read_csv(tmp_path / "totals.csv").set_index("exporter")["diversion"]
    assert (diverted.idxmin(), diverted.idxmax()) == ("CHN", "CAN")
