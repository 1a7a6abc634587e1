"""Whether a problem is hard enough to break a method that has no budget. On any other, nothing is excused."""

import math
from dataclasses import replace

import numpy as np

from ....cases.outputs import Output
from ....reference.algorithms.standards import USUAL_STANDARDS
from ....reference.budget import rounding_unit
from ..truth import Truth
from .swallowing import are_units_extreme

_SQUARING = (USUAL_STANDARDS["kalman"], USUAL_STANDARDS["normal-equations"])


def may_break_any_method(truth: Truth, output: Output) -> bool:
    """Whether a covariance filter or the normal equations lose half their digits, in the pass of `output`.

    Those do not mind the units, but a method such as an eigendecomposition does.
    """
    if are_units_extreme(truth.answer.outputs, output, truth.precision):
        return True
    half = math.sqrt(rounding_unit(truth.precision))
    names = [output.sibling("estimate"), output.sibling("covariance")]
    with_those = replace(truth, wanted=frozenset(names))
    for standard in _SQUARING:
        thin = with_those.under(standard).budget().thin
        if any(np.nanmax(thin[name]) > half for name in names):
            return True
    return False
