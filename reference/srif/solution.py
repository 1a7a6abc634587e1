"""Turn a filter's or smoother's solution at one epoch into the named outputs."""

from dataclasses import dataclass

import numpy as np

from ...cases.forms import filled_prior
from ...cases.model.free_states import Subspace
from ...cases.outputs import OUTPUTS, SMOOTHED, Measure, Output
from ..arithmetic.batched import diagonal_of
from ..arithmetic.protocol import Arithmetic, Numbers, gram, transposed, triangular_inverse
from ..batches.windows import Batch
from ..measures import structure
from .model import Model
from .reduced_state import free_root, in_slots

Outputs = dict[str, Numbers]
LAG_COVARIANCE = "smoothed_lag_covariance"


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
        """The outputs, under their filtered names. `prior_y` comes from `y_prior_root`."""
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
    """The same outputs under their smoothed names."""
    return {SMOOTHED[name]: value for name, value in outputs.items()}


def finished(batch: Batch, model: Model[Arithmetic]) -> Outputs:
    """A batch's outputs as a reference stores them: with both roots in triangular form, and exact zeros."""
    epochs, ops, outputs = batch
    model = model.over(epochs)
    (root,) = (OUTPUTS[name] for name in outputs if OUTPUTS[name].measure is Measure.COVARIANCE_ROOT)
    subspace = (model.free_states.smoothed if root.is_smoothed else model.free_states.filtered)[epochs[0]]
    S, R = _triangular_roots(outputs[root.name], subspace, ops)
    kept = {name: value for name, value in outputs.items() if name in model.outputs} | {root.name: S}
    if model.free_states.is_exact:
        kept = {
            name: _with_exact_zeros(OUTPUTS[name], value, subspace, model) for name, value in kept.items()
        }
    return kept | {root.sibling("information_root"): R}


def _triangular_roots(root: Numbers, subspace: Subspace, ops: Arithmetic) -> tuple[Numbers, Numbers]:
    """The unique covariance and information roots: upper triangular, with a positive diagonal.

    The information root is that of the free states, so that there is one even for a singular covariance.
    """
    S = free_root(root, subspace.free, ops)
    is_negative = diagonal_of(ops.by_run(S[..., subspace.free, :])[0]) < 0
    S = S * ops.by_epoch(np.where(is_negative, -1.0, 1.0)[:, None])
    R = in_slots(triangular_inverse(S[..., subspace.free, :], ops), subspace.free, subspace.n, ops)
    return in_slots(S, subspace.free, subspace.n, ops), transposed(
        in_slots(transposed(R), subspace.free, subspace.n, ops)
    )


def _with_exact_zeros(
    output: Output, value: Numbers, subspace: Subspace, model: Model[Arithmetic]
) -> Numbers:
    """The `value` with zeros for the states that are known exactly.

    A smoother finds those variances as terms that cancel, which leaves a rounding error in place of the zero.
    """
    if output.is_predicted or output.is_schmidt:
        return value
    is_given_y = output.sigma_from == output.sibling("computed_covariance")
    uncertain = subspace.uncertain(model.q if is_given_y else None) * 1.0
    match output.measure:
        case Measure.COVARIANCE:
            uncertain = uncertain[: value.shape[-1]]
            return value * model.ops.exact(np.outer(uncertain, uncertain))
        case Measure.COVARIANCE_ROOT:
            return value * model.ops.exact(uncertain[:, None])
        case Measure.DEVIATION:
            return value * model.ops.exact(uncertain)
    return value


def y_prior_root(model: Model[Arithmetic]) -> Numbers | None:
    """A root of y's covariance under the prior alone, or ``None`` if y has none or it is not wanted."""
    case = model.case
    ops = model.apart("consider").ops
    if not (model.n_y and case.has_y_prior):
        return None
    if case.sigma0 is not None:
        inverse = ops.inverse(ops.divisor(filled_prior(case)[None]))
        return inverse[..., case.q :, :] * ops.exact(case.sigma0[None])
    reduced, _ = ops.triangularise(model.stated_prior()[..., structure.y_prior_columns(case)], False)
    return triangular_inverse(reduced[..., -case.n_y :, -case.n_y :], ops)
