"""Filters that carry factors of P other than the usual upper triangles."""

import numpy as np
from filters.recursion import unit_rows

from .method import INNOVATIONS, PREDICTIONS, REGULAR_FEATURES, SUMS, RootMethod, Update


def principal_axes(*roots):
    """V and s, such that the covariances with these roots sum to ``V diag(s²) Vᵀ``."""
    _, s, Vt = np.linalg.svd(np.hstack(roots).T, full_matrices=False)
    return Vt.T, s


class SingularValueFilter(RootMethod):
    """Kulikova and Tsyganova (2017). The state is ``(x, V, s)``, with ``P = V diag(s²) Vᵀ``."""

    accepts = REGULAR_FEATURES
    extras = PREDICTIONS + INNOVATIONS + SUMS

    def start(self):
        x, root = super().start()
        return x, *principal_axes(root)

    def propagate(self, state, F, Q_root, offset):
        x, V, s = state
        return F @ x + offset, *principal_axes(F @ (V * s), Q_root)

    def reduced(self, root, K, H, R_root):
        return principal_axes((self.identity - K @ H) @ root, K @ R_root)

    def correct(self, state, H, R_root, z):
        x, V, s = state
        root = V * s
        seen = H @ root
        axes, sigma = principal_axes(seen, R_root)
        K = (root @ seen.T @ axes / sigma**2) @ axes.T
        innovation = z - H @ x
        whitened = axes.T @ innovation / sigma
        update = Update(innovation, axes**2 @ sigma**2, K, whitened @ whitened, 2 * np.log(sigma).sum())
        return (x + K @ innovation, *self.reduced(root, K, H, R_root)), update

    def outputs(self, state):
        x, V, s = state
        return super().outputs((x, V * s))


class LowerLDL(RootMethod):
    """Bierman's and Thornton's updates, mirrored for ``P = L diag(d) Lᵀ``. The state is ``(x, L, d)``."""

    accepts = REGULAR_FEATURES
    extras = ("residual_sum",)

    def orthogonalised(self, W, weights):
        """L and d of ``W diag(weights) Wᵀ``, by modified weighted Gram–Schmidt."""
        W = W.copy()
        L = self.identity.copy()
        d = np.empty(self.n, self.dtype)
        for k in range(self.n):
            weighted = weights * W[k]
            d[k] = W[k] @ weighted
            L[k + 1 :, k] = W[k + 1 :] @ weighted / d[k]
            W[k + 1 :] -= np.outer(L[k + 1 :, k], W[k])
        return L, d

    def start(self):
        x, root = super().start()
        return x, *self.orthogonalised(root, np.ones(self.n, self.dtype))

    def propagate(self, state, F, Q_root, offset):
        x, L, d = state
        weights = np.concatenate([d, np.ones(Q_root.shape[1], self.dtype)])
        return F @ x + offset, *self.orthogonalised(np.hstack([F @ L, Q_root]), weights)

    def scalar_rows(self, H, R_root, z):
        """Rows and values whose errors are independent, with variance 1."""
        return [(h, value) for h, _, value in unit_rows(H, R_root, z)]

    def correct(self, state, H, R_root, z):
        x, L, d = (array.copy() for array in state)
        square = 0.0
        for h, value in self.scalar_rows(H, R_root, z):
            f = h @ L
            v = d * f
            Ph = np.zeros_like(x)
            variance = 1.0
            for k in reversed(range(self.n)):
                before = variance
                variance = before + f[k] * v[k]
                d[k] *= before / variance
                column = L[:, k].copy()
                L[:, k] -= f[k] / before * Ph
                Ph += v[k] * column
            innovation = value - h @ x
            x += Ph * (innovation / variance)
            square += innovation**2 / variance
        return (x, L, d), Update(None, None, None, square, None)

    def outputs(self, state):
        x, L, d = state
        return {"estimate": x, "covariance": (L * d) @ L.T, "covariance_root": L * np.sqrt(d)}
