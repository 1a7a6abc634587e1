"""A case's measurements as the loops take them: whitened, and with each tall epoch already a triangle."""

import numpy as np

from ...cases.case import Case
from ...cases.shapes import Array
from .tall import FEWEST_ROWS, Folded, is_tall


class Rows:
    """`A` and `z` are the reduced rows, of which epoch j has those from ``starts[j]``.

    `z` has two columns: the measurements, and their residuals about a nominal, which is zero at first.
    """

    def __init__(self, case: Case) -> None:
        counts = np.bincount(case.epoch, minlength=case.n_epochs)
        self.case_starts = self.starts = _starts(counts)
        self._sigma, self._correlated = case.sigma, _correlation_factors(case, self.case_starts)
        A, z, sigma = case.A, case.z, case.sigma
        if self._correlated:
            A, z, sigma = self._whitened(A), self._whitened(z[:, None])[:, 0], np.ones(len(z))
        self._pieces: list[tuple[slice, Folded | None]] = []
        done = 0
        for j in np.flatnonzero(counts >= FEWEST_ROWS):
            rows = slice(*self.case_starts[j : j + 2])
            if is_tall(A[rows], sigma[rows]):
                self._pieces += [
                    (slice(done, rows.start), None),
                    (rows, Folded(A[rows], z[rows], sigma[rows])),
                ]
                done, counts[j] = rows.stop, case.n + 2
        self._pieces.append((slice(done, None), None))
        if done:
            self.starts = _starts(counts)
        pieces = [
            (tall.rows[:, :-1], tall.rows[:, -1])
            if tall
            else (A[rows] / sigma[rows, None], z[rows] / sigma[rows])
            for rows, tall in self._pieces
        ]
        self.A, z = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        self.z = np.column_stack([z, z])

    def set_residuals(self, residuals: Array) -> None:
        """Take one residual for each of the case's rows into the second column of `z`."""
        r = self._whitened(residuals[:, None])[:, 0]
        self.z[:, 1] = np.concatenate(
            [tall.reduce(r[rows]) if tall else r[rows] for rows, tall in self._pieces]
        )

    def _whitened(self, columns: Array) -> Array:
        result = columns / self._sigma[:, None]
        for rows, upper in self._correlated:
            result[rows] = np.linalg.solve(upper, result[rows])
        return result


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
    groups = [starts[:-1][counts == m, None] + np.arange(m) for m in np.unique(counts[counts > 1])]
    return [
        (rows[:, ::-1], np.linalg.cholesky(case.corr[rows, : rows.shape[1]])[:, ::-1, ::-1])
        for rows in groups
    ]
