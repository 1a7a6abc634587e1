"""Slips that exact arithmetic at a moderate scale would hide. Each replaces one step of the small SRIF."""

import numpy as np
from filters.small_srif import Srif, slip, square
from filters.sound import Givens


def single(array):
    return array.astype(np.float32).astype(float)


def reflected(array, sign=-1.0, negligible=0.0):
    """Householder reduction, as in A-1 with the defaults."""
    array, size = array.copy(), min(array.shape)
    for k in range(size):
        u = array[k:, k].copy()
        length = np.linalg.norm(u)
        u[0] -= sign * np.copysign(length, u[0])
        if length > negligible and u @ u > 0:
            array[k:, k:] -= np.outer(u, 2 * (u @ array[k:, k:]) / (u @ u))
    return square(np.triu(array[:size]))


def cholesky_of_gram(array):
    """The upper Cholesky factor of ``arrayᵀ array``; a pivot that is not positive leaves a zero row."""
    gram, T = array.T @ array, np.zeros((array.shape[1],) * 2)
    for k in range(len(T)):
        row = gram[k, k:] - T[:k, k] @ T[:k, k:]
        if row[0] > 0:
            T[k, k:] = row / np.sqrt(row[0])
    return T


@slip("cutoff", "triangularise")
def absolute_pivot_cutoff(self, array):
    return reflected(array, negligible=1e-12)


@slip("cutoff", "triangularise")
def small_entries_flushed(self, array):
    return Srif.triangularise(self, np.where(np.abs(array) < 1e-30, 0.0, array))


@slip("cutoff", "sigma")
def jitter_on_r(self, j):
    return np.sqrt(Srif.sigma(self, j) ** 2 + 1e-18)


@slip("cutoff", "covariance")
def jitter_on_covariance(self, root):
    return root @ root.T + 1e-18 * np.eye(len(root))


@slip("cutoff", "noise")
def floor_on_process_noise(self, j):
    return np.minimum(self.case.Rw[j], 1e10), self.case.zw[j]


@slip("cutoff", "solve")
def pseudo_inverse_of_r(self, R, B):
    return np.linalg.pinv(R) @ B if np.isfinite(R).all() else B * np.nan


@slip("cutoff", "over_phi")
def pseudo_inverse_of_phi(self, R, Phi):
    return R @ np.linalg.pinv(Phi)


@slip("squared", "triangularise")
def cholesky_for_householder(self, array):
    return cholesky_of_gram(array)


@slip("squared", "triangularise")
def classical_gram_schmidt(self, array):
    Q, T = np.zeros_like(array), np.zeros((array.shape[1],) * 2)
    for k, column in enumerate(array.T):
        T[:k, k] = column @ Q[:, :k]
        rest = column - Q[:, :k] @ T[:k, k]
        T[k, k] = np.linalg.norm(rest)
        Q[:, k] = rest / (T[k, k] or 1.0)
    return T


@slip("squared", "solution")
def estimate_from_information_matrix(self, info):
    solution, R = Srif.solution(self, info), info[:, : self.n]
    T = cholesky_of_gram(R)
    solution.means[:, 0] = self.solve(T, self.solve(T.T[::-1, ::-1], (R.T @ info[:, self.n])[::-1])[::-1])
    return solution


@slip("single", "measurements")
def float32_measurements(self, j):
    return single(Srif.measurements(self, j))


@slip("single", "triangularise")
def float32_work_array(self, array):
    return single(Srif.triangularise(self, array))


@slip("single", "transition")
def float32_transition(self, j):
    return single(self.case.Phi[j]), self.case.G[j]


@slip("single", "covariance")
def float32_covariance(self, root):
    return single(root @ root.T)


@slip("single", "backward")
def float32_smoother_tape(self, infos, tape):
    return Srif.backward(self, infos, [single(equation) for equation in tape])


@slip("unstable", "triangularise")
def unstable_householder_sign(self, array):
    return reflected(array, sign=1.0)


@slip("unstable", "over_phi")
def elimination_without_pivoting(self, R, Phi):
    rows = np.hstack([Phi.T, R.T])
    for k in range(self.n):
        rows[k + 1 :] -= np.outer(rows[k + 1 :, k] / rows[k, k], rows[k])
    return self.solve(np.triu(rows[:, : self.n]), rows[:, self.n :]).T


@slip("unstable", "measurement_update")
def sum_by_difference_of_norms(self, j, info):
    updated, before = (
        Srif.measurement_update(self, j, info)[0],
        np.append(info[:, self.n], self.measurements(j)[:, -1]),
    )
    return updated, before @ before - updated[:, self.n] @ updated[:, self.n]


class sine_from_cosine(Givens):
    kind = "unstable"

    def rotation(self, a, b):
        c, s = super().rotation(a, b)
        return c, np.copysign(np.sqrt(1 - c * c), s)
