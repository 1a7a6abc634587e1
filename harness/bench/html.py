"""The report of ``bench`` as a web page."""

from pathlib import Path

from ..records.text import duration, memory_size
from ..reports import plots
from ..reports.page import render
from ..reports.summary import grouped
from . import summary
from .results import BenchReport, Timing


def as_html(report: BenchReport) -> str:
    by_case = grouped(report.timings, lambda timing: timing.case)
    return render(
        Path(__file__).with_name("bench.html"),
        report=report,
        headline=summary.headline(report),
        notes=[*summary.cautions(report), *report.notes],
        summary=summary,
        duration=duration,
        memory_size=memory_size,
        gates=grouped(report.gates, lambda gate: (gate.implementation, gate.against)),
        by_case=by_case,
        plots={case: _plot(timings) for case, timings in by_case.items()},
        record=report.environment,
    )


def _plot(timings: list[Timing]) -> str | None:
    """Plot the digits and the times of one case.

    The attainable digits depend on the output, so the line marks the fewest.
    """
    judged = [timing for timing in timings if timing.attainable_digits is not None]
    points = {}
    for timing in judged:
        if timing.median and timing.verdict != "undecidable":
            label = f"{timing.implementation} (wrong)" if timing.wrong else timing.implementation
            points[label] = (timing.digits or 0.0, timing.median)
    if not points:
        return None
    return plots.time_by_digits(points, min(timing.attainable_digits or 0.0 for timing in judged))
