"""The textbook examples of ill conditioning, each from benign to beyond what squaring can survive."""

import numpy as np

from ..case import Case
from .recipe import family

_RANGE = ("1e-2", "1e-4", "1e-6", "1e-8", "1e-10")


@family("conditioning", *_RANGE)
def lauchli(epsilon: float) -> Case:
    """Läuchli's matrix: a row of ones above ε times the identity, with no prior.

    Exposes normal equations, in which 1 + ε² rounds to 1, and classical Gram–Schmidt.
    """
    A = np.vstack([np.ones(3), epsilon * np.eye(3)])
    return Case(A=A, z=A @ [1, 2, 3] + epsilon * np.array([0.3, -0.8, 0.5, 1.1]), sigma=epsilon)


@family("conditioning", *_RANGE)
def bierman_epsilon(epsilon: float) -> Case:
    """Bierman's example: the rows [1, ε] and [1, 1], one an epoch, after a prior covariance of I/ε².

    Exposes the Kalman update, whose variances go to zero or below once 1 + ε² rounds to 1.
    """
    return Case(R0=epsilon * np.eye(2), z0=[0, 0], A=[[1, epsilon], [1, 1]], z=[1.3, 2.9], epoch=[0, 1])


@family("conditioning", *_RANGE)
def nearly_equal_rows(delta: float) -> Case:
    """The rows [1, 1, 1] and [1, 1, 1 + δ], each with σ = δ, after a unit prior.

    Exposes an innovation covariance or a normal matrix that is singular to rounding.
    """
    A = np.array([[1, 1, 1], [1, 1, 1 + delta]])
    z = A @ [0.4, -1.2, 1.5] + delta * np.array([0.6, -0.9])
    return Case(R0=np.eye(3), z0=np.zeros(3), A=A, z=z, sigma=delta)
