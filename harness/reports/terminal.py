"""The report as the terminal shows it. Everything is `Text`, so that nothing from a user is markup."""

import io
from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..report import Report, Result
from . import summary
from .text import one_line, plain

_STYLES = {"pass": "green", "fail": "bold red", "error": "bold red", "known": "yellow"}
_MOST_LISTED = 10
_WIDEST_HEADING = 24


def show(report: Report, console: Console) -> None:
    for line in _lines(report):
        # Unwrapped, so that a command can be copied and a name can be searched for.
        console.print(line, soft_wrap=True)


def as_text(report: Report) -> str:
    buffer = io.StringIO()
    show(report, Console(file=buffer, color_system=None, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _lines(report: Report) -> Iterator[Text]:
    cells = summary.cells(report)
    yield from _table(list(report._cases), cells)
    for name, by_case in cells.items():
        yield Text()
        yield Text.assemble((one_line(name), "bold"), f": {summary.tally(by_case)}")
        yield from (_indented(f"unchecked: {line}") for line in summary.unchecked(by_case))
        yield from (_indented(f"known: {line}") for line in summary.known_failures(by_case))
        if report._comparison is None:
            yield from _failures(by_case)
    yield from _changes(report)
    yield from (_indented(f"note: {note}", 0, "yellow") for note in report.notes)
    yield Text()
    yield Text(summary.headline(report), "bold green" if report.passed else "bold red")


def _indented(text: str, depth: int = 1, style: str = "") -> Text:
    margin = "  " * depth
    return Text(margin + plain(text).replace("\n", f"\n{margin}| "), style)


def _table(cases: list[str], cells: dict[str, dict[str, list[Result]]]) -> Iterator[Text]:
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


def _cell(row: Result) -> Text:
    label = {"pass": "", "fail": "FAIL", "error": "ERROR"}.get(row.verdict, row.verdict)
    if row.digits is not None and row.attainable_digits is not None:
        label = f"{max(row.digits, 0):4.1f} / {row.attainable_digits:4.1f} {label}".rstrip()
    return Text(label or "pass", _STYLES.get(row.verdict, "dim"))


def _failures(by_case: dict[str, list[Result]]) -> Iterator[Text]:
    failing = {
        case: [row for row in rows if row.verdict in ("fail", "error")] for case, rows in by_case.items()
    }
    failing = {case: rows for case, rows in failing.items() if rows}
    for case, rows in list(failing.items())[:_MOST_LISTED]:
        yield Text(f"  {rows[0].verdict.upper()} {one_line(case)}", "red")
        shown = rows if len(by_case) == 1 and rows[0].verdict == "fail" else rows[:1]
        yield from (_indented(summary.finding(row), 2) for row in shown)
        if rows[0].verdict == "fail" and len(rows) > len(shown):
            yield _indented(f"also fails: {', '.join(row.output for row in rows[1:])}", 2)
        yield from _repeat(rows[0])
    if len(failing) > _MOST_LISTED:
        yield _indented(f"… and {len(failing) - _MOST_LISTED} more failing cases; select one with --case")


def _repeat(row: Result) -> Iterator[Text]:
    if row.repeat:
        yield _indented(f"repeat: {row.repeat}", 2)


def _changes(report: Report) -> Iterator[Text]:
    if (comparison := report._comparison) is None:
        return
    yield Text()
    for label, changes, style in (
        ("REGRESSION", comparison.regressions, "red"),
        ("improved", comparison.improvements, "green"),
    ):
        lines = summary.change_lines(changes)
        for line, row in lines[:_MOST_LISTED]:
            yield _indented(f"{label}: {line}", 0, style)
            if (
                label == "REGRESSION"
                and row.verdict in ("fail", "error")
                and (row.message or row.epoch is not None)
            ):
                yield _indented(summary.finding(row), 2)
                yield from _repeat(row)
        if len(lines) > _MOST_LISTED:
            yield Text(f"{label}: … and {len(lines) - _MOST_LISTED} more cases; --json lists them all", style)
    yield from (_indented(f"note: {note}", 0, "yellow") for note in comparison.notes)
