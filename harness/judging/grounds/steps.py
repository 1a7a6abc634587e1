"""The second ground: what a covariance filter loses in one step, from its own previous output."""

from dataclasses import replace

import numpy as np

from ....cases.support.arrays import Array
from ....reference.budget import THRESHOLD
from ....reference.steps import StepErrors
from .comparison import Comparison, Ratios


def by_steps(steps: StepErrors, of_budget: Comparison, as_an_srif: Array | None = None) -> Comparison:
    """A step that is over its budget stands if the ratio `as_an_srif` is not, at the same epoch."""
    values = np.nan_to_num(steps.ratios, nan=0.0, posinf=np.inf)
    if as_an_srif is not None:
        values = np.where((values > THRESHOLD) & (as_an_srif <= THRESHOLD), as_an_srif, values)
    ratios = Ratios(values, np.zeros(len(values), bool), values)
    return replace(of_budget, basis="steps", ratios=ratios, is_decisive=steps.is_decisive)
