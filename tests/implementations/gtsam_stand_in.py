"""GTSAM's elimination under constraints, written again so that its cut-offs can be taken out.

They are constants of compiled code, which no patch reaches. With them, this filter fails as GTSAM does.
A constraint is a row of infinite weight.
"""

import numpy as np
from scipy.linalg import solve_triangular

from srifcheck.implementations.peers._gtsam_graphs import epoch_graphs

LEAST_ENTRY = 1e-9
LEAST_WEIGHT = 1e-8
_CANCELLED = 1e-14


def triangularised(rows, weights, first, cut_offs):
    """The triangle from column `first` on, and its weights.

    A constraint that has a column eliminates it. Any other column goes by weighted Gram-Schmidt.
    """
    least_entry, least_weight = (LEAST_ENTRY, LEAST_WEIGHT) if cut_offs else (0, 0)
    rows = rows.copy()
    is_exact = np.isinf(weights)
    triangle = []
    for k in range(rows.shape[1] - 1):
        column = rows[:, k].copy()
        seen = np.where(np.abs(column) > least_entry, column, 0)
        weighted = np.where(is_exact, 0, weights) * seen
        weight = np.inf if seen[is_exact].any() else weighted @ seen
        if weight > least_weight:
            pivot = (
                rows[np.argmax(np.abs(seen) * is_exact)].copy()
                if np.isinf(weight)
                else weighted @ rows / weight
            )
            change = np.outer(column / pivot[k], pivot)
            rows -= change
            if not cut_offs:  # Something else must then tell a zero from its rounding error.
                rows[np.abs(rows) < _CANCELLED * np.abs(change)] = 0
            if k >= first:
                triangle.append([*pivot[first:], weight])
        rows[:, k] = 0
    kept = np.reshape(triangle, (-1, rows.shape[1] - first + 1))
    return kept[:, :-1], kept[:, -1]


def stacked(rows, weights, graph, starts, width):
    """`rows` on the first variable, and below them the `graph`. `starts` has each variable's column."""
    blocks = [(0, rows[:, :-1], rows[:, -1])]
    for factor in map(graph.at, range(graph.size())):
        blocks.append((starts[factor.keys()[0]], factor.getA(), factor.getb()))
        weights = np.append(weights, np.where(factor.get_model().sigmas() == 0, np.inf, 1))
    padded = [
        np.column_stack([np.pad(A, ((0, 0), (start, width - start - A.shape[1]))), b])
        for start, A, b in blocks
    ]
    return np.vstack(padded), weights


def stand_in(cut_offs):
    """A filter on the adapter's own graphs, in the adapter's order of elimination."""

    def run(case):
        n = case.n
        left = np.zeros((0, n + 1)), np.zeros(0)
        estimates, covariances = [], []
        for epoch in epoch_graphs(case):
            if epoch.past:
                width = epoch.arrival.at(epoch.arrival.size() - 1).getA().shape[1]
                step = stacked(*left, epoch.arrival, dict(zip(epoch.past, (0, n), strict=False)), width)
                left = triangularised(*step, width - n, cut_offs)
            else:
                left = stacked(*left, epoch.arrival, {epoch.key: 0}, n)
            left = stacked(*left, epoch.measurements, {epoch.key: 0}, n)
            R, weights = triangularised(*left, 0, cut_offs)
            solved = np.full((n, n + 1), np.nan)
            if len(R) == n:
                solved = solve_triangular(R[:, :n], np.column_stack([np.diag(weights**-0.5), R[:, n]]))
            estimates.append(solved[:, n])
            covariances.append(solved[:, :n] @ solved[:, :n].T)
        return {"estimate": np.array(estimates), "covariance": np.array(covariances)}

    vars(run).update(algorithm="srif", accepts="all")
    return run
