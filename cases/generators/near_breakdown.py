"""Problems just short of an algorithm's breakdown, where cut-offs and fallback paths begin to act.

Each is named for a condition number, which no choice of units lowers. A filter that forms that matrix breaks
down near 1e16. One that keeps its square root does so near 1e32.
"""

import numpy as np

from ..case import Case
from ..synthetic import signed
from .recipe import for_values

_EPOCHS = 5


@for_values("conditioning", "1e13", "1e15", "1e26")
def redundant_sensors(condition: float) -> Case:
    """Two sensors see one position after a wide prior, so that the first S has this condition number.

    Exposes a pseudo-inverse of S, and a jitter or a skipped update for when S is nearly singular.
    """
    rng = np.random.default_rng(321)
    sigma = np.array([0.75, 1.25])
    prior_variance = condition * (sigma @ sigma) / 4
    return Case(
        R0=np.diag([1 / np.sqrt(prior_variance), 1]),
        z0=[0, 0.5],
        A=np.tile([1, 0], (2 * _EPOCHS, 1)),
        z=3 * signed(rng, 2 * _EPOCHS),
        sigma=np.tile(sigma, _EPOCHS),
        epoch=np.arange(_EPOCHS).repeat(2),
        Phi=[[[1, 1], [0, 1]]] * (_EPOCHS - 1),
        G=[[[0.5], [1]]] * (_EPOCHS - 1),
        Rw=np.full((_EPOCHS - 1, 1), 2.0),
    )


@for_values("conditioning", "1e13", "1e14", "1e15", "1e25")
def tight_difference(condition: float) -> Case:
    """Only the difference of two states is measured well, so P and its inverse have this condition number.

    Exposes a ridge, a floor or a truncation for a nearly singular matrix, in the filter or the smoother.
    """
    rng = np.random.default_rng(322)
    small = np.sqrt(1 / condition)
    return Case(
        R0=np.eye(2),
        z0=[0.5, 0.25],
        A=np.tile([[1, -1], [1, 0]], (_EPOCHS, 1)),
        z=(signed(rng, _EPOCHS, 2) * [small, 2] + [0.25, 0]).ravel(),
        sigma=np.tile([1.5 * small, 2], _EPOCHS),
        epoch=np.arange(_EPOCHS).repeat(2),
        Phi=[np.eye(2)] * (_EPOCHS - 1),
        G=[[[small], [0]]] * (_EPOCHS - 1),
        Rw=np.ones((_EPOCHS - 1, 1)),
    )


@for_values("conditioning", "3e13", "3e14", "1e26")
def parallel_rows(condition: float) -> Case:
    """After a unit prior, two precise rows are so nearly parallel that S has this condition number.

    Exposes a cut-off or a fallback for a nearly singular S or normal matrix, in a batch solver too.
    """
    delta = np.sqrt(4.5 / condition)
    A = np.array([[1, 1, 1], [1, 1, 1 + delta]])
    z = A @ [0.4, -1.2, 1.5] + delta * np.array([0.6, -0.9])
    return Case(R0=np.eye(3), z0=np.zeros(3), A=A, z=z, sigma=delta)


@for_values("conditioning", "1e13", "3e14", "1e25")
def parallel_columns(condition: float) -> Case:
    """Läuchli's matrix, with no prior, whose normal matrix has this condition number.

    Exposes a tolerance on the rank that takes a determined state for an undetermined one.
    """
    epsilon = np.sqrt(3 / condition)
    A = np.vstack([np.ones(3), epsilon * np.eye(3)])
    return Case(A=A, z=A @ [1, 2, 3] + epsilon * np.array([0.3, -0.8, 0.5, 1.1]), sigma=epsilon)
