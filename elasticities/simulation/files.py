"""A simulated world as files that a run can read."""

from pathlib import Path

from elasticities.files.paths import PathLike, as_path
from elasticities.files.writing import write_table
from elasticities.simulation.world import World

_SPEC = """\
# Simulated data: these countries and goods do not exist.
[data]
imports = ["imports.csv"]
countries = ["countries.csv"]
tariffs = ["tariffs.csv"]
simulated = true
"""


def write_world(world: World, folder: PathLike) -> Path:
    """Write a simulated world's three plain tables and a spec, and return the spec's path."""
    for name in ("imports", "countries", "tariffs"):
        write_table(getattr(world, name), as_path(folder) / f"{name}.csv")
    spec = as_path(folder) / "spec.toml"
    spec.write_text(_SPEC, encoding="utf-8")
    return spec
