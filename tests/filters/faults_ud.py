"""UD filters with one realistic slip each. Each must fail some library case, even when judged as `ud`."""

import numpy as np
from filters.recursion import declared, substitute
from filters.sound_ud import BiermanThornton, weighted_gram_schmidt


class GainOneColumnAhead(BiermanThornton):
    """The gain takes in a column of U before that column is updated, and not after."""

    def updated_u(self, U, gains, multipliers):
        return U - np.triu(gains * multipliers, 1)


class LastColumnNotUpdated(BiermanThornton):
    def updated_u(self, U, gains, multipliers):
        updated = super().updated_u(U, gains, multipliers)
        updated[:, -1] = U[:, -1]
        return updated


class StaleAlpha(BiermanThornton):
    """The previous α is set once, before the loop."""

    def alphas(self, r, f, v):
        before, after = super().alphas(r, f, v)
        before = before.copy()
        before[2:] = after[0]
        return before, after


class GainFromDiagonalAlone(BiermanThornton):
    """The inner loop that adds up the gain is missing."""

    def partial_gains(self, U, v):
        return super().partial_gains(np.eye(self.n), v)


class SigmaForVariance(BiermanThornton):
    def rows(self, j):
        return [(h, np.sqrt(r), z) for h, r, z in super().rows(j)]


class PriorRootForD(BiermanThornton):
    def start(self):
        x, U, d = super().start()
        return x, U, np.sqrt(d)


class DForItsRoot(BiermanThornton):
    """The covariance is put together as ``(U D)(U D)ᵀ``."""

    def outputs(self, state):
        x, U, d = state
        return super().outputs((x, U, d**2))


class CorrelationIgnored(BiermanThornton):
    def rows(self, j):
        variances = (self.form.R_root[j] ** 2).sum(axis=1)
        return zip(self.form.H[j], variances, self.form.z[j], strict=True)


class ValuesNotDecorrelated(BiermanThornton):
    def rows(self, j):
        return [(h, r, z) for (h, r, _), z in zip(super().rows(j), self.form.z[j], strict=True)]


class NoiseColumnDropped(BiermanThornton):
    def noise(self, j):
        G, q = super().noise(j)
        return G[:, 1:], q[1:]


class NoiseTakenAsDiagonal(BiermanThornton):
    def noise(self, j):
        G, q = super().noise(j)
        return np.eye(self.n), G**2 @ q


class NoiseBeforeTransition(BiermanThornton):
    def noise(self, j):
        G, q = super().noise(j)
        return self.transition(j) @ G, q


class TransitionTransposed(BiermanThornton):
    def predicted_factors(self, F, U, d, G, q):
        return super().predicted_factors(F.T, U, d, G, q)


class OffsetDropped(BiermanThornton):
    def offset(self, j):
        return 0.0


class FloorOnD(BiermanThornton):
    def predicted_factors(self, F, U, d, G, q):
        U, d = super().predicted_factors(F, U, d, G, q)
        return U, np.maximum(d, 1e-30)


class SinglePrecisionAlpha(BiermanThornton):
    def alphas(self, r, f, v):
        return [alpha.astype(np.float32).astype(float) for alpha in super().alphas(r, f, v)]


class SmootherGainWithoutD(BiermanThornton):
    """The smoother divides the cross-covariance by U Uᵀ, and forgets the D between them."""

    def backward_model(self, j):
        _, U, d = super().backward_model(j)
        _, U_filtered, d_filtered = self.filtered[j]
        U_predicted = self.predicted[j + 1][1]
        cross = self.transition(j) @ (U_filtered * d_filtered) @ U_filtered.T
        return substitute(U_predicted.T, substitute(U_predicted, cross), lower=True).T, U, d


class SmootherAddsToFiltered(BiermanThornton):
    """The smoother starts from the filtered covariance, and not from that of X given X'."""

    def smooth(self, j, later):
        _, U_later, d_later = later
        _, U, d = self.filtered[j]
        gain = self.backward_model(j)[0]
        factors = weighted_gram_schmidt(np.hstack([U, gain @ U_later]), np.concatenate([d, d_later]))
        return super().smooth(j, later)[0], *factors


UD_FAULTS = declared(
    {
        "ud-gain-one-column-ahead": GainOneColumnAhead,
        "ud-last-column-not-updated": LastColumnNotUpdated,
        "ud-stale-alpha": StaleAlpha,
        "ud-gain-from-diagonal-alone": GainFromDiagonalAlone,
        "ud-sigma-for-variance": SigmaForVariance,
        "ud-prior-root-for-d": PriorRootForD,
        "ud-d-for-its-root": DForItsRoot,
        "ud-correlation-ignored": CorrelationIgnored,
        "ud-values-not-decorrelated": ValuesNotDecorrelated,
        "ud-noise-column-dropped": NoiseColumnDropped,
        "ud-noise-taken-as-diagonal": NoiseTakenAsDiagonal,
        "ud-noise-before-transition": NoiseBeforeTransition,
        "ud-transition-transposed": TransitionTransposed,
        "ud-offset-dropped": OffsetDropped,
        "ud-floor-on-d": FloorOnD,
        "ud-single-precision-alpha": SinglePrecisionAlpha,
        "ud-smoother-gain-without-d": SmootherGainWithoutD,
        "ud-smoother-adds-to-filtered": SmootherAddsToFiltered,
    }
)
