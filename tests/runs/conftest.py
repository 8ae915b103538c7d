import pytest

import elasticities as el
from tests.helpers import tables_of

# Enough work, in 16 batches, to stop a run in the middle of it.
_SLOW = "[bootstrap]\ndraws = 3000\n"


@pytest.fixture
def spec(world, tmp_path):
    """A small simulated spec. Append to it with `add`."""
    return el.write_world(world, tmp_path / "inputs")


@pytest.fixture(scope="session")
def slow(tmp_path_factory):
    """A spec that takes some seconds, and the tables of its undisturbed run."""
    folder = tmp_path_factory.mktemp("slow")
    spec = el.write_world(el.simulate(goods=400, importers=25, years=8), folder / "inputs")
    spec.write_text(spec.read_text() + _SLOW)
    el.run(spec, folder / "run", jobs=1)
    return spec, tables_of(folder / "run")
