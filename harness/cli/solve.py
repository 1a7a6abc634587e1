"""``srifcheck solve``."""

from pathlib import Path
from typing import Annotated

import typer

from ..records.text import plain
from .options import IMPLEMENTATION_HELP, Timeout, check_destinations, progress_bar


def solve(
    case: Annotated[str, typer.Argument(metavar="C", help="A library name or a case file.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help=".npz, .json, .mat or .txt.")
    ],
    impl: Annotated[str, typer.Option(metavar="I", help=f"{IMPLEMENTATION_HELP} Or mpmath.")] = "reference",
    timeout: Timeout = 600,
) -> None:
    """Write the outputs of one case, by name; by default the true ones.

    \b
    Example:
      srifcheck solve deep-space-cruise -o truth.mat
    """
    from ...cases.errors import InputError
    from ...cases.files import write_result
    from ...cases.files.formats import FORMATS
    from ...cases.outputs import output_shapes
    from ...cases.select import select
    from ...reference import answer
    from ...reference.structure import first_determined
    from ..judging.options import check_options
    from ..judging.verdict import malformation
    from ..records.result import Settings
    from ..running.subject import Subject
    from ..running.worker import Workers

    check_options(Settings(), timeout, None)
    check_destinations(output, inputs=[case])
    if output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: the suffix must name a format: {', '.join(FORMATS)}")
    problem, *others = select(case)
    if others:
        raise InputError(f"{case}: names {len(others) + 1} cases, but solve takes one")
    first_determined(problem, problem.arrays())
    metadata = {"case": problem.name, "case_checksum": problem.checksum, "implementation": impl}
    with progress_bar("solving"):
        if impl in answer.METHODS:
            true = answer.solve(problem, impl)
            outputs, metadata["method"] = true.outputs, true.method
        else:
            with Workers() as workers:
                Subject(impl).load(workers, timeout)
                outcome = Subject(impl).run(problem, workers, timeout)
            if outcome.unsupported or not (outcome.outputs or outcome.error):
                raise InputError(
                    f"{impl} does not support {problem.name}: {outcome.unsupported or 'no output'}"
                )
            malformed = [
                f"{name}: {fault}"
                for name, shape in output_shapes(problem).items()
                if name in outcome.outputs and (fault := malformation(outcome.outputs[name], shape))
            ]
            if outcome.error or malformed:
                typer.echo(plain(f"srifcheck: {impl} broke: {outcome.error or malformed[0]}"), err=True)
                raise typer.Exit(1)
            outputs = {name: value for name, value in outcome.outputs.items() if not isinstance(value, str)}
    write_result(output, outputs, metadata)
    typer.echo(
        plain(f"{output}: {len(outputs)} outputs of {problem.name}, by {metadata.get('method', impl)}")
    )
