"""Name the likely cause of an implementation's failures, where the run holds the evidence for it.

Each rule needs passing runs that rule out the other causes, and without them says nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from ..reference.budget import THRESHOLD
from .diagnosis_evidence import Trial, digits, first_error, trials
from .facts import SINGULAR_PRIOR
from .report import Report
from .reports.text import count

_SINGLE_DIGITS = (5.5, 9.0)
_SINGLE_DECADES = 15.0
"""Beyond this, a variance leaves the range of float32."""
_ABOUT_TWICE = (1.4, 2.6)
_BY_CHANCE = 0.05


@dataclass(frozen=True)
class Diagnosis:
    """`cases` names the failing cases that it rests on."""

    kind: str
    text: str
    cases: tuple[str, ...]


def diagnose(report: Report, implementation: str) -> list[Diagnosis]:
    tried = trials(report, implementation)
    if not any(trial.to_explain for trial in tried):
        return []
    causes = [*_logic(tried), *_breaks(tried), *(list(_cutoff(tried)) or _single(tried)), *_squared(tried)]
    return [*causes, *_smoother(tried, causes), *_defects(tried)]


def _diagnosis(kind: str, failing: list[Trial], text: str) -> Diagnosis:
    return Diagnosis(kind, text, tuple(trial.facts.name for trial in failing))


def _logic(tried: list[Trial]) -> Iterator[Diagnosis]:
    easy = [trial for trial in tried if trial.easy]
    failing = [trial for trial in easy if _grossly_wrong(trial)]
    if not failing:
        return
    outputs = dict.fromkeys(row.output for trial in failing for row in trial.wrong)
    shared = _shared_feature(failing, [t for t in easy if t.faultless and t.right & outputs.keys()])
    cases = count(len(failing), "well-conditioned case")
    if _all_singular(failing):
        # Until the data determine the state the array is singular, which rounding too can mishandle.
        if shared:
            yield _diagnosis("feature", failing, f"It is far out on {cases}.{shared}")
        return
    others = any(trial.right for trial in failing) and len(outputs) <= 3
    only = f" The fault shows there only in {', '.join(outputs)}." if others else ""
    text = f"A logic error: it is wrong on {cases}, by far more than rounding explains.{shared}{only}"
    yield _diagnosis("logic", failing, text)


def _grossly_wrong(trial: Trial) -> bool:
    kept = min(trial.full / 4, trial.full - trial.excusable)
    return kept > 0 and any(first_error(row) > 10**-kept for row in trial.wrong)


def _all_singular(failing: list[Trial]) -> bool:
    return all(SINGULAR_PRIOR in trial.facts.features for trial in failing)


def _breaks(tried: list[Trial]) -> Iterator[Diagnosis]:
    broken = [trial for trial in tried if trial.broke and trial.mild]
    if broken and (shared := _shared_feature(broken, [t for t in tried if t.faultless and t.mild])):
        text = f"It breaks or returns a malformed output on {count(len(broken), 'well-scaled case')}.{shared}"
        yield _diagnosis("feature", broken, text)


def _shared_feature(failing: list[Trial], passing: list[Trial]) -> str:
    """A sentence on the rarest feature of all the failing cases, if most cases that have it fail and so
    many cases are unlikely to share it by chance."""
    shared = [name for name in failing[0].facts.features if all(name in t.facts.features for t in failing)]
    passes = {name: sum(name in trial.facts.features for trial in passing) for name in shared}
    k, fewest = len(failing), min(passes.values(), default=len(passing))
    if k < 2 or fewest > k or math.comb(k + fewest, k) / math.comb(k + len(passing), k) > _BY_CHANCE:
        return ""
    best = [name for name in shared if passes[name] == fewest]
    lacking = sum(not set(best) <= set(trial.facts.features) for trial in passing)
    return f" All of them have {' and '.join(best)}; it passes {count(lacking, 'case')} without."


def _cutoff(tried: list[Trial]) -> Iterator[Diagnosis]:
    pairs = [
        (trial, twin)
        for trial in tried
        if trial.to_explain and not trial.mild and (twin := _better_in_other_units(trial, tried))
    ]
    if pairs:
        trial, twin = pairs[0]
        text = (
            f"An absolute cut-off, jitter or a pseudo-inverse: it goes wrong on {count(len(pairs), 'case')} "
            f"through a change of units alone. {trial.facts.name} is {twin.facts.name} rescaled, "
            f"{'which it passes' if twin.faultless else 'on which it does far better'}."
        )
        yield _diagnosis("cutoff", [trial for trial, _ in pairs], text)


def _better_in_other_units(trial: Trial, tried: list[Trial]) -> Trial | None:
    """The same problem in units in which an output that fails here has at least three more digits."""
    for twin in tried:
        if twin.facts.unit_free != trial.facts.unit_free or twin.facts.decades >= trial.facts.decades:
            continue
        if not twin.compared or digits(*twin.compared.values()) < trial.full / 3:
            continue
        for row in trial.to_explain:
            if row.output in trial.right or row.output not in twin.compared:
                continue
            no_overflow = row.output in twin.right or trial.facts.decades <= _SINGLE_DECADES
            if no_overflow and digits(twin.compared[row.output]) >= digits(row) + 3:
                return twin
    return None


def _single(tried: list[Trial]) -> Iterator[Diagnosis]:
    low, high = _SINGLE_DIGITS
    failing = [trial for trial in tried if trial.wrong and trial.easy]
    stopped = [t for t in failing if low <= digits(*t.wrong) <= min(high, t.full - t.excusable)]
    if len(stopped) < max(3, 0.9 * len(failing)) or _all_singular(stopped):
        return
    problems = {trial.facts.unit_free for trial in stopped}
    rescaled = [t for t in tried if t.wrong and not t.mild and t.facts.unit_free in problems]
    confirmed = any(low <= digits(*trial.wrong) <= high for trial in rescaled)
    text = (
        f"Single precision: it stops near {median(digits(*t.wrong) for t in stopped):.0f} digits on "
        f"{count(len(stopped), 'well-conditioned case')}. Look for a float32 variable or constant, or a "
        "file written with too few digits."
    )
    doubt = " Jitter of that size looks the same; the scaling tier tells the two apart."
    yield _diagnosis("single", stopped, text + ("" if confirmed else doubt))


def _squared(tried: list[Trial]) -> Iterator[Diagnosis]:
    """Easy cases must hold, nearly all hard ones fail, and most of those with a digit left show the factor."""
    judged = [(trial, row) for trial in tried if (row := trial.least_accurate)]
    easier = [digits(row) / trial.full for trial, row in judged if not trial.hard]
    hard = [(trial, row) for trial, row in judged if trial.hard]
    failing = [(trial, row) for trial, row in hard if row in trial.wrong]
    if not easier or median(easier) < 2 / 3 or len(failing) < 0.85 * len(hard):
        return
    losses = [(trial, *trial.losses(row)) for trial, row in failing if digits(row) >= 1]
    twice = [
        (t, lost, due) for t, lost, due in losses if _ABOUT_TWICE[0] * due <= lost <= _ABOUT_TWICE[1] * due
    ]
    if len(twice) >= max(3, 2 / 3 * len(losses)):
        example, lost, due = min(twice, key=lambda entry: abs(entry[1] - 2 * entry[2]))
        text = (
            "A squared condition number, as in normal equations, a covariance-form update or classical "
            f"Gram–Schmidt: on {count(len(twice), 'ill-conditioned case')} it loses about twice the digits "
            f"it should. On {example.facts.name} it loses {lost:.1f} where a sound filter loses {due:.1f}."
        )
        yield _diagnosis("squared", [trial for trial, _, _ in twice], text)


def _smoother(tried: list[Trial], causes: list[Diagnosis]) -> Iterator[Diagnosis]:
    """On the cases of the first cause, or with no cause on all that fail."""
    failing = [t for t in tried if (t.facts.name in causes[0].cases if causes else t.wrong or t.broke)]
    if failing and all(map(_smoother_alone, failing)):
        text = (
            f"The filter is right and the smoother wrong on {count(len(failing), 'case')}: look at the "
            "backward pass, and at what the filter stores for it."
        )
        yield _diagnosis("smoother", failing, text)


def _smoother_alone(trial: Trial) -> bool:
    """A near miss does not count: the filter may have passed as narrowly."""
    filtered = {name for name in trial.compared if not name.startswith("smoothed_")}
    counterparts = {row.output.removeprefix("smoothed_") for row in trial.wrong}
    clearly = any(row.ratio is None or row.ratio > THRESHOLD**2 for row in trial.wrong)
    return clearly and not trial.broke and filtered | counterparts <= trial.right


def _defects(tried: list[Trial]) -> Iterator[Diagnosis]:
    for defect in ("asymmetric", "indefinite"):
        rows = [row for t in tried for row in t.wrong if row._evidence and row._evidence.defect == defect]
        if cases := tuple(dict.fromkeys(row.case for row in rows)):
            text = (
                f"A covariance is {defect} on {count(len(cases), 'case')}, beyond rounding: see "
                f"{rows[0].output} at epoch {rows[0].epoch} of {rows[0].case}."
            )
            yield Diagnosis(defect, text, cases)
