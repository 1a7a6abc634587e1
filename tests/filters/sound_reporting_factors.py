"""Sound UD and square-root filters that take the features and report every output of theirs."""

import numpy as np
from filters.recursion import substitute
from filters.sound_reporting import (
    Innovations,
    Reporting,
    RowByRow,
    accepting_all,
    predictions_are_nonsingular,
)
from filters.sound_square_root import ArrayFilter, lower_triangle
from filters.sound_ud import BiermanThornton, Carlson, agee_turner


def ratio(above, below, otherwise):
    """An exact row's variance starts at zero, and a column that leaves it there does not change."""
    return np.where(below > 0, above / below, otherwise)


class FactorByRows(Reporting):
    """A filter on a factor that takes one row at a time. A subclass gives these steps:

    row_update(state, h, r)    the factor after a row h of variance r, the gain, and the innovation's variance
    with_added(state, columns) the factor of the covariance plus ``columns columnsᵀ``
    """

    def unmixing(self, j):
        """A lower triangular matrix that makes the errors independent, and their variances then: 1 or 0."""
        root = self.form.R_root[j]
        is_exact = root.diagonal() == 0
        return substitute(root + np.diag(is_exact), np.eye(len(root)), lower=True), 1.0 - is_exact

    def by_rows(self, j, state):
        """The updated state, the innovations, and a root of what the covariance has lost."""
        unmixing, variances = self.unmixing(j)
        gathered = RowByRow(unmixing, self.n)
        lost = []
        for h, r, z in zip(unmixing @ self.form.H[j], variances, unmixing @ self.form.z[j], strict=True):
            innovation = z - h @ state[0]
            factor, gain, variance = self.row_update(state, h, r)
            gathered.take(h, gain, innovation, variance)
            lost.append(gain * np.sqrt(variance))
            state = (state[0] + gain * innovation, *factor)
        return state, gathered, np.transpose(lost)

    def update(self, j, state):
        state, gathered, _ = self.by_rows(j, state)
        self.count(gathered.square)
        return state

    def root(self, state):
        return self.outputs(state)["covariance_root"]

    def innovations(self, j):
        _, gathered, _ = self.by_rows(j, self.predicted[j])
        spread = np.hstack([self.form.H[j] @ self.root(self.predicted[j]), self.form.R_root[j]])
        return gathered.innovations((spread**2).sum(axis=1))

    def can_smooth(self):
        return predictions_are_nonsingular(self.case)

    def lag_covariance(self, j, later):
        S = self.root(later)
        return S @ (self.backward_model(j)[0] @ S).T

    def schmidt_update(self, j, state):
        """The optimal update, after which y is given back what it lost, as Zanetti and D'Souza do."""
        is_y = self.is_y(self.n)
        updated, _, lost = self.by_rows(j, state)
        return np.where(is_y, state[0], updated[0]), *self.with_added(updated, lost * is_y[:, None])


class ReportingBierman(FactorByRows, BiermanThornton):
    def start(self):
        diagonal = self.form.P0_root.diagonal()
        return self.form.x0, ratio(self.form.P0_root, diagonal, np.eye(self.n)), diagonal**2

    def unmixing(self, j):
        """The rows keep their units."""
        root = self.form.R_root[j]
        sigma = root.diagonal()
        return substitute(ratio(root, sigma, np.eye(len(root))), np.eye(len(root)), lower=True), sigma**2

    def row_update(self, state, h, r):
        _, U, d = state
        f = h @ U
        before, after = self.alphas(r, f, d * f)
        gains = self.partial_gains(U, d * f)
        U = self.updated_u(U, gains, ratio(f, before, 0.0))
        return (U, d * ratio(before, after, 1.0)), gains[:, -1] / after[-1], after[-1]

    def with_added(self, state, columns):
        _, U, d = state
        for column in columns.T:
            U, d = agee_turner(U, d, 1.0, column)
        return U, d


class ReportingCarlson(FactorByRows, Carlson):
    """Reports the gain as ``P Hᵀ R⁻¹``, with the updated P, where R has an inverse."""

    def row_update(self, state, h, r):
        _, S = state
        f = h @ S
        alpha = np.cumsum(np.concatenate([[r], f**2]))
        gains = np.cumsum(S * f, axis=1)
        S = S * np.sqrt(ratio(alpha[:-1], alpha[1:], 1.0))
        S[:, 1:] -= gains[:, :-1] * ratio(f, np.sqrt(alpha[:-1]) * np.sqrt(alpha[1:]), 0.0)[1:]
        return (S,), gains[:, -1] / alpha[-1], alpha[-1]

    def with_added(self, state, columns):
        return (self.triangle(np.hstack([columns, state[1]])),)

    def innovations(self, j):
        innovations = super().innovations(j)
        unmixing, variances = self.unmixing(j)
        if not variances.all():
            return innovations
        S = self.filtered[j][1]
        return innovations._replace(gain=S @ (unmixing @ self.form.H[j] @ S).T @ unmixing)

    def lag_covariance(self, j, later):
        n = self.n
        S = self.filtered[j][1]
        G = self.form.Q_root[j]
        joint = np.block([[np.zeros(G.shape), S], [G, self.form.F[j] @ S]])
        T = self.triangle(np.hstack([np.zeros((2 * n, n)), joint]))
        return later[1] @ (T[:n, n:] @ substitute(T[n:, n:], later[1])).T


class ReportingPotter(FactorByRows, ArrayFilter):
    def row_update(self, state, h, r):
        _, S = state
        f = h @ S
        variance = f @ f + r
        gain = S @ f / variance
        return (S - np.outer(gain / (1 + np.sqrt(r / variance)), f),), gain, variance

    def with_added(self, state, columns):
        return (lower_triangle(np.hstack([state[1], columns])),)


class ResizingArrays(Reporting, ArrayFilter):
    """QR arrays on only the active states.

    The state's error is S ν. The smoother carries the mean and a root of ν backwards, through the arrays'
    orthogonal factors. It divides by no root of the state, so that may be singular.
    """

    active_only = True

    def read(self, case):
        self.form = case.factor_form(active_only=True)
        self.P0_root = self.form.P0_root

    def rotated(self, array):
        """L and Q, with ``array = [L 0] Qᵀ`` and L square. Q has a row for each column of the array."""
        size, width = array.shape
        padded = np.hstack([array, np.zeros((size, max(size - width, 0)))])
        Q, R = np.linalg.qr(padded.T, mode="complete")
        return R[:size].T, Q[:width]

    def time_array(self, j, S):
        return self.rotated(np.hstack([self.form.F[j] @ S, self.form.Q_root[j]]))

    def measurement_array(self, j, state):
        """The whitened innovations, and L and Q of the array."""
        x, S = state
        H = self.form.H[j]
        m = len(H)
        L, Q = self.rotated(np.block([[self.form.R_root[j], H @ S], [np.zeros(H.T.shape), S]]))
        return substitute(L[:m, :m], self.form.z[j] - H @ x, lower=True), L, Q

    def predict(self, j, state):
        x, S = state
        return self.form.F[j] @ x + self.form.offset[j], self.time_array(j, S)[0]

    def update(self, j, state):
        whitened, L, _ = self.measurement_array(j, state)
        m = len(whitened)
        self.count(whitened @ whitened)
        return state[0] + L[m:, :m] @ whitened, L[m:, m:]

    def innovations(self, j):
        whitened, L, _ = self.measurement_array(j, self.predicted[j])
        m = len(whitened)
        E = L[:m, :m]
        gain = substitute(E.T, L[m:, :m].T).T
        log_determinant = 2 * np.log(np.abs(E.diagonal())).sum()
        return Innovations((E**2).sum(axis=1), gain, log_determinant, whitened @ whitened)

    def schmidt_update(self, j, state):
        whitened, L, _ = self.measurement_array(j, state)
        m = len(whitened)
        is_y = self.is_y(len(L) - m)[:, None]
        x = state[0] + (L[m:, :m] * ~is_y) @ whitened
        return x, lower_triangle(np.hstack([L[m:, m:], L[m:, :m] * is_y]))

    def start_smoother(self):
        x, S = self.filtered[-1]
        return x, S, np.zeros(len(x)), np.eye(len(x))

    def earlier_noise(self, j, later):
        """The mean of ν at epoch j, the part of its root that it shares with the later ν, and the rest."""
        _, _, mean, root = later
        whitened, _, Q = self.measurement_array(j + 1, self.predicted[j + 1])
        m = len(whitened)
        mean = Q[m:] @ np.concatenate([whitened, mean])
        root = Q[m:, m:] @ root
        S = self.filtered[j][1]
        Q = self.time_array(j, S)[1][: len(S)]
        size = len(mean)
        return Q[:, :size] @ mean, Q[:, :size] @ root, Q[:, size:]

    def smooth(self, j, later):
        x, S = self.filtered[j]
        mean, shared, rest = self.earlier_noise(j, later)
        root, _ = self.rotated(np.hstack([shared, rest]))
        return x + S @ mean, S @ root, mean, root

    def lag_covariance(self, j, later):
        _, shared, _ = self.earlier_noise(j, later)
        return later[1] @ (self.filtered[j][1] @ shared).T

    def smoothed_outputs(self, state):
        return self.outputs(state[:2])


REPORTING_FACTORS = accepting_all(
    {
        "ud-bierman": ReportingBierman,
        "ud-carlson": ReportingCarlson,
        "square-root-potter": ReportingPotter,
        "square-root-resizing-arrays": ResizingArrays,
    }
)
