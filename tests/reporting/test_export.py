"""Each export is read back by a reader that shares no code with its writer."""

import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace

import duckdb
import harpy
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from pylatexenc.latex2text import LatexNodes2Text

import elasticities as el
from elasticities.reporting.exports import formats
from elasticities.reporting.exports.content import Content
from tests.helpers import assert_balanced, command, entry
from tests.reporting.conftest import MARKUP

AWKWARD = [
    "=SUM(A1)",
    "Côte d'Ivoire",
    "50% of R&D_#1 {x}",
    "[a] *b* $c$ \\input",
    "Mining",
    "MINING",
    "both ' and \" %x% " + "long " * 12 + "end",
]


@pytest.fixture(scope="module")
def expected(run):
    return run.elasticities.set_index(["importer", "good"])["elasticity"].to_dict()


@pytest.fixture(scope="module")
def sectors(run):
    return dict(zip(run.goods["good"], AWKWARD, strict=False))


def exported(run, path, **options):
    el.export(run, path, **options)
    return path


def test_csv_from_the_command_line(run, expected, tmp_path):
    assert command("export", run.folder, "--out", tmp_path / "e.csv", "--positive").returncode == 0
    rows = list(csv.DictReader((tmp_path / "e.csv").read_text(encoding="utf-8").splitlines()))
    assert {(row["importer"], row["good"]): -float(row["elasticity"]) for row in rows} == expected
    assert all(
        float(row["ci_low"]) <= float(row["elasticity"]) <= float(row["ci_high"]) for row in rows
    )


def test_parquet(run, expected, tmp_path):
    path = str(exported(run, tmp_path / "e.parquet"))
    rows = duckdb.execute(
        "SELECT importer, good, elasticity FROM read_parquet(?)", [path]
    ).fetchall()
    assert {row[:2]: row[2] for row in rows} == expected
    notes = json.loads(
        dict(duckdb.execute("SELECT key, value FROM parquet_kv_metadata(?)", [path]).fetchall())[
            b"elasticities"
        ]
    )
    first = json.loads((run.folder / "run.json").read_text())["inputs"][0]
    assert notes["Input 1"] == f"imports.csv, SHA-256 {first['sha256']}"
    assert "simulated" in notes["title"]


def test_excel_keeps_codes_and_labels_as_text(run, expected, tmp_path):
    book = openpyxl.load_workbook(exported(run, tmp_path / "e.xlsx"))
    _, *rows = book["elasticities"].iter_rows(max_col=4)
    assert {(row[0].value, row[1].value): row[3].value for row in rows} == pytest.approx(
        expected, rel=1e-15
    )
    assert {(row[1].data_type, row[1].number_format) for row in rows} == {("s", "@")}
    assert {(row[2].value, row[2].data_type) for row in rows} > {
        (MARKUP, "s"),
        ("=1+1", "s"),
        ("{=2+2}", "s"),
    }
    assert dict(book["notes"].values)["Errors"] == "40 bootstrap draws, importer scheme, seed 0"


def test_stata_has_labels(run, expected, tmp_path):
    table, meta = pyreadstat.read_dta(str(exported(run, tmp_path / "e.dta")))
    assert table.set_index(["importer", "good"])["elasticity"].to_dict() == expected
    assert all(meta.column_labels)
    assert "simulated" in meta.file_label
    assert MARKUP in table["description"].tolist()


def read_har(path):
    return {each["name"]: each for each in harpy.HarFileObj.loadFromDisk(str(path))["head_arrs"]}


def test_gempack_gets_the_whole_grid(run, expected, tmp_path):
    headers = read_har(exported(run, tmp_path / "e.har"))
    goods, importers = (each["dim_desc"] for each in headers["ELAS"]["sets"])
    values, filled = (
        pd.DataFrame(
            headers[name]["array"], [good.removeprefix("HS") for good in goods], importers
        ).unstack()
        for name in ("ELAS", "FILL")
    )
    assert values[filled == 0].to_dict() == pytest.approx(expected, rel=1e-7)
    assert len(values) == 8 * 30
    assert (values < 0).all()
    assert "simulated" in "".join(headers["NOTE"]["array"])


@pytest.mark.parametrize("shape", [(3000, 7), (8000, 2)])
def test_gempack_arrays_that_need_several_records(tmp_path, shape):
    values = -np.random.default_rng(0).random(shape).astype(np.float32)
    frame = pd.DataFrame(values, [f"{n:06}" for n in range(shape[0])], list("ABCDEFG")[: shape[1]])
    table = (
        frame.unstack()
        .rename_axis(["importer", "good"])
        .reset_index(name="elasticity")
        .assign(filled=False, value=1.0)
    )
    formats.write(Content(table, "Simulated", {}, None, None), tmp_path / "e.har")
    headers = read_har(tmp_path / "e.har")
    assert np.array_equal(headers["ELAS"]["array"], values)
    assert headers["ELAS"]["sets"][0]["dim_desc"] == ["HS" + code for code in frame.index]


def test_gempack_names_are_legal_and_distinct(run, sectors, tmp_path):
    with pytest.warns(el.DataWarning, match="GEMPACK cannot hold"):
        headers = read_har(exported(run, tmp_path / "e.har", sectors=sectors))
    names = dict(
        zip(
            *([text.strip() for text in headers[name]["array"]] for name in ("CLBL", "COMM")),
            strict=True,
        )
    )
    assert all(re.fullmatch(r"[A-Za-z]\w{0,11}", name) for name in names.values())
    assert len({name.lower() for name in names.values()}) == len(sectors) + 1
    assert names["Cote d'Ivoire"] == "Cote_d_Ivoir"


def read_gams(path):
    """Read each symbol's entries by GAMS's rules for comments and quotes. GAMS itself is not run."""
    symbols = {}
    for line in path.read_text(encoding="utf-8").splitlines():
        if declared := re.match(r"(Set|Parameter) (\w+)", line):
            entries = symbols[declared[2]] = []
        elif line and line[0] not in "*$" and line != "/;":
            entries.append(
                [
                    word[1:-1] if word[0] in "'\"" else word
                    for word in re.findall(r"""'[^']*'|"[^"]*"|(?<=\s)[-+\w.]+""", line)
                ]
            )
    return symbols


def test_gams(run, expected, tmp_path):
    symbols = read_gams(exported(run, tmp_path / "e.gms"))
    assert {
        (importer, good): float(number) for importer, good, number in symbols["elasticity"]
    } == expected
    assert set(map(tuple, symbols["known"])) == set(expected)
    assert symbols["good"][1] == [run.goods["good"].iloc[1], "=1+1"]
    assert symbols["filled"] == []


def test_gams_labels_stay_as_they_are_where_gams_allows(run, sectors, tmp_path):
    with pytest.warns(el.DataWarning, match="GAMS cannot hold.*'Mining' to 'Mining_2'"):
        symbols = read_gams(exported(run, tmp_path / "e.inc", sectors=sectors))
    labels = [words[0] for words in symbols["sector"]]
    assert set(AWKWARD[:4]) < set(labels)
    assert len({label.lower() for label in labels}) == len(sectors)
    assert all(len(label.encode()) <= 63 and "%x%" not in label for label in labels)
    assert {words[1] for words in symbols["elasticity"]} == set(labels)


def test_latex(run, sectors, tmp_path):
    def rows(path):
        lines = [
            line.removesuffix(r" \\")
            for line in path.read_text(encoding="utf-8").splitlines()
            if " & $" in line
        ]
        return [
            [LatexNodes2Text().latex_to_text(cell) for cell in line.split(" & ")] for line in lines
        ]

    first, own = run.importers.iloc[0].copy(), run.elasticities.query("importer == 'XAA'")
    first["weighted_mean"] = np.average(own["elasticity"], weights=own["share"] * own["years"])
    figures = [
        f"{first[name]:.2f}" for name in ("mean", "sd", "median", "weighted_mean", "binding_share")
    ]
    found = rows(exported(run, tmp_path / "e.tex"))
    assert found[0] == [first["importer"], str(first["goods"]), *figures]
    assert found[-30][1] == f"{run.restrictiveness['dwl'].iloc[0] / 1e6:.2f}"
    assert set(AWKWARD[:6]) < {
        row[0] for row in rows(exported(run, tmp_path / "e.tex", sectors=sectors))
    }


def test_latex_names_its_weights_apart_from_the_run_s(run, tmp_path):
    """A good imported in one year of ten counts for a tenth by value, and in full in the run."""
    rows = run.elasticities.assign(years=10)
    steepest = rows[(rows["importer"] == "XAA") & ~rows["extreme"]]["elasticity"].idxmin()
    rows.loc[steepest, ["years", "elasticity"]] = 1, -20.0
    fit = replace(run.fit, elasticities=rows)
    text = exported(fit, tmp_path / "e.tex").read_text(encoding="utf-8")
    by_value = float(re.search(r"XAA(?: & \$(\S+)\$){5}", text)[1])
    assert by_value > el.importer_table(fit)["weighted_mean"][0] + 0.1
    assert "Median & By value & Bound" in text
    assert "Weighted" not in text
    assert "over all the sample's years, whereas a run's weighted mean" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_latex_compiles(run, sectors, tmp_path):
    el.export(run, tmp_path / "tables.tex", sectors=sectors)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{longtable}\begin{document}\input{tables}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"],
        cwd=tmp_path,
        capture_output=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout[-1500:]


def test_the_grid_marks_what_is_filled(run, expected):
    table = el.export(run, grid=True).set_index(["importer", "good"])
    assert len(table) == 8 * 30
    assert table.loc[~table["filled"], "elasticity"].to_dict() == expected
    filled, first = table[table["filled"]], run.goods["good"].iloc[0]
    assert filled[["se", "ci_low", "ci_high"]].isna().all(axis=None)
    gap = filled.xs(first, level="good").iloc[0]
    others = run.elasticities.query("good == @first")["elasticity"]
    assert gap["source"] == "good"
    assert others.min() < gap["elasticity"] < others.max()
    assert set(filled.xs(run.goods["good"].iloc[-1], level="good")["source"]) <= {
        "heading",
        "chapter",
        "all_goods",
    }
    assert_balanced(el.audit(el.export(run, grid=True)))


def test_sectors_and_regions_are_weighted_by_imports(run):
    rows, goods = run.elasticities.assign(extreme=run.elasticities.index == 9), run.goods["good"]
    sectors = {good: f"s{number % 2}" for number, good in enumerate(goods)}
    regions = {
        importer: f"r{number % 3}" for number, importer in enumerate(rows["importer"].unique())
    }
    panel = run.fit.panel
    shares = -panel.cells.pivot_table("share", "year", ["importer", "good"]).fillna(0).mean()
    gdp = rows["importer"].map(panel.countries.groupby("country")["gdp"].mean())
    dollars = (
        shares[pd.MultiIndex.from_frame(rows[["importer", "good"]])].to_numpy()
        * gdp
        * ~rows["extreme"]
    )
    keys = [rows["importer"].map(regions), rows["good"].map(sectors)]

    def mean(elasticity):
        return ((dollars * elasticity).groupby(keys).sum() / dollars.groupby(keys).sum()).to_numpy()

    a_nn = run.goods.set_index("good")["a_nn"]
    drawn = np.array(
        [
            mean(rows["elasticity"] + rows["good"].map(draw - a_nn) / rows["share"])
            for _, draw in run.fit.draws.items()
        ]
    )
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0, method="weibull")
    for grid in (False, True):
        table = el.export(
            replace(run.fit, elasticities=rows), sectors=sectors, regions=regions, grid=grid
        )
        assert table["elasticity"].to_numpy() == pytest.approx(mean(rows["elasticity"]))
        assert table["ci_low"].to_numpy() == pytest.approx(
            np.minimum(low, 2 * table["elasticity"] - high)
        )
        assert table["estimates"].sum() == len(rows) - 1


def test_revisions_are_converted_in_both_directions(run):
    a, b, c = run.goods["good"][1:4]
    links = pd.DataFrame({"HS 2017": [a, b, c], "HS 1992": ["990001", "990001", "990002"]})
    own = el.export(run).set_index(["importer", "good"]).loc[run.importers["importer"].iloc[5]]
    with pytest.warns(el.DataWarning, match="do not link to HS1992"):
        merged = el.export(run, concordances=links, source_revision="HS2017")
    found = merged[merged["importer"] == run.importers["importer"].iloc[5]]["elasticity"].tolist()
    assert found == pytest.approx(
        [
            np.average(own.loc[[a, b], "elasticity"], weights=own.loc[[a, b], "value"]),
            own.loc[c, "elasticity"],
        ]
    )
    links = pd.DataFrame({"HS 2017": ["990001", "990002"], "HS 1992": [a, a]})
    split = el.export(run, concordances=links, source_revision="HS1992", revision="HS2017")
    found = split[split["importer"] == run.importers["importer"].iloc[5]]
    assert found[["elasticity", "se", "value"]].to_numpy() == pytest.approx(
        np.tile(own.loc[a, ["elasticity", "se", "value"]].astype(float) * [1, 1, 0.5], (2, 1))
    )
    assert entry(split, "read backward")["action"] == "noted"
    assert_balanced(el.audit(split))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("e.gdx", {}, "end its name with one of"),
        ("elasticities.csv", {}, "one of the run's own files"),
        ("e.csv", {"revision": "HS2017"}, "--source-revision"),
        ("e.csv", {"revision": "HS2017", "source_revision": "HS1992"}, "no concordance links"),
        ("e.csv", {"sectors": {"000000": "none"}}, "has none of the goods"),
        ("e.csv", {"regions": {"FRA": "EU"}}, "has none of the importers"),
        ("e.csv", {"regions": {"XAB": "XAA"}}, "also a country that is in none"),
    ],
)
def test_what_cannot_be_exported_is_explained(run, name, options, message):
    with pytest.raises(el.InputError, match=message):
        el.export(run.folder, run.folder / name, **options)


def test_slips_in_a_mapping_are_named(run):
    table = el.export(run, regions={"XAA": "North", "XAB": "NORTH", "Germny": "West"})
    assert entry(table, "match nothing")["detail"] == "Germny"
    assert entry(table, "nearly the same")["detail"] == "NORTH, North"


def test_the_audit_cannot_replace_the_runs_own(run, tmp_path):
    done = command(
        "export", run.folder, "--out", tmp_path / "e.csv", "--audit", run.folder / "audit.csv"
    )
    assert (done.returncode, "already an input" in done.stderr) == (2, True)


@pytest.mark.real_data
def test_the_uns_correlations_cover_the_codes_that_its_conversions_miss(real, world):
    imports = world.imports[world.imports["good"] == world.imports["good"].iloc[0]].assign(
        good="250390"
    )
    fit = el.estimate(el.build_panel(imports, world.countries), draws=0)
    table = el.export(
        fit,
        concordances=real / "concordances" / "*HS*1992*",
        source_revision="HS1992",
        revision="HS2017",
    )
    assert set(table["good"]) == {"250300"}
    assert table["elasticity"].tolist() == fit.elasticities["elasticity"].tolist()
