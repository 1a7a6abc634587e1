"""The terminal's table of cases by implementations."""

from collections import Counter
from collections.abc import Iterator

from rich.cells import cell_len
from rich.text import Text

from ..records.findings import Findings
from ..records.result import Row
from ..records.text import count, one_line
from . import summary
from .problems import simplest_first

_LABELS = {"pass": "", "fail": "FAIL", "error": "ERROR"}
_STYLES = {
    "pass": "green",
    "fail": "bold red",
    "error": "bold red",
    "known": "yellow",
    "undecidable": "yellow",
}
_WIDEST_HEADING = 24


def table(findings: Findings, *, in_full: bool) -> Iterator[Text]:
    """Each case's least accurate output, as its digits / the attainable digits.

    Unless `in_full`, the cases of a tier on which all that was returned passes share a single line.
    """
    cells = summary.cells(findings)
    lines = [[Text("digits / attainable", "bold"), *(_heading(findings.label(name)) for name in cells)]]
    if in_full:
        lines += [_case_line(case, cells) for case in findings.cases]
    else:
        for tier, cases in summary.grouped(findings.cases, lambda case: findings.cases[case].tier).items():
            lines += _tier_lines(tier, simplest_first(findings, cases), cells)
    widths = [max(cell_len(entry.plain) for entry in column) for column in zip(*lines, strict=True)]
    for line in lines:
        for entry, width in zip(line[:-1], widths, strict=False):
            entry.align("left", width)
        yield Text("   ").join(line)


def _heading(name: str) -> Text:
    """The end of a long name is what tells it from others."""
    heading = one_line(name)
    if len(heading) > _WIDEST_HEADING:
        heading = "…" + heading[1 - _WIDEST_HEADING :]
    return Text(heading, "bold")


def _case_line(case: str, cells: summary.Cells) -> list[Text]:
    return [Text(one_line(case)), *(_case_cell(by_case[case]) for by_case in cells.values())]


def _tier_lines(tier: str, cases: list[str], cells: summary.Cells) -> list[list[Text]]:
    quiet = [case for case in cases if all(summary.is_quiet(by_case[case]) for by_case in cells.values())]
    lines = [_case_line(case, cells) for case in cases if case not in quiet]
    if quiet:
        heading = f"{one_line(tier)}, {count(len(quiet), 'other case' if lines else 'case')}"
        columns = [[by_case[case] for case in quiet] for by_case in cells.values()]
        lines.append([Text(heading), *map(_tier_cell, columns)])
    return lines


def _tier_cell(cases: list[list[Row]]) -> Text:
    """One implementation's least accurate output on a whole tier, and how many of the cases it declined."""
    worst_rows = [summary.worst(rows) for rows in cases]
    verdicts = Counter(row.verdict for row in worst_rows)
    row = summary.worst(worst_rows)
    if row.verdict == "unsupported":
        return Text("unsupported", "dim")
    declined = f", {verdicts['unsupported']} unsupported" if verdicts["unsupported"] else ""
    return Text(f"{_figures(row)} {verdicts['pass']} pass{declined}", _STYLES["pass"])


def _case_cell(rows: list[Row]) -> Text:
    row = summary.worst(rows)
    label = _LABELS.get(row.verdict, row.verdict)
    figures = _figures(row)
    if summary.case_verdict(rows) == summary.PARTLY_UNDECIDABLE:
        undecided = sum(row.verdict == "undecidable" for row in rows)
        label = f"{undecided} undecidable, the rest pass"
    elif summary.is_thin(row):
        label += " (thin direction)"
    elif row.basis in ("steps", "reruns"):
        label = f"{label} by {row.basis}".strip()
    return Text(" ".join(filter(None, (figures, label))) or "pass", _STYLES.get(row.verdict, "dim"))


def _figures(row: Row) -> str:
    digits, attainable = summary.digits_shown(row)
    if digits is None:
        return ""
    figures = f"{digits:4.1f} / {'   –' if attainable is None else format(attainable, '4.1f')}"
    if summary.given_away(row) >= summary.NOTABLE_DIGITS:
        figures += f" (srif budget {row.srif_digits:.1f})"
    return figures
