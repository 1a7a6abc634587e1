"""``srifcheck hunt``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..records.text import plain
from .options import IMPLEMENTATION_HELP, ExecFormat, Precision, Timeout, check_destinations, progress_bar


def hunt(
    impl: Annotated[str | None, typer.Option(metavar="I", help=IMPLEMENTATION_HELP)] = None,
    program: Annotated[
        str | None,
        typer.Option("--exec", metavar="'CMD {case} {result}'", help="A program, in place of --impl."),
    ] = None,
    exec_format: ExecFormat = "npz",
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Default: hunted-CHECKSUM.json.")
    ] = None,
    tries: Annotated[int, typer.Option(metavar="N", min=1, help="How many random cases to try.")] = 600,
    seed: Annotated[int, typer.Option(metavar="S", help="Another seed tries other cases.")] = 0,
    precision: Precision = "double",
    timeout: Timeout = 20,
) -> None:
    """Search for a failing case, shrink it and save it. Exits 1 if it finds one.

    \b
    Example:
      srifcheck hunt --impl my_adapter.py:run -o failing.json
    """
    import tempfile

    from hypothesis.configuration import set_hypothesis_home_dir

    from ...cases.errors import InputError
    from ...cases.files import write_case
    from ...cases.files.formats import FORMATS
    from .. import hunt as search
    from ..judging.options import check_options, repeat_command
    from ..records.result import Settings
    from ..records.text import count
    from ..reports.summary import finding
    from ..running.program import Program
    from ..running.subject import Subject

    if bool(impl) == bool(program):
        raise InputError("hunt takes one implementation: give either --impl or --exec")
    settings, subject = Settings(precision=precision), Subject(impl or Program(program or "", exec_format))
    check_options(settings, timeout, None)
    check_destinations(output)
    if output is not None and output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: the suffix must name a format: {', '.join(FORMATS)}")
    with progress_bar("hunting") as progress, tempfile.TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)  # or it leaves a folder in the user's project
        quarry = search.hunt(subject, settings, cases=tries, seed=seed, timeout=timeout, progress=progress)
    if (case := quarry.case) is None:
        if not quarry.judged:
            raise InputError(f"{subject.name}: nothing was checked: it gave no output that could be judged")
        typer.echo(plain(f"{subject.name}: no failure in {count(quarry.judged, 'random case')}."))
        return
    output = output or Path(f"hunted-{case.checksum[:8]}.json")
    first = quarry.failures[0]
    write_case(
        case.replace(name=output.stem, description=f"Found by srifcheck hunt: {first.output} fails."), output
    )
    sizes = (
        f"{count(case.n, 'state')}, {count(case.n_epochs, 'epoch')} and {count(len(case.z), 'measurement')}"
    )
    typer.echo(plain(f"{subject.name} fails a case of {sizes}, saved in {shlex.quote(str(output))}:"))
    typer.echo(
        plain(
            f"  {finding(first)}\n  repeat: {repeat_command(first, subject, str(output), settings, timeout)}"
        )
    )
    raise typer.Exit(1)
