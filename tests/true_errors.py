"""The true error of a Kalman filter and RTS smoother that assume the wrong statistics.

Two ways to it, neither with a square root or a Λ column: a covariance recursion in exact fractions, and
simulation. Both need a nonsingular prior.
"""

from fractions import Fraction
from typing import NamedTuple

import flint
import numpy as np

from srifcheck.cases.forms import correlation
from srifcheck.cases.model.transitions import transitions


class Model(NamedTuple):
    P0: np.ndarray
    F: np.ndarray
    Q: list
    R: list


def exact(array):
    return np.vectorize(Fraction, otypes=[object])(np.asarray(array, float))


def inverse(matrix):
    entries = [flint.fmpq(entry.numerator, entry.denominator) for entry in matrix.flat]
    inverted = flint.fmpq_mat(len(matrix), len(matrix), entries).inv().entries()
    return np.array([Fraction(int(e.p), int(e.q)) for e in inverted], object).reshape(matrix.shape)


def model(case):
    """The statistics that `case` assumes, as exact covariances."""
    F, G, Rw, _ = map(exact, transitions(case))
    root, R = inverse(exact(case.R0)), []
    for j in range(case.n_epochs):
        sigma, corr = exact(case.sigma[case.rows(j)]), correlation(case, j)
        R.append(exact(np.eye(len(sigma)) if corr is None else corr) * np.outer(sigma, sigma))
    return Model(root @ root.T, F, [(g / w) @ (g / w).T for g, w in zip(G, Rw, strict=True)], R)


def truth(case, actual_M=None):
    """The case that assumes what is true."""
    true = {"R0": case.actual_R0, "sigma": case.actual_sigma, "Rw": case.actual_Rw, "M": actual_M}
    changes = {key: value for key, value in true.items() if value is not None}
    return case.replace(**changes, actual_R0=None, actual_sigma=None, actual_Rw=None)


def gains(case):
    """The filter's gain at each epoch and the smoother's at each step, under the assumed statistics."""
    (P, F, Q, R), K, C = model(case), [], []
    for j in range(case.n_epochs):
        H = exact(case.A[case.rows(j)])
        K.append(P @ H.T @ inverse(H @ P @ H.T + R[j]))
        P = P - K[j] @ H @ P
        if j < len(F):
            predicted = F[j] @ P @ F[j].T + Q[j]
            C.append(P @ F[j].T @ inverse(predicted))
            P = predicted
    return K, C


def by_recursion(case, actual_M=None):
    """The filtered and smoothed error covariances, from the joint covariance of all states and estimates.

    Block j is the true state of epoch j, and block N + j its estimate.
    """
    N, n = case.n_epochs, case.n
    (K, C), F, true = gains(case), model(case).F, model(truth(case, actual_M))
    block = [np.arange(n) + i * n for i in range(2 * N)]
    joint, one = exact(np.zeros((2 * N * n, 2 * N * n))), exact(np.eye(n))

    def assign(target, terms, noise=0):
        """Replace block `target` by a sum of matrices times blocks, plus independent noise."""
        matrix, used = np.hstack([m for m, _ in terms]), np.concatenate([block[i] for _, i in terms])
        rows = matrix @ joint[used]
        rows[:, block[target]] = rows[:, used] @ matrix.T + noise
        joint[block[target]], joint[:, block[target]] = rows, rows.T

    def error(j):
        used, difference = np.concatenate([block[j], block[N + j]]), np.hstack([one, -one])
        return (difference @ joint[np.ix_(used, used)] @ difference.T).astype(float)

    joint[:n, :n] = true.P0
    for j in range(N):
        if j:
            assign(j, [(true.F[j - 1], j - 1)], true.Q[j - 1])
            assign(N + j, [(F[j - 1], N + j - 1)])
        KH = K[j] @ exact(case.A[case.rows(j)])
        assign(N + j, [(one - KH, N + j), (KH, j)], K[j] @ true.R[j] @ K[j].T)
    filtered = [error(j) for j in range(N)]
    for j in reversed(range(N - 1)):
        assign(N + j, [(one - C[j] @ F[j], N + j), (C[j], N + j + 1)])
    return np.array(filtered), np.array([error(j) for j in range(N)])


def by_simulation(case, runs, seed, actual_M=None):
    """The same, as the mean square errors of a float64 filter and smoother on `runs` draws of the truth."""
    rng, true = np.random.default_rng(seed), truth(case, actual_M)
    K, C = ([gain.astype(float) for gain in each] for each in gains(case))
    F, (true_F, G, Rw, _) = transitions(case)[0], transitions(true)
    X, estimates = [np.linalg.solve(true.R0, rng.standard_normal((case.n, runs)))], []
    for j, R in enumerate(model(true).R):
        if j:
            X.append(true_F[j - 1] @ X[-1] + G[j - 1] / Rw[j - 1] @ rng.standard_normal((G.shape[2], runs)))
        H, predicted = case.A[case.rows(j)], F[j - 1] @ estimates[-1] if j else np.zeros((case.n, runs))
        z = H @ X[j] + np.linalg.cholesky(R.astype(float)) @ rng.standard_normal((len(H), runs))
        estimates.append(predicted + K[j] @ (z - H @ predicted))
    filtered = np.array(estimates) - X
    for j in reversed(range(len(C))):
        estimates[j] = estimates[j] + C[j] @ (estimates[j + 1] - F[j] @ estimates[j])
    return [errors @ errors.transpose(0, 2, 1) / runs for errors in (filtered, np.array(estimates) - X)]
