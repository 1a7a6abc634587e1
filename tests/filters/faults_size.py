"""Filters that are right until the states, rows, noise inputs or epochs pass some number."""

import numpy as np
from filters.probes import Batch, SmallSrif, TimeInvariant, probes
from filters.recursion import symmetric
from filters.sound_kalman import ShortForm
from filters.sound_ud import BiermanThornton


class RowBuffer(SmallSrif):
    """An epoch's rows are read into a buffer of fixed length, and the rest are lost."""

    LENGTH = 200

    def data(self, j):
        data = super().data(j)
        data[self.LENGTH :] = 0
        return data


class RowBlockRemainder(SmallSrif):
    """A long epoch is taken in blocks, and the loop leaves out the last, partial one."""

    BLOCK = 32

    def measurements(self, j):
        rows = super().measurements(j)
        if len(rows) > self.BLOCK:
            rows[len(rows) // self.BLOCK * self.BLOCK :] = 0
        return rows


class CorrelationBand(SmallSrif):
    """The root of the correlations is stored as a band of fixed width."""

    WIDTH = 40

    def correlation_root(self, j):
        root = super().correlation_root(j)
        return None if root is None else np.triu(root, 1 - self.WIDTH)


class NoiseBitMask(SmallSrif):
    """The noise inputs in use are the bits of one word, so the later inputs never count."""

    BITS = 64

    def transition(self, j):
        Phi, G = super().transition(j)
        return Phi, G * (np.arange(G.shape[1]) < self.BITS)


class TapeRing(SmallSrif):
    """The smoother's tape is a ring, whose oldest equations are overwritten."""

    LENGTH = 1000

    def backward(self, infos, tape):
        ring = {j % self.LENGTH: equation for j, equation in enumerate(tape)}
        return super().backward(infos, [ring[j % self.LENGTH] for j in range(len(tape))])


class StepCounterByte(SmallSrif):
    """The index into the table of process noise is an unsigned byte."""

    def noise(self, j):
        return super().noise(j % 256)


class PackedIndexByte(SmallSrif):
    """The covariance is packed as a triangle, with offsets that are unsigned bytes."""

    def covariance(self, root):
        P = super().covariance(root)
        lower = np.tril_indices(len(P))
        offsets = np.arange(len(lower[0])) % 256
        P[lower] = P[lower][offsets]
        return np.tril(P) + np.tril(P, -1).T


class BlockedSubstitution(SmallSrif):
    """Back substitution by blocks takes off the next block's part, and not that of all later ones."""

    BLOCK = 24

    def solve(self, R, B):
        block = np.arange(len(R)) // self.BLOCK
        return super().solve(np.where(block > block[:, None] + 1, 0.0, R), B)


class ColouredStateTable(SmallSrif):
    """The table of decay factors has a fixed length, and later states share its last entry."""

    LENGTH = 12

    def coloured(self, j):
        M, Vp = super().coloured(j)
        return M[np.minimum(np.arange(len(M)), self.LENGTH - 1)], Vp


class NoiseTileRemainder(ShortForm):
    """A large Q is added tile by tile, and the partial tiles off the diagonal are missed."""

    TILE = 64

    def predict(self, j, state):
        x, P = state
        F, Q, offset = self.dynamics(j)
        is_in_whole_tile = np.arange(self.n) < self.n // self.TILE * self.TILE
        is_added = is_in_whole_tile == is_in_whole_tile[:, None]
        return F @ x + offset, symmetric(F @ P @ F.T + Q * is_added)


class HistoryFull(ShortForm):
    """The smoother's history stops growing when it is full, and later epochs keep their filtered states."""

    LENGTH = 2048

    def smooth(self, j, later):
        if j >= self.LENGTH:
            return self.filtered[j]
        return super().smooth(j, later)


class UnrolledRemainder(BiermanThornton):
    """A long sum is unrolled by four, and the code for a remainder of three takes only two terms."""

    SHORTEST = 16

    def alphas(self, r, f, v):
        if self.n >= self.SHORTEST and self.n % 4 == 3:
            v = np.append(v[:-1], 0.0)
        return super().alphas(r, f, v)


class RowCountSignedByte(BiermanThornton):
    """The number of an epoch's rows is a signed byte, and a negative count runs no loop."""

    def rows(self, j):
        rows = list(super().rows(j))
        count = (len(rows) + 128) % 256 - 128
        return rows[: max(count, 0)]


class FlushLosesRow(Batch):
    """The row that finds the buffer full causes a flush, and is then not stored."""

    LENGTH = 250

    def measurements(self):
        rows = super().measurements()
        return np.delete(rows, np.s_[self.LENGTH :: self.LENGTH + 1], axis=0)


class CovarianceTableWraps(TimeInvariant):
    """The predicted covariances come from a table of fixed length, whose index wraps to the prior."""

    LENGTH = 512

    def predict(self, j, state):
        x, P = super().predict(j, state)
        return x, self.form.P0 if (j + 1) % self.LENGTH == 0 else P


SIZE_FAULTS = probes(
    "size",
    {
        "row-buffer": (RowBuffer, "general-many-rows"),
        "row-block-remainder": (RowBlockRemainder, "general-many-rows"),
        "correlation-band": (CorrelationBand, "general-many-correlated-rows"),
        "noise-bit-mask": (NoiseBitMask, "general-many-inputs"),
        "tape-ring": (TapeRing, "time-invariant-1031-epochs"),
        "step-counter-byte": (StepCounterByte, "epoch-state-4133-epochs"),
        "packed-index-byte": (PackedIndexByte, "general-dozens-of-states"),
        "blocked-substitution": (BlockedSubstitution, "epoch-state-139-states"),
        "coloured-state-table": (ColouredStateTable, "point-positioning-resets"),
        "kalman-noise-tile-remainder": (NoiseTileRemainder, "time-invariant-131-states"),
        "kalman-history-full": (HistoryFull, "epoch-state-4133-epochs"),
        "ud-unrolled-remainder": (UnrolledRemainder, "epoch-state-139-states"),
        "ud-row-count-signed-byte": (RowCountSignedByte, "general-many-rows"),
        "batch-flush-loses-row": (FlushLosesRow, "constant-many-rows"),
        "invariant-covariance-table-wraps": (CovarianceTableWraps, "time-invariant-1031-epochs"),
    },
)
