"""Diagnoses from well-conditioned cases: a wrong formula, and the feature that brings it out."""

import math
from collections.abc import Iterator

from ..records.text import count
from .trials import Diagnosis, Trial, all_singular, first_error, resting_on

_BY_CHANCE = 0.05


def logic(tried: list[Trial]) -> Iterator[Diagnosis]:
    easy = [trial for trial in tried if trial.easy]
    failing = [trial for trial in easy if _grossly_wrong(trial)]
    if not failing:
        return
    outputs = dict.fromkeys(row.output for trial in failing for row in trial.wrong)
    shared = _shared_feature(failing, [t for t in easy if t.faultless and t.right & outputs.keys()])
    cases = count(len(failing), "well-conditioned case")
    if all_singular(failing):
        # Until the data determine the state the array is singular, which rounding too can mishandle.
        if shared:
            yield resting_on("feature", failing, f"It is far out on {cases}.{shared}")
        return
    others = any(trial.right for trial in failing) and len(outputs) <= 3
    only = f" The fault shows there only in {', '.join(outputs)}." if others else ""
    text = f"A logic error: it is wrong on {cases}, by far more than rounding explains.{shared}{only}"
    yield resting_on("logic", failing, text)


def _grossly_wrong(trial: Trial) -> bool:
    kept = min(trial.full / 4, trial.full - trial.excusable)
    return kept > 0 and any(first_error(row) > 10**-kept for row in trial.wrong)


def breaks(tried: list[Trial]) -> Iterator[Diagnosis]:
    broken = [trial for trial in tried if trial.broke and trial.mild]
    if broken and (shared := _shared_feature(broken, [t for t in tried if t.faultless and t.mild])):
        text = f"It breaks or returns a malformed output on {count(len(broken), 'well-scaled case')}.{shared}"
        yield resting_on("feature", broken, text)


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
