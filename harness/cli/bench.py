"""``srifcheck bench``."""

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    Accepts,
    Algorithm,
    Cases,
    ExecForm,
    ExecFormat,
    Implementations,
    Programs,
    Rows,
    States,
    Tiers,
    check_destinations,
)
from .progress import progress_bar

_IMPLEMENTATIONS = ("numpy", "tuned")
_CASES = ("deep-space-cruise", "gravity-field")
_CASES_OF_ANY_SIZE = ("general-plain", "general-steady-state")
_SLOWDOWN = 5.0


def bench(
    impl: Implementations = None,
    programs: Programs = None,
    exec_format: ExecFormat = "npz",
    exec_form: ExecForm = "normal",
    against: Annotated[
        str | None,
        typer.Option(metavar="I", help="Fail if slower than this implementation, or command as for --exec."),
    ] = None,
    against_rev: Annotated[
        str | None, typer.Option(metavar="REV", help="Take the old side from this git revision.")
    ] = None,
    slowdown: Annotated[
        float | None, typer.Option(metavar="PERCENT", help=f"The gate's threshold. Default: {_SLOWDOWN:g}.")
    ] = None,
    case: Cases = None,
    tier: Tiers = None,
    algorithm: Algorithm = None,
    accepts: Accepts = None,
    states: States = None,
    rows: Rows = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="The time limit for one call.")] = 600,
    json: Annotated[Path | None, typer.Option(metavar="F", help="Write every result as JSON.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="F", help="Write the results as a web page.")] = None,
) -> None:
    """Show time, memory and correct digits side by side, or fail on a slowdown.

    With no options, the built-in numpy and tuned on deep-space-cruise and gravity-field. A filter of fixed
    size gets general-plain and general-steady-state at that size.

    \b
    Examples:
      srifcheck bench --impl my_adapter.py:run --impl tuned
      srifcheck bench --impl new.py:run --against old.py:run
      srifcheck bench --impl my_adapter.py:run --against-rev origin/main
    """
    from rich.console import Console

    from ...cases.case import Case
    from ...cases.files.atomic import write_atomically
    from ...cases.select import select
    from ...cases.sized.size import ANY_SIZE, Size, checked_size
    from ...cases.support.errors import InputError
    from ..bench import json_report, runner, terminal
    from ..records.result import Settings
    from ..reports import require_plots
    from ..running.program import Program

    check_destinations(
        json, html, inputs=case or [], implementations=[*(impl or []), *(programs or []), against]
    )
    if html is not None:
        require_plots()
    targets = [*(impl or []), *(Program(command, exec_format, exec_form) for command in programs or [])]
    gated = against is not None or against_rev is not None
    if gated and not targets:
        raise InputError("the gate needs a new side to compare: give --impl or --exec")
    if slowdown is not None and not gated:
        raise InputError("--slowdown is the gate's threshold: give --against or --against-rev too")
    old_side = Program(against, exec_format, exec_form) if against and "{case}" in against else against

    def cases_at(sizes: list[Size]) -> list[Case]:
        usual = _CASES if sizes == [ANY_SIZE] else _CASES_OF_ANY_SIZE
        return select(case or (None if tier else usual), tier, sizes)

    cases = cases_at([checked_size(states, rows)])
    settings = Settings(algorithm=algorithm, accepts=tuple(accepts or ()), states=states, rows=rows)
    with progress_bar("timing") as progress:
        if gated:
            report = runner.gate(
                targets,
                cases,
                timeout,
                progress,
                settings=settings,
                cases_at=cases_at,
                against=old_side,
                against_revision=against_rev,
                slowdown=(_SLOWDOWN if slowdown is None else slowdown) / 100,
            )
        else:
            report = runner.bench(
                targets or _IMPLEMENTATIONS, cases, timeout, progress, settings=settings, cases_at=cases_at
            )
    try:
        if json is not None:
            write_atomically(json, json_report.as_json(report))
        if html is not None:
            from ..bench.html import as_html

            write_atomically(html, as_html(report))
    finally:
        terminal.show(report, Console())
    raise typer.Exit(report.exit_status)
