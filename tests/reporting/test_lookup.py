"""Looking up an elasticity, in a real browser and in the terminal. The data are simulated."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from elasticities.reporting.page.report import render
from tests.helpers import ROOT, command
from tests.reporting.conftest import MARKUP

RENAMED = {"XAB": "KEN", "XAC": "NER", "XAD": "NGA", "XAE": "CIV", "XAF": "<b>Ours</b>"}


@pytest.fixture(scope="module")
def named(run):
    """The run, with real countries' codes and markup for some of its importers."""
    tables = {
        name: getattr(run, name).replace({"importer": RENAMED})
        for name in ("elasticities", "restrictiveness", "dominant_lines")
    }
    rows = tables.pop("elasticities")
    rows.loc[rows.index[rows["importer"] == "CIV"][0], "ci_low"] = -np.inf
    return replace(run, fit=replace(run.fit, elasticities=rows), **tables)


@pytest.fixture(scope="module")
def path(named, tmp_path_factory):
    path = tmp_path_factory.mktemp("lookup") / "report.html"
    path.write_text(render(named, []), encoding="utf-8")
    return path


def first_row(run, importer):
    return run.elasticities[run.elasticities["importer"] == importer].iloc[0]


def searched(page, country, product):
    page.get_by_label("Country").fill(country)
    page.get_by_label("Product").fill(product)
    page.wait_for_selector("#lookup[aria-busy=false]")
    return " ".join(page.inner_text("#lookup").split())


def said(summary):
    return " ".join(str(summary).split())


@pytest.mark.parametrize("width", [360, 1280])
def test_by_keyboard_alone_the_page_says_what_the_terminal_does(named, path, visit, width):
    page, row = visit(path, width), first_row(named, "KEN")
    page.wait_for_selector("#lookup[aria-busy=false]")
    for _ in range(page.locator("nav a").count() + 1):
        page.keyboard.press("Tab")
    page.keyboard.type("kenya\n" + row["good"])
    others = named.elasticities.loc[named.elasticities["good"] == row["good"], "elasticity"]
    for text in (
        " ".join(page.inner_text("#lookup").split()),
        said(el.show(named, "Kenya", row["good"])),
    ):
        assert f"Kenya (KEN), good {row['good']}" in text
        assert f"{row['elasticity']:.2f}" in text
        assert f"interval from {row['ci_low']:.2f} to {row['ci_high']:z.2f}" in text
        assert f"{len(others)} importers run from {others.min():.2f}" in text
        assert f"More elastic than this one: {(others < row['elasticity']).sum()}." in text
        assert "in the same heading" in text
        assert "sampling error only" in text
    assert page.evaluate("document.documentElement.scrollWidth") == width

    related = page.locator("#lookup .answer .link").first.inner_text()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.inner_text("#lookup h3") == f"Kenya (KEN), good {related}"


def test_an_importer_has_a_view_with_its_costliest_lines(named, path, visit):
    lines = named.dominant_lines.query("importer == 'KEN'")
    text = searched(visit(path), "KEN", "")
    assert f"its TRI {named.restrictiveness.set_index('importer')['tri']['KEN']:.2%}" in text
    for shown in (text, said(el.show(named, "KEN"))):
        assert f"{lines['dwl'].iloc[0]:,.0f}" in shown.partition("costliest tariff lines")[2]


def test_names_are_matched_whole_first_and_without_accents(named, path, visit):
    page = visit(path)
    for typed, label in (("niger", "Niger (NER)"), ("cote d", "Côte d'Ivoire (CIV)")):
        searched(page, typed, "")
        assert page.inner_text("#lookup h3") == label
        assert str(el.show(named, typed)).startswith(label)
    assert "-∞" in searched(page, "CIV", first_row(named, "CIV")["good"])
    with pytest.raises(el.InputError, match=r"several importers.*Niger \(NER\), Nigeria"):
        el.show(named, "nig")


def test_what_has_no_estimate_says_why(named, path, visit):
    page, skipped = visit(path), named.goods["good"].iloc[-1]
    assert "No importer" in searched(page, "Peru", "")
    assert "was not estimated: too few importers" in searched(page, "KEN", skipped)
    for given, cause in (
        (("Peru", "0101"), "not among this run's importers"),
        (("KEN", skipped), r"not estimated \(too few importers\)"),
        (("KEN", "zebras"), "no good of its estimates"),
        (("XAA", named.goods["good"].iloc[0]), "none of its imports"),
    ):
        with pytest.raises(el.InputError, match=cause):
            el.show(named, *given)


def test_markup_stays_text_and_a_selection_is_saved(named, path, visit):
    page = visit(path)
    assert MARKUP in searched(page, "", "cote script")
    assert "<b>Ours</b>" in searched(page, "<b>", "")
    assert (page.locator("#lookup b, #lookup img").count(), "changed" in page.title()) == (0, False)

    searched(page, "", "0101")
    with page.expect_download() as download:
        page.click("#lookup .save")
    saved = pd.read_csv(download.value.path(), dtype={"good": "str"})
    expected = named.elasticities[named.elasticities["good"].str.startswith("0101")]
    both = expected.merge(saved, on=["importer", "good"], suffixes=("", "_saved"))
    assert len(both) == len(saved) == len(expected) > 15
    for name in ("elasticity", "ci_low", "ci_high"):
        np.testing.assert_allclose(both[f"{name}_saved"], both[name], atol=0.00051)
    assert {MARKUP, "'=1+1"} <= set(saved["description"])


def test_a_run_of_an_earlier_release_gets_the_look_up(tmp_path, save, visit):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format_1" / "run", tmp_path / "run")
    row = el.load_run(folder).elasticities.iloc[0]
    names = save(f"good,description\n{row['good']},Durum wheat\n")
    assert command("report", folder, "--descriptions", names).returncode == 0
    text = searched(visit(folder / "report.html"), row["importer"], "durum")
    assert f"Durum wheat {row['elasticity']:.2f} with a 95% interval" in text
    shown = command("show", folder, row["importer"], row["good"]).stdout
    assert f"The elasticity is {row['elasticity']:.2f}" in shown
    with pytest.raises(el.InputError, match=r"ends in \.html"):
        el.report(folder, folder / "goods.csv")
