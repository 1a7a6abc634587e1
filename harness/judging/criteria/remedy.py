"""Which algorithm would do, where a sound filter has no digit left."""

import math

import numpy as np

from ....cases.outputs import OUTPUTS
from ....reference.algorithms.standards import ALGORITHMS, USUAL_STANDARDS
from ....reference.budget import NO_DIGIT, THRESHOLD
from ....reference.storage.size import is_large
from ..examination import COVARIANCE_FILTERS
from ..truth import Truth

CHANGES_TO_A_COVARIANCE_FILTER = {
    "short-form": "solve for the gain, and form no inverse of S",
    "joseph": "update the covariance in Joseph's form",
    "ud": "carry U and D in place of P",
    "srif": "rewrite it as an SRIF",
}
"""By the algorithm that each leads to, from the smallest to the largest."""


def remedy(name: str, truth: Truth) -> str:
    """The nearest algorithm that keeps digits of the output `name`. On a large case only an SRIF is tried."""
    candidates = ["srif"]
    if truth.standard.algorithm in COVARIANCE_FILTERS and not is_large(truth.answer.case):
        candidates = list(CHANGES_TO_A_COVARIANCE_FILTER)
    for algorithm in candidates:
        allowed = truth.under(USUAL_STANDARDS[algorithm]).budget().alone[name]
        worst = np.nanmax(allowed)
        if worst * THRESHOLD < NO_DIGIT:
            noun = ALGORITHMS[algorithm].noun + " and its smoother" * OUTPUTS[name].is_smoothed
            return f"{noun} would keep {math.floor(-math.log10(worst))} digits or more"
    return "no algorithm is sure to keep a digit at every epoch"
