"""Goods are named from whatever file in hand has their descriptions."""

import zipfile

import pandas as pd
import pytest

import elasticities as el
from elasticities.runs.descriptions import in_hand

GOODS = pd.Index(["010110", "100199"])
PRODUCTS = 'code,description\n010110,"Horses: live, pure-bred"\n100199,Wheat\n'
FLOWS = "t,i,j,k,v,q\n2019,156,404,010110,1.0,1.0\n"


@pytest.mark.parametrize("zipped", [True, False])
def test_bacis_list_of_products_is_found(tmp_path, zipped):
    files = {"BACI_HS92_Y2019_V202401b.csv": FLOWS, "product_codes_HS92_V202401b.csv": PRODUCTS}
    if zipped:
        with zipfile.ZipFile(given := tmp_path / "download.zip", "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
    else:
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        given = tmp_path / "BACI_HS92_Y2019_V202401b.csv"
    assert in_hand([given], GOODS).to_dict() == {
        "010110": "Horses: live, pure-bred",
        "100199": "Wheat",
    }


@pytest.mark.parametrize("header", ["cmdCode,cmdDesc", "Product,Product Name", "good,description"])
def test_a_column_of_descriptions_is_found(save, header):
    files = [
        save(FLOWS, "flows.csv"),
        save(f"{header},year\n10110,010110 --  - Horses,1\n10110,Horses,2\n"),
    ]
    assert in_hand(files, GOODS).to_dict() == {"010110": "Horses"}


def test_a_run_names_its_goods_from_its_tariffs(spec, world, tmp_path):
    named = world.tariffs.assign(description="Good " + world.tariffs["good"])
    named.to_csv(spec.parent / "tariffs.csv", index=False)
    texts = el.load_run(el.run(spec, tmp_path / "run").folder).descriptions
    assert texts["description"].tolist() == ("Good " + texts["good"]).tolist()
