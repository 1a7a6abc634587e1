"""Failures that come from how a run was recorded, and not from its filter."""

from collections.abc import Iterator
from dataclasses import replace

from ..records.diagnosis import Diagnosis
from .trials import Trial, resting_on


def missing_nominal(trials: list[Trial]) -> Iterator[Diagnosis]:
    """The judging has tried each such run again, with a nominal of the size that its last bits show."""
    failing = [trial for trial in trials if any(row.lacks_nominal for row in trial.to_explain)]
    if failing:
        yield resting_on(
            "nominal",
            failing,
            "The estimates look like differences of whole states: their last bits are those of far larger "
            "numbers, and they pass once the rounding of such numbers is allowed for. Record the whole state "
            "as nominal, at the start and in every predict and resume, or else record the correction itself.",
        )


def beyond_the_recording(trials: list[Trial]) -> list[Trial]:
    """The trials, with nothing more to explain of the outputs that a missing nominal accounts for."""
    return [
        replace(trial, to_explain=[row for row in trial.to_explain if not row.lacks_nominal])
        for trial in trials
    ]
