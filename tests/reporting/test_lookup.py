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


def with_rows(run, rows, **tables):
    return replace(run, fit=replace(run.fit, elasticities=rows), **tables)


@pytest.fixture
def page_of(visit, tmp_path):
    def opened(run):
        (tmp_path / "report.html").write_text(render(run, []), encoding="utf-8")
        return visit(tmp_path / "report.html")

    return opened


def test_a_code_or_an_absent_country_never_gives_another_country(run, page_of):
    codes = {"XAB": "GBR", "XAC": "UKR", "XAD": "NGA", "XAE": "USA", "XAF": "IDN", "XAG": "AUS"}
    changed = with_rows(run, run.elasticities.replace({"importer": codes}))
    page = page_of(changed)
    for typed, label in (("UK", "United Kingdom (GBR)"), ("US", "United States (USA)")):
        searched(page, typed, "")
        assert page.locator("#lookup h3").all_inner_texts() == [label]
        assert str(el.show(changed, typed)).startswith(label)
    assert "United Kingdom (GBR)" in searched(page, "uk", "010120")
    for typed in ("Niger", "IND"):
        assert "No importer" in searched(page, typed, "")
        with pytest.raises(el.InputError, match="not among"):
            el.show(changed, typed)


def test_an_extreme_or_positive_estimate_says_so_and_stays_out_of_the_median(named, page_of):
    rows = named.elasticities.copy()
    kenya = rows.index[rows["importer"] == "KEN"]
    rows.loc[kenya, ["elasticity", "extreme"]] = -300.0, True
    rows.loc[kenya[:3], ["elasticity", "extreme"]] = -1.25, False
    rows.loc[kenya[0], ["elasticity", "positive"]] = 0.5, True
    rows.loc[rows["importer"] == "NER", "extreme"] = True
    changed = with_rows(named, rows)
    page, goods = page_of(changed), rows.loc[kenya, "good"].tolist()
    for given, words in (
        (("KEN", ""), "with a median elasticity of -1.25."),
        (("NER", ""), "with extreme elasticities only."),
        (("KEN", goods[0]), "It has the wrong sign"),
        (("KEN", goods[-1]), "It is extreme"),
    ):
        assert words in searched(page, *given)
        assert words in said(el.show(changed, given[0], given[1] or None))
    for text in (searched(page, "KEN", goods[1]), said(el.show(changed, "KEN", goods[1]))):
        assert ("It is extreme" in text, "wrong sign" in text) == (False, False)


def test_a_loss_comes_with_its_year_its_coverage_and_what_was_filled(named, page_of):
    costs = named.restrictiveness.assign(year=2007, coverage=0.62, elasticity_from_own=0.02)
    lines = named.dominant_lines.assign(elasticity_source="all_goods")
    changed = replace(named, restrictiveness=costs, dominant_lines=lines)
    page = page_of(changed)
    for text in (searched(page, "KEN", ""), said(el.show(changed, "KEN"))):
        assert "In 2007, its weighted tariff" in text
        assert "cover 62% of its imports, and the elasticity is filled in for 98% of those" in text
    assert "all goods" in page.inner_text("#lookup .answer table")


def test_a_code_of_another_revision_leads_to_its_heading(named, page_of):
    audit = named.fit.panel.audit
    stated = audit.tail(1).assign(table="imports", rule="revision", detail="HS1992")
    panel = replace(named.fit.panel, audit=pd.concat([audit, stated]))
    changed = replace(named, fit=replace(named.fit, panel=panel))
    assert "those of HS1992. Try its first four" in searched(page_of(changed), "KEN", "010299")
    with pytest.raises(el.InputError, match=r"those of HS1992\. .* such as 0102\."):
        el.show(changed, "KEN", "010299")


def test_long_descriptions_that_begin_alike_can_be_told_apart(named):
    goods = named.goods["good"]
    texts = "Vehicles; with a spark-ignition internal combustion engine, of size " + goods + "cc"
    changed = replace(named, descriptions=pd.DataFrame({"good": goods, "description": texts}))
    assert f"size {first_row(named, 'KEN')['good']}cc" in said(el.show(changed, "KEN", "0101"))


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
