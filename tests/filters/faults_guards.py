"""Filters with a shortcut or a guard that trips on particular values, or a temporary of too little range."""

import numpy as np
from filters.probes import Batch, SmallSrif, TimeInvariant, probes
from filters.sound_kalman import ShortForm
from filters.sound_ud import BiermanThornton


class OutlierEdited(SmallSrif):
    """A row whose innovation is very many standard deviations is edited out."""

    LIMIT = 1000

    def measurement_update(self, j, info):
        n = self.n
        rows = self.measurements(j)
        root = self.solve(info[:, :n], np.eye(n))
        innovation = rows[:, n] - rows[:, :n] @ root @ info[:, n]
        variance = 1 + np.sum((rows[:, :n] @ root) ** 2, axis=1)
        rows[innovation**2 > self.LIMIT**2 * variance] = 0
        lam = self.measurement_lambda(j) if self.actual else np.zeros((len(rows), 0))
        return self.combine(info, rows, lam)


class RepeatedRowDropped(SmallSrif):
    """A row with the same partials and value as the one before it is taken for a duplicate record."""

    def data(self, j):
        data = super().data(j)
        is_repeat = (data[1:] == data[:-1]).all(axis=1)
        data[1:][is_repeat] = 0
        return data


class StaleEpochDropped(SmallSrif):
    """An epoch whose values all equal those of the last one is taken for a frozen sensor."""

    def data(self, j):
        data = super().data(j)
        if j > 0 and data[:, -1].any() and np.array_equal(data[:, -1], super().data(j - 1)[:, -1]):
            return np.zeros(data.shape)
        return data


class WeakCorrelationIgnored(SmallSrif):
    """An epoch whose correlations are all weak takes the path for independent rows."""

    WEAK = 1e-4

    def correlation_root(self, j):
        root = super().correlation_root(j)
        if root is None or (np.abs(np.tril(root, -1)) < self.WEAK).all():
            return None
        return root


class StrongCorrelationClipped(SmallSrif):
    """The pivots of the correlations' Cholesky factor have a floor."""

    FLOOR = 3e-3

    def correlation_root(self, j):
        root = super().correlation_root(j)
        if root is not None:
            np.fill_diagonal(root, np.maximum(root.diagonal(), self.FLOOR))
        return root


class NearIdentitySkipped(SmallSrif):
    """A transition that `allclose` takes for the identity is not applied."""

    def transition(self, j):
        Phi, G = super().transition(j)
        identity = np.eye(self.n)
        return identity if np.allclose(Phi, identity) else Phi, G


class NearlySameTransitionReused(SmallSrif):
    """The transition is factored again only when an entry has changed by some part of itself."""

    TOLERANCE = 1e-6
    factored = None

    def over_phi(self, R, Phi):
        if self.factored is None or not np.allclose(Phi, self.factored, rtol=self.TOLERANCE, atol=0):
            self.factored = Phi
        return super().over_phi(R, self.factored)


class FaintColumnSkipped(SmallSrif):
    """A column of new rows is taken as zero if it would not change the length of the prior's column."""

    def measurement_update(self, j, info):
        rows = self.measurements(j)
        known = np.sum(info[:, : self.n] ** 2, axis=0)
        added = np.sum(rows[:, :-1] ** 2, axis=0)
        rows[:, :-1] *= known + added != known
        lam = self.measurement_lambda(j) if self.actual else np.zeros((len(rows), 0))
        return self.combine(info, rows, lam)


class SmallDecayTakenAsWhite(SmallSrif):
    """A state whose time constant is under a tenth of the step is taken as white."""

    def coloured(self, j):
        M, Vp = super().coloured(j)
        return np.where(np.abs(M) < np.exp(-10), 0.0, M), Vp


class SlowDecayTakenAsRandomWalk(SmallSrif):
    """A state that hardly decays in one step is taken as a random walk."""

    TOLERANCE = 1e-7

    def coloured(self, j):
        M, Vp = super().coloured(j)
        return np.where(np.abs(1 - M) < self.TOLERANCE, 1.0, M), Vp


class NearlyTriangularPrior(SmallSrif):
    """A prior whose lower part is small in each column is taken as triangular already."""

    TOLERANCE = 1e-6

    def prior(self):
        R0 = self.case.R0
        is_triangular = (np.abs(np.tril(R0, -1)) <= self.TOLERANCE * np.abs(R0.diagonal())).all()
        return np.triu(super().prior()) if is_triangular else super().prior()


class ResetAfterGap(ShortForm):
    """After a long time with no data, the correlations between the states are cleared."""

    LONGEST = 50
    gap = 0

    def update(self, j, state):
        x, P = state
        if len(self.form.z[j]) == 0:
            self.gap += 1
            return state
        if self.gap > self.LONGEST:
            P = np.diag(P.diagonal())
        self.gap = 0
        return super().update(j, (x, P))


class NeverSymmetrised(ShortForm):
    """Nothing keeps P symmetric, so unstable dynamics amplify the asymmetry that rounding leaves."""

    def update(self, j, state):
        x, P = state
        H, R, z = self.measurements(j)
        if len(z) == 0:
            return state
        innovation = z - H @ x
        S = self.innovation_covariance(P, H, R)
        K = self.solve(S, H @ P).T
        self.count(innovation @ self.solve(S, innovation))
        return x + K @ innovation, self.reduced(P, K, H, R)

    def predict(self, j, state):
        x, P = state
        F, Q, offset = self.dynamics(j)
        return F @ x + offset, F @ P @ F.T + Q


class VarianceCeiling(ShortForm):
    """Against wind-up, no standard deviation may grow past a multiple of its prior one."""

    GROWTH = 1e4

    def predict(self, j, state):
        x, P = super().predict(j, state)
        scale = np.fmin(1.0, self.GROWTH * np.sqrt(self.form.P0.diagonal() / P.diagonal()))
        return x, P * np.outer(scale, scale)


class CorrectionLimited(BiermanThornton):
    """An innovation is clipped to some standard deviations before it corrects the estimate."""

    LIMIT = 30

    def scalar_update(self, state, h, r, z):
        x, U, d = state
        limit = self.LIMIT * np.sqrt((h @ U) ** 2 @ d + r)
        return super().scalar_update(state, h, r, np.clip(z, h @ x - limit, h @ x + limit))


class EmptyRowFoundBySum(BiermanThornton):
    """A row is taken to have no partials if they add up to zero, as those of a difference do."""

    def scalar_update(self, state, h, r, z):
        if h.sum() == 0:
            h = np.zeros(self.n)
        return super().scalar_update(state, h, r, z)


class FaintNoiseSkipped(BiermanThornton):
    """A noise input that adds little to every variance is left out of the time update."""

    FAINT = 1e-9

    def predicted_factors(self, F, U, d, G, q):
        variances = (F @ U) ** 2 @ d
        matters = (G**2 * q > self.FAINT * variances[:, None]).any(axis=0)
        return super().predicted_factors(F, U, d, G, q * matters)


class SteadyStateDeclaredEarly(TimeInvariant):
    """The predicted covariance is frozen once a step changes it little."""

    TOLERANCE = 1e-7

    def predict(self, j, state):
        x, P = super().predict(j, state)
        last = self.predicted[j][1]
        return x, last if np.allclose(P, last, rtol=self.TOLERANCE, atol=0) else P


class DependentColumnDamped(Batch):
    """A pivot that is a small part of its column is raised, to keep the solution bounded."""

    SMALL = 1e-7

    def solve(self, R, B):
        floor = self.SMALL * np.linalg.norm(R, axis=0)
        pivots = np.maximum(np.abs(R.diagonal()), floor)
        return super().solve(np.triu(R, 1) + np.diag(np.copysign(pivots, R.diagonal())), B)


class SingleColumnScale(SmallSrif):
    """Columns are equilibrated by powers of two, which are kept in float32."""

    def triangularise(self, array):
        _, exponents = np.frexp(np.abs(array).max(axis=0, initial=0.0))
        scale = np.ldexp(1.0, exponents).astype(np.float32)
        return super().triangularise(array / scale) * scale


class SingularByDeterminant(SmallSrif):
    """R is taken as singular if the product of its diagonal is zero."""

    def solve(self, R, B):
        return B * np.nan if np.prod(R.diagonal()) == 0 else super().solve(R, B)


class UpdateNeedsDeterminant(ShortForm):
    """An epoch is skipped unless the determinant of its innovations' covariance is finite and not zero."""

    def update(self, j, state):
        H, R, _ = self.measurements(j)
        determinant = np.linalg.det(self.innovation_covariance(state[1], H, R))
        if determinant == 0 or not np.isfinite(determinant):
            return state
        return super().update(j, state)


class SingleNoiseNorm(BiermanThornton):
    """A noise input is taken as unused if the float32 norm of its column is zero."""

    def noise(self, j):
        G, q = super().noise(j)
        norms = np.linalg.norm(G.astype(np.float32), axis=0)
        return G, q * (norms > 0)


GUARD_FAULTS = probes(
    "guard",
    {
        "outlier-edited": (OutlierEdited, "general-gross-outlier"),
        "repeated-row-dropped": (RepeatedRowDropped, "general-repeated-rows"),
        "stale-epoch-dropped": (StaleEpochDropped, "general-repeated-rows"),
        "weak-correlation-ignored": (WeakCorrelationIgnored, "general-faint-correlations"),
        "strong-correlation-clipped": (StrongCorrelationClipped, "general-strong-correlations"),
        "near-identity-skipped": (NearIdentitySkipped, "general-nearly-identity"),
        "nearly-same-transition-reused": (NearlySameTransitionReused, "general-barely-varying"),
        "faint-column-skipped": (FaintColumnSkipped, "general-faint-columns"),
        "small-decay-taken-as-white": (SmallDecayTakenAsWhite, "epoch-state-short-memory"),
        "slow-decay-taken-as-random-walk": (SlowDecayTakenAsRandomWalk, "epoch-state-nearly-identity"),
        "nearly-triangular-prior": (NearlyTriangularPrior, "general-faint-correlations"),
        "kalman-reset-after-gap": (ResetAfterGap, "general-long-gap"),
        "kalman-never-symmetrised": (NeverSymmetrised, "time-invariant-unstable-dynamics"),
        "kalman-variance-ceiling": (VarianceCeiling, "general-loud-noise"),
        "ud-correction-limited": (CorrectionLimited, "general-outlier"),
        "ud-empty-row-found-by-sum": (EmptyRowFoundBySum, "general-unit-entries"),
        "ud-faint-noise-skipped": (FaintNoiseSkipped, "general-faint-noise"),
        "invariant-steady-state-declared-early": (SteadyStateDeclaredEarly, "general-steady-state"),
        "batch-dependent-column-damped": (DependentColumnDamped, "nearly-equal-rows-1e-8"),
    },
) | probes(
    "range",
    {
        "single-column-scale": (SingleColumnScale, "general-tiny-states"),
        "singular-by-determinant": (SingularByDeterminant, "epoch-state-huge-states"),
        "kalman-update-needs-determinant": (UpdateNeedsDeterminant, "general-many-correlated-rows"),
        "ud-single-noise-norm": (SingleNoiseNorm, "general-tiny-states"),
    },
)
