"""Read `R`, the covariance of the measurement errors, as `sigma` and `corr`.

There are m rows, and at most k in an epoch. Every layout that can hold correlations is first made a *table*:
m×k, with row i's covariances with the rows of its own epoch, as `corr` is laid out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..linalg import factors
from ..support.arrays import Array, fits, require
from ..support.errors import InputError
from ..support.limits import check_memory, check_shapes

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class _Rows:
    """How the rows fall into epochs, in the order of the file and with the missing ones.

    Attributes:
        epoch: m. Each row's epoch.
        measured: m. Whether the row is not missing.
        counts: N. The rows of each epoch.
        starts: N. Where each epoch starts in `order`.
        order: m. The rows, sorted by epoch.
        place: m. Each row's place among those of its epoch.
    """

    epoch: NDArray[np.int64]
    measured: NDArray[np.bool_]
    counts: Indices
    starts: Indices
    order: Indices
    place: Indices

    @property
    def m(self) -> int:
        return len(self.epoch)

    @property
    def k(self) -> int:
        return int(self.counts.max())

    def partner(self, row: Indices, column: Indices) -> Indices:
        """The row that a `column` of the table stands for, in the epoch of `row`."""
        return self.order[self.starts[self.epoch[row]] + column]


Layout = Callable[[Array, _Rows], Array]


def sigma_and_corr(
    R: Array, epoch: NDArray[np.int64], missing: NDArray[np.bool_], n_epochs: int
) -> dict[str, Array]:
    """`sigma`, and `corr` if any errors are correlated. Each entry is right but for one rounding.

    Args:
        R: One variance; m variances; k×k for all epochs; N×k×k; m×m and block diagonal; or a table.
        epoch: m. Each row's epoch.
        missing: m. Whether the row is missing, so that what `R` says of it does not count.
        n_epochs: N.
    """
    if not len(epoch):
        return {}
    rows = _grouped(epoch, ~missing, n_epochs)
    variance = _variances_alone(R, rows)
    if variance is not None:
        return {"sigma": _deviations(variance, rows)}
    table = _only_reading(R, rows)
    variance = table[np.arange(rows.m), rows.place]
    keys = {"sigma": _deviations(variance, rows)}
    if np.count_nonzero(table) > np.count_nonzero(variance):
        keys["corr"] = _correlations(table, variance, rows)
    return keys


def _grouped(epoch: NDArray[np.int64], measured: NDArray[np.bool_], n_epochs: int) -> _Rows:
    counts = np.bincount(epoch, minlength=n_epochs)
    starts = np.cumsum(counts) - counts
    order = np.argsort(epoch, kind="stable")
    place = np.argsort(order) - starts[epoch]
    return _Rows(epoch, measured, counts, starts, order, place)


def _variances_alone(R: Array, rows: _Rows) -> Array | None:
    """Each row's variance, if `R` is one number or a vector."""
    if R.size == 1:
        return np.full(rows.m, R.item())
    is_1_by_1_for_each_epoch = rows.k == 1 and fits(R.shape, rows.counts.shape)
    is_for_each_row = fits(R.shape, (rows.m,))
    if is_1_by_1_for_each_epoch and (R.ndim > 2 or not is_for_each_row):
        return R.ravel()[rows.epoch]
    return R.ravel() if is_for_each_row else None


def _deviations(variance: Array, rows: _Rows) -> Array:
    variance = np.where(rows.measured, variance, 1.0)
    is_variance = np.isfinite(variance) & (variance >= 0)
    require("R (the variances, by row)", variance, is_variance, "a variance is finite, and positive or 0")
    return np.sqrt(variance)


def _only_reading(R: Array, rows: _Rows) -> Array:
    """The table that `R` stands for. Where its shape fits two layouts, its numbers must settle which."""
    layouts = _layouts(R, rows)
    check_shapes({"R": (rows.m, rows.k)})
    check_memory([(rows.m, rows.k)])
    tables = []
    refusals = []
    for layout in layouts:
        try:
            tables.append(_checked(layout(R, rows), rows))
        except InputError as error:
            refusals.append(error)
    if not tables:
        raise refusals[0]
    if any(not np.array_equal(table, tables[0]) for table in tables):
        raise InputError(
            f"R: its shape {R.shape} is ambiguous: two of its layouts fit, and they differ; give a matrix "
            f"for each epoch, {len(rows.counts)} × {rows.k} × {rows.k}"
        )
    return tables[0]


def _layouts(R: Array, rows: _Rows) -> list[Layout]:
    """Those that have the shape of `R`."""
    m = rows.m
    k = rows.k
    n_epochs = len(rows.counts)
    is_even = bool((rows.counts[rows.epoch] == k).all())
    layouts: list[Layout] = []
    if is_even and fits(R.shape, (k, k)):
        layouts.append(_one_for_all_epochs)
    if fits(R.shape, (n_epochs, k, k)):
        layouts.append(_one_for_each_epoch)
    if fits(R.shape, (m, m)):
        layouts.append(_block_diagonal)
    if fits(R.shape, (m, k)) or (R.ndim == 2 and R.shape[0] == m and R.shape[1] > k):
        layouts.append(_table)
    if layouts:
        return layouts
    for_all = f"{k} × {k} for all epochs, " if is_even else ""
    raise InputError(
        f"R: has shape {R.shape}, but {m} rows, with up to {k} in an epoch, need one variance, {m} "
        f"variances, {for_all}{n_epochs} × {k} × {k}, {m} × {m} and block diagonal, or {m} × {k} laid out "
        "as corr is"
    )


def _one_for_all_epochs(R: Array, rows: _Rows) -> Array:
    return R.reshape(rows.k, rows.k)[rows.place]


def _one_for_each_epoch(R: Array, rows: _Rows) -> Array:
    """An epoch with fewer than k rows has the leading block of its matrix."""
    return R.reshape(-1, rows.k, rows.k)[rows.epoch, rows.place]


def _block_diagonal(R: Array, rows: _Rows) -> Array:
    R = R.reshape(rows.m, rows.m)
    same_epoch = rows.epoch[:, None] == rows.epoch
    both_measured = rows.measured[:, None] & rows.measured
    cause = "those two rows are of different epochs, whose errors cannot be correlated"
    require("R", R, (R == 0) | same_epoch | ~both_measured, cause)
    row, other = np.nonzero(same_epoch)
    table = np.zeros((rows.m, rows.k))
    table[row, rows.place[other]] = R[row, other]
    return table


def _table(R: Array, rows: _Rows) -> Array:
    return R.reshape(rows.m, -1)


def _checked(given: Array, rows: _Rows) -> Array:
    """A table whose blocks are finite and symmetric, with zeros for the missing rows."""
    is_inside = np.arange(given.shape[1]) < rows.counts[rows.epoch, None]
    for row, _ in np.argwhere((given != 0) & ~is_inside & rows.measured[:, None])[:1]:
        j = rows.epoch[row]
        raise InputError(f"R (epoch {j}): the columns beyond the epoch's {rows.counts[j]} rows must be zero")
    row, column = np.nonzero(is_inside)
    other = rows.partner(row, column)
    table = np.zeros((rows.m, rows.k))
    table[row, column] = np.where(rows.measured[row] & rows.measured[other], given[row, column], 0)
    entry = table[row, column]
    mirrored = table[other, rows.place[row]]

    def refuse(is_wrong: NDArray[np.bool_], cause: str) -> None:
        for i in np.flatnonzero(is_wrong)[:1]:
            index = [int(rows.place[row[i]]), int(column[i])]
            raise InputError(f"R (epoch {rows.epoch[row[i]]}): entry {index} is {entry[i]:g}; {cause}")

    refuse(~np.isfinite(entry), "every entry must be finite")
    refuse((row == other) & (entry < 0), "a variance must be positive, or 0")
    sigma = np.sqrt(table[np.arange(rows.m), rows.place])
    scale = sigma[row] * sigma[other]
    refuse(np.abs(entry - mirrored) > 1e-12 * scale, "the matrix is not symmetric")
    refuse(np.abs(entry) / 2 > scale, "that is too large for its two variances, so this is no covariance")
    return table


def _correlations(table: Array, variance: Array, rows: _Rows) -> Array:
    corr = np.zeros(table.shape)
    row, column = np.nonzero(table)
    other = rows.partner(row, column)
    corr[row, column] = factors.correlations(table[row, column], variance[row], variance[other])
    corr[np.arange(rows.m), rows.place] = 1
    return corr
