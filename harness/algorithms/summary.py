"""The words that the terminal and the page share. All of it is unescaped text."""

from ...reference.algorithms.standards import USUAL_STANDARDS, Standard
from ...reference.budget import PRECISIONS
from ..judging.criteria.remedy import CHANGES_TO_A_COVARIANCE_FILTER
from .survey import MOST_SHIFT, WITH_USUAL_SMOOTHER, Kept, Survey

ENOUGH_DIGITS = 4
_SHIFTED = "*"
_IN_DOUBT = "?"
_MEANINGS = {
    _SHIFTED: f"rounding moves the estimate by more than {MOST_SHIFT:g} σ in some direction",
    _IN_DOUBT: "the budget behind this figure failed its own checks",
}


def figure(kept: Kept) -> str:
    return "breaks down" if kept.breaks_down else f"{kept.digits:.1f}"


def mark(kept: Kept) -> str:
    """A sign that the digits flatter, or nothing."""
    if kept.in_doubt and not kept.breaks_down:
        return _IN_DOUBT
    return _SHIFTED if _has_the_digits(kept) and kept.shift > MOST_SHIFT else ""


def is_enough(kept: Kept) -> bool:
    return _has_the_digits(kept) and not mark(kept)


def _has_the_digits(kept: Kept) -> bool:
    """It goes by the figure as it is shown, so that the conclusion agrees with the table."""
    return round(kept.digits, 1) >= ENOUGH_DIGITS


def _marks_used(survey: Survey) -> set[str]:
    return {mark(kept) for row in survey.kept.values() for kept in row.values()}


def footnotes(survey: Survey) -> list[str]:
    """The meaning of each mark in the table, and of its figures."""
    used = _marks_used(survey)
    notes = [f"{sign} {meaning}" for sign, meaning in _MEANINGS.items() if sign in used]
    if survey.by_an_srif:
        figures = " and ".join(f"{digits:.1f} {stage}" for stage, digits in survey.by_an_srif.items())
        notes.append(
            f"These are budgets, and a code may keep more: in double, the built-in SRIF keeps {figures}."
        )
    return notes


def conclusions(survey: Survey) -> list[str]:
    """The least that a covariance filter must change, and which algorithms will do in which precision."""
    return list(filter(None, (smallest_change(survey), _which_will_do(survey))))


def smallest_change(survey: Survey) -> str | None:
    """For a covariance filter in double precision, unless any will do as it is, or nothing will."""
    for name in ("kalman", *CHANGES_TO_A_COVARIANCE_FILTER):
        standard = USUAL_STANDARDS[name]
        if standard not in survey.kept:
            return None
        if _will_do(survey, standard, "double", "filtered"):
            digits = survey.kept[standard]["double", "filtered"].digits
            change = CHANGES_TO_A_COVARIANCE_FILTER.get(name)
            return (
                change
                and f"The smallest change to a covariance filter: {change} ({name}, {digits:.1f} digits)."
            )
    return None


def _which_will_do(survey: Survey) -> str:
    choices = {precision: _choices(survey, precision) for precision in PRECISIONS}
    aim = f"{ENOUGH_DIGITS} digits"
    if _SHIFTED in _marks_used(survey):
        aim += f" and the estimate to {MOST_SHIFT:g} σ"
    if not choices["double"]:
        return f"No algorithm keeps {aim}, even in double precision."
    if choices["single"] == choices["double"]:
        return f"To keep {aim}: {choices['double']}, even in single precision."
    if not choices["single"]:
        return f"To keep {aim}: {choices['double']}, in double precision only."
    return f"To keep {aim}: in double precision, {choices['double']}; in single, {choices['single']}."


def _choices(survey: Survey, precision: str) -> str:
    """The algorithms whose filter keeps enough, as a phrase."""
    able = [standard for standard in WITH_USUAL_SMOOTHER if standard in survey.kept]
    names = []
    for standard in able:
        if _will_do(survey, standard, precision, "filtered"):
            smooths = _will_do(survey, standard, precision, "smoothed")
            names.append(standard.name if smooths else f"{standard.name} (not its smoother)")
    if names == [standard.name for standard in WITH_USUAL_SMOOTHER]:
        return "any algorithm"
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} or {names[-1]}"


def _will_do(survey: Survey, standard: Standard, precision: str, stage: str) -> bool:
    return is_enough(survey.kept[standard][precision, stage])
