"""The diagnosis of a fault that needs size: every failing case is large in the same way."""

from collections.abc import Iterator

from ..records.diagnosis import Diagnosis
from ..records.text import count
from .logic import chance_of_sharing, is_grossly_wrong
from .trials import Trial, resting_on

_SMALLEST_LIMIT = 5
_BY_CHANCE = 0.01
"""Several sizes are tried, so each must be the less likely by chance."""


def dependence_on_size(trials: list[Trial]) -> Iterator[Diagnosis]:
    """Fails only from some size up, at least half the time there, and somewhere by more than any rounding."""
    failing = [trial for trial in trials if trial.wrong_rows or trial.broke]
    if not any(map(_is_beyond_rounding, failing)):
        return
    passing = [trial for trial in trials if trial.all_right]
    limits = {what: min(trial.facts.sizes[what] for trial in failing) for what in failing[0].facts.sizes}
    passes = {
        what: sum(trial.facts.sizes[what] >= limit for trial in passing)
        for what, limit in limits.items()
        if limit >= _SMALLEST_LIMIT
    }
    fewest = min(passes.values(), default=len(passing))
    if fewest > len(failing) or chance_of_sharing(len(failing), fewest, len(passing)) > _BY_CHANCE:
        return
    sizes = [f"{limits[what]} or more {what}" for what, number in passes.items() if number == fewest]
    smaller = count(len(passing) - fewest, "smaller case")
    text = (
        f"A dependence on size: it goes wrong only on {count(len(failing), 'case')} with "
        f"{' and '.join(sizes)}, and passes {smaller}. Look for an array or a counter of fixed size, or for "
        "the remainder of a loop in blocks."
    )
    yield resting_on("size", failing, text)


def _is_beyond_rounding(trial: Trial) -> bool:
    return (trial.broke and trial.facts.tier == "size") or (trial.easy and is_grossly_wrong(trial))
