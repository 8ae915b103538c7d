import shutil
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import elasticities as el
from tests.runs.processes import add

MARKUP = "</script><img src=x onerror=\"document.title='changed'\"> & Côte"


@pytest.fixture(scope="session")
def run(world, tmp_path_factory):
    """A simulated run with gaps, a good that cannot be estimated, and descriptions."""
    folder, imports = tmp_path_factory.mktemp("reported"), world.imports
    goods, importers = sorted(imports["good"].unique()), sorted(imports["importer"].unique())
    absent = (imports["good"] == goods[-1]) & imports["importer"].isin(importers[3:])
    absent |= (imports["good"] == goods[0]) & (imports["importer"] == importers[0])
    spec = el.write_world(replace(world, imports=imports[~absent]), folder)
    texts = {goods[0]: MARKUP, goods[1]: "=1+1", goods[2]: "{=2+2}", goods[-1][:4]: "A heading"}
    pd.Series(texts, name="description").rename_axis("hscode").to_csv(folder / "names.csv")
    add(spec, 'descriptions = "names.csv"\n[bootstrap]\ndraws = 40')
    el.run(spec, folder / "run")
    return el.load_run(folder / "run")


OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page meets an error or asks for anything else."""
    page, problems = browser.new_page(), []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on(
        "request", lambda request: request.is_navigation_request() or problems.append(request.url)
    )

    def opened(path, width=1280):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert problems == []
