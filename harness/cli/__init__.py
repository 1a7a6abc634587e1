"""The ``srifcheck`` command, with a module for each subcommand. Read `verify` first.

The modules import the numerical code only once a command runs, so that ``--help`` is quick.
"""

import gc
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from ..records.text import one_line, plain
from . import cases
from .algorithms import algorithms
from .bench import bench
from .hunt import hunt
from .init import init
from .output.streams import tolerant_streams
from .solve import solve
from .verify import verify

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (init, verify, solve, bench, hunt, algorithms):
    app.command()(command)
app.add_typer(cases.app, name="cases")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        typer.echo(f"srifcheck {metadata.version('srifcheck')}")
        raise typer.Exit()


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Check a square-root information filter, or any linear Kalman filter or smoother, against a
    high-precision reference.

    Exit status: 0 all held; 1 a check failed, an implementation broke or something regressed; 2 bad usage
    or input, or nothing was checked.

    \b
    Example:
      srifcheck verify --impl my_adapter.py:run --tier structure
    """


def _print_caveats_plainly() -> None:
    """As one line, without the place in the source that Python adds to a warning."""
    show_warning = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        from ...cases.support.errors import Caveat

        if issubclass(category, Caveat):
            # A progress bar replaces this stream, to keep what is printed apart from itself.
            print(f"srifcheck: warning: {one_line(str(message))}", file=sys.stderr)
        else:
            show_warning(message, category, *place, **more)

    warnings.showwarning = show


def main() -> None:
    _print_caveats_plainly()
    # Small matrices lose by threads, and the results should not depend on the number of cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # A run keeps many small records, which the collector would otherwise look through again and again.
    gc.set_threshold(20_000)
    # A cancelled CI job should clear up its workers as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tolerant_streams():
        _run_command()


def _run_command() -> None:
    try:
        app(prog_name="srifcheck", windows_expand_args=False)  # or no quoting protects a $ or a *
    except MemoryError:
        from ...cases.support.memory import LESS_MEMORY

        typer.echo(f"srifcheck: ran out of memory; {LESS_MEMORY}", err=True)
        sys.exit(2)
    except Exception as error:
        from ...cases.support.errors import InputError

        if not isinstance(error, InputError):
            raise
        typer.echo(f"srifcheck: {plain(str(error))}", err=True)
        sys.exit(2)
