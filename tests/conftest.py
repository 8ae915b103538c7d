import os
from pathlib import Path

import pytest
from hypothesis import settings

import elasticities as el

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    folder = os.environ.get("ELASTICITIES_REAL_DATA")
    if not folder:
        pytest.skip("ELASTICITIES_REAL_DATA does not name a folder of real downloads")
    return Path(folder)


@pytest.fixture(scope="session")
def world():
    return el.simulate(goods=8, importers=30, years=10, noise=0.6, seed=3)


@pytest.fixture(scope="session")
def panel(world):
    return el.build_panel(world.imports, world.countries)


@pytest.fixture(scope="session")
def fit(panel):
    return el.estimate(panel, draws=50)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file, and return its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
