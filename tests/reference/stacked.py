"""The whole problem as one least-squares system in exact fractions: no recursion and no rounding."""

import flint
import numpy as np


def exact(array):
    array = np.asarray(array, float)
    return flint.fmpq_mat(*array.shape, [flint.fmpq(*value.as_integer_ratio()) for value in array.flat])


def solve_stacked(case, last):
    """From the data up to epoch `last`: each epoch's estimate and covariance, and Σ; None if undetermined.

    The unknowns are the first state and every step's noise.
    """
    n, n_w = case.n, 0 if case.Rw is None else case.Rw.shape[1]
    size = n + last * n_w
    states = [exact(np.eye(n, size))]
    equations = [(exact(case.R0) * states[0], exact(case.z0[:, None]), exact(np.eye(n)))]
    for j in range(last):
        Phi, G = _transition(case, j, n_w)
        w = exact(np.eye(n_w, size, n + j * n_w))
        states.append(exact(Phi) * states[j] + exact(G) * w)
        if n_w:
            equations.append((exact(np.diag(case.Rw[j])) * w, exact(case.zw[j][:, None]), exact(np.eye(n_w))))
    for j in range(last + 1):
        if m := int((rows := case.epoch == j).sum()):
            sigma = exact(np.diag(case.sigma[rows]))
            noise = sigma * exact(np.eye(m) if case.corr is None else case.corr[rows, :m]) * sigma
            equations.append((exact(case.A[rows]) * states[j], exact(case.z[rows, None]), noise.inv()))
    normal = sum((A.transpose() * W * A for A, _, W in equations), exact(np.zeros((size, size))))
    if normal.rank() < size:
        return None
    P = normal.inv()
    u = P * sum((A.transpose() * W * z for A, z, W in equations), exact(np.zeros((size, 1))))
    total = sum(((A * u - z).transpose() * W * (A * u - z))[0, 0] for A, z, W in equations)
    return [X * u for X in states], [X * P * X.transpose() for X in states], flint.fmpq_mat([[total]])


def _transition(case, j, n_w):
    if case.Phi is not None:
        return case.Phi[j], case.G[j]
    Phi = np.eye(case.n)
    if case.M is not None:
        Phi[: case.q, : case.n_p] = np.vstack([np.diag(case.M[j]), case.Vp[j]])
    return Phi, np.eye(case.n, n_w)
