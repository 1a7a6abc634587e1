"""``srifcheck cases import``."""

from pathlib import Path
from typing import Annotated

import typer

from ..records.text import one_line
from .options import check_suffix


def import_orbit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An SP3-c or SP3-d file, gzipped or not.")],
    satellite: Annotated[str, typer.Option(metavar="ID", help="As the file names it: G05, E11, L09.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The case file to write.")],
) -> None:
    """Fit an orbit to a satellite's positions, and write the linearised case.

    Needs the 'orbits' extra.

    \b
    Example:
      srifcheck cases import igs15904.sp3 --satellite G05 -o g05.npz
    """
    from ...cases.files import write_case
    from ...cases.orbits.importing import import_sp3

    check_suffix(output)
    case, rms = import_sp3(file, satellite)
    write_case(case, output)
    typer.echo(one_line(f"{output}: {case.n_epochs} epochs, {case.n} states; the fit leaves {rms:.2f} m rms"))
