"""Every test here is pointed at a server on loopback. None reaches a publisher."""

import tomllib

import pytest

import elasticities as el
from elasticities.sources.downloads import transfer
from tests.sources.downloads_server import (
    KEY,
    serving,
)
from tests.sources.downloads_world import Published

BACI = "baci/BACI_HS92_V202601.zip"
PWT = "pwt/pwt1001.dta"


@pytest.fixture(scope="module")
def published():
    return Published(goods=6, importers=14, years=8)


@pytest.fixture
def mirror(published, monkeypatch):
    monkeypatch.setattr(transfer, "FIRST_WAIT", 0.001)
    monkeypatch.setenv("COMTRADE_API_KEY", KEY)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(published) as running:
        yield running


@pytest.fixture
def fetch(mirror, tmp_path):
    return lambda *sources, **options: el.download(
        sources, tmp_path, **{"url": mirror.url} | options
    )


@pytest.fixture(scope="module")
def baci(published):
    return published.baci("92", "202601")


def visible(folder):
    return sorted(path.name for path in folder.glob("[!.]*"))


def spec_of(downloads):
    return tomllib.loads(downloads.spec.read_text())
