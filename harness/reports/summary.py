"""The groupings and sentences that every form of report shares. All of it is unescaped text."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

from ...cases.outputs import OUTPUTS
from ..judging.criteria import criterion_of
from ..records.findings import Change, Findings
from ..records.result import Row
from ..records.text import count

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
Cells = dict[str, dict[str, list[Row]]]

NOT_RETURNED = "not returned"
PARTLY_UNDECIDABLE = "partly undecidable"
NOTABLE_DIGITS = 1.0
"""An algorithm that gives away less than this against an SRIF is as good, to within the budgets' noise."""
_GRAVITY = ("error", "fail", "known", "undecidable", "pass", "unsupported")
_CASE_VERDICTS = ("error", "fail", "known", "pass", PARTLY_UNDECIDABLE, "undecidable", "unsupported")


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def cells(findings: Findings) -> Cells:
    """The rows by implementation and then by case."""
    by_implementation = grouped(findings.results, lambda row: row.implementation)
    return {name: grouped(rows, lambda row: row.case) for name, rows in by_implementation.items()}


def worst(rows: Iterable[Row]) -> Row:
    """The row that stands for them all: the gravest verdict, and within it the fewest digits."""

    def rank(row: Row) -> tuple[int, float]:
        return _GRAVITY.index(row.verdict), -math.inf if row.digits is None else row.digits

    return min(rows, key=rank)


def is_quiet(rows: list[Row]) -> bool:
    """Whether one implementation's rows of one case need no attention: all that was returned passes."""
    return worst(rows).verdict in ("pass", "unsupported")


def case_verdict(rows: list[Row]) -> str:
    """The verdict on one implementation's rows of one case. It is no pass if any output is undecidable."""
    verdict = worst(rows).verdict
    if verdict == "undecidable" and any(row.verdict == "pass" for row in rows):
        return PARTLY_UNDECIDABLE
    return verdict


def why_no_pass(rows: list[Row]) -> str:
    """The reason, for a case whose verdict is ``known``, ``unsupported`` or (partly) ``undecidable``."""
    verdict = case_verdict(rows)
    undecided = [row for row in rows if row.verdict == "undecidable"]
    reason = "; ".join(filter(None, (worst(rows).message, kept(undecided))))
    if verdict == PARTLY_UNDECIDABLE:
        outputs = ", ".join(row.output for row in undecided)
        return f"undecidable: {reason} ({outputs}; the other outputs pass)"
    return f"{verdict}: {reason}"


def title(findings: Findings, name: str) -> str:
    """An implementation's name, with the heading of its column if that is not a part of it."""
    label = findings.label(name)
    return name if label in name else f"{label} ({name})"


def held_to(findings: Findings, row: Row) -> str:
    """The standard of a row: its algorithm, or the digits that were asked for."""
    return criterion_of(findings.settings).describe(row.algorithm)


def tally(findings: Findings, by_case: dict[str, list[Row]]) -> str:
    """One implementation's cases by verdict, the standard it was held to, and its largest passing ratio."""
    verdicts = Counter(map(case_verdict, by_case.values()))
    listed = ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in _CASE_VERDICTS if verdict in verdicts)
    rows = [row for rows in by_case.values() for row in rows]
    parts = [f"{count(len(by_case), 'case')}: {listed}", f"held to {held_to(findings, rows[0])}"]
    if ratios := [row.ratio for row in rows if row.verdict == "pass" and row.ratio]:
        parts.append(f"largest passing ratio {max(ratios):.2g}")
    for basis in ("steps", "reruns"):
        if passes := sum(row.verdict == "pass" and row.basis == basis for row in rows):
            parts.append(f"{count(passes, 'output')} passed by its {basis}")
    return "; ".join(parts)


def given_away(row: Row) -> float:
    """The digits by which a passing output's algorithm falls short of an SRIF. 0 for any other row.

    Where its budget did not decide, the digits that it kept stand for the algorithm's.
    """
    own = row.attainable_digits if row.basis == "budget" else row.digits
    if row.verdict != "pass" or row.srif_digits is None or own is None:
        return 0.0
    return max(row.srif_digits - max(own, 0), 0.0)


def cost_of_algorithm(by_case: dict[str, list[Row]]) -> str | None:
    """What one implementation's algorithm gives away where it passes, if that is anything."""
    rows = [row for rows in by_case.values() for row in rows if given_away(row) >= NOTABLE_DIGITS]
    if not rows:
        return None
    most = max(rows, key=given_away)
    cases = count(len({row.case for row in rows}), "case")
    return (
        f"{most.algorithm} gives away a digit or more against srif on {cases}; the most is "
        f"{given_away(most):.1f} of {most.srif_digits:.1f}, in {most.output} on {most.case}"
    )


def known_failures(by_case: dict[str, list[Row]]) -> list[str]:
    """A line for each reason that one implementation's declared failures have."""
    rows = [row for rows in by_case.values() for row in rows if row.verdict == "known"]
    by_reason = grouped(rows, lambda row: row.message)
    return [f"{cases_of(group)}: {reason}" for reason, group in by_reason.items()]


def cases_of(rows: list[Row]) -> str:
    """Their names if they are few, and otherwise their number."""
    names = list(dict.fromkeys(row.case for row in rows))
    return ", ".join(names) if len(names) <= 3 else count(len(names), "case")


def is_thin(row: Row) -> bool:
    """Whether a row fails in the thin-direction measure."""
    return row.verdict in ("fail", "known") and row.at_epoch is not None and row.at_epoch.is_thin


def digits_shown(row: Row) -> tuple[float | None, float | None]:
    """The digits kept and attainable: for a failure at its own epoch, and otherwise at the worst for each."""
    figures = row.at_epoch if row.verdict in ("fail", "known") and row.at_epoch else row
    digits = None if figures.digits is None else max(figures.digits, 0.0)
    attainable = None if figures.attainable_digits is None else max(figures.attainable_digits, 0.0)
    if figures is row and (row.verdict == "undecidable" or row.basis == "steps"):
        attainable = None  # The budget of the whole run says nothing there.
    return digits, attainable


def finding(row: Row) -> str:
    """What is wrong with one output: where, the value, the true value and the ratio, all at one epoch."""
    if row.verdict == "error":
        return row.message or ""
    if row.epoch is None:
        return f"{row.output}: {row.message}"
    place = f"{row.output}{row.component or ''} at epoch {row.epoch}"
    if row.value is None:
        what = row.message if row.verdict == "fail" else "is not finite"
        return f"{place} {what}, true value {row.true_value!r}{_onset(row)}"
    figures = [f"ratio {row.ratio:.3g}"] if row.ratio is not None else []
    digits, attainable = digits_shown(row)
    if digits is not None and attainable is not None:
        figures.append(
            f"{digits:.1f} digits of {attainable:.1f} attainable{' in one step' * (row.basis == 'steps')}"
        )
    if is_thin(row) and figures:
        figures[-1] += " in a thin direction (a combination of states known far better than each alone)"
    if row.sigmas is not None:
        figures.append(f"off by up to {row.sigmas:.2g} σ")
    if row.message:
        figures.append(row.message)
    return f"{place} is {row.value!r}, true value {row.true_value!r}; {', '.join(figures)}{_onset(row)}"


def _onset(row: Row) -> str:
    """Where a failure began. A smoother runs backwards, so its fault began at the last wrong epoch."""
    if row.first_epoch is None:
        return ""
    text = f"; first wrong at epoch {row.first_epoch}"
    if row.step is not None:
        return f"{text}, in the {row.step} update"
    if OUTPUTS[row.output].is_smoothed and row.evidence is not None and row.evidence.is_wrong.any():
        return f"{text}, and last at epoch {np.flatnonzero(row.evidence.is_wrong)[-1]}"
    return text


def kept(rows: list[Row]) -> str:
    """The digits of the least accurate of one case's `rows`, if any, and the estimate's error in σ."""
    measured = [row for row in rows if row.evidence is not None]
    if not measured:
        return ""
    row = worst(measured)
    if row.digits is None:
        return f"{row.output} is not finite"
    text = f"{row.output} keeps {max(row.digits, 0):.1f} digits"
    sigmas = [row.sigmas for row in measured if row.output == "estimate" and row.sigmas is not None]
    return f"{text}, and the estimate is off by up to {sigmas[0]:.2g} σ" if sigmas else text


def other_changes(findings: Findings) -> dict[str, list[str]]:
    """What changed since the baseline and is no regression: by label, a line for each case concerned."""
    comparison = findings.comparison
    if comparison is None:
        return {}
    kinds = {"fell": comparison.falls, "new failure": comparison.excused, "improved": comparison.improvements}
    return {label: _by_case(changes) for label, changes in kinds.items() if changes}


def _by_case(changes: list[Change]) -> list[str]:
    lines = []
    for (name, case), group in grouped(changes, lambda one: (one.row.implementation, one.row.case)).items():
        first, *rest = group
        others = f"; {count(len(rest), 'more output')} changed too" if rest else ""
        lines.append(f"{name} on {case}, {first.row.output}: {first.what}{others}")
    return lines


def notes(findings: Findings) -> list[str]:
    """Those of the gate, and then those of the run."""
    of_gate = findings.comparison.notes if findings.comparison else []
    return [*of_gate, *findings.notes]
