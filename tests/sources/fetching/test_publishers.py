"""Each publisher's own ways and traps."""

import json
import logging

import pandas as pd
import pytest

import elasticities as el
from elasticities.errors import InputError, RunError
from elasticities.sources.downloads import concordances, fetching
from tests.helpers import cells, entry
from tests.sources.downloads_server import (
    KEY,
    KEY_HEADER,
    NOT_FOUND,
    instead,
    serving,
)
from tests.sources.downloads_world import WHEAT, sdmx, zipped
from tests.sources.fetching.conftest import spec_of, visible


def test_versions_can_be_named(fetch, mirror):
    downloads = fetch(
        "baci", "pwt", "wdi", versions={"baci": "V202501", "pwt": "11"}, revision="HS17"
    )
    data = spec_of(downloads)["data"]
    assert data["imports"] == ["baci/BACI_HS17_V202501.zip"]
    assert data["countries"][-1] == "pwt/pwt110.dta"
    assert mirror.asked("datafile/554030")


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (b'\xef\xbb\xbf<?xml version="1.0"?><wb:error><wb:message id="120">The value is not valid</wb:message></wb:error>', "value is not valid"),
        (b'[{"message":[{"id":"175","value":"The indicator was not found"}]}]', "indicator was not found"),
        (b"<html><title>Maintenance</title><script>x</script></html>", r"\(a web page: Maintenance\)"),
        (zipped({"Metadata_Country.csv": "x"}), "without a table of SL.TLF.TOTL.IN"),
    ],
    ids=["xml", "json", "page", "zip"],
)  # fmt: skip
def test_the_world_banks_errors_come_with_status_200(body, said, fetch, mirror, tmp_path):
    mirror.play("SL.TLF", instead(body))
    with pytest.raises(InputError, match=f"{said}.*data.worldbank.org"):
        fetch("wdi")
    assert visible(tmp_path / "wdi") == ["API_NY.GDP.MKTP.CD.zip", "API_NY.GDP.MKTP.KD.zip"]


def test_a_specific_duty_reported_as_zero_is_not_free(save):
    lines = [
        ("100630", 0, 2),
        ("100640", 0, 1),
        ("170490", 13.4, 1),
        ("260111", 0, 0),
        ("260112", 0, ""),
    ]
    tariffs = el.read_tariffs(save(sdmx("404", 2020, lines), "kenya.xml"))
    assert tariffs["tariff"].tolist() == pytest.approx(
        [float("nan")] * 2 + [0.134, 0, float("nan")], nan_ok=True
    )
    assert entry(tariffs, "leaves out some specific duties")["rows"] == 1
    resaved = sdmx("404", 2020, lines).decode("utf-8-sig").encode("utf-16")
    assert el.read_tariffs(save(resaved, "resaved.xml")).equals(tariffs)
    with pytest.raises(InputError, match="cut short"):
        el.read_tariffs(save(sdmx("404", 2020, lines)[:-20], "cut.xml"))


def test_each_importer_gets_its_latest_schedule(fetch, mirror, tmp_path):
    mirror.play("reporter/800", instead(b"NoRecordsFound", 404))
    downloads = fetch("tariffs", importers=["Kenya", "UGA", "DEU", "FRA", "FJI"])
    names = ["MFN_EUN_2021.sdmx.xml", "MFN_KEN_2021.sdmx.xml", "MFN_UGA_2018.sdmx.xml"]
    assert visible(tmp_path / "tariffs") == names
    assert len(mirror.asked("reporter/918")) == 1
    assert "WITS lists UGA 2021, but has no rates there." in downloads.notes
    assert "WITS has no tariffs of FJI." in downloads.notes
    assert {"KEN", "UGA", "DEU"} < set(el.read_tariffs(tmp_path / "tariffs")["importer"])
    earlier = fetch("tariffs", importers="KEN", years=(2010, 2019))
    assert earlier.files["file"].tolist() == ["tariffs/MFN_KEN_2018.sdmx.xml"]
    with pytest.raises(InputError, match="no tariffs of KEN in 2001 to 2001"):
        fetch("tariffs", importers="KEN", years=2001)


def test_serbia_keeps_its_old_unions_number_in_wits(fetch, published, monkeypatch):
    monkeypatch.setattr(published, "schedules", {("891", 2005): "SRB", ("891", 2021): "SRB"})
    assert fetch("tariffs", importers="Serbia").files["file"].tolist() == [
        "tariffs/MFN_SRB_2021.sdmx.xml"
    ]
    assert fetch("tariffs", years=2005).files["file"].tolist() == ["tariffs/MFN_SCG_2005.sdmx.xml"]


def test_serbias_tariffs_are_read_as_its_own_after_the_union(tmp_path):
    for year in (2005, 2006):
        (tmp_path / f"{year}.xml").write_bytes(sdmx("891", year, [("100630", 5, 0)]))
    tariffs = el.read_tariffs(tmp_path / "*.xml")
    assert dict(zip(tariffs["year"], tariffs["importer"], strict=True)) == {
        2005: "SCG",
        2006: "SRB",
    }
    assert entry(tariffs, "tariffs under a former state's code")["rows"] == 1


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (instead(NOT_FOUND, 404), "404"),
        (
            instead(b'<w:error xmlns:w="w"><w:message>Invalid Reporter</w:message></w:error>'),
            "Invalid Reporter",
        ),
        (instead(sdmx("800", 2021, [("010110", 5, 0)])), "not give the schedule of KEN"),
    ],
)
def test_an_error_of_wits_is_not_taken_for_a_lack_of_tariffs(fault, said, fetch, mirror):
    mirror.play("reporter/404", fault)
    with pytest.raises(InputError, match=f"{said}.*data.tariffs"):
        fetch("tariffs", importers=["KEN", "UGA"])


@pytest.mark.parametrize("cap", [100_000, 8, 3])
def test_comtrade_is_counted_and_split_until_whole(cap, fetch, mirror, published, tmp_path):
    mirror.cap = cap
    fetch("comtrade", years=2016, importers=["KEN", "USA", "DEU"])
    truth = cells(published.imports.query("year == 2016 and importer in ['KEN', 'USA', 'DEU']"))
    assert cells(el.read_imports(tmp_path / "comtrade")) == pytest.approx(truth)
    assert (len(visible(tmp_path / "comtrade")) > 1) == (cap < len(truth))


def test_a_count_at_a_cap_is_not_believed(fetch, mirror, published, monkeypatch):
    first = published.comtrade[0]
    rows = [
        first | {"reporterCode": code, "cmdCode": f"{n:06}"}
        for code in (404, 800)
        for n in range(300)
    ]
    monkeypatch.setattr(published, "comtrade", rows)
    mirror.cap, mirror.counts_are_capped = 500, True
    downloads = fetch("comtrade", years=int(first["period"]))
    saved = [
        json.loads((downloads.folder / name).read_text())["data"]
        for name in downloads.files["file"]
    ]
    assert [row for part in saved for row in part] == rows
    assert not mirror.asked("reporterCode=97")  # The EU, whose members report too.


def test_parts_that_fall_short_of_the_count_are_refused(fetch, mirror):
    mirror.cap = 2
    mirror.play("HS.json", instead(b'{"results": [{"id": "010110"}, {"id": "010120"}]}'))
    with pytest.raises(RunError, match="when asked for them in parts"):
        fetch("comtrade", years=2016, importers="DEU")


def test_a_spent_quota_stops_at_once_and_resumes(fetch, mirror, tmp_path):
    mirror.play(
        "period=2016&", instead(b'{"message": "Out of call volume quota"}', 403, Retry_After="7200")
    )
    with pytest.raises(RunError, match=r"quota.*in 120 minutes"):
        fetch("comtrade", "wdi", years=(2015, 2016))
    assert not (tmp_path / "spec.toml").exists()
    mirror.requests.clear()
    assert len(spec_of(fetch("comtrade", "wdi", years=(2015, 2016)))["data"]["imports"]) == 2
    assert not mirror.asked("period=2015&")


def test_a_few_importers_and_goods_from_comtrade_make_a_spec_that_reads(fetch, published):
    downloads = fetch(
        "comtrade", "wdi", importers=["USA", "FRA", "FJI"], goods=["01", "1001"], years=(2013, 2021)
    )
    assert "Comtrade has no imports for 2013, FJI." in downloads.notes
    spec = spec_of(downloads)
    assert spec["model"]["across"] == "goods"
    el.check(downloads.spec)
    files = {
        key: [downloads.folder / name for name in spec["data"][key]]
        for key in ("imports", "concordances")
    }
    imports = el.read_imports(files["imports"], concordances=files["concordances"])
    assert cells(imports) == pytest.approx(
        cells(published.imports.query("importer in ['USA', 'FRA']"))
    )
    wheat = fetch("comtrade", goods=WHEAT, years=2015)
    assert set(el.read_imports(wheat.folder / spec_of(wheat)["data"]["imports"][0])["good"]) == {
        WHEAT
    }


def test_the_key_is_never_written_logged_or_sent_elsewhere(
    fetch, mirror, published, tmp_path, caplog, monkeypatch
):
    with serving(published) as other, caplog.at_level(logging.DEBUG):
        mirror.play("getDa", instead(KEY.encode(), 503))
        mirror.play(
            "HS.json", instead(status=302, Location=f"{other.url}/files/v1/app/reference/HS.json")
        )
        downloads = fetch("comtrade", "pwt", years=2016, goods="01")
        assert [each.headers[KEY_HEADER] for each in other.asked() + mirror.asked("storage")] == [
            None,
            None,
        ]
        monkeypatch.setenv("COMTRADE_API_KEY", f"{KEY}x")
        with pytest.raises(InputError, match=r"401.*\[key\].*COMTRADE_API_KEY") as refused:
            fetch("comtrade", years=2017)
        monkeypatch.setenv("COMTRADE_API_KEY", f"{KEY}\nx")
        with pytest.raises(InputError, match="holds spaces") as malformed:
            fetch("comtrade", years=2017)
    written = [path.read_text("latin-1") for path in tmp_path.rglob("*") if path.is_file()]
    said = [
        caplog.text,
        refused.value,
        malformed.value,
        downloads.summary(),
        *(each.path for each in mirror.asked()),
    ]
    assert "503" in caplog.text
    assert not any(KEY in str(text) for text in written + said)


def test_addresses_as_text_alone():
    assert {name: publisher.address for name, publisher in fetching.PUBLISHERS.items()} == {
        "baci": "https://www.cepii.fr",
        "wdi": "https://api.worldbank.org",
        "pwt": "https://dataverse.nl",
        "tariffs": "https://wits.worldbank.org",
        "comtrade": "https://comtradeapi.un.org",
        "concordances": "https://unstats.un.org",
    }
    fetching.require_private("https://mirror.example")
    with pytest.raises(InputError, match="unencrypted"):
        fetching.require_private("http://mirror.example")


@pytest.mark.real_data
def test_the_publishers_real_files_pass_the_checks(real, fetch, mirror, tmp_path):
    assert all((real / "concordances" / name).exists() for name in concordances.TABLES.values())
    mirror.play("storage", instead((real / "countries" / "pwt1001.dta").read_bytes()))
    mirror.play("MKTP.CD", instead((real / "layouts" / "wdi_gdp_as_downloaded.zip").read_bytes()))
    table = (real / "concordances" / concordances.TABLES["HS2012"]).read_bytes()
    mirror.play("reporter/404", instead(sdmx("404", 2021, [("010121", 5, 0)], "H4")))
    mirror.play("tables", instead(table[: len(table) // 2]), instead(table))
    fetch("pwt", "wdi", "baci", "tariffs", importers="KEN")
    assert (tmp_path / "concordances" / concordances.TABLES["HS2012"]).read_bytes() == table
    assert len(mirror.asked("storage")) == len(mirror.asked("MKTP.CD")) == 1


@pytest.mark.real_data
def test_the_apis_zeros_are_the_bulk_files_gaps(real, save):
    (bulk,) = real.glob("tariffs/*EUN_2019*")
    rows = pd.read_csv(bulk, dtype={"ProductCode": str}, skipinitialspace=True)
    rows["SimpleAverage"] = rows["SimpleAverage"].fillna(0)
    reply = sdmx("918", 2019, rows[["ProductCode", "SimpleAverage", "Nbr_NA_Lines"]].to_numpy())
    ours = el.read_tariffs(save(reply, "eu.xml"), keep_eu=True).set_index("good")["tariff"]
    theirs = el.read_tariffs(bulk, keep_eu=True).set_index("good")["tariff"]
    assert theirs.isna().sum() > 100
    # Where some lines are free and the rest specific, the bulk file says 0, and this reader nothing.
    mixed = rows.query("SimpleAverage == 0 and Nbr_NA_Lines != 0")["ProductCode"]
    assert ours[theirs.isna()].isna().all()
    pd.testing.assert_series_equal(ours.drop(mixed), theirs.drop(mixed))
