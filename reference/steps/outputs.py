"""The outputs that one step gives, by their names. Each has the steps on its first axis."""

import math

import numpy as np

from ...cases.support.arrays import Array
from ..arithmetic.batched import diagonal_of
from ..arithmetic.protocol import transposed
from .inputs import StepInputs


def outputs_of_the_prediction(x: Array, P: Array, innovation: Array, S: Array) -> dict[str, Array]:
    """From the predicted `x` and `P`, and the innovations with their covariance `S`."""
    return {
        "predicted_estimate": x[..., 0],
        "predicted_covariance": P,
        "innovation": innovation[..., 0],
        "innovation_variance": diagonal_of(S),
    }


def outputs_of_the_update(
    step: StepInputs, x: Array, P: Array, K: Array, residual: Array, share: Array, S: Array
) -> dict[str, Array]:
    """From the updated `x` and `P`. `share` is the epoch's term of Σ."""
    variances = diagonal_of(S)
    roots = np.sqrt(variances)[:, :, None]
    _, of_correlations = np.linalg.slogdet(S / (roots * transposed(roots)))
    log_determinant = of_correlations + np.log(2 * math.pi * variances).sum(axis=1)
    residual_sum, log_likelihood = step.sums.T
    return {
        "estimate": x[..., 0],
        "covariance": P,
        "standard_deviation": np.sqrt(diagonal_of(P)),
        "gain": transposed(K),
        "residual": residual[..., 0],
        "residual_sum": residual_sum + share,
        "log_likelihood": log_likelihood - (share + log_determinant) / 2,
    }
