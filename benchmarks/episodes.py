"""Two real changes in tariffs, as tables for `backtest`: python -m benchmarks.episodes DATA OUT."""

import sys
from pathlib import Path

import pandas as pd

import elasticities as el
from benchmarks.substitution import japan

CANDIDATES = [1.5, 3, 5, 7]


def china(data: Path) -> pd.DataFrame:
    """US imports from China, Mexico and Vietnam, 2015-2021. Only China's rates change."""
    names = {
        "ref_year": "year",
        "partner_iso": "exporter",
        "cmd_code": "good",
        "primary_value": "value",
    }

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(data / "episodes" / name, dtype={"cmd_code": str}).rename(columns=names)

    war, trade = (
        read("us_trade_war_2017_2021.csv.gz"),
        read("us_imports_hs6_chn_mex_vnm_2015_2025.csv.gz"),
    )
    rates = war.groupby(["good", "year"])[["base_tariff_pct", "china_added_tariff_pct"]].first()
    # Every origin gets a row in each year of a good that has a rate, so that stopped flows count.
    rows = rates.reset_index().merge(war[["exporter"]].drop_duplicates(), how="cross")
    rows = rows.merge(war[list(names.values())], how="left").fillna({"value": 0.0})
    added = rows["china_added_tariff_pct"].round(9) * (rows["exporter"] == "CHN")
    rows["tariff"] = (rows["base_tariff_pct"] + added) / 100
    # The earlier years are in HS 2012, so they count only for the codes that did not change.
    earlier = trade[(trade["year"] < 2017) & trade["good"].isin(rows["good"])]
    return pd.concat([earlier, rows])[[*names.values(), "tariff"]].assign(importer="USA")


def large_goods(flows: pd.DataFrame) -> pd.DataFrame:
    """Keep the goods with over $1m from China and $0.1m from the others in 2017."""
    base = flows[flows["year"] == 2017]
    sums = base.groupby(["good", base["exporter"] == "CHN"])["value"].sum().unstack()
    return flows[flows["good"].isin(sums.index[(sums[True] > 1e6) & (sums[False] > 1e5)])]


def against_the_rest(flows: pd.DataFrame) -> pd.DataFrame:
    """Add up Mexico and Vietnam, so that a small flow from either does not count as a large one."""
    rows = flows.assign(exporter=flows["exporter"].where(flows["exporter"] == "CHN", "Others"))
    keys = ["importer", "exporter", "good", "year"]
    return rows.groupby(keys, as_index=False).agg({"value": "sum", "tariff": "first"})


def wine(data: Path) -> pd.DataFrame:
    """US imports of wine from 12 origins and the World, 2014-2021, at the rates collected."""
    months = pd.read_csv(data / "episodes" / "us_wine_imports_duty_monthly.csv.gz")
    months = months.assign(exporter=months["Country"], year=months["month"].str[:4].astype(int))
    sums = months[months["year"] >= 2014].groupby(["exporter", "year"]).sum(numeric_only=True)
    value = sums["Customs Value"]
    rows = pd.DataFrame({"value": value, "tariff": sums["Calculated Duties"] / value})
    return rows.reset_index().assign(importer="USA", good="2204")


def main(data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    goods = large_goods(china(data))
    cases = {
        "china": (goods, 2017),
        "china_against_the_rest": (against_the_rest(goods), 2017),
        "wine": (wine(data), 2018),
    }
    by_good = el.estimate_substitution(japan(data)).table
    own = by_good.assign(substitution=by_good["own_substitution"]).dropna(subset="substitution")
    candidates = {str(number): number for number in CANDIDATES} | {
        "Japan's median": by_good["substitution"].median(),
        "Japan's, pooled": by_good,
        "Japan's, unpooled": own,
        "chapters of 2019": el.backtest(goods, 2017, year=2019),
    }
    for name, (flows, base) in cases.items():
        flows.to_csv(out / f"{name}.csv", index=False)
        for method in ("logs", "poisson"):
            result = el.backtest(flows, base, candidates, out / f"{name}_{method}", method=method)
            print(f"\n{name}, by {method}\n\n{result.summary()}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
