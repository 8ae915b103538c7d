"""Every real download against values worked out with plain pandas, apart from the readers."""

import csv
import zipfile

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, cells, entry

pytestmark = pytest.mark.real_data

GROUPS = ["EUR", "R4 "]
RENAMED = {"S19": "TWN", "ZA1": "ZAF", "PUS": "UMI"}


def raw(path, **options):
    return pd.read_csv(path, encoding="latin-1", keep_default_na=False, na_values=[""], **options)


def sheet(path, **options):
    return pd.read_excel(path, engine="calamine", **options)


def summed(frame, importer, year, good, value):
    goods = frame[good].astype(str).str.zfill(6)
    return frame.groupby([frame[importer].replace(RENAMED), year, goods])[value].sum().to_dict()


def read(path, **options):
    imports = el.read_imports(path, **options)
    assert_balanced(el.audit(imports))
    return imports


@pytest.mark.parametrize(
    "codes", ["imports/baci/country_codes_V202401b.csv", "layouts/baci_country_codes_V202102.csv"]
)
def test_bacis_code_lists_are_not_imports_and_agree_with_the_built_in_codes(real, codes):
    with pytest.raises(el.InputError, match="no known layout"):
        el.read_imports(real / codes)
    listed = raw(real / codes).rename(columns={"iso_3digit_alpha": "country_iso3"})
    listed = listed[~listed["country_iso3"].isin(["N/A", "R20"])]
    flows = pd.DataFrame(
        {
            "t": 2000,
            "i": 4,
            "j": listed["country_code"],
            "k": listed["country_code"] + 100000,
            "v": 1,
        }
    )
    ours = read(flows).sort_values("good")["importer"].tolist()
    assert ours == listed.sort_values("country_code")["country_iso3"].replace(RENAMED).tolist()


def test_baci(real):
    flows = raw(real / "imports/baci/BACI_HS92_minerals.csv.gz")
    codes = raw(real / "imports/baci/country_codes_V202401b.csv").set_index("country_code")
    flows["importer"] = flows["j"].map(codes["country_iso3"]).replace(RENAMED)
    flows["weighed"] = flows["v"].where(flows["q"] > 0)
    expected = flows.groupby(["importer", "t", "k"])[["v", "q", "weighed"]].sum(min_count=1)
    imports = read(real / "imports/baci")
    np.testing.assert_allclose(imports["value"], 1000 * expected["v"], rtol=1e-12)
    np.testing.assert_allclose(
        imports["unit_value"], expected["weighed"] / expected["q"], rtol=1e-12
    )


def test_cement(real):
    path = real / "imports/comtrade/cement.csv.gz"
    rows = raw(path).query("`Trade Flow` == 'M'")
    is_total = (
        (rows["2nd Partner Code"] == 0)
        & (rows["Customs"] == "All CPCs")
        & (rows["Mode of Transport Code"] == 0)
    )
    totals = summed(rows[is_total], "Reporter ISO", "Year", "Commodity Code", "Trade Value (US$)")
    ours = cells(read(path))
    assert len(totals) == 3665
    assert {key: ours[key] for key in totals} == totals
    assert ours["USA", 2019, "252310"] == 123_030_717
    # Two more cells have breakdowns and no total.
    assert sorted(value for key, value in ours.items() if key not in totals) == [
        135 + 13_244,
        93_569,
    ]


@pytest.fixture(scope="module")
def battery(real):
    files = sorted(real.glob("imports/comtrade/battery*"))
    rows = pd.concat([raw(path).rename(columns={"netWeight": "netWgt"}) for path in files])
    return files, rows.query("partnerCode == 0 and aggrLevel == 6 and reporterISO not in @GROUPS")


def test_battery_materials(battery):
    files, rows = battery
    with pytest.warns(el.DataWarning, match="mixed HS revisions"):
        imports = read(files)
    assert cells(imports) == pytest.approx(
        summed(rows, "reporterISO", "period", "cmdCode", "primaryValue")
    )
    weighed = rows.query("netWgt > 0 and primaryValue > 0").eval("price = primaryValue / netWgt")
    prices = imports.set_index(["importer", "year", "good"])["unit_value"].to_dict()
    expected = summed(weighed, "reporterISO", "period", "cmdCode", "price")
    assert {key: prices[key] for key in expected} == pytest.approx(expected)


def test_conversion_to_hs1992_conserves_each_importers_trade(real, battery):
    files, rows = battery
    imports = read(files, concordances=real / "concordances/*HS*1992*")
    expected = rows.groupby([rows["reporterISO"].replace(RENAMED), "period"])["primaryValue"].sum()
    np.testing.assert_allclose(
        imports.groupby(["importer", "year"])["value"].sum(), expected, rtol=1e-12
    )
    assert "850760" not in set(imports["good"])  # lithium-ion batteries, new in 2012


@pytest.mark.parametrize(
    ("name", "revision", "title", "skip"),
    [
        ("HS1996 to HS1992*", 1996, "Conversion Table", 2),
        ("HS2002 to HS1992*", 2002, "Conversion Table", 2),
        ("HS 2007 to HS 1992*", 2007, "Conversion Tables", 2),
        ("HS 2012 to HS 1992*", 2012, "Conversion HS 2012-HS 1992", 7),
        ("HS2017toHS1992*", 2017, "Conversion HS17-HS92", 1),
        ("HS2022toHS1992*", 2022, "HS2022-HS1992 Conversions", 1),
    ],
)
def test_each_un_table_sends_every_code_where_its_conversion_sheet_says(
    real, name, revision, title, skip
):
    (path,) = (real / "concordances").glob(name)
    pairs = sheet(path, sheet_name=title, header=None, dtype=str).iloc[skip:, -2:].dropna()
    pairs = pairs.set_axis(["good", "new"], axis=1).drop_duplicates().query("good != '999999'")
    pairs["value"] = np.arange(1.0, len(pairs) + 1)
    given = pairs.assign(importer="USA", year=2019, quantity=1)
    imports = read(given, concordances=path, source_revision=revision)
    assert len(pairs) > 5000
    assert (
        imports.set_index("good")["value"].to_dict()
        == pairs.groupby("new")["value"].sum().to_dict()
    )


def test_the_growth_labs_weights(real):
    path = real / "concordances/conversion_weights_H5_to_H4.csv.gz"
    weights = raw(path).query("weight > 0 and H5 != 999999")
    given = pd.DataFrame(
        {"importer": "USA", "year": 2019, "good": weights["H5"].unique(), "value": 1, "quantity": 1}
    )
    imports = read(given, concordances=path, source_revision="H5")
    np.testing.assert_allclose(imports["value"], weights.groupby("H4")["weight"].sum(), rtol=1e-12)


@pytest.mark.parametrize(
    "name", ["*BEC*", "*H0_to_S2*", "*H0_to_I2*", "*H0_to_I3*", "harmonized*", "rauch*"]
)
def test_tables_to_other_classifications_are_refused_as_such(real, name):
    with pytest.raises(el.InputError, match="not a table between two HS revisions"):
        el.read_imports(
            real / "layouts/comtrade_legacy_annual.csv", concordances=real / "concordances" / name
        )


def test_legacy_comtrade(real):
    annual = raw(real / "layouts/comtrade_legacy_annual.csv").fillna({"Reporter ISO": "TWN"})
    expected = summed(
        annual.query("`Trade Flow` == 'Import'"),
        "Reporter ISO",
        "Year",
        "Commodity Code",
        "Trade Value (US$)",
    )
    assert cells(read(real / "layouts/comtrade_legacy_annual.csv")) == expected

    monthly = raw(real / "layouts/comtrade_legacy_monthly.csv").query(
        "`Trade Flow` == 'Imports' and Partner == 'World'"
    )
    with pytest.warns(el.DataWarning, match=r"BEL 2016 \(2 of 12 months\)"):
        imports = read(real / "layouts/comtrade_legacy_monthly.csv")
    assert cells(imports) == {("BEL", 2016, "300220"): monthly["Trade Value (US$)"].sum()}

    old = raw(real / "layouts/comtrade_old_dbquery.csv", dtype={"Commodity Code": str})
    old = old[(old["Trade Flow Code"] == 1) & (old["Commodity Code"].str.len() == 6)].assign(
        importer="IND"
    )
    assert cells(read(real / "layouts/comtrade_old_dbquery.csv")) == summed(
        old, "importer", "Year", "Commodity Code", "Value"
    )


def test_comtrade_plus(real):
    assert cells(read(real / "layouts/comtrade_plus_bulk.tsv")) == {
        ("BGR", 2023, "560122"): 1298.531
    }
    assert cells(read(real / "layouts/comtrade_plus_comtradeapicall.csv")) == {
        ("NLD", 2022, "285390"): 29863960.002
    }
    website = real / "layouts/comtrade_plus_web_download_annual.csv"
    with pytest.raises(el.InputError, match=r"another level.*--level"):
        el.read_imports(website)
    with website.open(encoding="latin-1") as stream:
        world = [row for row in csv.DictReader(stream) if row["partnerCode"] == "0"]
    expected = {("THA", int(row["period"]), "8542"): float(row["primaryValue"]) for row in world}
    assert cells(read(website, level=4)) == expected


def test_undata_with_its_unquoted_commas(real):
    path = real / "layouts/kaggle_undata_commodity_trade.csv"
    rows = [
        line.split(",") for line in path.read_text().splitlines() if not line.startswith("EU-28")
    ]
    values = [float(row[-5]) for row in rows if row[-6] == "Import"]
    assert sorted(read(path)["value"]) == sorted(values)


def test_comext(real):
    path = real / "layouts/comext_sdmx_ds045409.csv"
    with pytest.raises(el.InputError, match="in euros"):
        el.read_imports(path)
    rows = (
        raw(path)
        .pivot(index=["TIME_PERIOD", "partner"], columns="indicators", values="OBS_VALUE")
        .dropna(subset="VALUE_IN_EUROS")
    )
    rows["weighed"] = rows["VALUE_IN_EUROS"].where(rows["QUANTITY_IN_100KG"] > 0)
    years = rows.groupby(lambda key: key[0][:4]).sum()
    imports = read(
        path, exchange_rates=pd.DataFrame({"year": [2023, 2024, 2025], "usd_per_eur": 2})
    )
    np.testing.assert_allclose(imports["value"], 2 * years["VALUE_IN_EUROS"])
    np.testing.assert_allclose(
        imports["unit_value"], 2 * years["weighed"] / years["QUANTITY_IN_100KG"] / 100
    )


@pytest.mark.parametrize("name", ["wits_by_hs6product.xlsx", "wits_by_hs6product_resaved.csv"])
def test_the_wits_samples_hold_exports_only(real, name):
    with pytest.raises(el.InputError, match=r"removed: exports \(59 rows\)"):
        el.read_imports(real / "layouts" / name)


def test_a_wits_sample_reads_once_its_flow_is_relabelled(real, save):
    text = (
        (real / "layouts/wits_by_hs6product_resaved.csv")
        .read_text("utf-8")
        .replace(";Export;", ";Import;")
    )
    imports = read(save(text)).set_index("importer")
    assert len(imports) == text.count(";Import;") - text.count("European Union;")
    assert imports.loc["USA", "unit_value"] == pytest.approx(178_485_350 / 5.10816e6)


def indicator(source, **options):
    wide = pd.read_csv(source, **options).set_index("Country Code").filter(regex=r"^\d{4}")
    return wide.rename(columns=lambda name: int(name[:4])).stack().dropna()


def assert_matches(countries, name, expected):
    ours = countries.set_index(["country", "year"])[name].dropna()
    assert ours.index.get_level_values("country").nunique() > 170
    assert "WLD" not in ours.index
    np.testing.assert_allclose(ours, expected.reindex(ours.index), rtol=1e-12)


def test_wdi_and_the_penn_world_table(real):
    def wdi(code):
        return indicator(next(real.glob(f"countries/API_{code}_*")), skiprows=4)

    countries = el.read_countries(real / "countries")
    codes = {"gdp": "NY.GDP.MKTP.CD", "labor": "SL.TLF.TOTL.IN", "land": "AG.LND.AGRI.K2"}
    for name, code in (
        codes | {"investment": "NE.GDI.FTOT.KD", "population": "SP.POP.TOTL"}
    ).items():
        assert_matches(countries, name, wdi(code))
    assert_matches(countries, "deflator", wdi("NY.GDP.MKTP.CD") / wdi("NY.GDP.MKTP.KD"))
    pwt = pd.read_stata(real / "countries/pwt1001.dta").set_index(["countrycode", "year"])
    assert_matches(countries, "capital", 1e6 * pwt["rnna"].astype(float))
    assert "NY.GDP.DEFL.ZS" in entry(countries, "does not use")["detail"]


def test_wdi_as_a_zip_and_as_a_databank_export(real):
    path = real / "layouts/wdi_gdp_as_downloaded.zip"
    with zipfile.ZipFile(path) as archive:
        member = next(name for name in archive.namelist() if name.startswith("API"))
        assert_matches(el.read_countries(path), "gdp", indicator(archive.open(member), skiprows=4))
    path = real / "layouts/wdi_databank_export.csv.gz"
    others = np.flatnonzero(pd.read_csv(path)["Series Code"] != "NY.GDP.MKTP.CD") + 1
    assert_matches(el.read_countries(path), "gdp", indicator(path, skiprows=others, na_values=".."))


@pytest.mark.parametrize(("year", "members"), [(1995, 15), (2010, 27), (2019, 28)])
def test_trains_bulk(real, year, members):
    (path,) = real.glob(f"tariffs/JobID-*_{year}.CSV.gz")
    rows = pd.read_csv(path, skipinitialspace=True).sort_values("ProductCode")
    tariffs = el.read_tariffs(path)
    assert tariffs["importer"].nunique() == members
    assert rows["SimpleAverage"].isna().any()
    np.testing.assert_allclose(
        tariffs.query("importer == 'DEU'")["tariff"], rows["SimpleAverage"] / 100
    )


def test_the_wto_workbook(real):
    path = real / "tariffs/Tariff_Download_System_2019.xlsx"
    rows = sheet(path, header=4).query("HS_LEVEL == 6").sort_values(["REP", "HS_CODE"])
    np.testing.assert_allclose(el.read_tariffs(path)["tariff"], rows["S_AVG"] / 100)


def test_the_wits_query_with_equal_elasticities(real):
    table = el.restrictiveness(real / "tariffs/WITS_Tariff_2018_*", -1).set_index("importer")
    in_percent = (100 * table[["weighted_tariff", "tri"]]).round(3).to_numpy().tolist()
    assert in_percent == [[3.089, 9.234], [3.925, 9.151], [3.144, 40.289]]
    usa = table.loc["USA"]
    assert (usa["dominant_good"], round(usa["dominant_share"], 2), round(usa["coverage"], 2)) == (
        "240220",
        0.98,
        0.91,
    )


def test_us_tariffs_by_partner(real):
    path = real / "tariffs/us_2024_by_partner.csv.gz"
    table = el.restrictiveness(path, -1, by="exporter").set_index("exporter")
    rows = raw(path).eval("duty = value * tariff").groupby("exporter")[["value", "duty"]].sum()
    assert table.index.str.fullmatch("[A-Z]{3}").all()
    np.testing.assert_allclose(
        np.sort(table["weighted_tariff"]), np.sort(rows["duty"] / rows["value"])
    )
    assert table.loc["KOR", "imports"] == rows.loc["KOREA, SOUTH", "value"]
