"""Filters that are right on their first call, and keep something from it that spoils a later one.

What they keep is in `memory`, which belongs to one `run` function.
"""

import numpy as np
from filters.probes import Batch, SmallSrif, TimeInvariant, probes
from filters.recursion import is_diagonal
from filters.sound_kalman import ShortForm
from filters.sound_ud import BiermanThornton


class CorrelationCachedByShape(SmallSrif):
    """The root of an epoch's correlations is cached by the epoch and its number of rows."""

    def correlation_root(self, j):
        if self.case.corr is None:
            return None
        key = (j, len(self.sigma(j)))
        return self.memory.setdefault(key, super().correlation_root(j))


class NoiseInputCachedByTransition(SmallSrif):
    """A step's Phi and G are cached together, under a key that has the numbers of Phi alone."""

    def transition(self, j):
        Phi, G = super().transition(j)
        key = (j, G.shape, Phi.tobytes())
        return self.memory.setdefault(key, (Phi, G))


class MeanArrayNotCleared(SmallSrif):
    """The work array of noise means is filled only by a case that has a mean, and is never cleared."""

    def noise(self, j):
        Rw, zw = super().noise(j)
        work = self.memory.setdefault(len(zw), np.zeros(len(zw)))
        if self.case.zw.any():
            work[:] = zw
        return Rw, work.copy()


class SumNotReset(ShortForm):
    """Σ is an accumulator that only the first call finds at zero."""

    def forward(self):
        self.residual_sum = self.memory.get("sum", 0.0)
        results = super().forward()
        self.memory["sum"] = self.residual_sum
        return results


class PathChosenOnFirstCall(BiermanThornton):
    """Whether the rows need decorrelating is decided once, on the first call."""

    def start(self):
        self.memory.setdefault("independent", all(map(is_diagonal, self.form.R_root)))
        return super().start()

    def rows(self, j):
        if not self.memory["independent"]:
            return super().rows(j)
        variances = np.sum(self.form.R_root[j] ** 2, axis=1)
        return zip(self.form.H[j], variances, self.form.z[j], strict=True)


class CovariancesCachedWithoutPrior(TimeInvariant):
    """The predicted covariances are cached by the model, and the key leaves out the prior."""

    def predict(self, j, state):
        x, P = super().predict(j, state)
        model = (self.form.F[0], self.form.Q[0], self.form.H[0], self.form.R[0])
        key = (j, *[matrix.tobytes() for matrix in model])
        return x, self.memory.setdefault(key, P)


class RowArrayKeepsItsTail(Batch):
    """The array of rows is reused if it is long enough, and is solved whole."""

    def measurements(self):
        rows = super().measurements()
        work = self.memory.get(self.n)
        if work is None or len(work) < len(rows):
            work = np.zeros(rows.shape)
            self.memory[self.n] = work
        work[: len(rows)] = rows
        return work


STATE_FAULTS = probes(
    "state",
    {
        "correlation-cached-by-shape": (
            CorrelationCachedByShape,
            "constant-correlated-noise-other-correlations",
        ),
        "noise-input-cached-by-transition": (
            NoiseInputCachedByTransition,
            "time-invariant-plain-other-inputs",
        ),
        "mean-array-not-cleared": (MeanArrayNotCleared, "general-noise-mean general-plain"),
        "kalman-sum-not-reset": (SumNotReset, "general-plain-other-data"),
        "ud-path-chosen-on-first-call": (PathChosenOnFirstCall, "general-plain general-correlated-noise"),
        "invariant-covariances-cached-without-prior": (
            CovariancesCachedWithoutPrior,
            "time-invariant-plain-other-prior",
        ),
        "batch-row-array-keeps-its-tail": (
            RowArrayKeepsItsTail,
            "constant-changing-row-count constant-state",
        ),
    },
)
