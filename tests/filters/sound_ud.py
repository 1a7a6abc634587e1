"""Sound filters on a triangular factor of the covariance: Bierman and Thornton's, and Carlson's.

Each scalar update is the textbook's loop over columns, with its running sums written as `cumsum`.
"""

import numpy as np
from filters.recursion import Recursion, declared, is_diagonal, substitute, unit_rows
from scipy import linalg


def weighted_gram_schmidt(W, weights):
    """Thornton's U and d, with ``U diag(d) Uᵀ = W diag(weights) Wᵀ``."""
    W = W.copy()
    U = np.eye(len(W))
    d = np.zeros(len(W))
    for k in reversed(range(len(W))):
        weighted = weights * W[k]
        d[k] = W[k] @ weighted
        if d[k] > 0:
            U[:k, k] = W[:k] @ weighted / d[k]
            W[:k] -= np.outer(U[:k, k], W[k])
    return U, d


def agee_turner(U, d, weight, a):
    """The factors of ``U diag(d) Uᵀ + weight a aᵀ``, in the form that is stable when d grows much."""
    U = U.copy()
    d = d.copy()
    a = a.copy()
    for k in reversed(range(len(d))):
        grown = d[k] + weight * a[k] ** 2
        rest = a[:k] - a[k] * U[:k, k]
        if grown > 0:
            U[:k, k] = d[k] / grown * U[:k, k] + weight * a[k] / grown * a[:k]
            weight *= d[k] / grown
        a[:k] = rest
        d[k] = grown
    return U, d


def ud_factors(P):
    """U and d of a positive definite P."""
    if is_diagonal(P):
        return np.eye(len(P)), P.diagonal()
    P = P.copy()
    U = np.eye(len(P))
    for k in reversed(range(len(P))):
        if not P[k, k] > 0:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        U[:k, k] = P[:k, k] / P[k, k]
        P[:k, :k] -= np.outer(U[:k, k], P[:k, k])
    return U, P.diagonal()


def pivoted_cholesky(Q):
    """A root of a semidefinite Q, with as many columns as its numerical rank."""
    sigma = np.sqrt(Q.diagonal())
    scale = np.where(sigma > 0, sigma, 1.0)
    factor, pivots, rank, _ = linalg.lapack.dpstrf(Q / np.outer(scale, scale), lower=True)
    root = np.empty((len(Q), rank))
    root[pivots - 1] = np.tril(factor)[:, :rank]
    return sigma[:, None] * root


class BiermanThornton(Recursion):
    """The state is ``(x, U, d)``. The smoother is Rauch, Tung and Striebel's, on UD factors throughout."""

    algorithm = "ud"

    def __init__(self, case):
        super().__init__(case)
        self.form = self.read(case)

    def read(self, case):
        return case.factor_form()

    def start(self):
        diagonal = self.form.P0_root.diagonal()
        return self.form.x0, self.form.P0_root / diagonal, diagonal**2

    def rows(self, j):
        """A row, a variance and a value for each of the epoch's measurements, made independent."""
        root = self.form.R_root[j]
        sigma = root.diagonal()
        rows = substitute(root / sigma, np.column_stack([self.form.H[j], self.form.z[j]]), lower=True)
        return zip(rows[:, :-1], sigma**2, rows[:, -1], strict=True)

    def transition(self, j):
        return self.form.F[j]

    def offset(self, j):
        return self.form.offset[j]

    def noise(self, j):
        """G and q, with ``Q = G diag(q) Gᵀ``."""
        G = self.form.Q_root[j]
        return G, np.ones(G.shape[1])

    def alphas(self, r, f, v):
        """Bierman's α before and after each column. The last is the innovation's variance."""
        alpha = np.cumsum(np.concatenate([[r], f * v]))
        return alpha[:-1], alpha[1:]

    def partial_gains(self, U, v):
        """Column k is the unscaled gain once column k of U has been taken in."""
        return np.cumsum(U * v, axis=1)

    def updated_u(self, U, gains, multipliers):
        U = U.copy()
        U[:, 1:] -= gains[:, :-1] * multipliers[1:]
        return U

    def scalar_update(self, state, h, r, z):
        x, U, d = state
        f = h @ U
        v = d * f
        before, after = self.alphas(r, f, v)
        gains = self.partial_gains(U, v)
        innovation = z - h @ x
        self.count(innovation**2 / after[-1])
        x = x + gains[:, -1] * (innovation / after[-1])
        return x, self.updated_u(U, gains, f / before), d * (before / after)

    def update(self, j, state):
        for h, r, z in self.rows(j):
            state = self.scalar_update(state, h, r, z)
        return state

    def predicted_factors(self, F, U, d, G, q):
        return weighted_gram_schmidt(np.hstack([F @ U, G]), np.concatenate([d, q]))

    def predict(self, j, state):
        x, U, d = state
        F = self.transition(j)
        return F @ x + self.offset(j), *self.predicted_factors(F, U, d, *self.noise(j))

    def backward_model(self, j):
        """The smoother's gain, and the factors of the covariance of X given X', from those of ``[X; X']``."""
        n = self.n
        _, U, d = self.filtered[j]
        G, q = self.noise(j)
        W = np.block([[U, np.zeros(G.shape)], [self.transition(j) @ U, G]])
        U, d = weighted_gram_schmidt(W, np.concatenate([d, q]))
        gain = substitute(U[n:, n:].T, U[:n, n:].T, lower=True).T
        return gain, U[:n, :n], d[:n]

    def smooth(self, j, later):
        x_later, U_later, d_later = later
        gain, U, d = self.backward_model(j)
        x = self.filtered[j][0] + gain @ (x_later - self.predicted[j + 1][0])
        return x, *weighted_gram_schmidt(np.hstack([U, gain @ U_later]), np.concatenate([d, d_later]))

    def outputs(self, state):
        x, U, d = state
        return {
            "estimate": x,
            "covariance": (U * d) @ U.T,
            "covariance_root": U * np.sqrt(d),
            "standard_deviation": np.sqrt(U**2 @ d),
        }


class BiermanAgeeTurner(BiermanThornton):
    """Maps the factors without noise, and then adds each input by a rank-one update. No smoother."""

    smooth = None

    def predicted_factors(self, F, U, d, G, q):
        U, d = weighted_gram_schmidt(F @ U, d)
        for weight, column in zip(q, G.T, strict=True):
            U, d = agee_turner(U, d, weight, column)
        return U, d


class BiermanFromCovariances(BiermanThornton):
    """Is given P0, Q and R, and factors them itself."""

    def read(self, case):
        return case.covariance_form()

    def start(self):
        return self.form.x0, *ud_factors(self.form.P0)

    def rows(self, j):
        U, variances = ud_factors(self.form.R[j])
        rows = substitute(U, np.column_stack([self.form.H[j], self.form.z[j]]))
        return zip(rows[:, :-1], variances, rows[:, -1], strict=True)

    def noise(self, j):
        G = pivoted_cholesky(self.form.Q[j])
        return G, np.ones(G.shape[1])


class Carlson(Recursion):
    """The state is ``(x, S)``, with S upper triangular. The time update and the smoother are RQ arrays."""

    algorithm = "ud"

    def __init__(self, case):
        super().__init__(case)
        self.form = case.factor_form()

    def triangle(self, array):
        """A square upper triangular S with ``S Sᵀ = array arrayᵀ``."""
        return linalg.rq(array, mode="r", check_finite=False)[:, -len(array) :]

    def start(self):
        return self.form.x0, self.form.P0_root

    def update(self, j, state):
        x, S = state
        for h, r, z in unit_rows(self.form.H[j], self.form.R_root[j], self.form.z[j]):
            f = h @ S
            alpha = np.cumsum(np.concatenate([[r], f**2]))
            gains = np.cumsum(S * f, axis=1)
            S = S * np.sqrt(alpha[:-1] / alpha[1:])
            S[:, 1:] -= gains[:, :-1] * (f / np.sqrt(alpha[:-1] * alpha[1:]))[1:]
            innovation = z - h @ x
            self.count(innovation**2 / alpha[-1])
            x = x + gains[:, -1] / alpha[-1] * innovation
        return x, S

    def predict(self, j, state):
        x, S = state
        F = self.form.F[j]
        return F @ x + self.form.offset[j], self.triangle(np.hstack([self.form.Q_root[j], F @ S]))

    def smooth(self, j, later):
        n = self.n
        x_later, S_later = later
        x, S = self.filtered[j]
        G = self.form.Q_root[j]
        joint = np.block([[np.zeros(G.shape), S], [G, self.form.F[j] @ S]])
        T = self.triangle(np.hstack([np.zeros((2 * n, n)), joint]))
        carried = T[:n, n:] @ substitute(
            T[n:, n:], np.column_stack([x_later - self.predicted[j + 1][0], S_later])
        )
        return x + carried[:, 0], self.triangle(np.hstack([T[:n, :n], carried[:, 1:]]))

    def outputs(self, state):
        x, S = state
        return {"estimate": x, "covariance": S @ S.T, "covariance_root": S}


SOUND_UD = declared(
    {
        "ud-bierman-thornton": BiermanThornton,
        "ud-bierman-agee-turner": BiermanAgeeTurner,
        "ud-from-covariances": BiermanFromCovariances,
        "ud-carlson": Carlson,
    }
)
