import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, entry

QUERY = (
    "Selected Nomen,Native Nomen,Reporter,Reporter Name,Product,Partner,Tariff Year,DutyType,"
    "Simple Average,Weighted Average,Imports Value in 1000 USD\n"
    "HS,H5,124,Canada,10121,000,2018,MFN,7.5,7,2.5\n"
    "HS,H5,124,Canada,10129,000,2018,MFN,,,4\n"
    "HS,H5,124,Canada,Total,000,2018,MFN,7.5,7,6.5\n"
    "HS,H5,124,Canada,10121,000,2018,AHS,2,1,2.5\n"
)


def bulk(year, reporter=918, rate="      5.10"):
    return f"NomenCode,Reporter_ISO_N,Year,ProductCode,SimpleAverage\nH3,{reporter},{year},010110,{rate}\n"


def test_a_wits_query_is_in_percent_and_thousands_and_an_empty_rate_stays_empty(save):
    tariffs = el.read_tariffs(save(QUERY))
    assert tariffs.fillna(-9).to_numpy().tolist() == [
        ["CAN", 2018, "010121", 2500, 0.075],
        ["CAN", 2018, "010129", 4000, -9],
    ]
    assert_balanced(el.audit(tariffs))


def test_the_duty_type_is_a_choice(save):
    assert el.read_tariffs(save(QUERY), duty_type="ahs")["tariff"].tolist() == [0.02]
    with pytest.raises(el.InputError, match=r"no BND rates.*AHS, MFN"):
        el.read_tariffs(save(QUERY), duty_type="BND")


@pytest.mark.parametrize(
    ("year", "members", "inside", "outside"),
    [
        (1994, 12, "ESP", "AUT"),
        (1995, 15, "AUT", "POL"),
        (2010, 27, "ROU", "HRV"),
        (2020, 28, "GBR", "NOR"),
        (2021, 27, "HRV", "GBR"),
    ],
)
def test_an_eu_schedule_applies_to_its_members_of_that_year(save, year, members, inside, outside):
    tariffs = el.read_tariffs(save(bulk(year)))
    importers = set(tariffs["importer"])
    assert (len(importers), inside in importers, outside in importers) == (members, True, False)
    assert tariffs["tariff"].tolist() == pytest.approx([0.051] * members)
    assert_balanced(el.audit(tariffs))


def test_a_members_own_schedule_wins_and_the_eu_can_be_kept_whole(save):
    files = [save(bulk(2013), "eu.csv"), save(bulk(2013, 191, "9"), "croatia.csv")]
    assert el.read_tariffs(files).query("importer == 'HRV'")["tariff"].tolist() == [0.09]
    assert el.read_tariffs(files, keep_eu=True)["importer"].tolist() == ["EUN", "HRV"]


def test_the_wto_workbook_with_its_stacked_header_and_mixed_levels(tmp_path):
    rows = [
        ["Source: made-up rows", *[""] * 5],
        ["Reporter", "Year", "", "", "MFN Applied Tariff", "Imports from World"],
        ["", "", "HS version", "HS code", "Average of AV Duties", "Value\n000 US$"],
        ["REP", "YEAR", "HS_VERSION", "HS_CODE", "S_AVG", 16],
        *(
            ["Mexico", 2019, "HS12", code, rate, 3]
            for code, rate in [("01", 1), ("0101", 2), ("010121", 10)]
        ),
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "wto.xlsx", header=False, index=False)
    tariffs = el.read_tariffs(tmp_path / "wto.xlsx")
    assert tariffs.to_numpy().tolist() == [["MEX", 2019, "010121", 3000, 0.1]]
    assert entry(tariffs, "revision")["detail"] == "HS2012"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("tariff", ("0.05", "30")),
        ("tariff_pct", ("5", "3000")),
        ("Tariff (%)", ("5", "3000")),
        ("tariff", ("5%", "3000 %")),
    ],
)
def test_rates_in_fractions_or_percent(save, header, cells):
    low, high = cells
    path = save(f"importer,good,{header}\nUSA,010121,{low}\nUSA,010129,{low}\nUSA,240220,{high}\n")
    assert el.read_tariffs(path)["tariff"].tolist() == [0.05, 0.05, 30]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("USA,010121,5\nUSA,010129,0\nUSA,020110,12", "looks like percent.*tariff_pct"),
        ("USA,010121,-1", "at or below -100%"),
        ("USA,010121,free", "'free' is not a number"),
        ("USA,010121,0.1\nUS,10121,0.1", "rows 2 and 3: duplicate"),
        ("EU,010121,0.1", "EU's schedule has no year"),
    ],
)
def test_bad_tariffs_are_refused(save, rows, message):
    with pytest.raises(el.InputError, match=message):
        el.read_tariffs(save(f"importer,good,tariff\n{rows}\n"))


def test_layouts_mix_and_conflicts_are_named(save):
    own = save("importer,year,good,tariff,sector\nUSA,2018,010121,0.1,farm\n", "own.csv")
    assert el.read_tariffs([own, save(QUERY)])["sector"].tolist() == ["", "", "farm"]
    with pytest.raises(el.InputError, match=r"tariff is 0.051 in .*a.csv.*0.09 in .*b.csv"):
        el.read_tariffs([save(bulk(2010, 124), "a.csv"), save(bulk(2010, 124, "9"), "b.csv")])


def plain(**columns):
    return pd.DataFrame(
        {"importer": "USA", "good": ["010121", "020110"], "value": [100, 900], "tariff": [0.1, 0.0]}
        | columns
    )


@pytest.mark.parametrize("name", ["duty_type", "partly_specific", "split", "file"])
def test_a_users_column_is_only_a_label_whatever_its_name(name):
    table = el.restrictiveness(plain(**{name: ["MFN", "FTA"]}), -1, by=name)
    assert table.set_index(name)["imports"].to_dict() == {"FTA": 900, "MFN": 100}


def test_a_world_row_without_a_value_does_not_displace_partners_with_one():
    lines = plain(good="010121", exporter=["World", "CHN"], value=[None, 900])
    assert el.read_tariffs(lines)["exporter"].tolist() == ["CHN"]


def test_a_line_that_its_finer_lines_do_not_account_for_draws_a_warning():
    with pytest.warns(el.DataWarning, match="fall short of the value of 010121"):
        el.read_tariffs(plain(good=["01012110", "010121"]))


def test_percent_is_noticed_in_one_importer_or_after_reading():
    goods = [f"0{number}0110" for number in range(1, 7)]
    fine = pd.DataFrame({"importer": "USA", "good": goods, "tariff": 0.05, "value": 1})
    with pytest.raises(el.InputError, match="looks like percent"):
        el.read_tariffs(
            pd.concat([fine, fine.assign(importer="MEX"), fine.assign(importer="CAN", tariff=5)])
        )
    with pytest.raises(el.InputError, match="looks like percent"):
        el.restrictiveness(el.read_tariffs(fine).assign(tariff=5.0), -1)
    with pytest.warns(el.DataWarning, match="many duties are above 100%: USA"):
        el.read_tariffs(fine.assign(tariff=[0.1, 0.2, 0.3, 0.4, 2.5, 6]))
    with pytest.raises(el.InputError, match="no % sign"):
        el.read_tariffs(plain(tariff=["5%", "1"]))


def test_a_schedule_in_two_revisions_is_not_added_to_itself(save):
    files = [
        save(QUERY, "new.csv"),
        save(QUERY.replace("H5", "H0").replace("1012", "1011"), "old.csv"),
    ]
    with pytest.raises(el.InputError, match=r"HS2017 in new\.csv and HS1992 in old\.csv"):
        el.read_tariffs(files)
    assert el.read_tariffs(files, on_conflict="last")["good"].tolist() == ["010111", "010119"]


def test_headings_are_weighted_by_the_sum_of_their_imports():
    imports = pd.DataFrame(
        {
            "importer": "USA",
            "year": 2019,
            "good": ["010121", "010129", "020110"],
            "value": 5,
            "quantity": 1,
        }
    )
    lines = plain(good=["0101", "0201"], tariff=[0.3, 0.0]).drop(columns="value")
    assert el.restrictiveness(lines, -1, imports=imports)[
        "weighted_tariff"
    ].item() == pytest.approx(0.2)


def test_weights_from_imports_of_a_few_goods_draw_a_warning():
    lines = pd.DataFrame({"importer": "USA", "good": ["010121", "020110", "030110"], "tariff": 0.1})
    imports = lines[:1].assign(year=2019, value=5, quantity=1)
    with pytest.warns(el.DataWarning, match="weights cover 1 good, of 3"):
        el.restrictiveness(lines, -1, imports=imports)
