"""What reruns show of the failures that no other rule has named: whether they are noise."""

from collections.abc import Iterator

from ...cases.outputs import OUTPUTS
from ...reference.algorithms.standards import OWN
from ..records.diagnosis import Diagnosis
from ..records.text import count
from .trials import Trial, resting_on

_NOISY_PER_SYSTEMATIC = 10
"""An unstable method swallows a term now and then, and that is the same in every rerun too."""


def by_nature(trials: list[Trial]) -> Iterator[Diagnosis]:
    """One statement. A systematic error comes first, since noise may follow from it."""
    systematic = [trial for trial in trials if trial.to_explain and trial.nature == "systematic"]
    noisy = [trial for trial in trials if trial.to_explain and trial.nature == "noise"]
    if systematic and _NOISY_PER_SYSTEMATIC * len(systematic) >= len(noisy):
        text = (
            f"A systematic error: on {count(len(systematic), 'case')}, such as {systematic[0].facts.name}, "
            "it comes out the same when every rounding is drawn afresh. Look for a guard that acts there "
            "(jitter, a floor, a pseudo-inverse, a reset), a shortcut, or a slightly wrong constant."
        )
        yield resting_on("systematic", systematic, text)
    elif noisy:
        text = (
            f"Rounding noise: on {count(len(noisy), 'case')}, such as {noisy[0].facts.name}, its error "
            "changes by its own size when every rounding is drawn afresh. So its algebra is right there, and "
            "some step is less stable than the declared algorithm's. For a method that has no budget, give "
            f"--algorithm {_own(noisy)}."
        )
        yield resting_on("noise", noisy, text)


def _own(trials: list[Trial]) -> str:
    algorithm = trials[0].standard.algorithm
    is_in_the_smoother = all(OUTPUTS[row.output].is_smoothed for trial in trials for row in trial.to_explain)
    return f"{algorithm}+{OWN}" if is_in_the_smoother and algorithm != OWN else OWN
