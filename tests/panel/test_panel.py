import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, entry

YEARS = [2000, 2001, 2002, 2003]


@pytest.fixture
def imports():
    return pd.DataFrame(
        {"importer": "USA", "year": YEARS, "good": "010121"}
        | {"value": [1e6, 3e6, 10.0, 2e6], "unit_value": [2.0, 4.0, 5.0, 16.0]}
    )


@pytest.fixture
def countries():
    return pd.DataFrame(
        {"country": "USA", "year": YEARS, "gdp": 1e7, "deflator": [1.0, 1.0, 1.5, 2.0]}
        | {"labor": 10.0, "land": 5.0, "capital": 40.0}
    )


def test_a_panel_worked_by_hand(imports, countries):
    panel = el.build_panel(imports, countries)
    # Real prices are 2, 4 and 8. 2002 is too small, so 2003 has no previous share.
    expected = {
        "share": [-0.1, -0.3, -0.2],
        "price": [-np.log(2) / 1.1, 0, np.log(2) / 1.2],
        "capital_ratio": np.log(4),
        "land_ratio": np.log(0.5),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(panel.cells[name], values, atol=1e-15)
    assert entry(panel.audit, "below min_value")["value"] == 10


def test_the_price_is_relative_to_the_tornqvist_index_of_other_goods(world, panel):
    """Build ln p_-n from the deflator identity, as the paper does, one series at a time."""
    data = world.imports.merge(world.countries.rename(columns={"country": "importer"}))
    expected = []
    for _, rows in data.groupby(["good", "importer"]):
        rows = rows.set_index("year")
        share = -rows["value"] / rows["gdp"]
        s_bar = (share + share.rename(lambda year: year + 1).reindex(rows.index).fillna(share)) / 2
        own, deflator = np.log(rows["value"] / rows["quantity"]), np.log(rows["deflator"])
        own -= (own - deflator).mean()
        expected += list(own - (deflator - s_bar * own) / (1 - s_bar))
    np.testing.assert_allclose(panel.cells["price"], expected, atol=1e-13)


def test_capital_on_a_steady_path_grows_with_investment(imports, countries):
    investment = 100 * 1.04 ** np.arange(4)
    countries = countries.drop(columns="capital").assign(investment=investment)
    countries.loc[1, "investment"] = np.nan
    panel = el.build_panel(imports, countries, depreciation=0.1)
    np.testing.assert_allclose(panel.countries["capital"], investment / 0.14)
    assert entry(panel.audit, "gaps in investment")["rows"] == 1


def test_falling_investment_starts_from_no_growth(imports, countries):
    countries = countries.drop(columns="capital").assign(investment=[60.0, 30, 20, 10])
    stock = el.build_panel(imports, countries).countries["capital"]
    np.testing.assert_allclose(stock, [1000, 1000, 970, 931.8])


def test_the_audit_runs_from_the_files_to_the_sample(imports, countries):
    read = el.read_imports(
        pd.concat([imports, imports.assign(importer="CAN"), imports.assign(importer="EU")])
    )
    with pytest.warns(el.DataWarning, match=r"without country data.*CAN"):
        panel = el.build_panel(read[read["year"] > 2000], countries, years=(2000, 2002))
    audit = panel.audit[panel.audit["table"] == "imports"]
    assert_balanced(audit)
    assert entry(audit, "changes made after reading")["value"] == 2e6
    assert entry(audit, "kept")["value"] == panel.cells["value"].sum() == 3e6


def test_a_table_edited_after_reading_is_checked_again(imports, countries):
    read = el.read_imports(imports)
    with pytest.raises(el.InputError, match="duplicate"):
        el.build_panel(pd.concat([read, read]), countries)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table.assign(country="CAN"), {}, "do not overlap.*USA.*CAN"),
        (lambda table: table.assign(year=table["year"] + 10), {}, "2000-2003.*2010-2013"),
        (lambda table: table.drop(columns="land"), {}, "no land.*AG.LND.AGRI.K2"),
        (lambda table: table.assign(gdp=10.0), {}, "not in thousands or millions"),
        (lambda table: table, {"min_value": 1e9}, "Nothing is left.*min_value"),
        (lambda table: table, {"years": (1990, 1995)}, "cover 2000-2003"),
    ],
)
def test_unusable_input_names_its_cause(imports, countries, change, options, message):
    with pytest.raises(el.InputError, match=message):
        el.build_panel(imports, change(countries), **options)
