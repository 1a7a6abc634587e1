"""One step of the Kalman filter in extended precision, from a covariance that need not be definite."""

import numpy as np
from numpy.typing import NDArray

from ...cases.support.arrays import Array
from ..arithmetic.batched import diagonal_of, each
from ..arithmetic.protocol import transposed
from .extended import Extended
from .inputs import StepInputs
from .outputs import outputs_of_the_prediction, outputs_of_the_update

_REFINEMENTS = 3
"""Each gains the digits that the condition of S leaves. Where it leaves none, the step is not judged."""


def accurate_step(step: StepInputs) -> dict[str, Array]:
    """The outputs of each step. Those of the update are NaN where S is not positive definite."""
    F, H, R, z, Q_root = map(Extended.of, (step.F, step.H, step.R, step.z, step.Q_root))
    x = F @ Extended.of(step.x) + Extended.of(step.offset)
    P = F @ Extended.of(step.P) @ F.T + Q_root @ Q_root.T
    cross = H @ P
    S = cross @ H.T + R
    innovation = z - H @ x
    outputs = outputs_of_the_prediction(x.high, P.high, innovation.high, S.high)

    K = _solved(S, cross).T
    share = innovation.T @ _solved(S, innovation)
    x = x + K @ innovation
    # In Joseph's form, what error is left in K counts only by its square.
    kept = Extended.of(np.eye(step.P.shape[-1])) - K @ H
    P = kept @ P @ kept.T + K @ R @ K.T
    residual = z - H @ x
    return outputs | outputs_of_the_update(
        step, x.high, P.high, K.high, residual.high, share.high[:, 0, 0], S.high
    )


def _solved(S: Extended, B: Extended) -> Extended:
    """``S⁻¹ B``, by iterative refinement."""
    roots = np.sqrt(diagonal_of(S.high))[:, :, None]
    balanced = S.high / (roots * transposed(roots))
    balanced = np.where(is_definite(balanced)[:, None, None], balanced, np.nan)
    solution = Extended.of(np.zeros_like(B.high))
    missed = B
    for refinement in range(1 + _REFINEMENTS):
        if refinement:
            missed = B - S @ solution
        solution = solution + Extended.of(each(np.linalg.solve, balanced, missed.high / roots) / roots)
    return solution


def is_definite(matrices: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(each(np.linalg.cholesky, matrices)).all(axis=(1, 2)))
