"""The commands that work with specs and run folders."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import elasticities as el
from elasticities.cli.delivery import delivery
from elasticities.cli.options import Quiet
from elasticities.errors import RESUME

Spec = Annotated[
    Path, Argument(metavar="SPEC", help="A TOML file that names the data. See 'init'.")
]


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="The run folder.")] = Path("runs/demo"),
    seed: Annotated[int, Option(help="Another seed gives another world.")] = 0,
    quiet: Quiet = False,
) -> None:
    """Run on simulated data, and show the estimates beside the truth."""
    with delivery(our_warnings=False, bars=False) as held:
        held.show(el.demo(out, seed=seed, progress=not quiet).summary())


def init(
    path: Annotated[Path | None, Argument(metavar="[FILE]", help="Where to write it.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="The same as FILE.")] = None,
) -> None:
    """Print a commented spec to start from, or write it to a file."""
    target = out or path
    text = el.init(target)
    print(
        f"Wrote {target}. Name your files in it, then: elasticities check {target}"
        if target
        else text.rstrip()
    )


def examples(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="A new folder.")] = Path(
        "estimation_runs"
    ),
) -> None:
    """Copy the example specs, and the papers' small tables, into a folder."""
    print(f"Wrote the examples to {el.examples(folder)}")


def check(spec: Spec, quiet: Quiet = False) -> None:
    """Show what a run would read, drop and estimate. Writes nothing."""
    with delivery(our_warnings=False, bars=False) as held:
        held.show(el.check(spec, progress=not quiet).summary())


def run(
    spec: Spec,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The run folder. Default: runs/ and the spec's name."),
    ] = None,
    jobs: Annotated[
        int | None,
        Option(metavar="N", help="Worker processes. Default: one per core for a large job."),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Estimate on a Dask cluster, at tcp://HOST:PORT."),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Estimate elasticities, and the cost of tariffs, from the files that a spec names.

    If it is stopped, the same command resumes. After a change, only the stages affected are redone.
    """
    try:
        with delivery(our_warnings=False, bars=False) as held:
            held.show(
                el.run(spec, out, jobs=jobs, scheduler=scheduler, progress=not quiet).summary()
            )
    except KeyboardInterrupt:
        print(f"Stopped. {RESUME}", file=sys.stderr)
        raise Exit(130) from None
