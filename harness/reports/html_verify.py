"""The report of ``verify`` as a web page."""

import itertools
import math
from dataclasses import asdict, dataclass

from ...reference.budget import THRESHOLD, rounding_unit
from ..diagnosis import TITLES, diagnose
from ..diagnosis_evidence import digits
from ..environment import environment
from ..report import Report, Result
from . import plots, summary
from .grid import cell
from .page import render
from .problems import Problem, problems

_MOST_PLOTS = 30
"""Of failing cases: it bounds the size of the page and the time to make it."""


@dataclass(frozen=True)
class _Entry:
    """A problem as the page lists it, with the plot of one output if it has one."""

    problem: Problem
    anchor: str
    output: str | None
    plot: str | None


def as_html(report: Report) -> str:
    cells, found = summary.cells(report), problems(report)
    return render(
        "verify.html",
        report=report,
        headline=summary.headline(report),
        notes=summary.notes(report),
        summary=summary,
        cells=cells,
        cell=cell,
        entries=_entries(found),
        diagnoses={name: diagnose(report, name) for name in cells},
        titles=TITLES,
        tiers=summary.grouped(report._cases.values(), lambda facts: facts.tier),
        cases=report._cases,
        with_baseline=report._comparison is not None,
        families=_family_plots(report, cells),
        threshold=THRESHOLD,
        most_plots=_MOST_PLOTS,
        record=environment() | {key: value for key, value in asdict(report._settings).items() if value},
    )


def _entries(found: dict[str, dict[str, Problem]]) -> dict[str, dict[str, _Entry]]:
    """The implementations take turns for the plots. One over many epochs says more, so those go first."""
    queues = [
        sorted(filter(None, map(_row_to_plot, by_case.values())), key=_few_epochs)
        for by_case in found.values()
    ]
    in_turn = filter(None, itertools.chain.from_iterable(itertools.zip_longest(*queues)))
    chosen = {(row.implementation, row.case): row for row in itertools.islice(in_turn, _MOST_PLOTS)}
    anchors = (f"problem-{number}" for number in itertools.count())
    return {
        name: {case: _entry(one, next(anchors), chosen.get((name, case))) for case, one in by_case.items()}
        for name, by_case in found.items()
    }


def _row_to_plot(problem: Problem) -> Result | None:
    return next((row for row in problem.rows if row._evidence), None)


def _few_epochs(row: Result) -> bool:
    return row._evidence is not None and len(row._evidence.errors) < 3


def _entry(problem: Problem, anchor: str, row: Result | None) -> _Entry:
    if row is None or row._evidence is None:
        return _Entry(problem, anchor, None, None)
    return _Entry(problem, anchor, row.output, plots.error_by_epoch(row._evidence))


def _family_plots(report: Report, cells: dict[str, dict[str, list[Result]]]) -> dict[str, str]:
    full = -math.log10(rounding_unit(report._settings.precision))
    series = {name: family_points(report, by_case) for name, by_case in cells.items()}
    return {
        name: plots.digits_by_condition(by_family, full)
        for name, by_family in series.items()
        if any(not math.isnan(kept) for points in by_family.values() for _, kept in points)
    }


def family_points(report: Report, by_case: dict[str, list[Result]]) -> dict[str, list[plots.Point]]:
    """By family, each case's condition number and the digits of the least accurate output, or NaN."""
    points: dict[str, list[plots.Point]] = {}
    for case, rows in by_case.items():
        facts, compared = report._cases[case], [row for row in rows if row.epoch is not None]
        if facts.family and math.isfinite(facts.condition):
            point = facts.condition, digits(*compared) if compared else math.nan
            points.setdefault(facts.family, []).append(point)
    return {family: found for family, found in points.items() if len(found) > 1}
