"""The aggregators, against Anderson's tables and exact arithmetic."""

from decimal import Decimal, getcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import elasticities as el
from tests.helpers import assert_balanced, command, entry
from tests.models.common.schedules import TABLES, ces, random_lines

seeds = st.integers(0, 10**6)


def test_andersons_table_a1():
    sector = pd.read_csv(TABLES / "anderson_table_a1.csv").assign(sector="aggregated")
    other = pd.DataFrame([{"good": "f", "value": 1 / 1.1, "tariff_pct": 10, "sector": "other"}])
    spent = (sector["value"] * (1 + sector["tariff_pct"] / 100)).sum()
    other["value"] *= spent
    table = el.aggregate(pd.concat([sector, other]), 5, by="sector", spending=4 * spent).table
    found = table.loc[0, ["weighted_wedge", "true_wedge", "tri_wedge"]].tolist()
    assert found == pytest.approx([0.4328, 0.5188, 0.6094], abs=5e-5)
    assert table.loc[1, ["true_tariff", "tri"]].tolist() == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize("sigma", ["0", "0.999999999", "1.000000001", "5", "50", "900"])
def test_the_true_average_is_stable_at_the_extremes(sigma):
    getcontext().prec = 60
    values, rates = ["1e-12", "5", "300", "0"], ["3000", "40", "0", "90000"]
    spending = [Decimal(v) * (1 + Decimal(t) / 100) for v, t in zip(values, rates, strict=True)]
    order = Decimal(sigma) - 1
    mean = sum(
        e * (1 + Decimal(t) / 100) ** order for e, t in zip(spending, rates, strict=True)
    ) / sum(spending)
    lines = pd.DataFrame({"good": list("abcd"), "value": values, "tariff_pct": rates})
    found = el.aggregate(lines, float(sigma)).table.iloc[0]
    assert found["true_tariff"] == pytest.approx(float(mean ** (1 / order) - 1), rel=1e-11)


def test_sigma_of_one_is_the_geometric_mean_and_zero_the_weighted_one():
    lines = random_lines(1)
    weights = lines["value"] * (1 + lines["tariff"])
    geometric = np.exp(np.average(np.log1p(lines["tariff"]), weights=weights)) - 1
    assert el.aggregate(lines, 1).table.loc[0, "true_tariff"] == pytest.approx(geometric)
    row = el.aggregate(lines, 0).table.iloc[0]
    assert row["true_wedge"] == pytest.approx(row["weighted_wedge"])


@given(seeds, st.floats(0, 50))
def test_the_averages_are_ranked(seed, sigma):
    table = el.aggregate(random_lines(seed), sigma, by=["sector", "exporter"]).table
    for prefix in ("", "new_"):
        ranked = table[
            [prefix + name for name in ("weighted_tariff", "revenue_tariff", "true_tariff", "tri")]
        ]
        assert (np.diff(ranked, axis=1) >= -1e-12).all()


def test_dispersion_on_both_bases():
    lines = random_lines(2)
    row, wedge = el.aggregate(lines, 5).table.iloc[0], lines["tariff"] / (1 + lines["tariff"])
    for base, rate, weights in [
        ("weighted", lines["tariff"], lines["value"]),
        ("wedge", wedge, lines["value"] * (1 + lines["tariff"])),
    ]:
        variance = np.cov(rate, aweights=weights, ddof=0)
        assert row[f"{base}_variance"] == pytest.approx(variance)
        assert row[f"{base}_cv"] == pytest.approx(variance**0.5 / np.average(rate, weights=weights))


def test_the_revenue_tariff_raises_the_lines_revenue_from_the_composite():
    lines = random_lines(3)
    row = el.aggregate(lines, 4).table.iloc[0]
    _, at_world_prices = ces(lines, np.zeros(len(lines)), 4)
    assert row["revenue_tariff"] * at_world_prices.sum() == pytest.approx(
        lines["value"] @ lines["tariff"]
    )


@pytest.mark.parametrize(("upper", "spending"), [(0.5, 3000), (3, 3000), (2, None)])
def test_the_tri_leaves_the_balance_of_trade_alone(upper, spending):
    lines = random_lines(4)
    imports, total = lines["value"] @ (1 + lines["tariff"]), spending or 1e9

    def cost(rate):
        index, quantity = ces(lines, rate, 5)
        living = (imports / total * index ** (1 - upper) + 1 - imports / total) ** (1 / (1 - upper))
        return (total - imports) * (living**upper - 1) + quantity.sum() * (index / living) ** -upper

    actual = cost(lines["tariff"].to_numpy())
    expected = brentq(lambda rate: cost(np.full(len(lines), rate)) - actual, 0, 20)
    found = el.aggregate(lines, 5, spending=spending, upper_sigma=upper).table.loc[0, "tri"]
    assert found == pytest.approx(expected, rel=1e-5)


def test_sectors_blocs_and_a_sigma_for_each_sector(save):
    lines = save(
        "exporter,good,value,tariff\nFrance,010121,5,0.1\nDEU,020110,7,0.5\nChina,720810,9,0.2\nChina,730110,2,0\nJPN,990000,1,0\n"
    )
    sectors = save("good,sector\n01,food\n02,food\n72,metal\n7301,metal\n", "sectors.csv")
    sigmas = save("sector,sigma\nfood,2\nmetal,0\nunclassified,1\n", "sigmas.csv")
    blocs = save("country,bloc\nFRA,Europe\nGermany,Europe\nCHN,Asia\n", "blocs.csv")
    result = el.aggregate(lines, sigmas, sectors=sectors, blocs=blocs)
    table = result.table.set_index(["sector", "bloc"])
    assert table["value"].to_dict() == {
        ("food", "Europe"): 12,
        ("metal", "Asia"): 11,
        ("unclassified", "JPN"): 1,
    }
    assert table["true_tariff"].tolist() == pytest.approx(
        [(5.5 * 1.1 + 10.5 * 1.5) / 16 - 1, 1.8 / 11, 0]
    )
    assert entry(result.audit, "without a sector")["warning"]
    assert entry(result.audit, "in no bloc")["detail"] == "JPN"
    by_chapter = el.aggregate(lines, {1: 2, 2: 3, 72: 4, 73: 5, 99: 6}, by="chapter").table
    assert by_chapter["sigma"].tolist() == [2, 3, 4, 5, 6]


def test_a_missing_tariff_is_left_out_and_importers_stay_apart(save):
    lines = save("importer,good,value,tariff\nUSA,a,10,0.1\nUSA,b,30,\nCAN,a,10,0.3\nMEX,a,0,0.3\n")
    with pytest.warns(el.DataWarning, match="without a tariff: 60.0% of trade, into USA"):
        result = el.aggregate(lines, 5)
    assert result.table["true_tariff"].tolist() == pytest.approx([0.3, np.nan, 0.1], nan_ok=True)
    assert_balanced(result.audit)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a,1,0.1\nb,1,-1", {}, "row 3, column 'tariff': '-1' is at or below -100%"),
        ("a,-1,0.1", {}, "row 2, column 'value': '-1' is negative"),
        ("a,\uff11,10%\nb,2,10%", {}, "row 2, column 'value'.*not a number"),
        ("a,1,5\nb,1,20", {}, "tariff_pct"),
        ("a,1,0.1\na,2,0.2", {}, "rows 2 and 3: duplicate"),
        ("a,0,0.1", {}, "No line has both"),
        ("a,1,0.1", {"sigma": -2}, "sigma is -2"),
        ("a,1,0.1", {"sigma": None}, "--sigma"),
        ("a,1,0.1", {"sigma": {"b": 2}, "by": "good"}, "no sigma for good a"),
        ("a,1,0.1", {"by": "colour"}, "Cannot group by 'colour'"),
        ("a,1,0.1", {"spending": 1}, "imports alone cost 1.1"),
        ("a,1,0.1", {"blocs": {"FRA": "EU"}}, "no column 'exporter'"),
    ],
)
def test_bad_input_is_refused(save, rows, options, message):
    with pytest.raises(el.InputError, match=message):
        el.aggregate(save(f"good,value,tariff\n{rows}\n"), **{"sigma": 5, **options})


@pytest.mark.real_data
def test_us_imports_by_chapter_and_partner(real, tmp_path):
    source = real / "tariffs" / "us_2024_by_partner.csv.gz"
    done = command(
        "aggregate", source, "--sigma", 5, "--by", "chapter,exporter", "--out", tmp_path / "us.csv"
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "us.csv", dtype={"chapter": "str"}).set_index(
        ["chapter", "exporter"]
    )
    raw = pd.read_csv(source, dtype={"good": "str"})
    own = raw[(raw["exporter"] == "CHINA") & raw["good"].str.startswith("85")]
    assert table["value"].sum() == pytest.approx(raw["value"].sum())
    assert table.loc[("85", "CHN"), "true_tariff"] == pytest.approx(
        1 / ces(own, np.zeros(len(own)), 5)[0] - 1
    )


@pytest.mark.real_data
def test_a_wits_query_is_aggregated_as_downloaded(real):
    result = el.aggregate(real / "tariffs" / "WITS_Tariff_2018_MEX-USA-CAN.xlsx", 5)
    assert result.table["weighted_tariff"].tolist() == pytest.approx(
        [0.03089, 0.03925, 0.03144], abs=5e-6
    )
    assert_balanced(result.audit)


def test_a_column_that_groups_exporters_splits_a_sector():
    lines = random_lines(6).assign(
        region=lambda table: table["exporter"].str.lower(), mixed=list("xy" * 4 + "yx" * 8)
    )
    by_region, by_exporter = (el.aggregate(lines, 5, by=by).table for by in ("region", "exporter"))
    assert by_region["new_value"].tolist() == by_exporter["new_value"].tolist()
    with pytest.warns(el.DataWarning, match="'mixed' splits goods"):
        el.aggregate(lines, 5, by="mixed")


def test_the_eu_stands_for_its_members_among_blocs():
    lines = pd.DataFrame({"exporter": ["FRA", "DEU", "ITA"]}).assign(
        good="a", value=1, tariff=0.1, substitution=3
    )
    table = el.aggregate(lines, blocs={"EU": "north", "ITA": "south"}).table
    assert table[["bloc", "value", "sigma"]].to_numpy().tolist() == [
        ["north", 2, 3],
        ["south", 1, 3],
    ]
