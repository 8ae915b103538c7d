import numpy as np
import pytest

import elasticities as el
from elasticities.panel.capital import carried_forward
from tests.helpers import entry


@pytest.fixture
def countries(world):
    """Stocks that obey the inventory equation, beside investment in other prices."""
    table = world.countries.sort_values(["country", "year"]).copy()
    table["investment"] = np.random.default_rng(0).uniform(5, 15, len(table))
    for _, rows in table.groupby("country"):
        stock = 200.0
        for row, invested in rows["investment"].items():
            table.loc[row, "capital"] = stock = 0.94 * stock + 1.7 * invested
    return table


def cut_short(countries, years=3):
    return countries.assign(
        capital=countries["capital"].where(countries["year"] <= countries["year"].max() - years)
    )


def test_following_the_warning_restores_the_true_stock(world, countries):
    with pytest.warns(el.DataWarning, match=r"capital ends in \d+.*extend_capital"):
        el.build_panel(world.imports, cut_short(countries))
    panel = el.build_panel(world.imports, cut_short(countries), extend_capital=True)
    assert panel.countries["capital"].tolist() == pytest.approx(countries["capital"].tolist())
    assert entry(panel.audit, "carried forward")["rows"] == 3 * countries["country"].nunique()


def test_a_country_without_investment_is_named_and_not_guessed(world, countries):
    first = countries["country"].iloc[0]
    thin = cut_short(countries).assign(
        investment=countries["investment"].mask(countries["country"] == first)
    )
    panel = el.build_panel(world.imports, thin, extend_capital=True)
    assert panel.countries["capital"].isna().sum() == 3
    assert entry(panel.audit, "carried forward")["detail"].endswith(f"known for {first}")
    with pytest.raises(el.InputError, match=r"NE.GDI.FTOT.KD"):
        el.build_panel(world.imports, thin.drop(columns="investment"), extend_capital=True)


@pytest.mark.real_data
def test_it_predicts_the_penn_world_tables_own_last_five_years(real):
    countries = el.read_countries(real / "countries")
    errors = {"carried": [], "held": []}
    for _, rows in countries.groupby("country"):
        rows = rows.set_index("year").reindex(range(2000, 2020))
        later = carried_forward(rows["capital"].loc[:2014], rows["investment"], 0.06)
        if 2019 in later:
            errors["carried"].append(np.log(later[2019] / rows["capital"][2019]))
            errors["held"].append(np.log(rows["capital"][2014] / rows["capital"][2019]))
    carried, held = (np.median(np.abs(each)) for each in errors.values())
    assert len(errors["held"]) > 100
    assert carried < held / 4


def test_the_option_is_not_advised_where_investment_ends_too(world, countries):
    short = cut_short(countries)
    short["investment"] = short["investment"].where(short["year"] < 2018)
    with pytest.warns(el.DataWarning, match="investment in 2017, so capital cannot") as caught:
        el.build_panel(world.imports, short, extend_capital=True)
    assert "extend_capital" not in str(caught[0].message)
