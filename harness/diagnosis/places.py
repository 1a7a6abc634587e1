"""Diagnoses that say where a fault shows, and not what it is: the smoother, a thin direction, or a shape."""

from collections.abc import Iterator

from ...cases.outputs import OUTPUTS
from ...reference.budget import THRESHOLD
from ..records.diagnosis import Diagnosis
from ..records.text import count
from .trials import Trial, resting_on


def smoother_behind(cause: Diagnosis, trials: list[Trial]) -> Iterator[Diagnosis]:
    """On every case that `cause` rests on, only the smoother is wrong."""
    failing = [trial for trial in trials if trial.facts.name in cause.cases]
    return _in_the_smoother(failing, "There")


def smoother_alone(trials: list[Trial]) -> Iterator[Diagnosis]:
    """On every failing case, only the smoother is wrong.

    A weakness of every step may show in the smoother alone: on one case by chance, and on badly scaled ones
    through a cut-off. So it takes two cases, and a well-scaled one among them or a pass in the scaling tier.
    """
    failing = [trial for trial in trials if trial.wrong_rows or trial.broke]
    fails_well_scaled = any(trial.well_scaled for trial in failing)
    passes_rescaled = any(trial.all_right and trial.facts.tier == "scaling" for trial in trials)
    if len(failing) > 1 and (fails_well_scaled or passes_rescaled):
        yield from _in_the_smoother(failing, f"On {count(len(failing), 'case')}")


def _in_the_smoother(failing: list[Trial], where: str) -> Iterator[Diagnosis]:
    if all(map(_only_the_smoother_is_wrong, failing)):
        text = (
            f"{where} the filter is right and the smoother wrong: look at the backward pass, and at what "
            "the filter stores for it."
        )
        yield resting_on("smoother", failing, text)


def _only_the_smoother_is_wrong(trial: Trial) -> bool:
    """A near miss does not count: the filter may have passed as narrowly."""
    clearly_wrong = any(row.ratio is None or row.ratio > THRESHOLD**2 for row in trial.wrong_rows)
    if trial.broke or not clearly_wrong:
        return False
    filtered = {name for name in trial.compared if not OUTPUTS[name].is_smoothed}
    # The filter must have returned the quantities that the smoother gets wrong, or it was not tested.
    counterparts = {OUTPUTS[row.output].quantity for row in trial.wrong_rows}
    return trial.right_outputs.issuperset(filtered | counterparts)


def thin_directions(trials: list[Trial]) -> Iterator[Diagnosis]:
    """On some cases every entry is right, and only the whitened measure fails, and not by noise."""
    failing = [trial for trial in trials if trial.wrong_rows and not trial.inaccurate_rows]
    failing = [trial for trial in failing if trial.nature != "noise"]
    if not failing:
        return
    row = failing[0].wrong_rows[0]
    text = (
        f"On {count(len(failing), 'case')} each entry is accurate, but a well-determined combination of the "
        f"states is not: see {row.output} at epoch {row.epoch} of {row.case}. A floor on eigenvalues or "
        "clipped correlations do that to a covariance, and a small bias in a large state to an estimate."
    )
    yield resting_on("thin", failing, text)


def malformed_covariances(trials: list[Trial]) -> Iterator[Diagnosis]:
    """A failing covariance is asymmetric or indefinite."""
    wrong_rows = [row for trial in trials for row in trial.wrong_rows]
    for defect in ("asymmetric", "indefinite"):
        rows = [row for row in wrong_rows if row.evidence and row.evidence.defect == defect]
        if not rows:
            continue
        cases = tuple(dict.fromkeys(row.case for row in rows))
        text = (
            f"A covariance is {defect} on {count(len(cases), 'case')}, beyond rounding: see "
            f"{rows[0].output} at epoch {rows[0].epoch} of {rows[0].case}."
        )
        yield Diagnosis(defect, text, cases)
