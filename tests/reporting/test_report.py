"""The report, in a real browser."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elasticities as el
from elasticities.reporting.page.report import render
from tests.helpers import ROOT
from tests.reporting.conftest import MARKUP


def column(page, table, number):
    return page.locator(f"#{table}-table tbody td:nth-child({number})").all_text_contents()


def test_it_opens_with_the_findings_and_shows_every_figure(run, visit):
    page = visit(run.folder / "report.html")
    figures = page.locator(".headlines strong").all_text_contents()
    estimated = run.goods.query("status == 'ok'")
    ratio = run.validation.query("chosen")["error_ratio"].item()
    assert figures[1:] == ["7 of 8", f"{estimated['constraint_binds'].mean():.0%}", f"{ratio:.3f}"]
    assert "simulated" in page.locator("header").inner_text()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
    assert column(page, "costs", 4)[:3] == [
        f"{100 * tri:.2f}" for tri in run.restrictiveness["tri"][:3]
    ]
    assert page.locator(".audit tbody tr").count() == len(run.audit)


def test_descriptions_stay_text_and_can_be_searched(run, visit):
    page = visit(run.folder / "report.html")
    described = column(page, "goods", 2)
    assert described[:3] == [MARKUP, "=1+1", "{=2+2}"]
    assert described[-1] == f"Under {run.goods['good'].iloc[-1][:4]}: A heading"
    assert "may be of another revision" in page.locator("body").text_content()
    assert page.title() == "Import demand elasticities (simulated data)"
    page.fill("#goods-table input", "COTE script")
    assert column(page, "goods", 1) == [run.goods["good"].iloc[0]]


@pytest.mark.parametrize("width", [360, 1280])
def test_nothing_is_wider_than_the_screen(run, visit, width):
    assert (
        visit(run.folder / "report.html", width).evaluate("document.documentElement.scrollWidth")
        == width
    )


def test_5000_goods_and_200_importers_are_searched_sorted_and_printed(run, visit, tmp_path):
    goods, importers = (
        [f"{code:06}" for code in range(5000)],
        [f"X{number:03}" for number in range(200)],
    )
    cells = pd.MultiIndex.from_product([goods[1:], importers], names=["good", "importer"]).to_frame(
        index=False
    )
    rows = run.elasticities.sample(len(cells), replace=True, random_state=0, ignore_index=True)
    rows = rows.assign(**cells, elasticity=np.repeat(np.linspace(-12, -0.5, 4999), 200))
    table = run.goods.sample(5000, replace=True, random_state=0, ignore_index=True).assign(
        good=goods
    )
    countries = pd.DataFrame(
        {
            "country": importers,
            "year": run.fit.panel.cells["year"].max(),
            "gdp": np.geomspace(1e9, 1e13, 200),
        }
    )
    fit = replace(
        run.fit, elasticities=rows, goods=table, panel=replace(run.fit.panel, countries=countries)
    )
    names = pd.DataFrame(
        {"good": goods, "description": "A simulated good with a long description " * 3}
    )
    path = tmp_path / "report.html"
    path.write_text(
        render(replace(run, fit=fit, importers=el.importer_table(fit), descriptions=names), []),
        encoding="utf-8",
    )
    assert len(rows) > 500_000
    assert path.stat().st_size < 15e6
    page = visit(path)
    page.get_by_label("Country").fill("X123")
    page.get_by_label("Product").fill("004999")
    assert page.inner_text("#lookup .answer strong") == "-0.50"
    page.get_by_label("Product").fill("")
    assert page.evaluate("document.querySelectorAll('*').length") < 3000
    for first in ("000001", "004999"):  # The good without an estimate is last both ways.
        page.click("#goods-table th:nth-child(3) button")
        assert column(page, "goods", 1)[0] == first
    page.click("#goods-table .next")
    assert page.inner_text("#goods-table .pages span") == "Rows 16 to 30 of 5,000"
    page.fill("#goods-table input", "004321")
    assert column(page, "goods", 1) == ["004321"]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert column(page, "importers", 1) == importers
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(column(page, "importers", 1)) == 15


def test_a_run_with_the_least_in_it_has_a_report(world, visit, tmp_path):
    spec = el.write_world(
        replace(world, countries=world.countries.drop(columns="population")), tmp_path
    )
    text = spec.read_text().replace('tariffs = ["tariffs.csv"]', "")
    spec.write_text(
        text
        + '[validation]\nenabled = false\n[bootstrap]\ndraws = 0\n[sweep.free]\nmodel.curvature = "none"'
    )
    el.run(spec, tmp_path / "run")
    page = visit(tmp_path / "run" / "sweep" / "free" / "report.html")
    assert "Untested" in page.inner_text(".headlines")
    assert (page.locator("img").count(), page.locator("#costs").count()) == (3, 0)


def test_the_same_results_give_the_same_page():
    run = el.load_run(ROOT / "tests" / "stored" / "format_1" / "run")
    assert render(run, []) == render(run, [])
