"""The report as the terminal shows it. Everything is `Text`, so that nothing from a user is markup."""

import io
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from ...cases.outputs import OUTPUTS
from ..diagnosis.causes import diagnose
from ..records.findings import Findings
from ..records.result import Row
from ..records.text import one_line, plain
from . import summary
from .headline import headline
from .problems import FailingCase, problems
from .run import answer
from .run.answer import OneRun
from .table import table
from .unchecked import unchecked

_MOST_LISTED = 10


def show(findings: Findings, console: Console, *, verbose: bool = False) -> None:
    """Print the report. With `verbose`, every case has its line and no list is cut short."""
    for line in _lines(findings, verbose):
        # Unwrapped, so that a command can be copied and a name can be searched for.
        console.print(line, soft_wrap=True)


def as_text(findings: Findings, *, verbose: bool = False) -> str:
    """What `show` prints, without colour."""
    buffer = io.StringIO()
    show(findings, Console(file=buffer, color_system=None, force_jupyter=False), verbose=verbose)
    return buffer.getvalue().rstrip()


def _lines(findings: Findings, verbose: bool) -> Iterator[Text]:
    found = problems(findings)
    most = None if verbose else _MOST_LISTED
    notes = summary.notes(findings)
    run = OneRun.of(findings)
    if run is None or not run.facts.is_recorded:
        run = None
        yield from table(findings, in_full=verbose or findings.cases_named)
    for name, by_case in summary.cells(findings).items():
        if run is None:
            yield Text()
            yield from _overview(findings, name, by_case, verbose)
        else:
            yield from _one_run(run, by_case, verbose)
            notes = answer.other_notes(run)
        if findings.comparison is None and name in found:
            outputs = len(OUTPUTS) if len(by_case) == 1 else 1
            yield from _failures(list(found[name].values()), outputs, most)
            yield from _diagnoses(findings, name)
    if findings.comparison is not None:
        yield Text()
        yield from _changes(findings, found, most)
    yield from (_indented(f"warning: {warning}", 0, "bold yellow") for warning in findings.warnings)
    yield from (_indented(f"note: {note}", 0, "yellow") for note in notes)
    yield Text()
    yield Text(headline(findings), "bold green" if findings.passed else "bold red")


def _indented(text: str, depth: int = 1, style: str = "") -> Text:
    margin = "  " * depth
    return Text(margin + plain(text).replace("\n", f"\n{margin}| "), style)


def _overview(findings: Findings, name: str, by_case: dict[str, list[Row]], verbose: bool) -> Iterator[Text]:
    yield Text.assemble(
        (one_line(summary.title(findings, name)), "bold"), f": {summary.tally(findings, by_case)}"
    )
    if cost := summary.cost_of_algorithm(by_case):
        yield _indented(cost)
    yield from (_indented(f"unchecked: {line}") for line in unchecked(by_case, in_full=verbose))
    yield from (_indented(f"known: {line}") for line in summary.known_failures(by_case))


def _one_run(run: OneRun, by_case: dict[str, list[Row]], verbose: bool) -> Iterator[Text]:
    """A recorded filter gives what it has, so the outputs that it lacks are listed only on request."""
    findings = run.findings
    yield _indented(answer.answer(run), 0, "bold")
    yield _indented(" ".join(answer.particulars(run)), 0)
    yield Text()
    title = one_line(summary.title(findings, run.implementation))
    yield Text.assemble(
        (title, "bold"), f": {answer.size(run)}; held to {summary.held_to(findings, run.rows[0])}"
    )
    width = max(len(row.output) for row in run.rows)
    for row in run.rows:
        yield _indented(
            f"{row.output:{width}}  {answer.digits_kept(row):4.1f} digits  {answer.verdict_on(row)}"
        )
    if verbose:
        yield from (_indented(f"unchecked: {line}") for line in unchecked(by_case, in_full=True))
    yield from (_indented(f"known: {line}") for line in summary.known_failures(by_case))


def _failures(found: list[FailingCase], outputs: int, most: int | None) -> Iterator[Text]:
    for problem in found[:most]:
        yield Text(f"  {problem.label} {one_line(problem.case)}", "red")
        yield from (_indented(line, 2) for line in problem.lines(outputs))
    if most is not None and len(found) > most:
        yield _indented(f"… and {len(found) - most} more failing cases; -v lists them all")


def _regressions(found: list[FailingCase], most: int | None) -> Iterator[Text]:
    for problem in found[:most]:
        change, *details = problem.lines(1)
        yield _indented(f"REGRESSION: {problem.implementation} on {problem.case}, {change}", 0, "red")
        yield from (_indented(line, 2) for line in details)
    yield from _more("REGRESSION", len(found), most, "red")


def _diagnoses(findings: Findings, name: str) -> Iterator[Text]:
    return (_indented(f"diagnosis: {diagnosis.text}", 1, "bold") for diagnosis in diagnose(findings, name))


def _changes(
    findings: Findings, found: dict[str, dict[str, FailingCase]], most: int | None
) -> Iterator[Text]:
    for name, by_case in found.items():
        yield from _regressions(list(by_case.values()), most)
        yield from _diagnoses(findings, name)
    for label, lines in summary.other_changes(findings).items():
        style = "green" if label == "improved" else "yellow"
        yield from (_indented(f"{label}: {line}", 0, style) for line in lines[:most])
        yield from _more(label, len(lines), most, style)


def _more(label: str, cases: int, most: int | None, style: str) -> Iterator[Text]:
    if most is not None and cases > most:
        yield Text(f"{label}: … and {cases - most} more cases; -v lists them all", style)
