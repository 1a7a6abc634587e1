"""``srifcheck algorithms``."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Cases, check_destinations
from .progress import progress_bar


def algorithms(
    case: Cases = None,
    html: Annotated[
        Path | None, typer.Option(metavar="F", help="Write the tables, with plots, as a web page.")
    ] = None,
) -> None:
    """List the algorithms, or see which a problem needs.

    For each case, the digits that each algorithm keeps in double and in single precision.

    \b
    Examples:
      srifcheck algorithms
      srifcheck algorithms --case my_problem.json --html algorithms.html
    """
    from rich.console import Console

    from ...cases.files.atomic import write_atomically
    from ...cases.support.errors import InputError
    from ..algorithms import terminal
    from ..algorithms.survey import survey_all
    from ..reports import require_plots

    if not case:
        if html is not None:
            raise InputError("--html: there is nothing to plot without --case")
        terminal.show_list(Console())
        return
    if html is not None:
        require_plots()
    check_destinations(html, inputs=case)
    with progress_bar("comparing algorithms") as progress:
        surveys = survey_all(case, progress)
    terminal.show_surveys(surveys, Console())
    if html is not None:
        from ..algorithms.html import as_html

        write_atomically(html, as_html(surveys))
