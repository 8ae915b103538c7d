import pandas as pd
import pytest

import elasticities as el
from tests.helpers import entry

SERIES = {
    "NY.GDP.MKTP.CD": 300,
    "NY.GDP.MKTP.KD": 200,
    "SL.TLF.TOTL.IN": 7,
    "NE.GDI.FTOT.KD": 40,
    "NY.GDP.DEFL.ZS": 999,
}
WDI = (
    '"Data Source","World Development Indicators",\n\n"Last Updated Date","2020-01-01",\n\n'
    '"Country Name","Country Code","Indicator Name","Indicator Code","2018","2019",\n'
    + "".join(
        f'"x","{country}","y","{code}","","{figure}",\n'
        for code, figure in SERIES.items()
        for country in ("NAM", "SSF")
    )
)
DATABANK = (
    "Country Name,Country Code,Series Name,Series Code,2018 [YR2018],2019 [YR2019]\n"
    + "".join(f"x,NAM,y,{code},..,{figure}\n" for code, figure in SERIES.items())
    + ",,,,,\nData from database: World Development Indicators,,,,,\nLast Updated: 01/01/2020,,,,,\n"
)
BY_SERIES = (
    f"Country Name,Country Code,Time,Time Code,{','.join(f'y [{code}]' for code in SERIES)}\n"
    f"x,NAM,2019,YR2019,{','.join(map(str, SERIES.values()))}\n"
)
PWT = pd.DataFrame(
    {"countrycode": ["NAM", "TWN"], "country": "x", "year": 2019}
    | {"rnna": 9.0, "emp": 2.0, "cgdpo": 8.0, "pl_gdpo": 0.5, "rgdpna": 16.0}
)


@pytest.mark.parametrize(
    "content", [WDI, DATABANK, BY_SERIES], ids=["download", "DataBank", "by series"]
)
def test_wdi_gives_a_dollar_deflator_and_no_regions(save, content):
    assert el.read_countries(save(content)).to_dict("records") == [
        {"country": "NAM", "year": 2019, "gdp": 300, "deflator": 1.5, "labor": 7, "investment": 40}
    ]


@pytest.mark.parametrize("name", ["pwt.dta", "pwt.xlsx"])
def test_the_penn_world_table_as_stata_or_excel(tmp_path, name):
    if name.endswith("dta"):
        PWT.to_stata(tmp_path / name, write_index=False)
    else:
        with pd.ExcelWriter(tmp_path / name) as workbook:
            pd.DataFrame({"Variable name": ["rnna"]}).to_excel(workbook, sheet_name="Legend")
            PWT.to_excel(workbook, sheet_name="Data", index=False)
    first = el.read_countries(tmp_path / name).to_dict("records")[0]
    assert first == {
        "country": "NAM",
        "year": 2019,
        "gdp": 4e6,
        "deflator": 0.25,
        "labor": 2e6,
        "capital": 9e6,
    }


def test_each_variable_comes_from_one_source_for_all_countries(save):
    countries = el.read_countries([PWT, save(WDI)])
    assert countries[["gdp", "labor", "capital"]].fillna(-1).to_numpy().tolist() == [
        [300, 7, 9e6],
        [-1, -1, 9e6],
    ]
    assert "labor from wdi; capital from pwt" in entry(countries, "source of each")["detail"]


def test_another_source_can_be_preferred(save):
    countries = el.read_countries([PWT, save(WDI)], prefer={"labor": "pwt", "capital": "wdi"})
    assert countries["labor"].tolist() == [2e6, 2e6]
    assert "capital" not in countries
    with pytest.raises(el.InputError, match="'pwt' is preferred for land"):
        el.read_countries([PWT, save(WDI)], prefer={"land": "pwt"})


def test_two_vintages_of_an_indicator_conflict_by_name(save):
    files = [save(WDI, "old.csv"), save(DATABANK.replace("300", "310"), "new.csv")]
    with pytest.raises(el.InputError, match=r"gdp, country NAM, year 2019.*old.csv.*new.csv"):
        el.read_countries(files)
    assert el.read_countries(files, on_conflict="last")["gdp"].tolist() == [310]


def test_a_file_of_other_indicators_is_refused(save):
    with pytest.raises(el.InputError, match=r"No country data.*NY.GDP.MKTP.CD"):
        el.read_countries(save("Country Code,Indicator Code,2019\nNAM,NY.GDP.DEFL.ZS,5\n"))
