from dataclasses import replace

import pandas as pd
import pytest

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
