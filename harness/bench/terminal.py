"""A benchmark as the terminal shows it. Everything is `Text`, so that nothing from a user is markup."""

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from ..records.text import duration, memory_size, one_line, plain
from ..reports.summary import grouped
from . import summary
from .results import BenchReport, Timing

_HEADINGS = ("time", "spread", "peak memory", "digits / attainable", "outputs", "held to", "verdict")
_STYLES = {"pass": "green", "fail": "bold red", "error": "bold red", "known": "yellow"}
_DECISIONS = {"slower": "bold red", "undecided": "yellow", "not slower": "green"}


def show(report: BenchReport, console: Console) -> None:
    for line in _lines(report):
        console.print(line, soft_wrap=True)


def _lines(report: BenchReport) -> Iterator[Text]:
    yield from _table(report.timings)
    yield Text()
    for timing in report.timings:
        if timing.message and timing.verdict != "pass":
            where = f"{one_line(timing.implementation)} on {one_line(timing.case)}"
            yield _line(
                f"{summary.label(timing)}: {where}: {timing.message}", _STYLES.get(timing.verdict, "")
            )
    yield from (_line(f"outputs of {line}", "dim") for line in summary.outputs(report))
    yield from (_line(f"note: {note}", "dim") for note in report.notes)
    yield _line(f"BLAS: {report.environment['blas']}; threads: {report.environment['blas threads']}", "dim")
    for (new, old), gates in grouped(report.gates, lambda gate: (gate.implementation, gate.against)).items():
        yield Text(f"\n{one_line(new)} against {one_line(old)}", "bold")
        yield from (_line(f"  {summary.gate_line(gate)}", _DECISIONS[gate.decision]) for gate in gates)
    yield from (_line(f"note: {caution}", "yellow") for caution in summary.cautions(report))
    yield Text(f"\n{summary.headline(report)}", "bold red" if report.exit_status else "bold")


def _line(text: str, style: str) -> Text:
    return Text(plain(text).replace("\n", "\n  | "), style)


def _table(timings: list[Timing]) -> Iterator[Text]:
    """A block for each case, with a row for each implementation."""
    rows = []
    for case, group in grouped(timings, lambda timing: timing.case).items():
        rows.append([Text(heading, "bold") for heading in (one_line(case), *_HEADINGS)])
        rows.extend(map(_row, group))
    widths = [max(cell.cell_len for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        for place, cell in enumerate(row[:-1]):
            cell.align("right" if place else "left", widths[place])
        yield Text("  ").join(row)


def _row(timing: Timing) -> list[Text]:
    figures = ["-"] * 5
    if timing.median is not None and timing.spread is not None:
        figures = [
            duration(timing.median),
            f"{timing.spread / timing.median:.1%}",
            "-" if timing.peak_memory is None else memory_size(timing.peak_memory),
            summary.digits(timing),
            str(len(timing.outputs)),
        ]
    verdict = Text(summary.label(timing), _STYLES.get(timing.verdict, "dim"))
    return [
        Text(f"  {one_line(timing.implementation)}"),
        *map(Text, figures),
        Text(timing.algorithm),
        verdict,
    ]
