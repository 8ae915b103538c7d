"""The `elasticities` command. Nothing heavy is imported until a command needs it."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer

from elasticities._version import __version__
from elasticities.cli import markets, options, runs
from elasticities.cli.aggregation import aggregate
from elasticities.cli.clean import clean
from elasticities.cli.compare import compare
from elasticities.cli.download import download
from elasticities.cli.export import export
from elasticities.cli.incidence import incidence
from elasticities.cli.lookup import report, show
from elasticities.cli.restrictiveness import tri
from elasticities.cli.substitution import backtest, substitution
from elasticities.cli.two_country import equilibrium
from elasticities.errors import ElasticitiesError, InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_RUNNING = (runs.demo, download, runs.init, runs.check, runs.run, show, report)
_ESTIMATING = (clean, substitution, backtest)
_MODELLING = (tri, compare, aggregate, markets.smart, markets.gsim, equilibrium, incidence)
for command in (*_RUNNING, *_ESTIMATING, *_MODELLING, export, runs.examples):
    app.command()(options.with_groups(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"elasticities {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Import demand elasticities for every importer and good, and what tariffs cost.

    Start with 'demo'. For real data: 'download' (or 'init'), 'check', 'run', then 'show'.
    """


def main() -> None:
    """Exit with 2 for bad input, 1 for a run or a solver that failed, and 130 for Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows console lacks some letters.
    # Leaving by an exception clears scratch files away, which dying of the signal would not.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    atexit.register(gc.freeze)  # Spares Python a last, slow search for garbage.
    try:
        app(prog_name="elasticities", windows_expand_args=False)  # We expand globs ourselves.
    except ElasticitiesError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
