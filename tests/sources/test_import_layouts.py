import json
import re
import zipfile

import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, cells, entry
from tests.sources.downloads import comtrade

PLUS = comtrade({"primaryValue": 5000, "netWgt": 2000}, {"flowCode": "X"})
LEGACY = (
    "Classification,Year,Period,Trade Flow Code,Trade Flow,Reporter Code,Reporter,Partner Code,"
    "Commodity Code,Qty Unit,Qty,Netweight (kg),Trade Value (US$),Flag\n"
    "H5,2019,2019,1,Import,842,USA,0,10121,Number of items,4,2000,5000,0\n"
    "H5,2019,2019,4,Re-Import,842,USA,0,10121,Number of items,1,1,1,0\n"
)
MACHINE = {"pfCode": "H5", "yr": 2019, "rgCode": 1, "rtCode": 842, "ptCode": 0, "ptCode2": None}
MACHINE |= {
    "cmdCode": "010121",
    "qtCode": 8,
    "TradeQuantity": 2000,
    "NetWeight": None,
    "TradeValue": 5000,
}

# Each says that the USA imported two tonnes of good 010121 for $5,000 in 2019.
LAYOUTS = {
    "Comtrade Plus, Python client": PLUS.to_csv(),
    "Comtrade Plus, website": re.sub(
        r"(?<=True)\n", ",\n", PLUS.to_csv(index=False, lineterminator="\n")
    ),
    "Comtrade Plus, R client": PLUS.rename(
        columns=lambda name: re.sub("([A-Z])", r"_\1", name).lower()
    ).to_csv(),
    "Comtrade Plus, bulk": PLUS.to_csv(sep="\t", index=False),
    "Comtrade Plus, JSON": json.dumps({"count": 2, "data": PLUS.to_dict("records"), "error": ""}),
    "legacy Comtrade": LEGACY,
    "legacy Comtrade, through R": re.sub(r"[ ()$]", ".", LEGACY.split("\n")[0])
    + LEGACY[LEGACY.index("\n") :],
    "legacy Comtrade, machine names": pd.DataFrame([MACHINE]).to_csv(index=False),
    "legacy Comtrade, JSON": json.dumps({"validation": {"status": "Ok"}, "dataset": [MACHINE]}),
    "UNdata": '"Country or Area","Year","Comm. Code","Commodity","Flow","Trade (USD)","Weight (kg)"\n'
    "USA,2019,010121,Horses, live, pure-bred,Import,5000,2000\n",
    "WITS by product": "Reporter,TradeFlow,ProductCode,Year,Partner,Trade Value 1000USD,Quantity,Quantity Unit\n"
    "United States,Import,010121,2019, World,     5.00,2e+003,Kg\n",
    "WITS query": "Nomenclature,ReporterISO3,ProductCode,PartnerISO3,Year,TradeFlowName,"
    "TradeValue in 1000 USD,NetWeight in KGM\nH5,USA,10121,WLD,2019,Gross Imp.,5,2000\n"
    "H5,USA,10121,WLD,2019,Import,4,1900\n",
    "BACI": "t,i,j,k,v,q\n2019,124,842,10121,2,   1.5\n2019,484,842,10121,3,0.5\n",
    "plain": "importer,year,good,value,quantity,unit\nUS,2019,010121,5000,2,tonnes\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_cell(save, layout):
    imports = el.read_imports(save(LAYOUTS[layout]))
    assert imports.to_numpy().tolist() == [["USA", 2019, "010121", 5000, 2.5, "kg"]]
    assert_balanced(el.audit(imports))


def test_all_layouts_at_once_count_the_cell_once(save):
    imports = el.read_imports(
        [save(text, f"{number}.txt") for number, text in enumerate(LAYOUTS.values())]
    )
    assert cells(imports) == {("USA", 2019, "010121"): 5000}
    assert_balanced(el.audit(imports))


BACI = {
    "BACI_HS17_Y2018_V1.csv": "t,i,j,k,v,q\n2018,4,56,10121,6,2\n2018,8,56,10121,4,      NA\n2018,8,58,10121,1,0\n",
    "BACI_HS17_Y2019_V1.csv": "t,i,j,k,v,q\n2019,4,490,260300,7,1\n2019,4,697,260300,2,1\n",
    "country_codes_V1.csv": "country_code,country_name\n4,Afghanistan\n",
    "product_codes_HS17_V1.csv": "code,description\n10121,Horses\n",
    "Readme.txt": "Made-up rows",
}


@pytest.fixture
def baci(save, tmp_path):
    with zipfile.ZipFile(tmp_path / "BACI.zip", "w") as archive:
        for name, text in BACI.items():
            archive.writestr(name, text)
            save(text, f"unpacked/{name}")
    return tmp_path / "BACI.zip", tmp_path / "unpacked"


@pytest.mark.parametrize("chosen", [[0], [1], [0, 1]], ids=["zip", "folder", "both"])
def test_baci_as_downloaded(baci, chosen):
    with pytest.warns(el.DataWarning, match=r"unmatched country codes: 697 \(10.0%\)"):
        imports = el.read_imports([baci[number] for number in chosen])
    assert cells(imports) == {("BEL", 2018, "010121"): 11_000, ("TWN", 2019, "260300"): 7000}
    assert imports["unit_value"].tolist() == [3, 7]
    assert entry(imports, "revision")["detail"] == "HS2017"
    assert_balanced(el.audit(imports))


def test_two_releases_of_baci_conflict_by_name(baci, save):
    revised = save("t,i,j,k,v,q\n2019,4,490,260300,8,1\n", "BACI_HS17_Y2019_V2.csv")
    with pytest.raises(el.InputError, match=r"7,000 in .*Y2019_V1.csv \(row 2\) but 8,000 in .*V2"):
        el.read_imports([baci[1], revised])
    assert (
        cells(el.read_imports([baci[1], revised], on_conflict="last"))["TWN", 2019, "260300"]
        == 8000
    )


COMEXT = {
    "SDMX": "freq,reporter,partner,product,flow,indicators,TIME_PERIOD,OBS_VALUE\n"
    "A,EL:Greece,CN:China,01012100,1:IMPORT,QUANTITY_IN_100KG,2019,3\n"
    "A,EL:Greece,CN:China,01012100,1:IMPORT,VALUE_IN_EUROS,2019,1000\n"
    "A,EL:Greece,US:United States,01012110,1:IMPORT,VALUE_IN_EUROS,2019,500\n"
    "A,EU27_2020,CN:China,01012100,1:IMPORT,VALUE_IN_EUROS,2019,9000\n",
    "bulk": "REPORTER,PARTNER,PRODUCT_NC,FLOW,STAT_PROCEDURE,PERIOD,VALUE_EUR,QUANTITY_KG\n"
    "GR,CN,01012100,1,1,201952,1000,300\nGR,CN,01012100,1,2,201952,500,0\n"
    "GR,CN,TOTAL,1,1,201952,1500,300\nGR,CN,01SSS999,1,1,201952,7,1\n",
}


@pytest.mark.parametrize("layout", COMEXT)
def test_comext_needs_exchange_rates(save, layout):
    path = save(COMEXT[layout])
    with pytest.raises(el.InputError, match=r"in euros.*usd_per_eur"):
        el.read_imports(path)
    with pytest.raises(el.InputError, match="no usd_per_eur for 2019"):
        el.read_imports(path, exchange_rates=save("year,usd_per_eur\n2018,1.2\n", "rates.csv"))
    imports = el.read_imports(
        path, exchange_rates=save("year,usd_per_eur\n2019,1.2\n", "rates.csv")
    )
    assert imports.to_numpy().tolist() == [["GRC", 2019, "010121", 1800, 4, "kg"]]
    assert_balanced(el.audit(imports))


@pytest.mark.parametrize(
    ("labels", "code"),
    [
        ("842|840|842.0|US|usa|United States of America", "USA"),
        ("251|250|France, Monaco", "FRA"),
        ("699|356", "IND"),
        ("579|578", "NOR"),
        ("757|756", "CHE"),
        ("381|380", "ITA"),
        ("490|Other Asia, nes|Chinese Taipei|TAIWAN", "TWN"),
        ("NA|516|Namibia", "NAM"),
        ("Rep. of Korea|Korea, Rep.|KOREA, SOUTH", "KOR"),
        ("Türkiye|TÃ¼rkiye|Turkey", "TUR"),
        ("St. Lucia|Saint Lucia", "LCA"),
        ("736|Fmr Sudan|729", "SDN"),
        ("ROM|Romania", "ROU"),
        ("891|Serbia and Montenegro", "SCG"),
        ("810|USSR (...1990)", "SUN"),
    ],
)
def test_country_codes_and_names(labels, code):
    rows = [
        {"reporterCode": label, "period": 2000 + number}
        for number, label in enumerate(labels.split("|"))
    ]
    assert el.read_imports(comtrade(*rows))["importer"].tolist() == [code] * len(rows)
