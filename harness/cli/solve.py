"""``srifcheck solve``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..records.text import plain
from .options import IMPLEMENTATION_HELP, Timeout, check_destinations
from .progress import progress_bar

if TYPE_CHECKING:
    from ...cases.case import Case
    from ...cases.support.arrays import Array


def solve(
    case: Annotated[str, typer.Argument(metavar="C", help="A library name or a case file.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help=".npz, .json, .mat or .txt.")
    ],
    impl: Annotated[
        str, typer.Option(metavar="I", help=f"{IMPLEMENTATION_HELP} Or python-flint or mpmath.")
    ] = "reference",
    timeout: Timeout = 600,
) -> None:
    """Write the outputs of one case, by name; by default the true ones.

    \b
    Example:
      srifcheck solve deep-space-cruise -o truth.mat
    """
    from ...cases.files import write_result
    from ...cases.files.formats import FORMATS
    from ...cases.select import select
    from ...cases.support.errors import InputError
    from ...reference import answer
    from ...reference.measures.structure import first_determined
    from ..judging.options import check_options
    from ..records.result import Settings

    check_options(Settings(), timeout, None)
    check_destinations(output, inputs=[case])
    if output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: the suffix must name a format: {', '.join(FORMATS)}")
    problem, *others = select(case)
    if others:
        raise InputError(f"{case}: names {len(others) + 1} cases, but solve takes one")
    first_determined(problem)
    metadata = {"case": problem.name, "case_checksum": problem.checksum, "implementation": impl}
    with progress_bar("solving"):
        if impl in answer.METHODS:
            true = answer.solve(problem, impl)
            outputs = true.outputs
            metadata["method"] = true.method
        else:
            outputs = _outputs_of(impl, problem, timeout)
    write_result(output, outputs, metadata)
    author = metadata.get("method", impl)
    typer.echo(plain(f"{output}: {len(outputs)} outputs of {problem.name}, by {author}"))


def _outputs_of(impl: str, case: "Case", timeout: float) -> dict[str, "Array"]:
    """What an implementation returns. If it breaks, the command ends with status 1."""
    from ...cases.outputs import output_shapes
    from ...cases.support.errors import InputError
    from ..judging.verdict import malformation
    from ..running.declarations import withheld
    from ..running.processes.worker import Workers
    from ..running.subject import Subject

    subject = Subject(impl)
    with Workers() as workers:
        claims = subject.load(workers, timeout)
        outcome = withheld(case, claims.accepts) or subject.run(case, workers, timeout)
    if outcome.unsupported or not (outcome.outputs or outcome.error):
        raise InputError(f"{impl} does not support {case.name}: {outcome.unsupported or 'no output'}")
    faults = [outcome.error] if outcome.error else []
    for name, shape in output_shapes(case).items():
        if name in outcome.outputs and (fault := malformation(outcome.outputs[name], shape)):
            faults.append(f"{name}: {fault}")
    if faults:
        typer.echo(plain(f"srifcheck: {impl} broke: {faults[0]}"), err=True)
        raise typer.Exit(1)
    return {name: value[:] for name, value in outcome.outputs.items() if not isinstance(value, str)}
