"""The cells of the page's grid of implementations by cases."""

import math
from dataclasses import dataclass

from ...reference.budget import THRESHOLD
from ..records.result import Row
from .problems import FailingCase
from .summary import NOTABLE_DIGITS, digits_shown, given_away, is_thin, why_no_pass, worst

_SHADES = {"lost-0": math.log10(THRESHOLD), "lost-1": 4, "lost-2": 8, "lost-3": math.inf}
"""The most digits lost that each stands for."""
_SIGNS = {"unsupported": "–", "undecidable": "?"}
_MARKS = {"fail": "held ", "error": "held ", "known": "known "}
"""For the verdicts that are bad, where they do not fail the run."""


@dataclass(frozen=True)
class Cell:
    """`text` says all that `shade`, a class of the style sheet, does. `detail` is for hovering."""

    text: str
    shade: str
    detail: str


def cell(rows: list[Row], problem: FailingCase | None) -> Cell:
    """The output that loses most, among those with the gravest verdict."""
    if problem and all(row.verdict == "unsupported" for row in problem.rows):
        return Cell("✗ gone", "lost-3", "no longer covered")
    verdict = worst(rows).verdict
    row = max((row for row in rows if row.verdict == verdict), key=_lost)
    mark = "✗ " if problem else _MARKS.get(verdict, "")
    if verdict in _SIGNS:
        return Cell(mark + _SIGNS[verdict], "unjudged", why_no_pass(rows))
    if row.epoch is None:
        return Cell(mark + ("error" if verdict == "error" else "malformed"), "lost-3", verdict)
    lost = _lost(row)
    shade = next(name for name, most in _SHADES.items() if lost <= most)
    return Cell(mark + (f"{lost:.1f}" if lost < math.inf else "all"), shade, _detail(row))


def _detail(row: Row) -> str:
    digits, attainable = digits_shown(row)
    detail = f"{row.output}: {digits or 0:.1f} digits"
    if attainable is not None:
        detail += f" of {attainable:.1f}"
    if row.basis != "budget":
        detail += f", by its {row.basis}"
    if is_thin(row):
        detail += ", in a thin direction"
    if given_away(row) >= NOTABLE_DIGITS:
        detail += f"; the budget of srif is {row.srif_digits:.1f}"
    return detail


def _lost(row: Row) -> float:
    """The digits short of the attainable, at the epoch that the verdict rests on."""
    digits, _ = digits_shown(row)
    if row.ratio is None or (row.verdict != "pass" and (digits or 0) < 1):
        return math.inf
    return math.log10(max(row.ratio, 1))
