"""Methods that work on the data equations, and so need no prior. An undetermined state gives NaN."""

import numpy as np
from filters.recursion import require_invertible_transitions, substitute, symmetric

from srifcheck.cases.linalg import exact

from .method import REGULAR_FEATURES, Method, by_epoch, cholesky_solve, lower_root

MOST_DENSE_UNKNOWNS = 2000


class InformationMethod(Method):
    def inputs(self):
        f = self.case.information_form()
        return (f.R0, f.z0), by_epoch(f.A, f.z), by_epoch(f.Phi, f.G, f.Rw, f.zw, f.offset)


class InformationFilter(InformationMethod):
    """Anderson and Moore (1979), section 6.3. The state is ``(y, Y)``, with Y = P⁻¹ and y = Y x."""

    accepts = ("offset", "full-Rw")
    solve = staticmethod(cholesky_solve)

    def start(self):
        require_invertible_transitions(self.case)
        if {"singular-transition", "changing-states"} & set(self.case.features):
            raise NotImplementedError("the time update inverts Phi")
        R0, z0 = self.prior
        return R0.T @ z0, R0.T @ R0

    def update(self, j, state):
        y, Y = state
        A, z = self.measurements(j)
        return y + A.T @ z, Y + A.T @ A

    def propagate(self, state, Phi, G, Rw, zw, offset):
        y, Y = state
        M = symmetric(np.linalg.solve(Phi.T, np.linalg.solve(Phi.T, Y).T))
        m = np.linalg.solve(Phi.T, y) + M @ offset
        MG = M @ G
        gain = np.linalg.solve(G.T @ MG + np.diag(Rw**2), MG.T).T
        return m + gain @ (Rw * zw - G.T @ m), symmetric(M - gain @ MG.T)

    def outputs(self, state):
        y, Y = state
        try:
            solved = self.solve(Y, np.column_stack([self.identity, y]))
        except np.linalg.LinAlgError:
            solved = np.full((self.n, self.n + 1), np.nan)
        return {"estimate": solved[:, -1], "covariance": symmetric(solved[:, :-1])}


class StackedQR(InformationMethod):
    """One dense QR factorisation of every data equation. The unknowns u are the first state and all noise."""

    accepts = REGULAR_FEATURES

    def equations(self, size):
        """The rows ``[A z]`` in u, and for each epoch the T and c with which its state is ``T u + c``."""
        R0, z0 = self.prior
        T = np.eye(self.n, size)
        c = np.zeros(self.n)
        rows = [np.column_stack([R0 @ T, z0])]
        states = []
        first = self.n
        for j in range(self.case.n_epochs):
            if j > 0:
                Phi, G, Rw, zw, offset = self.dynamics(j - 1)
                noise = np.eye(len(Rw), size, first)
                first += len(Rw)
                rows.append(np.column_stack([Rw[:, None] * noise, zw]))
                T = Phi @ T + G @ noise
                c = Phi @ c + offset
            A, z = self.measurements(j)
            rows.append(np.column_stack([A @ T, z - A @ c]))
            states.append((T, c))
        return np.vstack(rows), states

    def run(self):
        size = self.n + sum(G.shape[1] for _, G, *_ in self.steps)
        if size > MOST_DENSE_UNKNOWNS:
            raise NotImplementedError("too many unknowns for one dense matrix")
        rows, states = self.equations(size)
        triangle = np.linalg.qr(rows, mode="r")[:size]
        u = substitute(triangle[:, :-1], triangle[:, -1])
        u_root = substitute(triangle[:, :-1], np.eye(size))
        roots = np.array([T @ u_root for T, _ in states])
        return {
            "smoothed_estimate": np.array([T @ u + c for T, c in states]),
            "smoothed_covariance": roots @ roots.transpose(0, 2, 1),
            "smoothed_lag_covariance": roots[1:] @ roots[:-1].transpose(0, 2, 1),
        }


class BlockTridiagonal(InformationMethod):
    """Block Cholesky on the normal equations of all states, with Takahashi's recursion for the inverse.

    See Barfoot (2017), section 3.2.2. Each step is weighted by Q⁻¹, so noise must drive every p and x. The
    constants y are the same unknowns at every epoch, and are handed on from each block to the next.
    """

    accepts = REGULAR_FEATURES

    def step_rows(self, j):
        """The step as data equations ``[A z]``, in the earlier p and x and the whole later state."""
        Phi, G, Rw, zw, offset = self.dynamics(j)
        q = self.q
        if not Rw.all() or exact.rank(G[:q]) < q:
            raise NotImplementedError("the process noise has no inverse covariance")
        Q_root = G[:q] / Rw
        rows = np.column_stack([-Phi[:q, :q], np.eye(q), -Phi[:q, q:], offset[:q] + Q_root @ zw])
        return substitute(lower_root(Q_root), rows, lower=True)

    def eliminated(self, j, normal):
        """From ``[Y y]`` at epoch j, that at the next, and the factor's rows for the earlier p and x."""
        q = self.q
        rows = self.step_rows(j) if q else np.zeros((0, self.n + 1))
        joint = rows[:, :-1].T @ rows
        earlier = np.r_[:q, 2 * q : q + self.n]
        joint[np.ix_(earlier, np.r_[earlier, -1])] += normal
        pivot = np.linalg.cholesky(joint[:q, :q]).T
        coupling = substitute(pivot.T, joint[:q, q:], lower=True)
        return joint[q:, q:] - coupling[:, :-1].T @ coupling, (pivot, coupling)

    def substituted(self, factor, x, P):
        """The smoothed state one epoch before ``(x, P)``, and the lag covariance between the two."""
        q = self.q
        pivot, coupling = factor
        solved = substitute(pivot, np.hstack([np.eye(q), coupling]))
        root = np.vstack([solved[:, :q], np.zeros((self.n - q, q))])
        gain = np.vstack([-solved[:, q:-1], self.identity[q:]])
        x = gain @ x
        x[:q] += solved[:, -1]
        lag = P @ gain.T
        return x, self.smoothed_covariance(root, gain, lag), lag

    def smoothed_covariance(self, root, gain, lag):
        return symmetric(root @ root.T + gain @ lag)

    def solved(self):
        R0, z0 = self.prior
        normal = R0.T @ np.column_stack([R0, z0])
        factors = []
        for j in range(self.case.n_epochs):
            if j > 0:
                normal, factor = self.eliminated(j - 1, normal)
                factors.append(factor)
            A, z = self.measurements(j)
            normal = normal + A.T @ np.column_stack([A, z])
        last = cholesky_solve(normal[:, :-1], np.column_stack([self.identity, normal[:, -1]]))
        states = [(last[:, -1], symmetric(last[:, :-1]), None)]
        for factor in reversed(factors):
            x, P, _ = states[-1]
            states.append(self.substituted(factor, x, P))
        return zip(*reversed(states), strict=True)

    def run(self):
        is_constant = self.case.Phi is None and self.case.M is None
        self.q = 0 if is_constant else self.case.q
        try:
            x, P, lags = self.solved()
        except np.linalg.LinAlgError:
            P = np.full((self.case.n_epochs, self.n, self.n), np.nan)
            x = P[:, 0]
            lags = P
        return {
            "smoothed_estimate": np.array(x),
            "smoothed_covariance": np.array(P),
            "smoothed_lag_covariance": np.reshape(lags[:-1], (-1, self.n, self.n)),
        }
