"""The digits that each algorithm keeps on a problem, in each precision.

An algorithm's budget is the error that rounding leaves in it, so its digits are read from that. In single
precision they are still counted against the true answer of the problem as it is stated, so they include what
rounding the inputs costs.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...cases.case import Case
from ...cases.model.determinacy import determinacy_of
from ...cases.outputs import OUTPUTS, SMOOTHED
from ...cases.select import Spec
from ...cases.support.arrays import Array
from ...implementations import numpy
from ...reference.algorithms.standards import (
    ALGORITHMS,
    DEFAULT_STANDARD,
    SMOOTHERS,
    USUAL_STANDARDS,
    Standard,
)
from ...reference.answer import solved
from ...reference.budget import NO_DIGIT, PRECISIONS, Budget, budget, rounding_unit
from ...reference.measures.solved import Solved
from ..judging.errors import Errors
from ..judging.selection import select_solvable
from ..records.traits import NO_PRIOR_ON_ENTRY, SINGULAR_PRIOR, WHITE_NOISE, features
from ..running.outcome import attempt

WITH_USUAL_SMOOTHER = list(USUAL_STANDARDS.values())
OTHER_SMOOTHERS = [
    Standard(DEFAULT_STANDARD.algorithm, name) for name in SMOOTHERS if name != DEFAULT_STANDARD.smoother
]
STANDARDS = [*WITH_USUAL_SMOOTHER, *OTHER_SMOOTHERS]
STAGES = {
    "filtered": ("estimate", "covariance"),
    "smoothed": (SMOOTHED["estimate"], SMOOTHED["covariance"]),
}
"""The outputs whose digits are counted."""
COLUMNS = [(precision, stage) for precision in PRECISIONS for stage in STAGES]

MOST_SHIFT = 0.1
"""Rounding that moves the estimate by more standard deviations than this spoils it, whatever its digits."""


@dataclass(frozen=True)
class Kept:
    """What one standard keeps of the filtered or the smoothed solution, in one precision.

    Attributes:
        by_epoch: (N,) The digits of the less accurate of the estimate and the covariance. They are 0 where
            none is left, and NaN before the state is determined.
        shift: The most that rounding moves the estimate in any direction, in standard deviations.
        in_doubt: Whether the budget failed its own checks.
    """

    by_epoch: Array
    shift: float
    in_doubt: bool

    @property
    def digits(self) -> float:
        """At the worst epoch."""
        return float(np.nanmin(self.by_epoch))

    @property
    def breaks_down(self) -> bool:
        return self.digits == 0


@dataclass(frozen=True)
class Survey:
    """One case. `kept` goes by standard, and then by precision and stage.

    It lacks the standards that cannot take the case at all, and `obstacles` says why. `by_an_srif` has, by
    stage, the digits that the built-in SRIF is seen to keep in double precision.
    """

    case: Case
    method: str
    kept: dict[Standard, dict[tuple[str, str], Kept]]
    obstacles: dict[Standard, str]
    by_an_srif: dict[str, float]


def survey_all(specs: Iterable[Spec], progress: Callable[[int, int], None]) -> list[Survey]:
    """Survey the cases that `specs` name. `progress` is called with the rows done and their total."""
    selected = select_solvable(specs, None)
    total = len(selected) * len(STANDARDS)
    surveys = []
    for case, _ in selected:
        done = len(surveys) * len(STANDARDS)
        progress(done, total)
        answer = solved(case)
        obstacles = _obstacles(case)
        kept = {}
        for standard in STANDARDS:
            if standard not in obstacles:
                budgets = {precision: budget(answer, precision, standard) for precision in PRECISIONS}
                kept[standard] = {
                    (precision, stage): _kept(budgets[precision], stage) for precision, stage in COLUMNS
                }
            done += 1
            progress(done, total)
        surveys.append(Survey(case, answer.method, kept, obstacles, _kept_by_the_built_in_srif(answer)))
    return surveys


def _obstacles(case: Case) -> dict[Standard, str]:
    """A budget finds a way round these, so that it can judge a code that does. The plain algorithm cannot."""
    present = features(case)
    obstacles = {}
    for standard in WITH_USUAL_SMOOTHER:
        if SINGULAR_PRIOR in present and ALGORITHMS[standard.algorithm].needs_prior:
            obstacles[standard] = "cannot start from a singular prior"
        if NO_PRIOR_ON_ENTRY in present and ALGORITHMS[standard.algorithm].needs_prior:
            obstacles[standard] = "cannot take in a state with no prior"
        if "singular-transition" in case.features and standard.algorithm == "dyer-mcreynolds":
            obstacles[standard] = "cannot invert Φ, which is singular"
        if WHITE_NOISE in present and standard.algorithm == "dyer-mcreynolds":
            obstacles[standard] = "cannot invert Φ, which is singular where M = 0"
    return obstacles


def _kept(allowed: Budget, stage: str) -> Kept:
    """By the algorithm's own runs. A verdict also allows it whatever an SRIF may lose."""
    estimate, covariance = STAGES[stage]
    errors = np.maximum(allowed.alone[estimate], allowed.alone[covariance])
    by_epoch = np.where(errors >= NO_DIGIT, 0.0, -np.log10(errors))
    shift = float(np.nanmax(allowed.alone_thin[estimate]))
    in_doubt = estimate in allowed.doubts or covariance in allowed.doubts
    return Kept(by_epoch, shift, in_doubt)


def _kept_by_the_built_in_srif(answer: Solved) -> dict[str, float]:
    """A budget is what an algorithm may lose at worst. An SRIF often loses far less, so one is run too."""
    outputs = attempt(numpy.run, answer.case).outputs
    digits = {}
    for stage, names in STAGES.items():
        errors = []
        for name in names:
            if not isinstance(values := outputs.get(name, ""), str):
                is_determined = OUTPUTS[name].determined(determinacy_of(answer.case))
                errors.append(Errors.of(name, values, answer.outputs).entries[is_determined].max())
        if errors:
            digits[stage] = -math.log10(np.clip(max(errors), rounding_unit("double"), 1.0)) + 0.0
    return digits
