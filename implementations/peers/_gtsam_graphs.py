"""A case as GTSAM's linear factor graphs.

What is exact has a constrained noise model. Where Q has no inverse the noise is a variable of its own, and
the dynamics are such a constraint.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms import filled_prior, whitened
from ...cases.linalg.exact import rank
from ...cases.linalg.roots import affine, whiten
from ...cases.model.transitions import known_input, transition
from ...cases.support.arrays import Array
from ...cases.support.errors import import_extra

gtsam = import_extra("gtsam", "peers")
_X = gtsam.symbol_shorthand.X
_W = gtsam.symbol_shorthand.W
_MODELS = gtsam.noiseModel


@dataclass(frozen=True)
class EpochFactors:
    """The factors of one epoch.

    Attributes:
        key: The variable of its state. A constant state has the same one at every epoch.
        arrival: The graph of the prior, or of the step that leads here.
        past: The variables that this step leaves behind.
        measurements: The graph of its rows.
    """

    key: int
    arrival: Any
    past: list[int]
    measurements: Any


def epoch_graphs(case: Case) -> list[EpochFactors]:
    moving = case.Rw is not None
    epochs = []
    for j in range(case.n_epochs):
        key = _X(j if moving else 0)
        arrival = gtsam.GaussianFactorGraph()
        past = []
        if not j:
            _add_rows(arrival, key, filled_prior(case), case.z0, case.sigma0)
        elif moving:
            past = _add_step(arrival, case, j - 1)
        measurements = gtsam.GaussianFactorGraph()
        _add_rows(measurements, key, *whitened(case, j), case.sigma[case.rows(j)])
        epochs.append(EpochFactors(key, arrival, past, measurements))
    return epochs


def _add_rows(graph: Any, key: int, A: Array, z: Array, sigma: Array | None = None) -> None:
    """Rows with errors of variance 1, except that they are exact where `sigma` is 0."""
    if not A.any():
        return
    if sigma is None or sigma.all():
        graph.add(key, A, z, _MODELS.Unit.Create(len(z)))
    else:
        graph.add(key, A, z, _MODELS.Diagonal.Sigmas(np.sign(sigma)))


def _add_step(graph: Any, case: Case, j: int) -> list[int]:
    """Add the factors of step `j`, and return the variables that it leaves behind."""
    n = case.n
    Phi = transition(case, j)[0]
    offset = known_input(case, j)
    G, Rw, zw = _noise(case, j)
    if rank(G) == n and np.array_equal(Rw, np.eye(len(zw))):
        # Whitened from G itself. A noise model would take G Gᵀ, which rounds thin directions away.
        mean = affine(G, [zw], offset)
        rows = whiten(G, np.column_stack([-Phi, np.eye(n), mean]))
        graph.add(_X(j), rows[:, :n], _X(j + 1), rows[:, n:-1], rows[:, -1], _MODELS.Unit.Create(n))
        return [_X(j)]
    if not len(zw):
        graph.add(_X(j), -Phi, _X(j + 1), np.eye(n), offset, _MODELS.Constrained.All(n))
        return [_X(j)]
    _add_rows(graph, _W(j), Rw, zw)
    graph.add(_X(j), -Phi, _W(j), -G, _X(j + 1), np.eye(n), offset, _MODELS.Constrained.All(n))
    return [_X(j), _W(j)]


def _noise(case: Case, j: int) -> tuple[Array, Array, Array]:
    """`G`, the matrix `Rw` and `zw` of step `j`, with an input for the placeholder of each empty slot.

    Independent inputs are scaled to a variance of 1. One with no prior has a row of zeros in `Rw`.
    """
    _, G, Rw, zw = transition(case, j)
    if Rw.ndim == 1:
        G = G / np.where(Rw > 0, Rw, 1.0)
        Rw = np.diag(np.sign(Rw))
    placeholders = np.eye(case.n)[:, ~case.slots(j + 1)]
    count = placeholders.shape[1]
    weights = np.eye(len(zw) + count)
    weights[: len(zw), : len(zw)] = Rw
    return np.hstack([G, placeholders]), weights, np.append(zw, np.zeros(count))
