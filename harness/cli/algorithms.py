"""``srifcheck algorithms``."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Cases, Log, check_destinations, one_log
from .progress import progress_bar


def algorithms(
    case: Cases = None,
    run: Log = None,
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
      srifcheck algorithms --run my_run.log
    """
    from rich.console import Console

    from ...cases.files.atomic import write_atomically
    from ...cases.support.errors import InputError
    from ..algorithms import terminal
    from ..algorithms.survey import survey_all
    from ..judging.selection import logged_deviations
    from ..reports import require_plots

    if not case and not run:
        if html is not None:
            raise InputError("--html: there is nothing to plot without --case or --run")
        terminal.show_list(Console())
        return
    if html is not None:
        require_plots()
    check_destinations(html, inputs=[*(case or []), *(run or [])])
    log = one_log(run)
    logged = [] if log is None else [logged_deviations(log)]
    with progress_bar("comparing algorithms") as progress:
        surveys = survey_all([*(case or []), *logged], progress)
    terminal.show_surveys(surveys, Console())
    if html is not None:
        from ..algorithms.html import as_html

        write_atomically(html, as_html(surveys))
