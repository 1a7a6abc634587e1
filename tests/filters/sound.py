"""Sound filters that round differently. None of them may ever fail."""

import numpy as np
from filters.small_srif import Srif, as_function, square
from scipy.linalg import lapack


class ExplicitInverse(Srif):
    def over_phi(self, R, Phi):
        return R @ np.linalg.inv(Phi)

    def under_phi(self, Phi, X):
        return np.linalg.inv(Phi) @ X


class Givens(ExplicitInverse):
    """Each round rotates the upper half of a column's non-zero entries against the lower half."""

    def rotation(self, a, b):
        largest = np.maximum(np.abs(a), np.abs(b))
        a, b = a / largest, b / largest
        return a / np.hypot(a, b), b / np.hypot(a, b)

    def triangularise(self, array):
        array, size = array.copy(), min(array.shape)
        for k in range(size):
            rows = np.array([k, *(k + 1 + np.flatnonzero(array[k + 1 :, k]))])
            while half := len(rows) // 2:
                upper, lower = array[rows[:half], k:], array[rows[-half:], k:]
                c, s = self.rotation(upper[:, :1], lower[:, :1])
                array[rows[:half], k:], array[rows[-half:], k:] = c * upper + s * lower, c * lower - s * upper
                rows = rows[:-half]
        return square(np.triu(array[:size]))


class ModifiedGramSchmidt(Srif):
    def triangularise(self, array):
        columns, T = array.T.copy(), np.zeros((array.shape[1],) * 2)
        for k, column in enumerate(columns):
            if largest := np.abs(column).max(initial=0.0):
                length = np.linalg.norm(column / largest)
                unit = column / largest / length
                T[k, k], T[k, k + 1 :] = largest * length, columns[k + 1 :] @ unit
                columns[k + 1 :] -= np.outer(T[k, k + 1 :], unit)
        return T


class OneRowAtATime(ExplicitInverse):
    def triangularise(self, array):
        T = np.zeros((array.shape[1],) * 2, order="F")
        for row in array:
            T = lapack.dtpqrt(0, 1, T, row[None, :])[0]
        return T


class Shuffled(Srif):
    def __init__(self, case, seed):
        super().__init__(case)
        self.rng = np.random.default_rng(seed)

    def triangularise(self, array):
        return super().triangularise(self.rng.permutation(array))


class Reordered(Shuffled):
    """The seed also decides how Φ is inverted, and into which two batches each array is split."""

    def __init__(self, case, seed):
        super().__init__(case, seed)
        self.inverter = (Srif, ExplicitInverse)[self.rng.integers(2)](case)

    def over_phi(self, R, Phi):
        return self.inverter.over_phi(R, Phi)

    def under_phi(self, Phi, X):
        return self.inverter.under_phi(Phi, X)

    def triangularise(self, array):
        first, second = np.split(self.rng.permutation(array), [self.rng.integers(len(array)) + 1])
        return super().triangularise(np.vstack([np.linalg.qr(first, mode="r"), second]))


class InformationSmoother(Srif):
    """The square-root information smoother (SRIS): it carries an information array backwards."""

    def forward_model(self, j):
        """``[u; X']`` as a linear function of ``[w; X]``."""
        n, n_p = self.n, self.n_p
        if self.case.M is None:
            Phi, G = self.transition(j)
            return np.block([[np.eye(G.shape[1], G.shape[1] + n)], [G, Phi]])
        (M, Vp), Phi = self.coloured(j), np.eye(n)
        Phi[:n_p, :n_p], Phi[n_p : self.q, :n_p] = np.diag(M), Vp
        return np.block([[np.eye(n_p, n_p + n, n_p)], [np.eye(n, n_p), Phi]])

    def backward(self, infos, tape):
        arrays = [infos[-1][:, : self.n + 1]]
        for j in reversed(range(len(tape))):
            k = len(tape[j])
            rows = np.block([[tape[j]], [np.zeros((self.n, k)), arrays[-1]]])
            T = self.triangularise(np.column_stack([rows[:, :-1] @ self.forward_model(j), rows[:, -1]]))
            arrays.append(T[k:-1, k:])
        solutions = [self.solution(array) for array in reversed(arrays)]
        return solutions if tape else solutions * len(infos)


def reordered(seed):
    """A sound filter whose order of arithmetic depends on `seed`."""
    return as_function(Reordered, "reordered", seed)


SOUND = {
    run.__name__: run
    for run in (
        as_function(Srif, "householder"),
        as_function(Givens, "givens"),
        as_function(ModifiedGramSchmidt, "modified-gram-schmidt"),
        as_function(OneRowAtATime, "one-row-at-a-time"),
        as_function(Shuffled, "rows-shuffled", 0),
        as_function(InformationSmoother, "information-smoother"),
    )
}
