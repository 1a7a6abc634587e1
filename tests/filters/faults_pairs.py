"""Filters that are right on each of two properties of a case, and wrong where both meet."""

import numpy as np
from filters.probes import Batch, SmallSrif, TimeInvariant, invariant_case, one_case, probes, scaled_rows
from filters.sound_kalman import ShortForm
from filters.sound_ud import BiermanThornton

from srifcheck.cases.synthetic import synthetic_case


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


def partial_prior_and_empty_epoch():
    return [synthetic_case(1, n_x=4, prior="singular", rows=(0, 0, 4, 2))]


PAIR_FAULTS = probes(
    "logic",
    {
        "cold-start-ignores-correlation": (
            ColdStartIgnoresCorrelation,
            one_case(prior="none", correlated=True),
        ),
        "white-state-loses-mean": (
            WhiteStateLosesMean,
            one_case(n_p=2, n_white=1, dynamics="epoch-state", noise_mean=True),
        ),
        "actual-sigma-after-decorrelation": (
            ActualSigmaAfterDecorrelation,
            one_case(actual=True, correlated=True),
        ),
        "noiseless-step-leaves-y": (NoiselessStepLeavesY, one_case(n_y=1, n_w=0)),
        "surplus-inputs-lose-mean": (SurplusInputsLoseMean, one_case(n_w=3, noise_mean=True)),
        "undetermined-state-not-stepped": (UndeterminedStateNotStepped, partial_prior_and_empty_epoch),
        "kalman-coast-drops-mean": (CoastDropsMean, one_case(rows=(2, 0, 2), noise_mean=True)),
        "kalman-noiseless-path-ignores-correlation": (
            NoiselessPathIgnoresCorrelation,
            one_case(n_w=0, correlated=True),
        ),
        "ud-first-update-loads-u": (FirstUpdateLoadsU, one_case(rows=(0, 2, 2), prior="dense")),
        "ud-decorrelation-skips-y": (DecorrelationSkipsY, one_case(n_y=1, correlated=True)),
        "batch-decorrelation-stops-at-empty-epoch": (
            DecorrelationStopsAtEmptyEpoch,
            one_case(rows=(2, 0, 2), dynamics="constant", correlated=True),
        ),
        "batch-partial-prior-read-as-diagonal": (
            PartialPriorReadAsDiagonal,
            one_case(n_x=4, dynamics="constant", prior="singular"),
        ),
        "invariant-collapse-ignores-correlation": (
            CollapseIgnoresCorrelation,
            lambda: [invariant_case(1, width=3, correlated=True)],
        ),
        "invariant-mean-kept-with-the-model": (
            MeanKeptWithTheModel,
            lambda: [invariant_case(1, noise_mean=True)],
        ),
    },
)
