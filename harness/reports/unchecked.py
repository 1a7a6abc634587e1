"""What a pass of one implementation does not cover. All of it is unescaped text."""

from collections import Counter

from ...cases.outputs import OUTPUTS
from ..records.result import Row
from ..records.text import count
from .summary import cases_of, grouped, worst

_MOST_NAMES = 3
"""Of outputs, in a line that is kept short."""


def unchecked(by_case: dict[str, list[Row]], *, in_full: bool = False) -> list[str]:
    """A line for each gap in the rows of one implementation. With `in_full`, every output is named."""
    lines = _not_returned(by_case, in_full)
    declined = [row for row in map(worst, by_case.values()) if row.verdict == "unsupported"]
    for reason, group in grouped(declined, lambda row: row.message).items():
        lines.append(f"unsupported, {cases_of(group)}: {reason}")
    rows = [row for rows in by_case.values() for row in rows]
    undecided = [row for row in rows if row.verdict == "undecidable"]
    for cause, group in grouped(undecided, _cause).items():
        messages = {row.message for row in group}
        reason = group[0].message if len(messages) == 1 else cause
        lines.append(f"{count(len(group), 'output')} undecidable, {cases_of(group)}: {reason}")
    if partial := [row for row in rows if row.verdict == "pass" and row.message]:
        lines.append(
            f"judged on some epochs only, {cases_of(partial)}: rounding leaves no digit at the others"
        )
    return lines


def _cause(row: Row) -> str:
    """A message without what follows its first semicolon, which is particular to the case."""
    return (row.message or "").partition(";")[0]


def _not_returned(by_case: dict[str, list[Row]], in_full: bool) -> list[str]:
    """The outputs that are missing from all the cases that gave any, and those missing from some."""
    ran = [row for rows in by_case.values() if _gave_outputs(rows) for row in rows]
    expected = Counter(row.output for row in ran)
    absent = Counter(row.output for row in ran if row.verdict == "unsupported")
    never = [name for name in OUTPUTS if absent[name] and absent[name] == expected[name]]
    sometimes = [name for name in OUTPUTS if absent[name] and name not in never]
    lines = [f"never returned: {_listed(never, in_full)}"] if never else []
    for cases, names in grouped(sometimes, lambda name: absent[name]).items():
        lines.append(f"not returned on {count(cases, 'case')}: {_listed(names, in_full)}")
    return lines


def _gave_outputs(rows: list[Row]) -> bool:
    """An exception marks every output alike, as an error or as undecidable, and so hides what is missing."""
    if worst(rows).verdict in ("unsupported", "error"):
        return False
    return any(row.verdict != "undecidable" for row in rows)


def _listed(names: list[str], in_full: bool) -> str:
    if in_full or len(names) <= _MOST_NAMES + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} more"
