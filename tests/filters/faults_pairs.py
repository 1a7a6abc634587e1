"""Filters that are right on each of two properties of a case, and wrong where both meet."""

import numpy as np
from filters.probes import Batch, SmallSrif, TimeInvariant, probes, scaled_rows
from filters.sound_kalman import ShortForm
from filters.sound_ud import BiermanThornton


class ColdStartIgnoresCorrelation(SmallSrif):
    """With no prior, the first epoch goes through a start-up routine that knows only weights."""

    def correlation_root(self, j):
        if j == 0 and not self.case.R0.any():
            return None
        return super().correlation_root(j)


class WhiteStateLosesMean(SmallSrif):
    """The branch for a white state writes its weight, and not its mean."""

    def noise(self, j):
        Rw, zw = super().noise(j)
        return Rw, zw if self.case.M is None else zw * (self.case.M[j] != 0)


class ActualSigmaAfterDecorrelation(SmallSrif):
    """The ratios of actual to assumed σ are applied to the rows after these are decorrelated."""

    def measurement_lambda(self, j):
        if self.case.actual_sigma is None:
            return super().measurement_lambda(j)
        return np.diag(self.case.actual_sigma[self.case.rows(j)] / self.sigma(j))


class NoiselessStepLeavesY(SmallSrif):
    """The short path for a step with no noise maps only the columns of p and x."""

    def over_phi(self, R, Phi):
        mapped = super().over_phi(R, Phi)
        if self.case.G.shape[2] == 0:
            mapped[:, self.q :] = R[:, self.q :]
        return mapped


class SurplusInputsLoseMean(SmallSrif):
    """Where the noise inputs outnumber the states, only as many means as states are copied."""

    def noise(self, j):
        Rw, zw = super().noise(j)
        return Rw, zw * (np.arange(len(zw)) < self.n)


class UndeterminedStateNotStepped(SmallSrif):
    """An epoch with no rows is not stepped to while the state is undetermined, as if nothing were known."""

    def time_update(self, j, info):
        moved, equation, left = super().time_update(j, info)
        if len(self.sigma(j + 1)) == 0 and not info.diagonal().all():
            moved[:, : self.n + 1] = info[:, : self.n + 1]
        return moved, equation, left


class CoastDropsMean(ShortForm):
    """The routine that coasts to an epoch with no rows leaves out the noise's mean."""

    def dynamics(self, j):
        F, Q, offset = super().dynamics(j)
        return F, Q, offset * (len(self.form.z[j + 1]) > 0)


class NoiselessPathIgnoresCorrelation(ShortForm):
    """After a step with no noise, the rows go to a recursive least-squares routine that takes variances."""

    def measurements(self, j):
        H, R, z = super().measurements(j)
        if j > 0 and not self.form.Q[j - 1].any():
            R = np.diag(R.diagonal())
        return H, R, z


class FirstUpdateLoadsU(BiermanThornton):
    """The prior's U is loaded by the first epoch's loop over rows, so it stays the identity with no rows."""

    def start(self):
        x, U, d = super().start()
        return x, U if len(self.form.z[0]) else np.eye(self.n), d


class DecorrelationSkipsY(BiermanThornton):
    """Decorrelation runs over the partials of p and x, and leaves those of y."""

    def rows(self, j):
        for (h, r, z), given in zip(super().rows(j), self.form.H[j], strict=True):
            yield np.concatenate([h[: self.case.q], given[self.case.q :]]), r, z


class DecorrelationStopsAtEmptyEpoch(Batch):
    """The loop over the blocks of correlations takes an empty block for the end of the list."""

    has_ended = False

    def epoch_rows(self, j):
        if len(self.form.z[j]) == 0:
            self.has_ended = True
        if self.has_ended and self.case.corr is not None:
            return scaled_rows(self.case, j)
        return super().epoch_rows(j)


class PartialPriorReadAsDiagonal(Batch):
    """A prior that leaves some state free goes through a routine that constrains states one by one."""

    def prior(self):
        R0 = self.form.R0
        if R0.any(axis=0).all():
            return super().prior()
        return np.column_stack([np.diag(R0.diagonal()), self.form.z0])


class CollapseIgnoresCorrelation(TimeInvariant):
    """The path that collapses more rows than states weights them by their variances alone."""

    def measurements(self, j):
        H, R, z = super().measurements(j)
        return H, np.diag(R.diagonal()) if len(z) > self.n else R, z


class MeanKeptWithTheModel(TimeInvariant):
    """The noise's mean is stored once with the constant model, although it may vary."""

    def dynamics(self, j):
        return super().dynamics(0)


PAIR_FAULTS = probes(
    "logic",
    {
        "cold-start-ignores-correlation": (
            ColdStartIgnoresCorrelation,
            "time-invariant-no-prior-with-more-inputs",
        ),
        "white-state-loses-mean": (WhiteStateLosesMean, "epoch-state-all-features"),
        "actual-sigma-after-decorrelation": (ActualSigmaAfterDecorrelation, "general-all-features"),
        "noiseless-step-leaves-y": (NoiselessStepLeavesY, "general-no-process-noise"),
        "surplus-inputs-lose-mean": (SurplusInputsLoseMean, "general-many-inputs"),
        "undetermined-state-not-stepped": (UndeterminedStateNotStepped, "general-late-start"),
        "kalman-coast-drops-mean": (CoastDropsMean, "general-no-measurements"),
        "kalman-noiseless-path-ignores-correlation": (
            NoiselessPathIgnoresCorrelation,
            "constant-faint-correlations",
        ),
        "ud-first-update-loads-u": (FirstUpdateLoadsU, "general-all-features"),
        "ud-decorrelation-skips-y": (DecorrelationSkipsY, "epoch-state-correlated-noise"),
        "batch-decorrelation-stops-at-empty-epoch": (
            DecorrelationStopsAtEmptyEpoch,
            "constant-singular-dense-prior",
        ),
        "batch-partial-prior-read-as-diagonal": (
            PartialPriorReadAsDiagonal,
            "constant-singular-prior-with-one-epoch",
        ),
        "invariant-collapse-ignores-correlation": (
            CollapseIgnoresCorrelation,
            "time-invariant-no-noise-with-correlated",
        ),
        "invariant-mean-kept-with-the-model": (MeanKeptWithTheModel, "time-invariant-noise-mean"),
    },
)
