"""The verdict on a whole run, in a few sentences of unescaped text."""

from ..records.findings import FALL_DIGITS, Comparison, Findings
from ..records.result import Row
from ..records.text import count, one_line
from . import summary

_MUCH_GIVEN_AWAY = 3.0
"""Digits, by which an algorithm must fall short of an SRIF for the headline to say so."""
_CHECKED = ("pass", "fail", "error", "known")


def headline(findings: Findings) -> str:
    """The verdict, how much it rests on, and whatever makes it less than it seems."""
    sentences = [_verdict(findings), _coverage(findings), _undecidable(findings)]
    for name, rows in summary.grouped(findings.results, lambda row: row.implementation).items():
        sentences.append(_unchecked_implementation(findings, name, rows))
    sentences.append(_given_away(findings))
    if findings.warnings:
        sentences.append(
            f"A case may not be the problem that was meant: {count(len(findings.warnings), 'warning')}."
        )
    return " ".join(filter(None, sentences))


def _verdict(findings: Findings) -> str:
    if findings.exit_status == 2:
        if any(row.verdict in ("pass", "fail", "known") for row in findings.results):
            if findings.implementations_named and findings.idle:
                return "INCOMPLETE: not every implementation was checked."
            return "NOTHING HELD: every output that was judged is a known failure."
        return "NOTHING WAS CHECKED: no output could be judged."
    if findings.comparison is not None:
        return _against_baseline(findings, findings.comparison)
    if findings.failures:
        return f"FAILED: {_outputs_and_cases(findings.failures)}."
    passes = [row for row in findings.results if row.verdict == "pass"]
    return f"PASSED: {count(len(passes), 'output')} held."


def _against_baseline(findings: Findings, comparison: Comparison) -> str:
    if comparison.regressions:
        sentences = [
            f"REGRESSED: {count(len(comparison.regressions), 'output')} got worse than the baseline."
        ]
    elif comparison.falls or comparison.excused:
        sentences = ["PASSED: no regression since the baseline."]
    else:
        sentences = ["PASSED: nothing got worse than the baseline."]
    if comparison.falls:
        fallen = [change.row for change in comparison.falls]
        sentences.append(
            f"{_outputs_and_cases(fallen)} fell by {FALL_DIGITS} digits or more, inside the budget; "
            "--fail-on-fall makes that a regression."
        )
    excused = [change.row for change in comparison.excused]
    if excused:
        sentences.append(f"New failures that a newer srifcheck explains: {_outputs_and_cases(excused)}.")
    held = {row.case for row in set(findings.failures) - set(excused)}
    if held and not comparison.regressions:
        sentences.append(f"It holds the failures on {count(len(held), 'case')}.")
    return " ".join(sentences)


def _coverage(findings: Findings) -> str:
    checked = len({row.case for row in findings.results if row.verdict in _CHECKED})
    selected = count(len(findings.cases), "case")
    return f"Checked {selected}." if checked == len(findings.cases) else f"Checked {checked} of {selected}."


def _undecidable(findings: Findings) -> str | None:
    rows = [row for row in findings.results if row.verdict == "undecidable"]
    return f"Undecidable: {_outputs_and_cases(rows)}." if rows else None


def _unchecked_implementation(findings: Findings, name: str, rows: list[Row]) -> str | None:
    if any(row.verdict in _CHECKED for row in rows):
        return None
    if name not in findings.idle:
        return f"Nothing was checked of {one_line(name)}: all that it gave is undecidable."
    if all(row.unasked for row in rows):
        return f"Nothing was checked of {one_line(name)}: every case has a feature that it has not asked for."
    ran = any(row.message == summary.NOT_RETURNED for row in rows)
    why = "returned no output" if ran else "declined every case"
    return f"Nothing was checked of {one_line(name)}: it {why}."


def _given_away(findings: Findings) -> str | None:
    """Of the implementation that gives away most."""
    # A note says what a recorded run has kept, which may be far more than its algorithm must.
    rows = [row for row in findings.results if not findings.cases[row.case].is_recorded]
    costly = [row for row in rows if summary.given_away(row) >= _MUCH_GIVEN_AWAY]
    if not costly:
        return None
    most = max(costly, key=summary.given_away)
    name = one_line(findings.label(most.implementation))
    sentence = (
        f"As {most.algorithm}, {name} gives away up to {summary.given_away(most):.1f} digits against srif"
    )
    if others := len({row.implementation for row in costly}) - 1:
        sentence += f", and {count(others, 'other')} {_MUCH_GIVEN_AWAY:g} or more"
    return f"{sentence}."


def _outputs_and_cases(rows: list[Row]) -> str:
    cases = {row.case for row in rows}
    return f"{count(len(rows), 'output')} on {count(len(cases), 'case')}"
