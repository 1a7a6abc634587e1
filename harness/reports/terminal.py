"""The report as the terminal shows it. Everything is `Text`, so that nothing from a user is markup."""

import io
from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ...cases.outputs import OUTPUTS
from ..diagnosis.causes import diagnose
from ..records.findings import Findings
from ..records.result import Row
from ..records.text import one_line, plain
from . import summary
from .problems import Problem, problems

_STYLES = {"pass": "green", "fail": "bold red", "error": "bold red", "known": "yellow"}
_MOST_LISTED = 10
_WIDEST_HEADING = 24


def show(findings: Findings, console: Console) -> None:
    for line in _lines(findings):
        # Unwrapped, so that a command can be copied and a name can be searched for.
        console.print(line, soft_wrap=True)


def as_text(findings: Findings) -> str:
    buffer = io.StringIO()
    show(findings, Console(file=buffer, color_system=None, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _lines(findings: Findings) -> Iterator[Text]:
    cells = summary.cells(findings)
    found = problems(findings)
    yield from _table(list(findings.cases), cells)
    for name, by_case in cells.items():
        yield Text()
        yield Text.assemble((one_line(name), "bold"), f": {summary.tally(by_case)}")
        yield from (_indented(f"unchecked: {line}") for line in summary.unchecked(by_case))
        yield from (_indented(f"known: {line}") for line in summary.known_failures(by_case))
        if findings.comparison is None and name in found:
            yield from _failures(list(found[name].values()), len(OUTPUTS) if len(by_case) == 1 else 1)
            yield from _diagnoses(findings, name)
    if findings.comparison is not None:
        yield from _changes(findings, found)
    yield from (_indented(f"note: {note}", 0, "yellow") for note in summary.notes(findings))
    yield Text()
    yield Text(summary.headline(findings), "bold green" if findings.passed else "bold red")


def _indented(text: str, depth: int = 1, style: str = "") -> Text:
    margin = "  " * depth
    return Text(margin + plain(text).replace("\n", f"\n{margin}| "), style)


def _table(cases: list[str], cells: dict[str, dict[str, list[Row]]]) -> Iterator[Text]:
    """Each case's least accurate output, as its digits / the attainable digits."""
    columns = [[Text("digits / attainable", "bold"), *(Text(one_line(case)) for case in cases)]]
    for name, by_case in cells.items():
        heading = one_line(name)
        if len(heading) > _WIDEST_HEADING:
            heading = "…" + heading[1 - _WIDEST_HEADING :]
        columns.append([Text(heading, "bold"), *(_cell(summary.worst(by_case[case])) for case in cases)])
    widths = [max(cell_len(entry.plain) for entry in column) for column in columns]
    for entries in zip(*columns, strict=True):
        for entry, width in zip(entries[:-1], widths, strict=False):
            entry.align("left", width)
        yield Text("   ").join(entries)


def _cell(row: Row) -> Text:
    label = {"pass": "", "fail": "FAIL", "error": "ERROR"}.get(row.verdict, row.verdict)
    if row.digits is not None and row.attainable_digits is not None:
        if row.verdict == "fail" and row.attainable_digits - row.digits < 1:
            label += f" at epoch {row.epoch}"  # The figures are those of a harder epoch.
        label = f"{max(row.digits, 0):4.1f} / {row.attainable_digits:4.1f} {label}".rstrip()
    return Text(label or "pass", _STYLES.get(row.verdict, "dim"))


def _failures(found: list[Problem], outputs: int) -> Iterator[Text]:
    for problem in found[:_MOST_LISTED]:
        yield Text(f"  {problem.label} {one_line(problem.case)}", "red")
        yield from (_indented(line, 2) for line in problem.lines(outputs))
    if len(found) > _MOST_LISTED:
        yield _indented(f"… and {len(found) - _MOST_LISTED} more failing cases; select one with --case")


def _regressions(found: list[Problem]) -> Iterator[Text]:
    for problem in found[:_MOST_LISTED]:
        change, *details = problem.lines(1)
        yield _indented(f"REGRESSION: {problem.implementation} on {problem.case}, {change}", 0, "red")
        yield from (_indented(line, 2) for line in details)
    yield from _more("REGRESSION", len(found), "red")


def _diagnoses(findings: Findings, name: str) -> Iterator[Text]:
    return (_indented(f"diagnosis: {diagnosis.text}", 1, "bold") for diagnosis in diagnose(findings, name))


def _changes(findings: Findings, found: dict[str, dict[str, Problem]]) -> Iterator[Text]:
    yield Text()
    for name, by_case in found.items():
        yield from _regressions(list(by_case.values()))
        yield from _diagnoses(findings, name)
    improved = summary.improvements(findings)
    yield from (_indented(f"improved: {line}", 0, "green") for line in improved[:_MOST_LISTED])
    yield from _more("improved", len(improved), "green")


def _more(label: str, cases: int, style: str) -> Iterator[Text]:
    if cases > _MOST_LISTED:
        yield Text(f"{label}: … and {cases - _MOST_LISTED} more cases; --json lists them all", style)
