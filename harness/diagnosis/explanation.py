"""Say which algorithm an implementation behaves like, and which failures that leaves unexplained.

The same finding is good news to the author of a covariance filter and bad news to the author of an SRIF, and
the run cannot tell which is reading. So it speaks to both, and to the second first.
"""

from collections.abc import Iterator

from ...reference.algorithms.standards import ALGORITHMS, SMOOTHERS, Standard
from ..records.diagnosis import Diagnosis
from ..records.result import Settings
from ..records.text import count
from .other_standards import Fit
from .trials import Trial

_MOST_NAMED = 3
_TELLTALE_STEPS = {
    "dyer-mcreynolds": "inverts Φ, or a matrix as nearly singular",
    "ud": "works on a factor of the covariance",
    "square-root": "updates a factor of the covariance by subtraction",
    "joseph": "forms P, or another square of a factor",
    "short-form": "forms P, and updates it by a subtraction",
    "kalman": "forms P, and the inverse of the innovations' covariance S",
    "normal-equations": "forms AᵀA or RᵀR",
}
"""For an algorithm, what a step does that loses as it does."""


def explanation(fit: Fit, trials: list[Trial], settings: Settings) -> Iterator[Diagnosis]:
    """What `fit` accounts for, and then what it leaves."""
    declared = trials[0].standard
    like = _noun(fit.standard, beside=declared)
    meant = _noun(declared, beside=fit.standard)
    subject = "Its smoother" if fit.standard.algorithm == declared.algorithm else "It"
    explained = {*fit.passing, *fit.undecidable}
    text = f"{subject} behaves like {like}: {_extent(fit)}"
    rows = [row for trial in trials if trial.facts.name in explained for row in trial.to_explain]
    outputs = {row.output for row in rows}
    if len(outputs) == 1:
        text += f" It shows only in {rows[0].output}."
    is_measured = any(trial.nature == "noise" for trial in trials if trial.facts.name in explained)
    if not is_measured and not any(trial.all_right and trial.facts.tier == "structure" for trial in trials):
        text += " A bug of that size would look the same; the structure tier tells the two apart."
    text += f" If it is meant to be {meant}, this is a fault{_where_to_look(fit.standard, declared)}."
    text += f" If it is meant to be {like}, declare that with {_declaration(fit.standard, settings)}."
    cases = tuple(trial.facts.name for trial in trials if trial.facts.name in explained)
    yield Diagnosis("algorithm", text, cases, fit.standard.name)
    if fit.left:
        yield _unexplained(fit, like, trials)


def _extent(fit: Fit) -> str:
    explained = len(fit.passing) + len(fit.undecidable)
    cases = count(explained, "failing case")
    if fit.left:
        cases = f"{explained} of its {explained + len(fit.left)} failing cases"
    text = f"on {cases} it loses no more than that algorithm does to rounding"
    if fit.undecidable:
        text += f", which on {len(fit.undecidable)} of them is too much to judge by"
    return f"{text}."


def _noun(standard: Standard, beside: Standard | None = None) -> str:
    """`standard` in words: just its smoother, if that alone tells it from the one `beside` it."""
    algorithm = ALGORITHMS[standard.algorithm]
    smoother = SMOOTHERS[standard.smoother]
    if beside is not None and standard.algorithm == beside.algorithm:
        return smoother.noun
    if beside is not None and standard.algorithm == "kalman" and ALGORITHMS[beside.algorithm].updates:
        return "a covariance filter that inverts S"
    if standard.smoother == algorithm.smoother:
        return algorithm.noun
    return f"{algorithm.noun} with {smoother.noun}"


def _where_to_look(standard: Standard, declared: Standard) -> str:
    if standard.algorithm == declared.algorithm:
        return " in the backward pass"
    step = _TELLTALE_STEPS.get(standard.algorithm)
    return f": look for a step that {step}" if step else ""


def _declaration(standard: Standard, settings: Settings) -> str:
    option = f"--algorithm {standard.name}"
    if settings.algorithm is not None:
        return option  # The option in use would overrule the attribute.
    return f'{option} or run.algorithm = "{standard.name}"'


def _unexplained(fit: Fit, like: str, trials: list[Trial]) -> Diagnosis:
    """The cheapest cases come first, and are the easiest to debug."""
    places = ", ".join(f"{row.case} ({row.output})" for row in fit.left[:_MOST_NAMED])
    if len(fit.left) > _MOST_NAMED:
        places += f" and {len(fit.left) - _MOST_NAMED} more"
    cases = count(len(fit.left), "case")
    text = f"A likely bug: even as {like} it would fail {cases}. Look first at {places}."
    left = {row.case for row in fit.left}
    natures = {trial.nature for trial in trials if trial.facts.name in left}
    if "noise" in natures and "systematic" not in natures:
        text = f"Even as {like} it would fail {cases}: {places}."
    elif fit.hidden_by is not None:
        wider = _noun(fit.hidden_by)
        text = (
            f"Even as {like} it would fail {cases}: {places}. That is a bug, unless it is meant to be "
            f"{wider} (--algorithm {fit.hidden_by.name}), which has too few digits there to judge."
        )
    return Diagnosis("unexplained", text, tuple(row.case for row in fit.left))
