"""Files written where, and as, a person expects: whole, inert in a spreadsheet, and never over an input."""

import csv
import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import elasticities as el
from elasticities.files.folders import write_folder
from elasticities.files.writing import write_table
from tests.helpers import COMMAND, command, entry
from tests.sources.downloads import comtrade

TARIFFS = "importer,good,value,tariff\nCAN,010121,100,0.1\nCAN,020110,50,0.2\n"
LABELS = ["=1+1", "+SUM(A1)", "-2+3", "@home", "'=quoted", "it's", "-1", "plain"]


@pytest.mark.parametrize("dtype", ["str", "category"])
def test_labels_are_no_formulas_and_read_back_the_same(tmp_path, dtype):
    goods = [f"0101{number:02}" for number in range(len(LABELS))]
    table = pd.DataFrame(
        {
            "importer": "CAN",
            "good": goods,
            "tariff": -0.1,
            "=sector": pd.Series(LABELS, dtype=dtype),
        }
    )
    write_table(table, path := tmp_path / "table.csv")
    with path.open(newline="") as stream:
        header, *rows = csv.reader(stream)
    assert [header[3], *(row[3] for row in rows)] == [
        "'=sector",
        "'=1+1",
        "'+SUM(A1)",
        "'-2+3",
        "'@home",
        "''=quoted",
        "it's",
        "-1",
        "plain",
    ]
    assert {row[2] for row in rows} == {"-0.1"}
    assert el.read_tariffs(path)["=sector"].tolist() == LABELS


def test_an_input_is_guarded_under_any_of_its_names(save, tmp_path):
    os.link(source := save(TARIFFS), other_name := tmp_path / "other.csv")
    done = command("tri", source, "--elasticities", -1, "--out", other_name)
    assert (done.returncode, source.read_text()) == (2, TARIFFS)
    assert "already an input" in done.stderr


def test_a_tilde_in_an_output_is_the_home_folder(save, tmp_path):
    (home := tmp_path / "home").mkdir()
    environment = os.environ | {"HOME": str(home), "USERPROFILE": str(home)}
    command(
        "tri",
        save(TARIFFS),
        "--elasticities",
        -1,
        "--out",
        "~/x.csv",
        cwd=tmp_path,
        env=environment,
    )
    assert (home / "x.csv").exists()
    assert not (tmp_path / "~").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_is_named_for_a_workbook_too(save, tmp_path):
    import resource

    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))  # noqa: E731
    done = command(
        "tri", save(TARIFFS), "--elasticities", -1, "--out", tmp_path / "t.xlsx", preexec_fn=limit
    )
    assert done.returncode == 2
    assert "The disk is full" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_globs_in_options_are_left_to_us_on_windows(monkeypatch):
    from elasticities.cli import app

    given = {}
    monkeypatch.setattr(app, "app", lambda **options: given.update(options))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    app.main()
    assert given["windows_expand_args"] is False


@pytest.mark.parametrize("held", ["a.csv", "b.csv", "model.json"])
def test_a_table_that_is_open_elsewhere_leaves_all_the_old_results(tmp_path, monkeypatch, held):
    def write(number):
        write_folder(
            tmp_path,
            "model",
            dict.fromkeys(["a.csv", "b.csv"], pd.DataFrame({"x": [number]})),
            {"x": number},
            [],
        )

    write(1)
    before, move = {path: path.read_bytes() for path in tmp_path.iterdir()}, Path.replace

    def as_on_windows(source, target):
        if tmp_path / held in (source, target):
            raise PermissionError(errno.EACCES, "Permission denied", str(tmp_path / held))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(el.InputError, match=f"{held} cannot be written.*Close it"):
        write(2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_sigterm_leaves_no_scratch_files(save, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    rows = "".join(f"2019,{4 + 4 * (n % 3)},842,{100000 + n // 3},1,1\n" for n in range(300_000))
    process = subprocess.Popen(
        [*COMMAND, "clean", save("t,i,j,k,v,q\n" + rows)], env=os.environ | {"TMPDIR": str(scratch)}
    )
    while not any(scratch.glob("elasticities-*")):
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.05)
    process.terminate()
    assert process.wait(60) == 143
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("page", ["mac_roman", "cp1252"])
def test_mac_roman_is_told_from_windows_western(save, page):
    names = {
        "Côte d\N{RIGHT SINGLE QUOTATION MARK}Ivoire": "CIV",
        "Curaçao": "CUW",
        "Türkiye": "TUR",
    }
    text = "importer,good,tariff\n" + "".join(f"{name},010121,0.1\n" for name in names)
    assert el.read_tariffs(save(text.encode(page)))["importer"].tolist() == list(names.values())


def test_an_oversize_file_is_refused_from_its_size_alone(save, monkeypatch):
    path = save(b"<stata_dta>", "big.dta")
    os.truncate(path, 3 * 2**30)
    monkeypatch.setattr("elasticities.files.paths.Source.head", lambda *_: b"<stata_dta>")
    monkeypatch.setattr(
        "elasticities.files.paths.Source.blocks", lambda *_: pytest.fail("It was read.")
    )
    with pytest.raises(el.InputError, match="more than 2 GiB"):
        el.read_tariffs(path)


def test_a_header_below_too_many_titles_is_named_as_such(save):
    with pytest.raises(el.InputError, match="header below 59 rows of titles, the limit"):
        el.read_tariffs(save("A title\n" * 60 + TARIFFS))
    assert len(el.read_tariffs(save("A title\n" * 59 + TARIFFS))) == 2


def test_a_backslash_that_is_a_valid_escape_gets_the_hint(save):
    with pytest.raises(el.InputError, match="single quotes or forward slashes"):
        el.check(save('[data]\nimports = "downloads\\baci"\ncountries = "c.csv"\n', "spec.toml"))


def test_an_unrelated_file_among_concordances_is_passed_over(save):
    other = save("good,industry\n010121,111\n", "tables/isic.csv")
    with pytest.raises(el.InputError, match=r"isic.csv is in no known layout"):
        el.read_imports(comtrade({}), concordances=other.parent)
    save("H5,H4\n010121,010110\n", "tables/hs.csv")
    imports = el.read_imports(comtrade({}), concordances=other.parent)
    assert imports["good"].tolist() == ["010110"]
    assert entry(imports, "passed over")["detail"] == "isic.csv"
