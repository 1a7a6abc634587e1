"""The groupings and sentences that every form of report shares. All of it is unescaped text."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from ...cases.outputs import OUTPUTS
from ..records.findings import Findings
from ..records.result import Row
from ..records.text import count, one_line

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
_GRAVITY = ("error", "fail", "known", "pass", "undecidable", "unsupported")
_NOT_RUN = ("unsupported", "error")


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def cells(findings: Findings) -> dict[str, dict[str, list[Row]]]:
    """The rows by implementation and then by case."""
    by_implementation = grouped(findings.results, lambda row: row.implementation)
    return {name: grouped(rows, lambda row: row.case) for name, rows in by_implementation.items()}


def worst(rows: Iterable[Row]) -> Row:
    """The row that stands for them all: the gravest verdict, and within it the fewest digits."""
    return min(rows, key=lambda row: (_GRAVITY.index(row.verdict), -99 if row.digits is None else row.digits))


def headline(findings: Findings) -> str:
    """The verdict on the whole run, and who has no part in it."""
    idle = [
        name
        for name, rows in grouped(findings.results, lambda row: row.implementation).items()
        if worst(rows).verdict in ("undecidable", "unsupported") and findings.exit_status != 2
    ]
    return _verdict(findings) + (f" Nothing was checked of {', '.join(map(one_line, idle))}." if idle else "")


def _verdict(findings: Findings) -> str:
    failing = len({row.case for row in findings.failures})
    if findings.exit_status == 2:
        return "NOTHING WAS CHECKED: no output could be judged."
    if comparison := findings.comparison:
        if comparison.regressions:
            return f"REGRESSED: {count(len(comparison.regressions), 'output')} got worse than the baseline."
        held = f" It holds the failures on {count(failing, 'case')}." if failing else ""
        return f"PASSED: nothing got worse than the baseline.{held}"
    if failing:
        return f"FAILED: {count(len(findings.failures), 'output')} on {count(failing, 'case')}."
    return f"PASSED: {count(sum(row.verdict == 'pass' for row in findings.results), 'output')} held."


def tally(by_case: dict[str, list[Row]]) -> str:
    """One implementation's cases by verdict, and its largest passing ratio."""
    verdicts = Counter(worst(rows).verdict for rows in by_case.values())
    ratios = [row.ratio for rows in by_case.values() for row in rows if row.verdict == "pass" and row.ratio]
    listed = ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in _GRAVITY if verdict in verdicts)
    largest = f"; largest passing ratio {max(ratios):.2g}" if ratios else ""
    return f"{count(len(by_case), 'case')}: {listed}{largest}"


def unchecked(by_case: dict[str, list[Row]]) -> list[str]:
    """What a pass of one implementation does not cover."""
    lines = _not_returned(by_case)
    declined = [row for row in map(worst, by_case.values()) if row.verdict == "unsupported"]
    for reason, group in grouped(declined, lambda row: row.message).items():
        lines.append(f"unsupported, {_cases_of(group)}: {reason}")
    rows = [row for rows in by_case.values() for row in rows]
    undecided = [row for row in rows if row.verdict == "undecidable"]
    for reason, group in grouped(undecided, lambda row: row.message).items():
        lines.append(f"{count(len(group), 'output')} undecidable, {_cases_of(group)}: {reason}")
    if partial := [row for row in rows if row.verdict == "pass" and row.message]:
        lines.append(
            f"judged on some epochs only, {_cases_of(partial)}: rounding leaves no digit at the others"
        )
    return lines


def _not_returned(by_case: dict[str, list[Row]]) -> list[str]:
    """The outputs that are missing from all the cases that ran, and those missing from some."""
    ran = [row for rows in by_case.values() if worst(rows).verdict not in _NOT_RUN for row in rows]
    expected = Counter(row.output for row in ran)
    absent = Counter(row.output for row in ran if row.verdict == "unsupported")
    never = [name for name in OUTPUTS if absent[name] and absent[name] == expected[name]]
    sometimes = [name for name in OUTPUTS if absent[name] and name not in never]
    lines = [f"never returned: {', '.join(never)}"] if never else []
    for cases, names in grouped(sometimes, lambda name: absent[name]).items():
        lines.append(f"not returned on {count(cases, 'case')}: {', '.join(names)}")
    return lines


def known_failures(by_case: dict[str, list[Row]]) -> list[str]:
    rows = [row for rows in by_case.values() for row in rows if row.verdict == "known"]
    return [
        f"{_cases_of(group)}: {reason}" for reason, group in grouped(rows, lambda row: row.message).items()
    ]


def _cases_of(rows: list[Row]) -> str:
    names = list(dict.fromkeys(row.case for row in rows))
    return ", ".join(names) if len(names) <= 3 else count(len(names), "case")


def finding(row: Row) -> str:
    """What is wrong with one output: where, the value, the true value and the ratio."""
    if row.verdict == "error":
        return row.message or ""
    if row.epoch is None:
        return f"{row.output}: {row.message}"
    place = f"{row.output}{row.component or ''} at epoch {row.epoch}"
    if row.value is None:
        what = row.message if row.verdict == "fail" else "is not finite"
        return f"{place} {what}, true value {row.true_value!r}"
    figures = [f"ratio {row.ratio:.3g}"] if row.ratio is not None else []
    if row.digits is not None and row.attainable_digits is not None:
        figures.append(f"{max(row.digits, 0):.1f} digits of {row.attainable_digits:.1f} attainable")
    if row.message:
        figures.append(row.message)
    return f"{place} is {row.value!r}, true value {row.true_value!r}; {', '.join(figures)}"


def improvements(findings: Findings) -> list[str]:
    """A sentence for each implementation and case that got better since the baseline."""
    changes = findings.comparison.improvements if findings.comparison else []
    lines = []
    for (name, case), group in grouped(changes, lambda c: (c.row.implementation, c.row.case)).items():
        others = f"; {count(len(group) - 1, 'more output')} changed too" if len(group) > 1 else ""
        lines.append(f"{name} on {case}, {group[0].row.output}: {group[0].what}{others}")
    return lines


def notes(findings: Findings) -> list[str]:
    return [*(findings.comparison.notes if findings.comparison else []), *findings.notes]
