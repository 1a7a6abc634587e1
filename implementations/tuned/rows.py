"""A case's measurements as the loops take them: whitened, and with each tall epoch already a triangle."""

from typing import TYPE_CHECKING

import numpy as np

from ...cases.case import Case
from ...cases.support.arrays import Array
from .loading import load
from .tall import FEWEST_ROWS, is_tall

if TYPE_CHECKING:
    from .loops.folding import Folded


class Rows:
    """A case's whitened and reduced measurements.

    `A` and `z` are the reduced rows, of which epoch j has those from ``starts[j]``.

    `z` has two columns: the measurements, and their residuals about a nominal, which is zero at first.
    `case_starts` is to the case's own rows what `starts` is to these.
    """

    def __init__(self, case: Case) -> None:
        counts = np.bincount(case.epoch, minlength=case.n_epochs)
        self.case_starts = _starts(counts)
        self._sigma = case.sigma
        self._correlated = _correlation_factors(case, self.case_starts)
        A = case.A
        z = case.z
        sigma = case.sigma
        if self._correlated:
            A = self._whitened(A)
            z = self._whitened(z[:, None])[:, 0]
            sigma = np.ones(len(z))

        # The case's rows in runs: each is one tall epoch with its triangle, or all that lies between two.
        self._runs: list[tuple[slice, Folded | None]] = []
        done = 0
        for j in np.flatnonzero(counts >= FEWEST_ROWS):
            rows = slice(*self.case_starts[j : j + 2])
            if is_tall(A[rows], sigma[rows]) and (folding := load("folding")):
                folded = folding.Folded(A[rows], z[rows], sigma[rows])
                self._runs.append((slice(done, rows.start), None))
                self._runs.append((rows, folded))
                done = rows.stop
                counts[j] = len(folded.rows)
        self._runs.append((slice(done, None), None))
        self.starts = _starts(counts) if done else self.case_starts

        A_parts = []
        z_parts = []
        for rows, folded in self._runs:
            A_parts.append(folded.rows[:, :-1] if folded else A[rows] / sigma[rows, None])
            z_parts.append(folded.rows[:, -1] if folded else z[rows] / sigma[rows])
        self.A = _joined(A_parts)
        z = _joined(z_parts)
        self.z = np.column_stack([z, z])

    def set_residuals(self, residuals: Array) -> None:
        """Take one residual for each of the case's rows into the second column of `z`."""
        whitened = self._whitened(residuals[:, None])[:, 0]
        parts = [folded.reduce(whitened[rows]) if folded else whitened[rows] for rows, folded in self._runs]
        self.z[:, 1] = _joined(parts)

    def _whitened(self, columns: Array) -> Array:
        result = columns / self._sigma[:, None]
        for rows, upper in self._correlated:
            result[rows] = np.linalg.solve(upper, result[rows])
        return result


def _joined(parts: list[Array]) -> Array:
    """The parts end to end. A lone part is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _starts(counts: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


def _correlation_factors(case: Case, starts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each size of epoch, the rows and Cholesky factors of all such epochs.

    Both are in reverse order. The factors are then upper triangular, so a solver exchanges no rows.
    """
    if case.corr is None:
        return []
    counts = np.diff(starts)
    groups = []
    for m in np.unique(counts[counts > 1]):
        rows = starts[:-1][counts == m, None] + np.arange(m)
        lower = np.linalg.cholesky(case.corr[rows, :m])
        groups.append((rows[:, ::-1], lower[:, ::-1, ::-1]))
    return groups
