"""Made-up files in the shapes that publishers deliver, each with its right result."""

import warnings
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, cells, command, entry
from tests.sources.downloads import comtrade

CASES = Path(__file__).parent / "cases"
EUROS = {"exchange_rates": "rates.csv"}
CENSUS = {
    "exporter": "CTY_NAME",
    "good": "I_COMMODITY",
    "value": "CON_VAL_YR",
    "quantity": "CON_QY1_YR",
    "unit": "UNIT_QY1",
}


@pytest.fixture
def case(monkeypatch):
    return lambda number: monkeypatch.chdir(next(CASES.glob(f"{number:02}-*")))


def rates(tariffs):
    return tariffs.drop(columns="value", errors="ignore").to_numpy().tolist()


RIGHT_CELLS = [
    (3, ["as_reported.csv", "converted.csv"], {}, ["KEN 2018 090111 1000 2 kg", "KEN 2018 690721 5000 0.5 kg"]),
    (3, ["converted.csv", "as_reported.csv"], {}, ["KEN 2018 090111 1000 2 kg", "KEN 2018 690721 5000 0.5 kg"]),
    (4, "japan.csv", {}, ["JPN 2021 020130 4000 8 kg", "JPN 2021 870323 8000 20 kg"]),
    (5, "wits.csv", {}, ["CHL 2019 100590 500000 nan nan"]),
    (5, "comext_uk.csv", EUROS, ["AUT 2019 100590 5000 0.5 kg"]),
    (5, "comext_areas.csv", EUROS, ["AUT 2019 100590 5000 0.5 kg"]),
    (7, "wits.xlsx", {}, ["PRT 2019 401110 900000 5 kg", "PRT 2020 401110 600000 nan nan"]),
    (8, "monthly.dta", {}, ["CHL 2019 870323 1200 10 unstated"]),
    (9, "1000001_0A1B2C3D-4.ZIP", {}, ["CHL 2019 100590 512500 nan nan"]),
    (10, "monthly.csv", {}, ["KEN 2017 100199 1200 0.25 kg"]),
    (10, "even_halves.csv", {}, ["KEN 2017 100199 1200 0.25 kg"]),
    (11, "comext_linear_2_0.csv", EUROS, ["AUT 2022 100590 5000 0.5 kg"]),
    (12, "wits.csv", {}, ["PRT 2021 100590 1000000 0.25 kg"]),
    (12, "wits_no_world.csv", {}, ["PRT 2021 100590 1000000 0.25 kg"]),
    (13, "legacy.csv", {}, ["KEN 2019 100199 1200 0.25 kg"]),
    (13, "two_weights.csv", {}, ["KEN 2019 100199 1000 0.25 kg"]),
    (14, "imports", {}, ["KEN 2018 100199 900 0.225 kg", "KEN 2019 100199 1000 0.25 kg"]),
    (15, "wits.csv", {"columns": {"good": "HS6"}}, ["CHL 2019 100590 512500 0.25 unstated"]),
    (15, "wits.csv", {"columns": {"good": "HS6", "importer": "ReporterISO3", "value": "TradeValue in 1000 USD"}}, ["CHL 2019 100590 512500 0.25 unstated"]),
    (16, "wits.csv", {}, ["CHL 2019 100590 512500 nan nan"]),
    (18, "comext.csv", EUROS, ["AUT 2019 100590 12500 0.5 kg"]),
    (19, "differ.csv", {}, ["KEN 2021 100199 1000 0.25 kg"]),
    (19, "alike.csv", {}, ["KEN 2021 100199 1000 0.25 kg"]),
    (21, "wits.csv", {}, ["CHL 2010 100590 500000 0.25 kg", "SDN 2010 100590 300000 0.3 kg", "TCA 2010 100590 2000 0.5 kg"]),
    (22, "census.csv", {"columns": CENSUS}, ["USA 2023 090111 1000 5 kg"]),
]  # fmt: skip


def worded(imports):
    return ["{} {} {} {:.10g} {:.10g} {}".format(*row) for row in imports.to_numpy()]


@pytest.mark.parametrize(("number", "files", "options", "expected"), RIGHT_CELLS)
def test_the_right_cells(case, number, files, options, expected):
    case(number)
    imports, flows = el.read_imports(files, **options), el.read_flows(files, **options)
    assert worded(imports) == expected
    assert flows.groupby(["importer", "year", "good"])["value"].sum().to_dict() == pytest.approx(
        cells(imports)
    )
    assert_balanced(el.audit(imports))
    assert_balanced(el.audit(flows))


@pytest.mark.parametrize(
    ("number", "name"),
    [(10, "monthly.csv"), (12, "wits_no_world.csv"), (19, "alike.csv"), (19, "differ.csv")],
)
def test_a_download_given_twice_is_counted_once(case, save, number, name):
    case(number)
    again = save(Path(name).read_bytes())
    assert worded(el.read_imports([name, again])) == worded(el.read_imports(name))


def test_another_nomenclature_is_refused_by_name(case):
    case(1)
    for name in ("ISIC", "SITC"):
        with pytest.raises(el.InputError, match=f"{name}.*HS code"):
            el.read_tariffs(f"tariffs_{name.lower()}.csv")
    with pytest.raises(el.InputError, match=r"ISIC.*HS code"):
        el.read_imports("imports_isic.csv", level=4)
    with pytest.raises(el.InputError, match=r"other than the HS \(GP\)"):
        el.read_imports(pd.read_csv("imports_isic.csv").assign(Nomenclature="GP"), level=4)


def test_preferences_are_not_taken_for_mfn_rates(case):
    case(2)
    preferences = "JobID-1002_Pref_H5_PER_2019.CSV"
    with pytest.raises(el.InputError, match=r"no MFN rates.*it has: PRF"):
        el.read_tariffs(preferences, duty_type="MFN")
    for_chile = [["PER", 2019, "CHL", "040221", 0], ["PER", 2019, "CHL", "870323", 0.02]]
    assert (
        rates(el.read_tariffs(preferences))
        == rates(el.read_tariffs("*.CSV", duty_type="PRF"))
        == for_chile
    )
    assert rates(el.read_tariffs("*.CSV")) == [
        ["PER", 2019, "040221", 0.09],
        ["PER", 2019, "870323", 0.06],
    ]
    flows = {"importer": "PER", "exporter": ["CHL", "JPN"], "good": "870323", "value": 1}
    assert el.read_trade(flows, "*.CSV", duty_type="PRF")["tariff"].tolist() == [0.02, 0.06]


def test_the_audit_says_which_revision_is_kept(case):
    case(3)
    removal = entry(el.read_imports("*.csv"), "trade given twice")
    assert (removal["detail"], removal["value"]) == ("KEN 2018 (HS2017 kept)", 6000)


def test_two_revisions_that_disagree_under_other_codes_conflict():
    reported = comtrade({}, {"cmdCode": "690721"})
    converted = comtrade({}, {"cmdCode": "690890", "primaryValue": 70}).assign(
        classificationCode="H4"
    )
    with pytest.raises(
        el.InputError, match=r"USA in 2019, chapter 69 is 100 in HS2017.*70 in HS2012.*on_conflict"
    ):
        el.read_imports([reported, converted])
    assert el.read_imports([reported, converted], on_conflict="last")["value"].tolist() == [100, 70]


def goods(codes):
    table = {"importer": "JPN", "year": 2021, "good": codes, "value": 1, "quantity": 1}
    return el.read_imports(table)["good"].tolist()


def test_codes_of_odd_length(case):
    case(4)
    assert el.read_tariffs("japan_tariffs.csv")["good"].tolist() == [
        "020130010",
        "020130020",
        "870323000",
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error", el.DataWarning)
        assert goods([901110025, 8703230000]) == ["090111", "870323"]
        assert goods([20130010, 870323000]) == ["020130", "870323"]
        assert goods([1012100, 87032319]) == ["010121", "870323"]
        assert goods(["87032319001", "02013000001"]) == ["020130", "870323"]
    with pytest.warns(
        el.DataWarning, match="whether lines have 9 digits or 10.*put a 0 after each"
    ):
        assert goods([901110025]) == ["090111"]
    assert goods([9011100250]) == ["901110"]


@pytest.mark.parametrize(("partners", "value", "warning"), [
    ({"PER": 300, "BOL": 200, "MYGROUP": 500}, 500, "equal the sum of those that are: MYGROUP"),
    ({"PER": 300, "BOL": 200, "MYGROUP": 400}, 900, r"no known country, summed: 44.4% of trade: MYGROUP"),
    ({"OECD": 300, "Asia": 200}, 500, "groups of partners, summed: Asia, OECD"),
])  # fmt: skip
def test_no_unknown_partner_is_summed_silently(partners, value, warning):
    table = {
        "importer": "CHL",
        "year": 2019,
        "good": "100590",
        "exporter": list(partners),
        "value": list(partners.values()),
        "quantity": 1,
    }
    with pytest.warns(el.DataWarning, match=warning):
        assert el.read_imports(table)["value"].tolist() == [value]


def test_a_rounded_penn_world_table_draws_a_warning(case):
    case(6)
    with pytest.warns(
        el.DataWarning, match=r"rounded to whole numbers.*pl_gdpo, emp, pop.*Stata or Excel"
    ):
        el.read_countries("pwt_rounded.csv")
    full = el.read_countries("pwt_full.csv")
    assert full["gdp"][0] == pytest.approx(248e9)
    assert not el.audit(full)["warning"].any()


def test_statas_labels_and_months(case, tmp_path):
    case(8)
    assert el.read_imports("labelled.dta").set_index("good")["value"].to_dict() == {
        "010121": 1000,
        "870323": 8000,
    }
    with pytest.warns(el.DataWarning, match=r"CHL 2019 \(3 of 12 months\)"):
        el.read_imports("three_months.dta")
    encoded = pd.DataFrame(
        {
            "importer": ["Chile", "Peru"],
            "year": 2019,
            "good": ["010121", "870323"],
            "value": 5,
            "quantity": 1,
        }
    )
    encoded.astype({"importer": "category", "good": "category"}).to_stata(tmp_path / "encoded.dta")
    assert cells(el.read_imports(tmp_path / "encoded.dta")) == {
        ("CHL", 2019, "010121"): 5,
        ("PER", 2019, "870323"): 5,
    }
    same_label = {"good": {10121: "Other", 870323: "Other"}}
    encoded.astype({"good": int}).to_stata(tmp_path / "other.dta", value_labels=same_label)
    assert el.read_imports(tmp_path / "other.dta")["good"].tolist() == ["010121", "870323"]


@pytest.mark.parametrize(("number", "source"), [(9, "1000002_5E6F7A8B-9.ZIP"), (14, "download")])
def test_a_wits_bulk_download_zipped_or_unpacked(case, number, source):
    case(number)
    expected = [
        ["PER", year, good, rate]
        for year in (2018, 2019)
        for good, rate in (("040221", 0.09), ("870323", 0.06))
    ]
    assert rates(el.read_tariffs(source)) == expected


def test_archives_nested_without_end_are_refused(save):
    path = save("importer,year,good,value,quantity\nUSA,2019,010121,1,1\n")
    for depth in range(4):
        inner, path = path, path.with_name(f"{depth}.zip")
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(inner, inner.name)
    with pytest.raises(el.InputError, match="Unpack the outer one"):
        el.read_imports(path)
    assert len(el.read_imports(inner)) == 1


def test_a_folder_is_no_spec(case):
    case(14)
    with pytest.raises(el.InputError, match=r"imports is a folder. Give the spec"):
        el.check("imports")


def test_two_columns_of_one_name_may_not_disagree():
    download = comtrade({})
    doubled = pd.concat([download, download[["primaryValue"]] + 1], axis="columns")
    with pytest.raises(el.InputError, match=r"another column of that name. Remove or rename"):
        el.read_imports(doubled)


def test_the_advice_for_a_renamed_column_works(case, tmp_path):
    case(15)
    refused = command("clean", "wits.csv")
    assert refused.returncode == 2
    assert "--column good=HEADER" in refused.stderr
    assert (
        command(
            "clean", "wits.csv", "--column", "good=HS6", "--out", tmp_path / "cells.csv"
        ).returncode
        == 0
    )
    assert pd.read_csv(tmp_path / "cells.csv")["value"].tolist() == [512_500]


def test_gross_imports_outrank_imports_by_code_too(case):
    case(16)
    rows = pd.read_csv("wits.csv")
    gross = rows.head(1).assign(TradeFlowCode=1, **{"TradeValue in 1000 USD": 600})
    assert el.read_imports(pd.concat([rows, gross]))["value"].tolist() == [600_000]


def test_labels_in_place_of_codes_are_refused(case):
    case(17)
    with pytest.raises(el.InputError, match=r"'product'.*holds labels.*with codes, or with both"):
        el.read_imports("comext_linear.csv", **EUROS)


def test_without_the_world_one_pair_of_eu_totals_is_summed(case):
    case(18)
    rows = pd.read_csv("comext.csv").query("partner != 'WORLD'")
    assert worded(el.read_imports(rows, **EUROS)) == ["AUT 2019 100590 12500 0.5 kg"]


def test_the_notes_in_wdis_bulk_zip_are_passed_over(case):
    case(20)
    countries = el.read_countries("WDI_CSV.zip")[["year", "gdp", "deflator"]]
    assert countries.to_numpy().ravel().tolist() == pytest.approx(
        [2018, 200e9, 1, 2019, 220e9, 1.1]
    )
