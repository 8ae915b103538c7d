import os
import re
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import elasticities as el
from elasticities.cli.app import app
from tests.helpers import COMMAND, command, tables_of

LINES = "importer,good,value,tariff,elasticity,sector\nUSA,010121,100,0.4,-3,=1+1\nUSA,020110,300,0,-1,=1+1\n"


def test_version_and_help():
    assert command("--version").stdout == f"elasticities {el.__version__}\n"
    listed = re.findall(r"^  (\w+)  ", command("--help").stdout, flags=re.MULTILINE)
    assert listed == [
        command.name or command.callback.__name__ for command in app.registered_commands
    ]
    assert listed[0] == "demo"


def test_the_package_and_its_command_line_import_nothing_heavy():
    code = "import sys, elasticities.cli.app; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_every_public_name_is_documented():
    assert all(getattr(el, name).__doc__ for name in el.__all__)


def test_the_demo_says_that_it_is_simulated_and_finds_the_truth(tmp_path):
    for _ in range(2):
        result = command("demo", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert "These data are simulated" in result.stdout
    assert "beside the simulated truth" in result.stdout
    assert "\x1b" not in result.stderr
    run = el.load_run(tmp_path / "runs" / "demo")
    assert run.elasticities["elasticity"].corr(run.truth["elasticity"]) > 0.95


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_bars_with_the_time_remaining(tmp_path):
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [*COMMAND, "demo"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=environment,
    ):
        os.close(terminal)
        shown = b""
        with os.fdopen(screen, "rb", buffering=0) as stream, suppress(OSError):
            while chunk := stream.read(4096):
                shown += chunk
    assert re.search(r"Estimating.*━.*%.*remaining", shown.decode())


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "xlsx", "dta"])
def test_tri_writes_the_format_of_the_extension(save, tmp_path, suffix):
    out = tmp_path / f"out.{suffix}"
    result = command("tri", save(LINES), "--by", "chapter,sector", "--out", out)
    assert "40.00%" in result.stdout
    if suffix == "xlsx":
        header, *rows = CalamineWorkbook.from_path(out).get_sheet_by_index(0).to_python()
        table = pd.DataFrame(rows, columns=header)
    elif suffix.endswith("sv"):
        table = pd.read_csv(out, sep={"csv": ",", "tsv": "\t"}[suffix], dtype={"chapter": "str"})
    else:
        table = pd.read_parquet(out) if suffix == "parquet" else pd.read_stata(out)
    label = "'" * suffix.endswith("sv") + "=1+1"  # So that a spreadsheet takes it for text.
    assert table[["chapter", "sector"]].to_numpy().tolist() == [["01", label], ["02", label]]
    assert table["dwl"].tolist() == pytest.approx([24, 0])


def test_tri_takes_a_run_folder_a_table_or_a_number(world, tmp_path):
    spec = el.write_world(world, tmp_path / "inputs")
    run = el.run(spec, tmp_path / "run")

    def tri(source):
        command(
            "tri",
            spec.parent / "tariffs.csv",
            "--elasticities",
            source,
            "--out",
            tmp_path / "tri.csv",
        )
        return pd.read_csv(tmp_path / "tri.csv")

    assert tri(run.folder)["dwl_per_capita"].tolist() == pytest.approx(
        run.restrictiveness["dwl_per_capita"]
    )
    assert tri(run.folder / "elasticities.csv")["tri"].tolist() == pytest.approx(
        run.restrictiveness["tri"]
    )
    assert set(tri(-2)["weighted_elasticity"].round(9)) == {-2}


def test_tri_converts_the_imports_along_with_the_tariffs(save):
    tariffs = save("importer,year,good,tariff,revision\nDEU,2019,870380,0.1,H5\n", "tariffs.csv")
    imports = save("t,i,j,k,v,q\n2019,4,276,870380,9,1\n", "BACI_HS17.csv")
    table = save("H5,H0\n870380,870390\n", "table.csv")
    result = command(
        "tri", tariffs, "--elasticities", -1, "--imports", imports, "--concordance", table
    )
    assert re.search(r"DEU +2019( +10.00%){4} +100%", result.stdout)


def test_clean_writes_a_plain_table_that_cleans_to_itself(save, tmp_path):
    baci = save("t,i,j,k,v,q\n2019,4,842,10121,0.002,1\n2019,4,124,10121,3,\n")
    result = command("clean", baci, "--out", tmp_path / "a.csv", "--audit", tmp_path / "audit.csv")
    assert "2 cells" in result.stdout
    expected = "importer,year,good,value,unit_value,unit\nCAN,2019,010121,3000,,\nUSA,2019,010121,2,0.002,kg\n"
    assert (tmp_path / "a.csv").read_text() == expected
    command("clean", tmp_path / "a.csv", "--out", tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text() == expected
    assert pd.read_csv(tmp_path / "audit.csv")["rule"].iloc[-1] == "kept"


def test_init_then_check(world, tmp_path):
    assert command("init").stdout == el.init()
    command("init", "spec.toml", cwd=tmp_path)
    assert "No file matches" in command("check", "spec.toml", cwd=tmp_path).stderr
    shown = command("check", el.write_world(world, tmp_path / "inputs")).stdout
    assert "imports.csv (plain imports table)" in shown
    assert "8 of 8 goods" in shown


def test_an_output_never_replaces_an_input(save):
    path = save(LINES)
    result = command("tri", path, "--out", path)
    assert (result.returncode, path.read_text()) == (2, LINES)


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("spec.toml", lambda text: text.replace("imports.csv", "absent.csv"), "No file matches"),
        ("spec.toml", lambda text: text + "colour = 1", "unknown key 'data.colour'"),
        (
            "spec.toml",
            lambda text: text + "[sample]\nmin_importers = 99",
            "Nothing is left to estimate",
        ),
        ("imports.csv", lambda text: text.replace("value", "worth", 1), "no column 'value'"),
        (
            "imports.csv",
            lambda text: text + "XAA,1999,010110,lots,1,kg\n",
            "'lots' is not a number",
        ),
        ("imports.csv", lambda text: text + text.splitlines()[1], "duplicate rows"),
        ("countries.csv", lambda text: text.replace("\nX", "\nY"), "do not overlap"),
        ("tariffs.csv", lambda text: text + "XAA,2019,990110,5,-2\n", "below -100%"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_earlier_results_alone(
    world, tmp_path, name, edit, message
):
    spec, folder = el.write_world(world, tmp_path / "inputs"), tmp_path / "run"
    el.run(spec, folder)
    before = tables_of(folder), (folder / "run.json").read_bytes()
    (spec.parent / name).write_text(edit((spec.parent / name).read_text()))
    result = command("run", spec, "--out", folder, "--quiet")
    assert result.returncode == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", result.stderr)
    assert (tables_of(folder), (folder / "run.json").read_bytes()) == before


def test_the_examples_are_copied_once(tmp_path):
    assert command("examples", cwd=tmp_path).returncode == 0
    assert (tmp_path / "estimation_runs" / "tables" / "francois_hall.csv").exists()
    assert command("examples", cwd=tmp_path).returncode == 2
