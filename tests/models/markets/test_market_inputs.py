"""What feeds SMART and GSIM: a run's elasticities and draws, and flows joined to tariffs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, command, entry

MODELS = [el.smart, el.gsim]


@pytest.fixture(scope="module")
def trade(fit):
    markets = fit.elasticities[["importer", "good"]].groupby("good").head(5)
    flows = markets.merge(pd.Series(["CHN", "DEU", "MEX"], name="exporter"), how="cross")
    rng = np.random.default_rng(0)
    return flows.assign(
        value=rng.lognormal(14, 1, len(flows)), tariff=rng.uniform(0, 0.2, len(flows))
    )


@pytest.mark.parametrize("method", ["linear", "exact"])
@pytest.mark.parametrize("model", MODELS)
def test_intervals_are_those_of_solving_again_in_each_draw(fit, trade, model, method):
    options = {"rules": "add 10% from CHN", "supply": 6, "method": method}
    result = model(trade, fit, draws=12, **options)
    known, a_nn = fit.elasticities, fit.goods.set_index("good")["a_nn"]
    solved = []
    for draw in fit.draws.columns[:12]:
        moved = known["elasticity"] + known["good"].map(fit.draws[draw] - a_nn) / known["share"]
        solved.append(
            model(
                trade, known[["importer", "good"]].assign(elasticity=moved.clip(upper=0)), **options
            )
        )
    main = "importer" if model is el.smart else "country"
    for view in (
        lambda each: each.table,
        lambda each: each.by(main),
        lambda each: each.by("chapter"),
    ):
        drawn, found = np.array([view(each)["welfare"] for each in solved]), view(result)
        assert found["welfare_low"].to_numpy() == pytest.approx(
            np.minimum(drawn.min(0), 2 * found["welfare"] - drawn.max(0))
        )
        assert (found["welfare_high"] > found["welfare_low"]).any()
    assert "95% interval" in str(result.summary())
    assert "welfare_low" not in model(trade, fit, draws=0, **options).table


@pytest.mark.parametrize("model", MODELS)
def test_a_good_without_a_bounded_interval_gets_none(fit, trade, model):
    draws = fit.draws.copy()
    draws.iloc[0] = np.nan
    table = model(
        trade, replace(fit, draws=draws), rules="add 5%", supply=3, method="exact", draws=4
    ).table
    assert (table["welfare_low"].isna() == (table["good"] == draws.index[0])).all()


def test_filled_elasticities_are_labelled_and_reported(save):
    trade = save(
        "importer,exporter,good,value,tariff\nUSA,CHN,720810,60,0\nUSA,CHN,720890,30,0\nCAN,CHN,720810,10,0\n"
    )
    result = el.smart(
        trade, save("importer,good,elasticity\nUSA,720810,-2\n", "e.csv"), rules="add 5%"
    )
    assert result.table["elasticity_source"].tolist() == ["own", "heading", "other_importers"]
    assert result.table["elasticity"].tolist() == [-2] * 3
    assert entry(result.audit, "filled with means")["value_share"] == pytest.approx(0.4)
    assert "40.0% of trade has a filled elasticity" in str(result.summary())
    with pytest.raises(el.InputError, match="no elasticity for CAN, USA"):
        el.smart(trade, save("importer,good,elasticity\nMEX,720810,-2\n", "e.csv"), rules="add 5%")


def test_baci_flows_take_the_most_specific_rate(save):
    baci = save(
        "t,i,j,k,v,q\n"
        "2019,156,842,720810,1,NA\n2019,124,842,720810,2,1\n2019,276,842,720810,3,1\n2019,156,842,10121,4,1\n"
        "2019,156,276,720810,5,1\n2019,251,276,720810,6,1\n2019,156,124,720810,7,1\n2018,156,842,720810,8,1\n",
        "BACI_HS92.csv",
    )
    rates = "USA,World,2019,72081010,4\nUSA,World,2019,72081090,6\nUSA,CAN,2019,720810,0\nUSA,EU,2019,720810,25\nUSA,World,2010,720810,99\nEU,World,2018,7208,3\n"
    trade = el.read_trade(baci, save("importer,exporter,year,good,tariff_pct\n" + rates))
    paid = (100 * trade.set_index("value")["tariff"]).sort_index()
    assert paid.index.tolist() == [1000.0 * n for n in range(1, 8)]
    assert paid.tolist() == pytest.approx([5, 0, 25, np.nan, 3, 0, np.nan], nan_ok=True)
    result = el.smart(trade, -1, rules="cut 50%")
    assert entry(result.audit, "without a tariff")["value"] == 11000
    assert entry(result.audit, "another year")["detail"] == "EUN 2018"
    assert_balanced(result.audit)
    with pytest.raises(el.InputError, match="Choose a year that it has: 2018, 2019"):
        el.read_trade(baci, trade, year=2000)
    with pytest.raises(el.InputError, match=r"has no tariffs.*--tariffs"):
        el.gsim(baci, -1, rules="cut 50%")


def test_plain_flows_are_joined_from_the_command_line(save, tmp_path):
    flows = save("importer,exporter,good,value\nUSA,CHN,720810,100\n", "flows.csv")
    rates = save("importer,good,tariff\nUSA,720810,0.25\n")
    done = command(
        "smart",
        flows,
        "--tariffs",
        rates,
        "--elasticities",
        2,
        "--rule",
        "set 0%",
        "--out",
        tmp_path / "o.csv",
    )
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "o.csv").loc[0, "creation"] == pytest.approx(40)


@pytest.mark.real_data
def test_gsim_on_a_year_of_baci_with_made_up_tariffs(real, tmp_path):
    folder = real / "imports" / "baci"
    raw = pd.read_csv(folder / "BACI_HS92_minerals.csv.gz", dtype={"k": "str"}).query("t == 2005")
    rates = pd.DataFrame({"importer": raw["j"].unique()}).merge(
        pd.Series(raw["k"].str[:2].unique(), name="good"), how="cross"
    )
    rates.assign(tariff=np.random.default_rng(0).uniform(0, 0.2, len(rates))).to_csv(
        tmp_path / "rates.csv", index=False
    )
    done = command(
        "gsim", folder / "BACI_HS92_minerals.csv.gz", "--year", 2005, "--tariffs", tmp_path / "rates.csv", "--rule", "set 0%",
        "--elasticities", -1.25, "--substitution", 5, "--supply", 1.5, "--method", "exact", "--out", tmp_path / "out.parquet",
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    table = pd.read_parquet(tmp_path / "out.parquet")
    assert table["good"].nunique() == raw["k"].nunique() == 74
    assert table["imports"].sum() == pytest.approx(1000 * raw["v"].sum(), rel=1e-3)
    assert (table.groupby("good")["welfare"].sum() >= 0).all()  # Free trade is efficient.


@pytest.mark.real_data
@pytest.mark.parametrize(
    "flows", ["baci/BACI_HS92_minerals.csv.gz", "comtrade/battery_materials_*"]
)
def test_downloads_are_joined_to_the_eus_schedule(real, flows):
    trade = el.read_trade(
        real / "imports" / flows, real / "tariffs" / "JobID-65637_MFN_H5_EUN_2019.CSV.gz", year=2019
    )
    rated = trade.dropna(subset="tariff")
    assert {"DEU", "GBR"} <= set(rated["importer"])
    assert "USA" not in set(rated.query("importer != exporter")["importer"])
    assert (
        rated.query("exporter == 'CHN'")["tariff"].max()
        > 0
        == rated.query("exporter == 'FRA'")["tariff"].max()
    )
    assert_balanced(el.audit(trade))


def test_the_eu_stands_for_its_members_in_every_table():
    trade = pd.DataFrame({"importer": ["DEU", "FRA", "USA"]}).assign(
        exporter="CHN", good="010121", value=1, tariff=0.1
    )
    known = pd.DataFrame(
        {"importer": ["EU", "FRA", "USA"], "elasticity": [-3, -2, -1], "substitution": [7, 6, 5]}
    ).assign(good="010121")
    table = el.smart(trade, known, substitution=known, rules="cut 1%").table
    assert table[["elasticity", "substitution"]].to_numpy().T.tolist() == [[-3, -2, -1], [7, 6, 5]]
    with pytest.raises(el.InputError, match="supply is by exporter"):
        el.smart(trade, -1, supply=known.assign(supply=2), rules="cut 1%")
    with pytest.warns(el.DataWarning, match="default substitution"):
        el.smart(trade, -1, substitution=known.assign(good="01012100"), rules="cut 1%")


def test_a_join_says_what_it_leaves_behind(save):
    flows = save("importer,exporter,year,good,value\nUSA,CAN,2020,720110,1\n", "flows.csv")
    rates = save(
        "importer,exporter,year,good,tariff,new_tariff\nUSA,World,2020,720110,0.05,0\nUSA,CAN,2019,720110,0,0\n"
    )
    trade = el.read_trade(flows, rates)
    assert entry(trade, "not joined")["warning"]
    assert entry(trade, "other years")["detail"] == "no rate is left for USA from CAN"
