"""The report as GitHub-flavoured Markdown, for a job summary or a comment on a pull request."""

import re
from collections.abc import Iterator

from ..diagnosis.causes import diagnose
from ..records.findings import Findings
from ..records.text import count, one_line, plain, shortened
from . import summary
from .headline import headline
from .problems import FailingCase, problems
from .unchecked import unchecked

_MOST_BYTES = 60_000
"""GitHub takes 65,536 characters in a comment, and 1 MiB in a job summary."""
_MOST_CASES = 30
_MOST_CHANGES = 10
_LONGEST_LINE = 600
_ORDINARY_WORD = re.compile(r"(?!www\.)\(?[^\W_]+(?:[-–'.+][^\W_]+)*\)?[.,;:]?|→|", re.IGNORECASE)


def as_markdown(findings: Findings) -> str:
    """Blocks come in order of importance, and those that do not fit are left out."""
    kept = []
    size = 0
    for block in _blocks(findings):
        size += len(block.encode()) + 2
        if size > _MOST_BYTES:
            kept.append("… The rest is left out to fit; `--html` and `--json` hold everything.")
            break
        kept.append(block)
    return "\n\n".join(kept) + "\n"


def _blocks(findings: Findings) -> Iterator[str]:
    yield f"## srifcheck: {_prose(headline(findings))}"
    yield from (f"**Warning.** {_prose(warning)}" for warning in findings.warnings[:_MOST_CASES])
    yield from _more(len(findings.warnings) - _MOST_CASES)
    found = problems(findings)
    for name, by_case in found.items():
        yield f"### {'Regressions' if findings.comparison else 'Failures'} of {_code(name)}"
        yield from (f"**Diagnosis.** {_prose(diagnosis.text)}" for diagnosis in diagnose(findings, name))
        yield from _problems(list(by_case.values()), max(_MOST_CASES // len(found), 1))
    yield "### Results"
    for name, by_case in summary.cells(findings).items():
        lines = [f"- {_code(name)}: {summary.tally(findings, by_case)}"]
        if cost := summary.cost_of_algorithm(by_case):
            lines.append(f"  - {_prose(cost)}")
        lines += [f"  - unchecked: {_prose(line)}" for line in unchecked(by_case)]
        lines += [f"  - known: {_prose(line)}" for line in summary.known_failures(by_case)]
        yield "\n".join(lines)
    if changes := summary.other_changes(findings):
        yield "### Other changes since the baseline"
    for label, lines in changes.items():
        yield "\n".join(f"- {label}: {_prose(line)}" for line in lines[:_MOST_CHANGES])
        yield from _more(len(lines) - _MOST_CHANGES)
    if notes := summary.notes(findings):
        yield "### Notes"
        yield from (f"- note: {_prose(note)}" for note in notes)


def _problems(found: list[FailingCase], most: int) -> Iterator[str]:
    for problem in found[:most]:
        text = "\n".join(shortened(plain(line), _LONGEST_LINE) for line in problem.lines(1))
        fence = _fence(text, 3)
        yield f"{problem.label} {_code(problem.case)}\n\n{fence}text\n{text}\n{fence}"
    yield from _more(len(found) - most)


def _more(cases: int) -> Iterator[str]:
    if cases > 0:
        yield f"… and {count(cases, 'more case')}."


def _prose(text: str) -> str:
    """Any word that could be markup, a link or a mention goes into a code span."""
    words = shortened(one_line(text), _LONGEST_LINE).split(" ")
    return " ".join(word if _ORDINARY_WORD.fullmatch(word) else _code(word) for word in words)


def _code(text: str) -> str:
    text = shortened(one_line(text), _LONGEST_LINE)
    fence = _fence(text, 1)
    margin = " " if "`" in text else ""
    return f"{fence}{margin}{text}{margin}{fence}"


def _fence(text: str, least: int) -> str:
    """More backticks than `text` has in a row."""
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])
