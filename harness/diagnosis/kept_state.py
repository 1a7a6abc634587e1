"""The diagnosis of failures that did not simply come back when their cases were run again."""

from collections.abc import Iterator

from ..records.diagnosis import Diagnosis
from ..records.result import Recurrence
from ..records.text import count
from .trials import Trial, resting_on

_WHERE_TO_LOOK = "Look for a cache, a saved variable or a work array that is not cleared"
_MOST_NAMED = 3


def recurrence_of(trial: Trial) -> Recurrence | None:
    return next((row.recurrence for row in trial.to_explain if row.recurrence), None)


def kept_state(trials: list[Trial]) -> Iterator[Diagnosis]:
    """It rests on the surest kind of evidence that the run has."""
    found = [(trial, recurrence) for trial in trials if (recurrence := recurrence_of(trial))]
    for kind, text_of in (("after", _after), ("follows", _follows)):
        if same := [(trial, recurrence) for trial, recurrence in found if recurrence.kind == kind]:
            text = f"State kept between calls: {text_of(*same[0])}. {_WHERE_TO_LOOK}."
            yield resting_on("state", [trial for trial, _ in found], text)
            return
    if found:
        text = (
            f"It gives different answers to the same case, such as {found[0][0].facts.name}. That is state "
            "kept between calls, memory that is never set, or a race between threads."
        )
        yield resting_on("state", [trial for trial, _ in found], text)


def _after(trial: Trial, recurrence: Recurrence) -> str:
    earlier = dict.fromkeys([*recurrence.earlier, *filter(None, [trial.facts.follows])])
    named = ", ".join(earlier) if len(earlier) <= _MOST_NAMED else count(len(earlier), "other case")
    return f"{trial.facts.name} passes alone, and fails after {named} in the same process"


def _follows(trial: Trial, _: Recurrence) -> str:
    return f"it passes {trial.facts.follows}, and fails the same model with other numbers straight after it"
