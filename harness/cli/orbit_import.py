"""``srifcheck cases import``."""

import math
import warnings
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..records.text import one_line
from .options import check_destinations, check_suffix
from .progress import progress_bar


def import_orbit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An SP3 file, a to d: plain, .gz or .Z.")],
    satellite: Annotated[str, typer.Option(metavar="ID", help="As the file names it: G05, E11, L09.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The case file to write.")],
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Start here, in the file's time system: 2010-07-01T06:00."),
    ] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="Take this many hours of the arc, and not all of it.")
    ] = None,
) -> None:
    """Fit an orbit to a satellite's positions, and write the linearised case.

    If the file flags a manoeuvre, the longest stretch without one is taken. Needs the 'orbits' extra.

    \b
    Examples:
      srifcheck cases import igs15904.sp3 --satellite G05 -o g05.npz
      srifcheck cases import igs15904.sp3 --satellite G05 --start 2010-07-01T06:00 --hours 12 -o g05.npz
    """
    from ...cases.files import write_case
    from ...cases.orbits.importing import import_sp3
    from ...cases.support.errors import InputError

    first = None if start is None else _time(start)
    if hours is not None and not 0 < hours < math.inf:
        raise InputError(f"--hours: must be a positive number, not {hours:g}")
    check_suffix(output)
    check_destinations(output, inputs=[file])
    # Warnings wait for the end, because on a terminal the bar would draw over them.
    with warnings.catch_warnings(record=True) as caught, progress_bar("importing"):
        case, rms = import_sp3(file, satellite, start=first, hours=hours)
    for warning in caught:
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
    write_case(case, output)
    typer.echo(one_line(f"{output}: {case.n_epochs} epochs, {case.n} states; the fit leaves {rms:.2f} m rms"))


def _time(text: str) -> datetime:
    from ...cases.support.errors import InputError

    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"--start: {text!r} is not a date and time such as 2010-07-01T06:00") from None
    if time.tzinfo is not None:
        raise InputError(f"--start: {text!r} has a time zone; leave it out, and use the file's time system")
    return time
