"""The ordinary pipeline on a simulated world."""

from elasticities.errors import InputError
from elasticities.files.folders import is_empty
from elasticities.files.paths import PathLike, as_path
from elasticities.runs.folder import claim
from elasticities.runs.pipeline import execute, open_spec
from elasticities.runs.results import Run
from elasticities.runs.workers import workers
from elasticities.simulation.files import write_world
from elasticities.simulation.world import simulate
from elasticities.stored.run import read_manifest

_INPUTS = "simulated"


def demo(out: PathLike = "runs/demo", *, seed: int = 0, progress: bool = False) -> Run:
    """Simulate a world, write it as files in `out/simulated`, and run on those files.

    The result's `truth` holds the elasticities that generated the data.
    """
    folder = as_path(out)
    world = simulate(seed=seed)
    spec = (read_manifest(folder) or {}).get("spec")
    is_demo = (folder / _INPUTS).is_dir() and (spec is None or spec["data"]["simulated"])
    if not is_empty(folder) and not is_demo:
        raise InputError(
            f"{folder} holds something other than the demo, so nothing will be written there. "
            "Give --out a new or empty folder."
        )
    with workers(None, None) as chosen, claim(folder):
        specs, inputs = open_spec(write_world(world, folder / _INPUTS))
        return execute(specs, inputs, folder, chosen, progress=progress, truth=world.elasticities)
