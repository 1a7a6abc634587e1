"""``srifcheck hunt``."""

from pathlib import Path
from typing import Annotated

import typer

from ..records.text import plain
from .options import (
    IMPLEMENTATION_HELP,
    Accepts,
    Algorithm,
    ExecForm,
    ExecFormat,
    Precision,
    Rows,
    States,
    Timeout,
    check_destinations,
)
from .progress import progress_bar


def hunt(
    impl: Annotated[str | None, typer.Option(metavar="I", help=IMPLEMENTATION_HELP)] = None,
    program: Annotated[
        str | None,
        typer.Option("--exec", metavar="'CMD {case} {result}'", help="A program, in place of --impl."),
    ] = None,
    exec_format: ExecFormat = "npz",
    exec_form: ExecForm = "normal",
    algorithm: Algorithm = None,
    accepts: Accepts = None,
    states: States = None,
    rows: Rows = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Default: hunted-CHECKSUM.json.")
    ] = None,
    tries: Annotated[int, typer.Option(metavar="N", min=1, help="How many random cases to try.")] = 600,
    seed: Annotated[int, typer.Option(metavar="S", help="Another seed tries other cases.")] = 0,
    precision: Precision = "double",
    timeout: Timeout = 20,
) -> None:
    """Search for a failing case, shrink it and save it. Exits 1 if it finds one.

    A known failure that is declared for every case, as '*:OUTPUT', is passed over.

    \b
    Example:
      srifcheck hunt --impl my_adapter.py:run -o failing.json
    """
    from hypothesis.configuration import set_hypothesis_home_dir

    from ...cases.files import write_case
    from ...cases.files.formats import FORMATS
    from ...cases.support.errors import InputError
    from .. import hunt as search
    from ..judging.options import check_options, repeat_command
    from ..records.result import Settings
    from ..records.text import count
    from ..reports.summary import finding
    from ..running.processes.scratch import scratch_directory
    from ..running.program import Program
    from ..running.subject import Subject

    if bool(impl) == bool(program):
        raise InputError("hunt takes one implementation: give either --impl or --exec")
    settings = Settings(
        precision=precision, algorithm=algorithm, accepts=tuple(accepts or ()), states=states, rows=rows
    )
    subject = Subject(impl or Program(program or "", exec_format, exec_form))
    check_options(settings, timeout, None)
    check_destinations(output, implementations=[impl, program])
    if output is not None and output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: the suffix must name a format: {', '.join(FORMATS)}")
    with progress_bar("hunting") as progress, scratch_directory() as scratch:
        set_hypothesis_home_dir(scratch)  # or it leaves a folder in the user's project
        found = search.hunt(subject, settings, cases=tries, seed=seed, timeout=timeout, progress=progress)
    case = found.case
    if case is None:
        if not found.judged:
            raise InputError(f"{subject.name}: nothing was checked: it gave no output that could be judged")
        excused = f", apart from its known failures on {found.excused} of them" if found.excused else ""
        cases = count(found.judged, "random case")
        lines = [f"{subject.name}: no failure in {cases}{excused}, held to {found.algorithm}."]
        if found.undecidable:
            lines.append(f"  unchecked: {count(found.undecidable, 'case')} had undecidable outputs")
        typer.echo(plain("\n".join(lines)))
        return
    output = output or Path(f"{case.name}.json")
    first = found.failures[0]
    description = f"Found by srifcheck hunt: {first.output} fails."
    write_case(case.replace(name=output.stem, description=description), output)
    size = count(case.n, "state")
    epochs = count(case.n_epochs, "epoch")
    measurements = count(len(case.z), "measurement")
    lines = [
        f"{subject.name} fails a case of {size}, {epochs} and {measurements}, "
        f"held to {found.algorithm}, saved in {output}:",
        f"  {finding(first)}",
        f"  repeat: {repeat_command(first, subject, str(output), settings, timeout)}",
    ]
    typer.echo(plain("\n".join(lines)))
    raise typer.Exit(1)
