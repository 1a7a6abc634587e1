"""The report of ``verify`` as a web page."""

import itertools
import math
from dataclasses import dataclass, replace
from pathlib import Path

from ...reference.budget import THRESHOLD, rounding_unit
from ..diagnosis.causes import TITLES, diagnose
from ..diagnosis.trials import digits
from ..judging.criteria import criterion_of
from ..records.findings import Findings
from ..records.result import Row
from ..records.text import count
from . import plots, summary
from .grid import cell
from .headline import headline
from .page import record_of, render
from .problems import FailingCase, problems, simplest_first
from .run.answer import OneRun
from .run.page import as_page
from .unchecked import gaps, unchecked

_MOST_PLOTS = 30
"""Of failing cases: it bounds the size of the page and the time to make it."""
_MOST_LISTED = 10
"""Of one implementation's failing cases. The rest are folded."""
_MOST_OPEN = 30
"""A table of more cases that need attention is folded too."""


@dataclass(frozen=True)
class _Entry:
    """A problem as the page lists it, with the plot of one output if it has one."""

    problem: FailingCase
    anchor: str
    caption: str | None
    plot: str | None


def as_html(findings: Findings) -> str:
    """The page of one run, if that is all that was judged, and otherwise that of many cases."""
    if (run := OneRun.of(findings)) is not None:
        return as_page(run)
    cells = summary.cells(findings)
    found = problems(findings)
    failing = {case for by_case in found.values() for case in by_case}
    attention = [case for case in findings.cases if case in failing or not _is_quiet(case, cells)]
    quiet = [case for case in findings.cases if case not in attention]
    return render(
        Path(__file__).with_name("verify.html"),
        report=findings,
        headline=headline(findings),
        notes=summary.notes(findings),
        summary=summary,
        unchecked=unchecked,
        cells=cells,
        cell=cell,
        entries=_entries(found),
        diagnoses={name: diagnose(findings, name) for name in cells},
        titles=TITLES,
        attention=sorted(simplest_first(findings, attention), key=lambda case: case not in failing),
        quiet=summary.grouped(quiet, lambda case: findings.cases[case].tier),
        quiet_tally=_quiet_tally,
        gaps=gaps,
        count=count,
        most_listed=_MOST_LISTED,
        most_open=_MOST_OPEN,
        cases=findings.cases,
        with_baseline=findings.comparison is not None,
        families=_family_plots(findings, cells),
        threshold=THRESHOLD,
        is_by_rounding=criterion_of(findings.settings).allows_for_rounding,
        most_plots=_MOST_PLOTS,
        record=record_of(findings),
    )


def _is_quiet(case: str, cells: summary.Cells) -> bool:
    return all(summary.is_quiet(by_case[case]) for by_case in cells.values())


def _quiet_tally(cases: list[str], cells: summary.Cells) -> str:
    """Of some cases that need no attention: how many pass, and how many no implementation ran."""
    passes = sum(
        any(summary.worst(by_case[case]).verdict == "pass" for by_case in cells.values()) for case in cases
    )
    parts = {"passed": passes, "unsupported": len(cases) - passes}
    return ", ".join(f"{number} {verdict}" for verdict, number in parts.items() if number)


def _entries(found: dict[str, dict[str, FailingCase]]) -> dict[str, dict[str, _Entry]]:
    """By implementation and then by case."""
    plotted = {(row.implementation, row.case): row for row in _rows_to_plot(found)}
    numbers = itertools.count()
    entries: dict[str, dict[str, _Entry]] = {name: {} for name in found}
    for name, by_case in found.items():
        for case, problem in by_case.items():
            entries[name][case] = _entry(problem, f"problem-{next(numbers)}", plotted.get((name, case)))
    return entries


def _rows_to_plot(found: dict[str, dict[str, FailingCase]]) -> list[Row]:
    """The implementations take turns for the plots, each with its simplest cases first."""
    queues = []
    for by_case in found.values():
        queues.append([row for row in map(_row_to_plot, by_case.values()) if row is not None])
    in_turn = [row for turn in itertools.zip_longest(*queues) for row in turn if row is not None]
    return in_turn[:_MOST_PLOTS]


def _row_to_plot(problem: FailingCase) -> Row | None:
    return next((row for row in problem.rows if row.evidence), None)


def _entry(problem: FailingCase, anchor: str, row: Row | None) -> _Entry:
    if row is None or row.evidence is None:
        return _Entry(problem, anchor, None, None)
    evidence = row.evidence
    if row.basis == "steps" and evidence.steps is not None:
        of_steps = replace(evidence, errors=evidence.steps.errors, budget=evidence.steps.budget)
        return _Entry(problem, anchor, f"{row.output}, in each step", plots.error_by_epoch(of_steps))
    if summary.is_thin(row):
        thin = replace(evidence, errors=evidence.thin_errors, budget=evidence.thin_budget)
        return _Entry(problem, anchor, f"{row.output}, in thin directions", plots.error_by_epoch(thin))
    return _Entry(problem, anchor, row.output, plots.error_by_epoch(evidence))


def _family_plots(findings: Findings, cells: dict[str, dict[str, list[Row]]]) -> dict[str, str]:
    full = -math.log10(rounding_unit(findings.settings.precision))
    series = {name: family_points(findings, by_case) for name, by_case in cells.items()}
    return {
        name: plots.digits_by_condition(by_family, full)
        for name, by_family in series.items()
        if any(not math.isnan(kept) for points in by_family.values() for _, kept in points)
    }


def family_points(findings: Findings, by_case: dict[str, list[Row]]) -> dict[str, list[plots.Point]]:
    """By family, each case's condition number and the digits of the least accurate output, or NaN."""
    points: dict[str, list[plots.Point]] = {}
    for case, rows in by_case.items():
        facts = findings.cases[case]
        compared = [row for row in rows if row.evidence is not None]
        if facts.family and math.isfinite(facts.condition):
            point = facts.condition, digits(*compared) if compared else math.nan
            points.setdefault(facts.family, []).append(point)
    return {family: found for family, found in points.items() if len(found) > 1}
