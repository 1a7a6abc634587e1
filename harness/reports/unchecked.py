"""What a pass of one implementation does not cover. All of it is unescaped text."""

from collections import Counter
from collections.abc import Collection

from ...cases.model.features import FEATURES
from ...cases.outputs import OUTPUTS, Output
from ..records.result import Row
from ..records.text import count
from .summary import cases_of, grouped, kept, worst

_MOST_APART = 8
"""Up to this many cases that are undecidable for one reason each get a line, with their digits."""
_LONGEST_LIST = 70
"""Characters, so that a list of outputs fits one line of a terminal."""


def unchecked(by_case: dict[str, list[Row]], *, in_full: bool = False) -> list[str]:
    """A line for each gap in the rows of one implementation. With `in_full`, every output is named."""
    lines = _not_returned(by_case, in_full)
    declined = [row for row in map(worst, by_case.values()) if row.verdict == "unsupported"]
    for reason, group in grouped(
        (row for row in declined if not row.unasked), lambda row: row.message
    ).items():
        lines.append(f"unsupported, {cases_of(group)}: {reason}")
    if withheld := [row for row in declined if row.unasked]:
        lines.append(_not_asked_for(withheld))
    rows = [row for rows in by_case.values() for row in rows]
    undecided = [row for row in rows if row.verdict == "undecidable"]
    for cause, group in grouped(undecided, _cause).items():
        parts = list(grouped(group, lambda row: row.case).values())
        if len(parts) > _MOST_APART and not in_full:
            lines.append(
                f"{count(len(group), 'output')} undecidable, {cases_of(group)}: {cause}; -v says more"
            )
            continue
        for part in parts:
            reason = "; ".join(filter(None, (worst(part).message, kept(part))))
            lines.append(f"{count(len(part), 'output')} undecidable, {cases_of(part)}: {reason}")
    if partial := [row for row in rows if row.verdict == "pass" and row.message]:
        lines.append(
            f"judged on some epochs only, {cases_of(partial)}: rounding leaves no digit at the others"
        )
    return lines


def gaps(by_case: dict[str, list[Row]]) -> str:
    """What `unchecked` lists, in a few words."""
    verdicts = Counter(worst(rows).verdict for rows in by_case.values())
    parts = [
        f"{count(verdicts[one], 'case')} {one}" for one in ("undecidable", "unsupported") if verdicts[one]
    ]
    if _not_returned(by_case, in_full=False):
        parts.append("the outputs that it does not return")
    return ", ".join(parts) or "some epochs"


def _not_asked_for(rows: list[Row]) -> str:
    features = [name for name in FEATURES if any(name in row.unasked for row in rows)]
    return (
        f"not given {cases_of(rows)} with {', '.join(features)}; ask for a feature by "
        f'run.accepts = ["{features[0]}"] or --accepts {features[0]}'
    )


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
    lines = [f"never returned: {_listed(never, expected, in_full)}"] if never else []
    for cases, names in grouped(sometimes, lambda name: absent[name]).items():
        lines.append(f"not returned on {count(cases, 'case')}: {_listed(names, expected, in_full)}")
    return lines


def _gave_outputs(rows: list[Row]) -> bool:
    """An exception marks every output alike, as an error or as undecidable, and so hides what is missing."""
    if worst(rows).verdict in ("unsupported", "error"):
        return False
    return any(row.verdict != "undecidable" for row in rows)


def _listed(names: list[str], expected: Collection[str], in_full: bool) -> str:
    """`names` are some of the `expected` outputs. A group of which all are there goes by its own name.

    The largest groups come first.
    """
    if in_full:
        return ", ".join(names)
    present = {label for name in expected if name not in names for label in _labels(OUTPUTS[name])}
    labels = [next(label for label in _labels(OUTPUTS[name]) if label not in present) for name in names]
    shown = [label for label, _ in Counter(labels).most_common()]
    text = ", ".join(shown)
    left_out = 0
    while len(text) > _LONGEST_LIST:
        left_out += labels.count(shown.pop())
        text = f"{', '.join(shown)} and {left_out} more"
    return text


def _labels(output: Output) -> list[str]:
    """What it may be called, from the widest group to its own name."""
    if not output.is_smoothed:
        return [output.group or output.name, output.name]
    return ["smoothed outputs", f"smoothed {output.group}" if output.group else output.name, output.name]
