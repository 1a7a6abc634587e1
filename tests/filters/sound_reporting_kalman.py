"""Sound covariance filters that take the features and report every output of theirs."""

import numpy as np
from filters.recursion import substitute, symmetric
from filters.sound_kalman import ShortForm
from filters.sound_reporting import (
    Innovations,
    Reporting,
    RowByRow,
    accepting_all,
    predictions_are_nonsingular,
)


class ReportingShortForm(Reporting, ShortForm):
    """The short form in fixed slots, with Rauch, Tung and Striebel's smoother where its inverses exist."""

    def gain(self, P, H, R):
        return self.solve(self.innovation_covariance(P, H, R), H @ P).T

    def innovations(self, j):
        x, P = self.predicted[j]
        H, R, z = self.measurements(j)
        S = self.innovation_covariance(P, H, R)
        innovation = z - H @ x
        square = innovation @ self.solve(S, innovation)
        return Innovations(S.diagonal(), self.gain(P, H, R), np.linalg.slogdet(S)[1], square)

    def can_smooth(self):
        return predictions_are_nonsingular(self.case)

    def lag_covariance(self, j, later):
        C = self.smoother_gain(self.filtered[j][1], self.smoother_transition(j), self.predicted[j + 1][1])
        return later[1] @ C.T

    def schmidt_gain(self, P, H, R):
        return self.gain(P, H, R) * ~self.is_y(len(P))[:, None]

    def schmidt_reduced(self, P, K, H, R):
        """Schmidt's own blocks: the short form for the rows of p and x, and those of y by symmetry."""
        is_y = self.is_y(len(P))
        reduced = P - K @ (H @ P)
        return np.where(is_y[:, None], reduced.T, reduced)

    def schmidt_update(self, j, state):
        x, P = state
        H, R, z = self.measurements(j)
        K = self.schmidt_gain(P, H, R)
        return x + K @ (z - H @ x), symmetric(self.schmidt_reduced(P, K, H, R))


class Masking(ReportingShortForm):
    """Keeps a fixed width. An absent row becomes one that sees nothing, with independent noise."""

    def __init__(self, case):
        super().__init__(case)
        self.form = case.covariance_form(fixed_width=True)

    def seen(self, j):
        return ~np.isnan(self.form.z[j])

    def masked_noise(self, R, seen):
        return np.where(np.outer(seen, seen), R, np.eye(len(R)))

    def measurements(self, j):
        H, R, z = super().measurements(j)
        seen = self.seen(j)
        return H * seen[:, None], self.masked_noise(R, seen), np.where(seen, z, 0.0)

    def innovations(self, j):
        whole = super().innovations(j)
        is_measured = ~np.isnan(self.form.z[j])
        return whole._replace(variances=whole.variances[is_measured], gain=whole.gain[:, is_measured])


class ResizingJoseph(ReportingShortForm):
    """Joseph's form with explicit inverses, on only the active states and the rows that are not absent.

    Joseph's form holds for any gain, so it gives Schmidt's covariance and the actual one too.
    """

    active_only = True

    def __init__(self, case):
        super().__init__(case)
        self.form = case.covariance_form(active_only=True, fixed_width=True)

    def measurements(self, j):
        H, R, z = super().measurements(j)
        seen = ~np.isnan(z)
        return H[seen], R[np.ix_(seen, seen)], z[seen]

    def solve(self, S, B):
        return (B.T @ np.linalg.inv(S)).T

    def reduced(self, P, K, H, R):
        keep = np.eye(len(P)) - K @ H
        return keep @ P @ keep.T + K @ R @ K.T

    def schmidt_reduced(self, P, K, H, R):
        return self.reduced(P, K, H, R)

    def true_statistics(self):
        """The keys in which the truth differs from what is assumed."""
        true = {key: getattr(self.case, f"actual_{key}") for key in ("R0", "sigma", "corr", "Rw")}
        return {key: value for key, value in true.items() if value is not None}

    def actual_covariances(self):
        unset = dict.fromkeys(("actual_R0", "actual_sigma", "actual_corr", "actual_Rw"))
        true = self.case.replace(**self.true_statistics(), **unset).covariance_form(active_only=True)
        P = true.P0
        for j in range(self.case.n_epochs):
            if j > 0:
                P = symmetric(true.F[j - 1] @ P @ true.F[j - 1].T + true.Q[j - 1])
            if j in self.case.epoch:
                P = symmetric(self.reduced(P, self.innovations(j).gain, true.H[j], true.R[j]))
            yield P

    def run(self):
        results = super().run()
        if self.case.has_actual_statistics:
            results["actual_covariance"] = list(self.actual_covariances())
        return results


class BrysonFrazier(ReportingShortForm):
    """Bierman's form of Bryson and Frazier's smoother, which inverts no covariance of the state.

    It carries an adjoint λ and its covariance Λ backwards. The smoothed moments are x + P λ and P − P Λ P.
    """

    def can_smooth(self):
        return True

    def start_smoother(self):
        return *self.filtered[-1], np.zeros(self.n), np.zeros((self.n, self.n))

    def before_update(self, j, smoothed):
        """λ and Λ for the prediction of epoch j."""
        _, _, adjoint, spread = smoothed
        x, P = self.predicted[j]
        H, R, z = self.measurements(j)
        weighted = self.solve(self.innovation_covariance(P, H, R), H).T
        keep = np.eye(self.n) - self.gain(P, H, R) @ H
        return weighted @ (z - H @ x) + keep.T @ adjoint, symmetric(weighted @ H + keep.T @ spread @ keep)

    def smooth(self, j, later):
        x, P = self.filtered[j]
        F = self.smoother_transition(j)
        adjoint, spread = self.before_update(j + 1, later)
        adjoint = F.T @ adjoint
        spread = F.T @ spread @ F
        return x + P @ adjoint, symmetric(P - P @ spread @ P), adjoint, spread

    def lag_covariance(self, j, later):
        _, spread = self.before_update(j + 1, later)
        cross = self.smoother_transition(j) @ self.filtered[j][1]
        return cross - self.predicted[j + 1][1] @ spread @ cross

    def smoothed_outputs(self, state):
        return self.outputs(state[:2])


class ReportingByRows(ReportingShortForm):
    """One scalar measurement at a time. Schmidt's filter gives y its moments back after the last."""

    def unmixing(self, R):
        """A unit lower triangular matrix that makes the errors independent, and their variances then."""
        is_exact = R.diagonal() == 0
        root = np.linalg.cholesky(R + np.diag(is_exact))
        sigma = root.diagonal()
        return substitute(root / sigma, np.eye(len(R)), lower=True), np.where(is_exact, 0.0, sigma**2)

    def by_rows(self, j, state):
        x, P = state
        H, R, z = self.measurements(j)
        unmixing, variances = self.unmixing(R)
        gathered = RowByRow(unmixing, self.n)
        for h, r, value in zip(unmixing @ H, variances, unmixing @ z, strict=True):
            Ph = P @ h
            variance = h @ Ph + r
            innovation = value - h @ x
            gathered.take(h, Ph / variance, innovation, variance)
            x = x + Ph / variance * innovation
            P = P - np.outer(Ph, Ph) / variance
        return (x, P), gathered

    def update(self, j, state):
        state, gathered = self.by_rows(j, state)
        self.count(gathered.square)
        return state

    def innovations(self, j):
        H, R, _ = self.measurements(j)
        _, gathered = self.by_rows(j, self.predicted[j])
        return gathered.innovations((H @ self.predicted[j][1] * H).sum(axis=1) + R.diagonal())

    def schmidt_update(self, j, state):
        x_before, P_before = state
        (x, P), _ = self.by_rows(j, state)
        is_y = self.is_y(self.n)
        return np.where(is_y, x_before, x), np.where(np.outer(is_y, is_y), P_before, P)


class GainFromUpdatedCovariance(ReportingByRows):
    """Reports the gain as ``P Hᵀ R⁻¹``, with the updated P, where R has an inverse."""

    def innovations(self, j):
        innovations = super().innovations(j)
        H, R, _ = self.measurements(j)
        if not R.diagonal().all():
            return innovations
        return innovations._replace(gain=self.solve(R, H @ self.filtered[j][1]).T)


REPORTING_KALMAN = accepting_all(
    {
        "kalman-masking": Masking,
        "kalman-resizing-joseph": ResizingJoseph,
        "kalman-bryson-frazier": BrysonFrazier,
        "kalman-rows": ReportingByRows,
        "kalman-rows-updated-gain": GainFromUpdatedCovariance,
    }
)
