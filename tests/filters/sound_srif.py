"""Sound square-root information filters: two time updates, and four smoothers.

The filter's state is ``[R, z]``. A time update has the unknowns ``u = [X; w]``, bound by ``X' = [Φ G] u``.
It solves that for n of them, and calls the others free.
"""

from typing import NamedTuple

import numpy as np
from filters.recursion import (
    Recursion,
    always_has_covariance,
    declared,
    require_invertible_transitions,
    substitute,
    symmetric,
)
from scipy import linalg


class Step(NamedTuple):
    """What a time update leaves for the smoother."""

    solved: np.ndarray  # indices into u
    free: np.ndarray
    equation: np.ndarray  # the data equation of the free unknowns, with columns [free, X', z]


class HouseholderSrif(Recursion):
    """LAPACK's QR and LU throughout. The smoother carries the estimate and a root of its covariance."""

    algorithm = "srif"

    def __init__(self, case):
        super().__init__(case)
        self.form = case.information_form()
        self.steps = []

    def triangularise(self, array):
        return np.linalg.qr(array, mode="r")

    def transition(self, j):
        return np.hstack([self.form.Phi[j], self.form.G[j]])

    def start(self):
        return self.triangularise(np.column_stack([self.form.R0, self.form.z0]))

    def update(self, j, state):
        rows = np.column_stack([self.form.A[j], self.form.z[j]])
        if len(rows) == 0:
            return state
        T = self.triangularise(np.vstack([state, rows]))
        self.count(T[self.n, self.n] ** 2)
        return T[: self.n]

    def weights(self, B, D):
        """The norm of each column of D. An unknown with no information gets a weight below the others'."""
        norms = np.hypot.reduce(D, axis=0)
        known = norms > 0
        row_sizes = np.abs(B[:, known] / norms[known]).max(axis=1, initial=0.0)
        row_sizes[row_sizes == 0] = np.inf
        matching = np.abs(B / row_sizes[:, None]).max(axis=0)
        matching[matching == 0] = 1.0
        return np.where(known, norms, matching / 1024)

    def choose(self, B, D):
        """The unknowns to solve for, and the free ones."""
        order = np.arange(B.shape[1])
        swaps = linalg.lapack.dgetrf((B / self.weights(B, D)).T)[1]
        for i, k in enumerate(swaps):
            order[[i, k]] = order[[k, i]]
        return order[: self.n], order[self.n :]

    def divide(self, D, B):
        """``D B⁻¹``."""
        return np.linalg.solve(B.T, D.T).T

    def solve(self, B, X):
        """``B⁻¹ X``, from the same factors as `divide`."""
        return linalg.lu_solve(linalg.lu_factor(B.T), X, trans=1, check_finite=False)

    def predict(self, j, state):
        B = self.transition(j)
        D = np.diag(np.concatenate([np.zeros(self.n), self.form.Rw[j]]))
        D[: self.n, : self.n] = state[:, :-1]
        z = np.concatenate([state[:, -1], self.form.zw[j]])
        solved, free = self.choose(B, D)
        mapped = self.divide(D[:, solved], B[:, solved])
        T = self.triangularise(np.column_stack([D[:, free] - mapped @ B[:, free], mapped, z]))
        k = len(free)
        self.steps.append(Step(solved, free, T[:k]))
        return T[k:, k:]

    def solution(self, state):
        """The estimate, and a root of its covariance."""
        R = state[:, :-1]
        return substitute(R, state[:, -1]), substitute(R, np.eye(self.n))

    def outputs(self, state):
        x, S = self.solution(state)
        return {
            "estimate": x,
            "covariance": S @ S.T,
            "information_root": state[:, :-1],
            "standard_deviation": np.linalg.norm(S, axis=1),
        }

    def earlier(self, j, later, z):
        """Columns of X at epoch j, from columns of X' and of the smoothing equation's right side."""
        solved, free, equation = self.steps[j]
        k = len(free)
        B = self.transition(j)
        u = np.empty((self.n + k, later.shape[1]))
        u[free] = substitute(equation[:, :k], z - equation[:, k:-1] @ later)
        u[solved] = self.solve(B[:, solved], later - B[:, free] @ u[free])
        return u[: self.n]

    def backward_model(self, j):
        """C, c and E of ``X = C X' + c + E ν``, where ν has unit covariance."""
        equation = self.steps[j].equation
        k = len(equation)
        z = np.column_stack([np.zeros((k, self.n)), equation[:, -1], np.eye(k)])
        columns = self.earlier(j, np.eye(self.n, self.n + 1 + k), z)
        return columns[:, : self.n], columns[:, self.n], columns[:, self.n + 1 :]

    def start_smoother(self):
        return self.solution(self.filtered[-1])

    def smooth(self, j, later):
        equation = self.steps[j].equation
        k = len(equation)
        z = np.column_stack([equation[:, -1], np.zeros((k, self.n)), np.eye(k)])
        columns = self.earlier(j, np.column_stack([*later, np.zeros((self.n, k))]), z)
        return columns[:, 0], self.triangularise(columns[:, 1:].T).T

    def smoothed_outputs(self, state):
        x, S = state
        return {
            "estimate": x,
            "covariance": S @ S.T,
            "covariance_root": S,
            "standard_deviation": np.linalg.norm(S, axis=1),
        }


class GivensSrif(HouseholderSrif):
    """Rotations, an elimination of its own to choose the unknowns, and a smoother that forms its gain."""

    def triangularise(self, array):
        """Rotate each row in turn into a triangle that starts empty."""
        width = array.shape[1]
        T = np.zeros((width, width))
        for row in array.copy():
            for k in range(width):
                if row[k] != 0:
                    length = np.hypot(T[k, k], row[k])
                    cosine = T[k, k] / length
                    sine = row[k] / length
                    linalg.blas.drot(T[k, k:], row[k:], cosine, sine, overwrite_x=True, overwrite_y=True)
        return T

    def start(self):
        T = super().start()
        self.count(T[self.n, self.n] ** 2)
        return T[: self.n]

    def predict(self, j, state):
        T = super().predict(j, state)
        self.count(T[self.n, self.n] ** 2)
        return T[: self.n]

    def choose(self, B, D):
        rest = B / self.weights(B, D)
        solved = []
        for i in range(self.n):
            k = np.abs(rest[i]).argmax()
            rest[i + 1 :] -= np.outer(rest[i + 1 :, k], rest[i] / rest[i, k])
            solved.append(k)
        return np.array(solved), np.setdiff1d(np.arange(B.shape[1]), solved)

    def smooth(self, j, later):
        x, S = later
        C, c, E = self.backward_model(j)
        return C @ x + c, self.triangularise(np.hstack([C @ S, E]).T).T


class CovarianceSmoother(HouseholderSrif):
    """Eq. 4-9 on the covariance itself, for the whole state."""

    algorithm = "srif+covariance"

    def moments(self, state):
        x, S = self.solution(state)
        return x, S @ S.T

    def start_smoother(self):
        return self.moments(self.filtered[-1])

    def smooth(self, j, later):
        x, P = later
        C, c, E = self.backward_model(j)
        return C @ x + c, symmetric(C @ P @ C.T + E @ E.T)

    def smoothed_outputs(self, state):
        x, P = state
        return {"estimate": x, "covariance": P}


class RtsSmoother(CovarianceSmoother):
    """Rauch, Tung and Striebel's recursion, on the covariances that the SRIF's arrays give."""

    algorithm = "srif+rts"

    def can_smooth(self):
        return always_has_covariance(self.case)

    def smooth(self, j, later):
        x_later, P_later = later
        x, P = self.moments(self.filtered[j])
        x_predicted, P_predicted = self.moments(self.predicted[j + 1])
        R = self.predicted[j + 1][:, :-1]
        C = P @ self.form.Phi[j].T @ R.T @ R
        return x + C @ (x_later - x_predicted), symmetric(P + C @ (P_later - P_predicted) @ C.T)


class InformationSmoother(HouseholderSrif):
    """Bierman's square-root information smoother: it carries ``[R, z]`` backwards, and inverts nothing."""

    algorithm = "srif+information"

    def start_smoother(self):
        return self.filtered[-1]

    def smooth(self, j, later):
        _, free, equation = self.steps[j]
        k = len(free)
        rows = np.vstack([equation[:, k:], later])
        on_u = rows[:, :-1] @ self.transition(j)
        on_u[:k, free] += equation[:, :k]
        T = self.triangularise(np.column_stack([on_u[:, self.n :], on_u[:, : self.n], rows[:, -1]]))
        return T[k:, k:]

    def smoothed_outputs(self, state):
        return self.outputs(state)


class DyerMcReynoldsBySolves(HouseholderSrif):
    """Always solves for X, so the free unknowns are w."""

    algorithm = "dyer-mcreynolds"

    def __init__(self, case):
        require_invertible_transitions(case)
        super().__init__(case)

    def choose(self, B, D):
        return np.arange(self.n), np.arange(self.n, B.shape[1])

    def solve(self, B, X):
        return np.linalg.solve(B, X)


class DyerMcReynoldsByInverse(DyerMcReynoldsBySolves):
    """Forms Φ⁻¹, and stacks the arrays in the textbook's order, with the noise above the state."""

    def predict(self, j, state):
        Rw = self.form.Rw[j]
        k = len(Rw)
        mapped = state[:, :-1] @ np.linalg.inv(self.form.Phi[j])
        noise_rows = np.column_stack([np.diag(Rw), np.zeros((k, self.n)), self.form.zw[j]])
        state_rows = np.column_stack([-mapped @ self.form.G[j], mapped, state[:, -1]])
        T = self.triangularise(np.vstack([noise_rows, state_rows]))
        self.steps.append(Step(np.arange(self.n), self.n + np.arange(k), T[:k]))
        return T[k:, k:]

    def solve(self, B, X):
        return np.linalg.inv(B) @ X


SOUND_SRIF = declared(
    {
        "srif-householder": HouseholderSrif,
        "srif-givens": GivensSrif,
        "srif-covariance-smoother": CovarianceSmoother,
        "srif-rts-smoother": RtsSmoother,
        "srif-information-smoother": InformationSmoother,
        "dyer-mcreynolds-solves": DyerMcReynoldsBySolves,
        "dyer-mcreynolds-inverse": DyerMcReynoldsByInverse,
    }
)
