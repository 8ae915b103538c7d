import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import elasticities as el
from tests.helpers import assert_balanced, cells, entry
from tests.sources.downloads import comtrade


def total(*rows, **options):
    return el.read_imports(comtrade(*rows), **options)["value"].sum()


BREAKDOWNS = {
    "motCode": (1000, 2100),
    "customsCode": ("C01", "C20"),
    "partner2Code": (124, 484),
    "partnerCode": (124, 899),
    "period": (201901, 201902),
    "cmdCode": ("01012110", "01012190"),
}


@pytest.mark.parametrize("column", BREAKDOWNS)
def test_a_total_is_kept_and_its_parts_are_summed_only_without_it(column):
    parts = [{column: label, "primaryValue": 30} for label in BREAKDOWNS[column]]
    assert total({}, *parts) == 100
    assert total(*parts) == 60


def test_breakdowns_along_two_dimensions_are_not_added_to_each_other():
    by_mode = [{"motCode": mode, "primaryValue": 50} for mode in (1000, 2100)]
    by_procedure = [{"customsCode": code, "primaryValue": 50} for code in ("C01", "C20")]
    crossed = [{**mode, **code, "primaryValue": 25} for mode in by_mode for code in by_procedure]
    assert total(*by_mode, *by_procedure, *crossed) == total(*crossed) == 100


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"flowCode": "X"}, "exports"),
        ({"flowCode": "FM"}, "re-imports"),
        ({"flowCode": "RM"}, "re-imports"),
        ({"cmdCode": "0101"}, "another level"),
        ({"cmdCode": "TOTAL"}, "totals of all goods"),
        ({"cmdCode": "999999"}, "999999"),
        ({"reporterCode": 97}, "groups of countries"),
        ({"reporterCode": 975}, "groups of countries"),
        ({"reporterCode": "Sub-Saharan Africa"}, "groups of countries"),
        ({"reporterCode": 998}, "unmatched"),
        ({"classificationCode": "S3"}, "other than the HS"),
    ],
)
def test_each_removal_is_in_the_audit(change, rule):
    imports = el.read_imports(comtrade({}, change | {"primaryValue": 300}))
    assert cells(imports) == {("USA", 2019, "010121"): 100}
    assert (entry(imports, rule)["rows"], entry(imports, rule)["value_share"]) == (1, 0.75)


@pytest.mark.parametrize(
    ("year", "partners", "expected"),
    [
        (2019, {"EU": 100, "CHN": 7, "DEU": 60}, 107),
        (2015, {"EU28": 100, "GBR": 60}, 100),
        (2005, {"EU": 100, "HRV": 6}, 106),
        (2019, {"EXT_EU27_2020": 900, "CN": 500, "DE": 7}, 907),
        (2019, {"EU27_2020_EXTRA": 900, "EU27_2020_INTRA": 100, "CN": 5}, 1000),
        (2019, {"All countries": 100, "CHN": 60, "USA": 40}, 100),
        (2019, {"South Asia": 100, "IND": 60, "PAK": 40}, 100),
    ],
)
def test_a_partner_is_not_added_to_a_group_that_holds_it(year, partners, expected):
    table = pd.DataFrame(
        {"importer": "FRA", "year": year, "good": "010121", "exporter": list(partners)}
    )
    table = table.assign(value=list(partners.values()), quantity=1, tariff=0.1)
    assert (
        el.read_imports(table)["value"].sum() == el.read_tariffs(table)["value"].sum() == expected
    )


def test_monthly_world_rows_outrank_one_partners_year():
    months = [{"period": 201900 + month, "primaryValue": 20} for month in range(1, 13)]
    assert total({"partnerCode": 124}, *months) == 240


def test_a_world_row_without_a_weight_takes_its_partners_unit_value():
    world, weighed = {"netWgt": None}, {"partnerCode": 124, "primaryValue": 30}
    files = [comtrade(world, weighed), comtrade(world, weighed | {"partnerCode": 484, "netWgt": 5})]
    imports = el.read_imports(files)
    assert imports[["value", "unit_value"]].to_numpy().tolist() == [[100, 4]]
    assert_balanced(el.audit(imports))


def test_a_heading_with_no_six_digit_codes_draws_a_warning():
    with pytest.warns(el.DataWarning, match="no 6-digit code stands for 2510$"):
        total({}, {"cmdCode": "0101"}, {"cmdCode": "2510"})


def test_a_plain_table_with_a_flow_column_keeps_its_imports():
    table = pd.DataFrame(
        {"importer": "USA", "year": 2019, "good": "010121", "flow": ["Import", "Export"]}
    )
    assert el.read_imports(table.assign(value=[5, 7], quantity=1))["value"].tolist() == [5]


@pytest.mark.parametrize(
    ("written", "read"),
    [(["2601.11", "2603", "2601"], ["260111", "260300"]), ([101, 1001], ["0101", "1001"])],
)
def test_codes_after_a_spreadsheet(written, read):
    table = pd.DataFrame(
        {"importer": "USA", "year": 2019, "good": written, "value": 5, "quantity": 1}
    )
    assert el.read_imports(table)["good"].tolist() == read


def test_brackets_that_change_the_country_are_not_ignored():
    with pytest.warns(el.DataWarning, match=r"unmatched.*Sudan \(South\)"):
        assert total({}, {"reporterCode": "Sudan (South)"}) == 100


def test_another_level_uses_its_own_rows_or_sums_finer_ones():
    rows = (
        {"cmdCode": "0101", "primaryValue": 150},
        {},
        {"cmdCode": "020110"},
        {"cmdCode": "020120"},
    )
    imports = el.read_imports(comtrade(*rows), level=4)
    assert cells(imports) == {("USA", 2019, "0101"): 150, ("USA", 2019, "0201"): 200}


def test_a_plain_table_keeps_its_own_goods_and_countries():
    table = pd.DataFrame(
        {"importer": "Utopia", "year": 2019, "good": [311, 3], "value": 5, "quantity": 1}
    )
    with pytest.warns(el.DataWarning, match=r"kept as written: Utopia \(100.0%\)"):
        assert cells(el.read_imports(table)) == {
            ("Utopia", 2019, "3"): 5,
            ("Utopia", 2019, "311"): 5,
        }


def test_overlapping_downloads_are_not_added_twice():
    first, second = (
        comtrade({}, {"period": 2018, "netWgt": 0}),
        comtrade({"period": 2018}, {"period": 2017}),
    )
    imports = el.read_imports([first, second, comtrade({"partnerCode": 124})])
    assert imports[["value", "unit_value"]].to_numpy().tolist() == [[100, 10]] * 3


@pytest.mark.parametrize("revision", ["H5", "H0"])
def test_conflicting_downloads_are_named(save, revision):
    old = save(comtrade({}).to_csv(), "old.csv")
    new = save(comtrade({"primaryValue": 120, "classificationCode": revision}).to_csv(), "new.csv")
    with pytest.raises(
        el.InputError, match=r"good 010121.*(old.csv.*new.csv|new.csv.*old.csv).*on_conflict"
    ):
        el.read_imports([old, new])
    for choice, value in (("first", 100), ("last", 120)):
        with pytest.warns(el.DataWarning, match="old.csv"):
            assert el.read_imports([old, new], on_conflict=choice)["value"].tolist() == [value]


def test_months_are_summed_and_incomplete_years_flagged():
    rows = [{"period": 201800 + month} for month in range(1, 13)] + [{"period": 201901}]
    with pytest.warns(el.DataWarning, match=r"incomplete years: USA 2019 \(1 of 12 months\); 7.7%"):
        assert total(*rows) == 1300
    assert total(*rows, drop_incomplete_years=True) == 1200


def test_a_file_that_ends_at_a_download_cap_draws_a_warning():
    rows = [{"cmdCode": 100000 + number} for number in range(500)]
    with pytest.warns(el.DataWarning, match="exactly 500 rows"):
        total(*rows)
    assert not el.audit(el.read_imports(comtrade(*rows[1:])))["warning"].any()


def test_a_unit_value_uses_only_flows_with_a_quantity():
    imports = el.read_imports(comtrade({"partnerCode": 124}, {"partnerCode": 484, "netWgt": 0}))
    assert imports[["value", "unit_value"]].to_numpy().tolist() == [[200, 10]]


def test_a_series_never_mixes_units():
    def counted(year, good, unit):
        return {"period": year, "cmdCode": good, "netWgt": None, "qty": 2, "qtyUnitCode": unit}

    rows = [{}, counted(2018, "010121", 5)]
    rows += [counted(2017, "020110", 5), counted(2018, "020110", 11), counted(2019, "020110", 7)]
    imports = el.read_imports(comtrade(*rows)).sort_values(["good", "year"])
    np.testing.assert_equal(imports["unit_value"].to_numpy(), [np.nan, 10, 50, 100 / 24, np.nan])
    assert imports["unit"].dropna().tolist() == ["kg", "items", "items"]
    assert entry(imports, "another unit")["rows"] == 2


def test_a_plain_flow_in_two_units_is_one_cell_and_is_not_added_to_its_copy():
    parts = pd.DataFrame({"importer": "USA", "year": 2019, "good": "010121", "value": [60, 40]})
    parts = parts.assign(quantity=[3, 1], unit=["kg", "items"])
    assert el.read_imports(parts)[["value", "unit_value"]].to_numpy().tolist() == [[100, 20]]
    assert el.read_imports([parts, comtrade({"classificationCode": ""})])["value"].sum() == 100


def test_estimated_weights_can_be_left_out():
    download = comtrade({"period": 2018}, {"isNetWgtEstimated": True, "qty": 10})
    assert el.read_imports(download)["unit_value"].tolist() == [10, 10]
    imports = el.read_imports(download, drop_estimated_weights=True)
    assert imports["unit_value"].isna().tolist() == [False, True]
    assert imports["value"].sum() == 200


def test_unit_values_far_from_the_median_can_be_left_out():
    weights = [10, 11, 9, 1000, 0.1]
    download = comtrade(
        *({"period": 2010 + n, "netWgt": weight} for n, weight in enumerate(weights))
    )
    imports = el.read_imports(download, max_unit_value_ratio=10)
    assert imports["unit_value"].isna().tolist() == [False, False, False, True, True]


CHOICES = {
    "reporterCode": [842, 251, 97, 998],
    "period": [2018, 2019, 201901],
    "flowCode": ["M", "M", "M", "X", "FM"],
    "cmdCode": ["010121", "010129", "0101", "01012110", "999999"],
    "classificationCode": ["H5", "H5", "H0"],
    "netWgt": [0, 10],
    "partnerCode": [0, 97, 276],
    "motCode": [0, 1000],
    "customsCode": ["C00", "C01"],
}
rows = st.fixed_dictionaries(
    {name: st.sampled_from(labels) for name, labels in CHOICES.items()}
    | {"primaryValue": st.integers(0, 10**9)}
)


@given(st.lists(st.lists(rows, min_size=1, max_size=25), min_size=1, max_size=3), st.booleans())
def test_input_value_equals_kept_value_plus_the_audits_removals(files, convert):
    downloads = [comtrade({"reporterCode": 124}), *(comtrade(*file) for file in files)]
    weights = pd.DataFrame(
        {"H5": ["010121", "010121"], "H0": ["010111", "010129"], "weight": [0.3, 0.7]}
    )
    imports = el.read_imports(
        downloads, on_conflict="first", concordances=weights if convert else None
    )
    audit = el.audit(imports)
    removed = audit.loc[audit["action"] == "removed", "value"].sum()
    given_value = sum(download["primaryValue"].sum() for download in downloads)
    assert imports["value"].sum() + removed == pytest.approx(given_value, rel=1e-12)
    assert_balanced(audit)
