"""From what a filter or smoother knows at one epoch to the outputs."""

from dataclasses import dataclass

import numpy as np

from ..cases.outputs import OUTPUTS, SMOOTHED, Measure
from . import structure
from .arithmetic import Arithmetic, Numbers, gram, triangular_inverse, upper_root
from .model import Model
from .stacks import diagonal_of

Outputs = dict[str, Numbers]


@dataclass(frozen=True)
class Solution:
    """An estimate (a column) with its covariance and a root of that; and the same conditional on y."""

    X: Numbers
    P: Numbers
    root: Numbers
    X_c: Numbers
    P_c: Numbers
    SEN: Numbers

    def outputs(self, prior_y: Numbers | None, ops: Arithmetic) -> Outputs:
        """Under the filter's names. `prior_y` comes from `y_prior_root`."""
        outputs = {
            "estimate": self.X[..., 0],
            "covariance": self.P,
            "covariance_root": self.root,
            "standard_deviation": ops.sqrt(diagonal_of(self.P)),
            "computed_estimate": self.X_c[..., 0],
            "computed_covariance": self.P_c,
            "sensitivity": self.SEN,
        }
        if prior_y is not None:
            # Eq. 2-20 and Γ
            outputs["consider_covariance"] = self.P_c + gram(self.SEN @ prior_y)
            outputs["perturbation"] = self.SEN * ops.sqrt((prior_y * prior_y).sum(axis=-1))[..., None, :]
        return outputs


def as_smoothed(outputs: Outputs) -> Outputs:
    return {SMOOTHED[name]: value for name, value in outputs.items()}


def triangular_roots(outputs: Outputs, ops: Arithmetic) -> Outputs:
    """Both roots of one run in the one form that is unique: upper triangular, with a positive diagonal."""
    (output,) = (OUTPUTS[name] for name in outputs if OUTPUTS[name].measure is Measure.COVARIANCE_ROOT)
    S = upper_root(outputs[output.name], ops)
    is_negative = diagonal_of(ops.as_runs(S))[0] < 0
    S = S * ops.exact(np.where(is_negative, -1.0, 1.0))
    return {output.name: S, output.sibling("information_root"): triangular_inverse(S, ops)}


def y_prior_root(model: Model[Arithmetic]) -> Numbers | None:
    """A factor of the covariance that the prior alone gives y, if it gives one."""
    case = model.case
    if not (model.n_y and case.has_y_prior):
        return None
    reduced, _ = model.ops.triangularise(model.prior()[..., structure.y_prior_columns(case)], False)
    return triangular_inverse(reduced[..., -case.n_y :, -case.n_y :], model.ops)
