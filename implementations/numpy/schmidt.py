"""Schmidt's filter, which holds the gains of y at zero.

An update is the optimal one, on a root S of the covariance. y then gets back the mean that it had, and the
variance that it lost, whose root is y's rows of K E. Here E is a root of the innovations' covariance::

    [ σ   A S ]  Q  =  [ E     0  ]
    [ 0   S   ]        [ K E   S' ]
"""

from collections.abc import Iterator

import numpy as np

from ...cases import forms
from ...cases.case import Case
from ...cases.model.transitions import known_input, transition
from ...cases.support.arrays import Array
from .linalg import back_substitute, compress, divide, triangle


def schmidt_filter(case: Case, x: Array, S: Array) -> Iterator[dict[str, Array]]:
    """The outputs of each epoch, from the prior's mean `x` and a root `S` of its covariance."""
    for j in range(case.n_epochs):
        if j > 0 and case.Rw is not None:
            x, S = _predicted(case, j - 1, x, S)
        x, S = _updated(case, j, x, S)
        yield {"schmidt_estimate": x, "schmidt_covariance": S @ S.T}


def _predicted(case: Case, j: int, x: Array, S: Array) -> tuple[Array, Array]:
    Phi, G, Rw, zw = transition(case, j)
    noise_root = G / Rw if Rw.ndim == 1 else divide(Rw.T, G.T).T
    return Phi @ x + known_input(case, j) + noise_root @ zw, compress(np.hstack([Phi @ S, noise_root]))


def _updated(case: Case, j: int, x: Array, S: Array) -> tuple[Array, Array]:
    A, z = forms.whitened(case, j)
    if not len(z):
        return x, S
    is_exact = case.sigma[case.rows(j)] == 0
    noisy = np.column_stack([A, z])[~is_exact]
    if len(noisy) > case.n:
        noisy = triangle(noisy)[:-1]
    rows = np.vstack([np.column_stack([A, z])[is_exact], noisy])
    m = len(rows)
    sigma = np.diag(np.arange(m) >= is_exact.sum())
    L = compress(np.block([[sigma, rows[:, :-1] @ S], [np.zeros((case.n, m)), S]]))
    KE = L[m:, :m]
    innovation = rows[:, -1] - rows[:, :-1] @ x
    change = KE @ back_substitute(L[:m, :m][::-1, ::-1], innovation[::-1])[::-1]
    change[case.q :] = 0
    KE[: case.q] = 0
    return x + change, compress(np.hstack([L[m:, m:], KE]))
