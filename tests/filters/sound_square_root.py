"""Sound filters on a covariance root: Potter's, and QR arrays. The state is ``(x, S)``, where P is S Sᵀ."""

import numpy as np
from filters.recursion import Recursion, declared, substitute, unit_rows


def lower_triangle(array):
    """A lower triangular L with ``L Lᵀ = array arrayᵀ``. It is a trapezoid if the array is tall."""
    return np.linalg.qr(array.T, mode="r").T


def eigen_root(Q):
    """A root of a semidefinite Q, from the eigenvectors of its correlation matrix."""
    sigma = np.sqrt(Q.diagonal())
    scale = np.where(sigma > 0, sigma, 1.0)
    values, vectors = np.linalg.eigh(Q / np.outer(scale, scale))
    return sigma[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))


class ArrayFilter(Recursion):
    """Morf and Kailath's arrays, on an epoch's rows together. The smoother's gain comes from an array too."""

    algorithm = "square-root"

    def __init__(self, case):
        super().__init__(case)
        self.read(case)

    def read(self, case):
        self.form = case.factor_form()
        self.P0_root = self.form.P0_root
        self.R_root = self.form.R_root
        self.Q_root = self.form.Q_root

    def start(self):
        return self.form.x0, self.P0_root

    def array_update(self, state, H, R_root, z):
        x, S = state
        m = len(z)
        L = lower_triangle(np.block([[R_root, H @ S], [np.zeros((self.n, m)), S]]))
        whitened = substitute(L[:m, :m], z - H @ x, lower=True)
        self.count(whitened @ whitened)
        return x + L[m:, :m] @ whitened, L[m:, m:]

    def update(self, j, state):
        return self.array_update(state, self.form.H[j], self.R_root[j], self.form.z[j])

    def predict(self, j, state):
        x, S = state
        F = self.form.F[j]
        return F @ x + self.form.offset[j], lower_triangle(np.hstack([F @ S, self.Q_root[j]]))

    def backward_model(self, j):
        """The smoother's gain, and a root of the covariance of X given X'."""
        n = self.n
        S = self.filtered[j][1]
        G = self.Q_root[j]
        L = lower_triangle(np.block([[self.form.F[j] @ S, G], [S, np.zeros(G.shape)]]))
        return substitute(L[:n, :n].T, L[n:, :n].T).T, L[n:, n:]

    def smooth(self, j, later):
        x_later, S_later = later
        gain, rest = self.backward_model(j)
        x = self.filtered[j][0] + gain @ (x_later - self.predicted[j + 1][0])
        return x, lower_triangle(np.hstack([gain @ S_later, rest]))

    def outputs(self, state):
        x, S = state
        return {
            "estimate": x,
            "covariance": S @ S.T,
            "covariance_root": S,
            "standard_deviation": np.linalg.norm(S, axis=1),
        }


class ArrayFilterByRows(ArrayFilter):
    """One array for each measurement."""

    def update(self, j, state):
        for h, _, z in unit_rows(self.form.H[j], self.R_root[j], self.form.z[j]):
            state = self.array_update(state, h[None, :], np.eye(1), np.array([z]))
        return state


class ArrayFilterWithGain(ArrayFilter):
    """Forms the Kalman gain, from the inverse of the innovations' root."""

    has_residual_sum = False

    def array_update(self, state, H, R_root, z):
        x, S = state
        m = len(z)
        L = lower_triangle(np.block([[R_root, H @ S], [np.zeros((self.n, m)), S]]))
        gain = L[m:, :m] @ substitute(L[:m, :m], np.eye(m), lower=True)
        return x + gain @ (z - H @ x), L[m:, m:]


class ArrayFilterWithSolvedGain(ArrayFilter):
    """The smoother sums roots, but its gain is ``P Fᵀ P'⁻¹`` by two substitutions.

    That squares the condition number of the predicted root, so it is no better than a smoother on P itself.
    """

    algorithm = "square-root+rts"

    def backward_model(self, j):
        S = self.filtered[j][1]
        S_predicted = self.predicted[j + 1][1]
        mapped = self.form.F[j] @ S
        whitened = substitute(S_predicted, mapped, lower=True)
        gain = substitute(S_predicted.T, whitened @ S.T).T
        return gain, np.hstack([S - gain @ mapped, gain @ self.Q_root[j]])


class ArrayFilterFromCovariances(ArrayFilter):
    """Is given P0, Q and R, and factors them itself."""

    def read(self, case):
        self.form = case.covariance_form()
        self.P0_root = np.linalg.cholesky(self.form.P0)
        self.R_root = [np.linalg.cholesky(R) for R in self.form.R]
        self.Q_root = [eigen_root(Q) for Q in self.form.Q]


class Potter(ArrayFilter):
    """Potter's rank-one update, which leaves S full."""

    def update(self, j, state):
        x, S = state
        for h, r, z in unit_rows(self.form.H[j], self.R_root[j], self.form.z[j]):
            f = h @ S
            variance = f @ f + r
            gain = S @ f / variance
            innovation = z - h @ x
            self.count(innovation**2 / variance)
            x = x + gain * innovation
            S = S - np.outer(gain / (1 + np.sqrt(r / variance)), f)
        return x, S


SOUND_SQUARE_ROOT = declared(
    {
        "square-root-potter": Potter,
        "square-root-array": ArrayFilter,
        "square-root-array-rows": ArrayFilterByRows,
        "square-root-array-gain": ArrayFilterWithGain,
        "square-root-solved-gain": ArrayFilterWithSolvedGain,
        "square-root-from-covariances": ArrayFilterFromCovariances,
    }
)
