"""`download` as a whole: its folder, record and spec."""

import hashlib
import json
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from filelock import FileLock

import elasticities as el
from elasticities.errors import InputError
from elasticities.sources.downloads import concordances, fetching
from tests.helpers import command
from tests.sources.downloads_server import NOT_FOUND, instead
from tests.sources.downloads_world import WHEAT
from tests.sources.fetching.conftest import BACI, PWT, spec_of, visible


def test_two_commands_go_from_nothing_to_a_finished_run(mirror, published, tmp_path):
    done = command(
        "download",
        "baci",
        "wdi",
        "pwt",
        "tariffs",
        "--to",
        "data",
        "--url",
        mirror.url,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) <= 40
    assert done.stdout.replace("\\", "/").endswith("elasticities run data/spec.toml\n")
    run = el.run(tmp_path / "data" / "spec.toml", tmp_path / "run")

    assert (run.fit.settings.form, run.fit.settings.pooling) == ("constant", True)
    assert run.fit.panel.cells["year"].max() == 2021  # Two years past the Penn World Table.
    both = run.fit.elasticities.merge(published.truth, on=["importer", "good"])
    assert (both["elasticity_x"] - both["elasticity_y"]).abs().median() < 0.15
    assert (
        run.descriptions.set_index("good").loc[WHEAT, "description"] == "Simulated: wheat, made up"
    )
    # By hand: the first good's duty is specific, wheat is converted, and Germany has the EU's rates.
    trade = published.imports.query(
        "importer == 'DEU' and year == 2021 and good != @published.goods[0]"
    )
    rates = [published.rate("EUN", good) / 100 for good in trade["good"]]
    assert WHEAT in set(trade["good"])
    germany = run.restrictiveness.set_index("importer").loc["DEU"]
    assert germany["weighted_tariff"] == pytest.approx(
        (trade["value"] * rates).sum() / trade["value"].sum(), rel=1e-5
    )


def test_files_are_as_served_and_recorded(fetch, mirror, published, baci, tmp_path):
    downloads = fetch("baci", "wdi", "pwt")
    assert (tmp_path / BACI).read_bytes() == baci
    assert (tmp_path / PWT).read_bytes() == published.pwt
    assert (tmp_path / "wdi/API_SP.POP.TOTL.zip").read_bytes() == published.wdi("SP.POP.TOTL")
    record = json.loads((tmp_path / "downloads.json").read_text())["files"]
    assert set(record) == set(downloads.files["file"])
    assert record[BACI]["address"] == f"{mirror.url}/DATA_DOWNLOAD/baci/data/BACI_HS92_V202601.zip"
    assert record[BACI]["sha256"] == hashlib.sha256(baci).hexdigest()
    assert "Etalab" in record[BACI]["terms"]
    assert datetime.now(UTC) - datetime.fromisoformat(record[BACI]["date"]) < timedelta(minutes=5)
    assert "concordances" not in spec_of(downloads)["data"]


def test_what_is_there_is_skipped_unless_damaged_or_refreshed(fetch, mirror, published, tmp_path):
    fetch("pwt", "tariffs", importers="KEN")
    mirror.requests.clear()
    assert not fetch("pwt", "tariffs", importers="KEN").files["fetched"].any()
    assert mirror.requests == []
    (tmp_path / PWT).write_bytes(published.pwt.replace(b"KEN", b"NEK"))
    again = fetch("pwt", "tariffs", importers="KEN")
    assert again.files.query("fetched")["file"].tolist() == [PWT]
    assert f"Damaged or changed, and so fetched again: {PWT}." in again.notes
    assert (tmp_path / PWT).read_bytes() == published.pwt
    assert fetch("pwt", "tariffs", importers="KEN", refresh=True).files["fetched"].all()


def test_a_dead_address_has_a_remedy_that_works(fetch, mirror, published, tmp_path):
    target = tmp_path / "baci" / "BACI_HS92_V209901.zip"
    with pytest.raises(InputError, match="404") as caught:
        fetch("baci", versions={"baci": "209901"})
    assert f"{fetching.SOURCES['baci'].page}, save it as {target}" in str(caught.value)
    assert len(mirror.asked()) == 1
    for members in ("209901", "209902"):  # The second is unlike the one on record.
        target.write_bytes(published.baci("92", members))
        files = fetch("baci", versions={"baci": "209901"}).files
        assert files.loc[0, ["address", "fetched"]].tolist() == ["", False]
        assert files.loc[0, "sha256"] == hashlib.sha256(target.read_bytes()).hexdigest()


def test_a_file_saved_by_hand_is_taken_after_a_failed_refresh(fetch, mirror, published, tmp_path):
    fetch("pwt")
    mirror.play("datafile", *[instead(NOT_FOUND, 404)] * 2)
    with pytest.raises(InputError, match=r"save it as.*again without --refresh"):
        fetch("pwt", refresh=True)
    (tmp_path / PWT).write_bytes(newer := published.pwt.replace(b"KEN", b"NEK"))
    again = fetch("pwt")
    assert again.files["sha256"].tolist() == [hashlib.sha256(newer).hexdigest()]
    assert f"Not fetched, but found whole and taken as they are: {PWT}." in again.notes


def test_a_wrong_file_saved_by_hand_is_named(fetch, published, tmp_path):
    (tmp_path / "baci").mkdir()
    (tmp_path / "baci" / "BACI_HS92_V209901.zip").write_bytes(published.baci("17", "209901"))
    with pytest.raises(InputError, match=r"404.*there now is not taken.*BACI's years in HS1992"):
        fetch("baci", versions={"baci": "209901"})


def test_a_failed_source_says_how_to_get_a_spec_without_it(fetch, mirror):
    mirror.play("dataavailability", instead(NOT_FOUND, 404))
    with pytest.raises(InputError, match="For a spec without tariffs, ask again for baci wdi"):
        fetch("baci", "wdi", "tariffs")
    assert "tariffs" not in spec_of(fetch("baci", "wdi"))["data"]


def test_the_spec_grows_with_the_folder_and_spares_the_users_changes(fetch, tmp_path):
    first = fetch("baci")
    assert (first.spec, first.notes) == (None, ["There is no spec yet. A run also needs wdi."])
    assert not spec_of(fetch("wdi"))["countries"]["extend_capital"]
    spec = fetch("pwt").spec
    assert tomllib.loads(spec.read_text())["countries"]["extend_capital"]
    spec.write_text(mine := spec.read_text() + "# mine\n")
    assert fetch("pwt").spec == spec
    later = fetch("tariffs", importers="KEN")
    assert (later.spec.name, spec.read_text()) == ("spec.new.toml", mine)
    assert spec_of(later)["data"]["concordances"] == [
        f"concordances/{concordances.TABLES['HS2017']}"
    ]
    (tmp_path / "tariffs" / "MFN_KEN_2021.sdmx.xml").unlink()
    assert "Left out until downloaded again, as files are gone: tariffs." in fetch("pwt").notes


@pytest.mark.parametrize(
    ("sources", "options", "said"),
    [
        (["bacci"], {}, "'bacci' is no source"),
        ([], {}, "Choose among baci"),
        (["baci"], {"years": 2019}, "applies only to tariffs and comtrade"),
        (["tariffs"], {"years": (2019, 2010)}, "first and the last"),
        (["tariffs"], {"importers": "Atlantis"}, "no country"),
        (["comtrade"], {"goods": "101"}, "leading zero"),
        (["baci"], {"revision": "HS2000"}, "not a revision"),
        (["baci"], {"versions": {"baci": "latest"}}, "no release of BACI"),
        (["pwt"], {"versions": {"pwt": "12"}}, "number that ends the link"),
        (["wdi"], {"versions": {"wdi": "2"}}, "Only baci and pwt"),
        (["wdi"], {"timeout": 0}, "Give seconds"),
        (["wdi", "comtrade"], {}, "COMTRADE_API_KEY is not set"),
    ],
)
def test_bad_input_is_refused_before_any_request(
    sources, options, said, fetch, mirror, tmp_path, monkeypatch
):
    monkeypatch.delenv("COMTRADE_API_KEY")
    with pytest.raises(InputError, match=said):
        fetch(*sources, **options)
    assert (mirror.requests, visible(tmp_path)) == ([], [])


def test_an_address_or_folder_that_cannot_be_used(fetch, mirror, tmp_path):
    for url in (
        mirror.url.removeprefix("http://"),
        mirror.url.replace("//", "//me:secret@"),
        f"{mirror.url}?a",
    ):
        with pytest.raises(InputError, match="must start with http"):
            fetch("pwt", url=url)
    with (
        FileLock(tmp_path / ".downloads.lock"),
        pytest.raises(InputError, match="Another download"),
    ):
        fetch("pwt")
    (tmp_path / "downloads.json").write_text("[1]")
    with pytest.raises(InputError, match="not a record of downloads"):
        fetch("pwt")
    with pytest.raises(InputError, match="cannot be written"):
        el.download("pwt", tmp_path / "downloads.json", url=mirror.url)
    assert mirror.requests == []
