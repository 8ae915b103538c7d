"""A command ends in a screenful that keeps its caveats, and --verbose gives the rest."""

import logging
import shlex

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from elasticities.basics.brief import brief
from elasticities.basics.summary import Kept, by_importance, summary
from elasticities.cli.app import app
from elasticities.cli.delivery import MOST_LINES
from elasticities.sources.countries.codes import eu_members
from tests.helpers import ROOT

SPECS = ROOT / "estimation_runs"
REFORM = "trade.csv --elasticities -1.5 --rule 'add 145% from CHN'"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, world):
    folder, rng = tmp_path_factory.mktemp("screenful"), np.random.default_rng(0)
    goods = [f"{chapter}0110" for chapter in range(10, 30)]
    sides = [eu_members(2019), ["CHN", "USA", "JPN", "KEN", "BRA", "IND", "MEX", "VNM"], goods]
    trade = pd.MultiIndex.from_product(sides, names=["importer", "exporter", "good"]).to_frame(
        index=False
    )
    trade = trade.assign(
        value=rng.lognormal(15, 2, len(trade)), tariff=rng.uniform(0, 0.2, len(trade))
    )
    trade.assign(tariff=trade["tariff"].mask(trade.index % 50 == 0)).to_csv(
        folder / "trade.csv", index=False
    )
    pd.DataFrame({"good": goods[:9], "ntm_ave": 0.1}).to_csv(folder / "ntm.csv", index=False)
    world.imports.to_csv(folder / "imports.csv", index=False)
    el.run(el.write_world(world, folder / "inputs"), folder / "run")
    (folder / "gains.toml").write_text("[simulation]\ncountries = 20\ngroups = 3")
    return folder


@pytest.fixture
def screen(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)

    def run(text):
        app(shlex.split(text), standalone_mode=False)
        return "".join(reversed(capsys.readouterr())).splitlines()

    return run


@pytest.mark.parametrize(
    "text",
    [
        f"smart {REFORM}",
        f"gsim {REFORM} --supply 2 --out out.csv",
        f"aggregate {REFORM} --sigma 1.2 --by chapter",
        f"tri {REFORM} --ntm ntm.csv",
        f"equilibrium '{SPECS / 'equilibrium_illustrative.toml'}'",
        "incidence gains.toml",
        "clean imports.csv",
        "check inputs/spec.toml --quiet",
        "run inputs/spec.toml --out run --quiet",
        "compare run run/elasticities.csv",
    ],
    ids=lambda text: text.split()[0],
)
def test_a_command_fits_and_keeps_every_caveat(screen, text):
    short, whole = screen(text), screen(f"{text} --verbose")
    assert len(short) <= MOST_LINES
    assert ("--verbose" in short[-1]) == (whole != short)
    assert [line for line in short if "Caveat." in line] == [
        line for line in whole if "Caveat." in line
    ]


def test_what_is_written_is_not_printed_too(screen):
    assert any("unit_value" in line for line in screen("clean imports.csv"))
    assert not any("unit_value" in line for line in screen("clean imports.csv --out cells.csv"))
    short = screen("tri trade.csv --elasticities -1 --out out.csv")
    losses = pd.read_csv("out.csv").set_index("importer")["dwl"]
    assert {line.split()[0] for line in short if line[:2] == "  " and line[2:5] in losses} == set(
        losses.nlargest(6).index
    )


@pytest.mark.parametrize(
    "text",
    [
        "tri trade.csv --elasticities -1 --by importer,chapter",
        f"aggregate {REFORM} --sigma 3 --by chapter",
    ],
    ids=["tri", "aggregate"],
)
def test_a_cut_table_counts_every_row_that_it_leaves_out(screen, text):
    short = screen(f"{text} --out out.csv")
    end = next(place for place, line in enumerate(short) if "smaller rows" in line)
    listed = sum(line[2:5] in eu_members(2019) for line in short[:end])
    assert f"... and {len(pd.read_csv('out.csv')) - listed} smaller" in short[end]
    assert not any(" largest " in line for line in short[:end])


def test_details_go_before_rows_and_rows_before_findings():
    rows = by_importance(pd.DataFrame({"name": [f"row{n}" for n in range(30)]}), range(30))
    findings = (
        summary("First", rows)
        + summary("Aside", *["words"] * 9, Kept("a caveat"), rank="detail")
        + summary("Second", *["words"] * 9)
        + summary("Files", "here", rank="essential")
    )
    assert str(brief(findings, 99)[0]) == str(findings)
    for most, left_out in ((50, []), (32, ["Aside"]), (20, ["Aside", "Second"])):
        shown, titles = brief(findings, most)
        assert (titles, len(str(shown).splitlines()) <= most) == (left_out, True)
        assert all(each in str(shown) for each in ("row29", "smaller rows", "a caveat", "here"))


def test_a_run_with_every_stage_gives_each_figure_beside_its_caveat(screen, folder):
    markets = el.simulate_markets(goods=40, origins=6, years=8, importers=12)
    markets.flows.to_parquet("flows.parquet")
    markets.countries.to_csv("countries.csv", index=False)
    lines = markets.flows.query("year == 2019")[["importer", "good", "year"]].drop_duplicates()
    extreme = lines["good"] == lines["good"].iloc[0]
    lines.assign(tariff=np.where(extreme, 0.9, 0.02)).to_csv("tariffs.csv", index=False)
    (folder / "every.toml").write_text(
        "[data]\nimports = 'flows.parquet'\ncountries = 'countries.csv'\ntariffs = 'tariffs.csv'\n"
        "simulated = true\n[model]\nform = 'constant'\npooling = true\n"
        "[bootstrap]\ndraws = 40\n[substitution]\nenabled = true"
    )
    short = screen("run every.toml --out every --quiet")
    run, text = el.load_run("every"), " ".join(" ".join(short).split())
    costliest = run.restrictiveness.nlargest(1, "dwl").iloc[0]
    assert len(short) <= MOST_LINES
    assert f"{run.substitution['substitution'].median():.2f}" in text
    assert "Supply is not identified" in text
    assert f"{costliest['tri']:.2%}" in text
    assert f"{costliest['importer']} 2019: good {costliest['dominant_good']} alone" in text


def test_a_section_with_no_room_leaves_its_gist_and_long_warnings_are_clipped_last():
    findings = (
        summary("First", "words")
        + summary("Second", *["words"] * 9, Kept("a long caveat"), gist=["- 2, with a caveat"])
        + summary("Third", *["words"] * 9, gist=["- 3"])
        + summary("Warnings", "- " + "long " * 70 + "remedy", rank="essential")
    )
    roomy, tight = (str(brief(findings, most)[0]) for most in (15, 12))
    for text, most in ((roomy, 15), (tight, 12)):
        assert len(text.splitlines()) <= most
        assert "In short\n--------\n- 2, with a caveat\n- 3\n" in text
    assert ("remedy" in roomy, "remedy" in tight) == (True, False)


def test_draws_report_their_progress(fit, caplog):
    trade = fit.elasticities[["importer", "good"]].assign(exporter="CHN", value=1e6, tariff=0.1)
    with caplog.at_level(logging.INFO, "elasticities.models"):
        el.smart(trade, fit, rules="cut 10%", method="exact", draws=7)
    steps = [(each.done, each.total) for each in caplog.records if "draw" in each.getMessage()]
    assert steps == [(done, 7) for done in range(1, 8)]
