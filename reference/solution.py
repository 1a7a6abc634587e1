"""From what a filter or smoother knows at one epoch to the outputs."""

from dataclasses import dataclass

from ..cases.outputs import SMOOTHED
from . import structure
from .arithmetic import Arithmetic, Numbers, gram, triangular_inverse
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
            outputs["perturbation"] = self.SEN * ops.sqrt((prior_y**2).sum(axis=-1))[..., None, :]
        return outputs


def as_smoothed(outputs: Outputs) -> Outputs:
    return {SMOOTHED[name]: value for name, value in outputs.items()}


def y_prior_root(model: Model[Arithmetic]) -> Numbers | None:
    """A factor of the covariance that the prior alone gives y, if it gives one."""
    case = model.case
    if not case.has_y_prior:
        return None
    reduced, _ = model.ops.triangularise(model.prior()[..., structure.y_prior_columns(case)], False)
    return triangular_inverse(reduced[..., -case.n_y :, -case.n_y :], model.ops)
