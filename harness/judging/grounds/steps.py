"""The second ground: what a covariance filter loses in one step, from its own previous output."""

from dataclasses import replace

import numpy as np

from ....reference.budget import THRESHOLD
from ....reference.steps import StepErrors
from .comparison import Comparison, Ratios


def by_steps(steps: StepErrors, of_budget: Comparison, of_srif: Comparison) -> Comparison:
    """A better algorithm than was declared rounds in other ways, so what an SRIF may lose is never wrong."""
    values = np.nan_to_num(steps.ratios, nan=0.0, posinf=np.inf)
    is_as_an_srif = (values > THRESHOLD) & of_srif.is_decisive & ~of_srif.is_wrong
    values = np.where(is_as_an_srif, of_srif.ratios.either, values)
    ratios = Ratios(values, np.zeros(len(values), bool), values)
    return replace(of_budget, basis="steps", ratios=ratios, is_decisive=steps.is_decisive)
