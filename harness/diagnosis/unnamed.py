"""What reruns show of the failures that no other rule has named: whether they are noise."""

from collections.abc import Iterator

from ...cases.outputs import OUTPUTS
from ...reference.algorithms.standards import OWN
from ..records.diagnosis import Diagnosis
from ..records.text import count
from .trials import Trial, resting_on

LEAST_SHARE = 0.1
"""Of the failing cases. A fault can bring a little noise with it, and an unstable method swallow a term."""


def by_nature(trials: list[Trial]) -> Iterator[Diagnosis]:
    systematic = [trial for trial in trials if trial.to_explain and trial.nature == "systematic"]
    noisy = [trial for trial in trials if trial.to_explain and trial.nature == "noise"]
    fewest = LEAST_SHARE * (len(systematic) + len(noisy))
    if len(systematic) > fewest:
        text = (
            f"A systematic error: on {count(len(systematic), 'case')}, such as {systematic[0].facts.name}, "
            "it comes out the same when every rounding is drawn afresh. Look for a guard that acts there "
            "(jitter, a floor, a pseudo-inverse, a reset), a shortcut, a slightly wrong constant, or a sum "
            "that swallows a small term."
        )
        yield resting_on("systematic", systematic, text)
    if len(noisy) > fewest:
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
