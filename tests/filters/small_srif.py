"""A small, sound SRIF and smoother whose every step can be overridden.

The sound and the faulty filters are its subclasses. An information array is ``[R, z, Λ]``; the Λ columns of
Section V are there only when the actual covariance is wanted.
"""

from typing import NamedTuple

import numpy as np

from srifcheck.cases.linalg import exact


class Solution(NamedTuple):
    """Each has n rows. The covariance is ``own ownᵀ + shared sharedᵀ``, where `shared` is due to y."""

    means: np.ndarray  # two columns: the estimate, and the computed estimate over y = 0
    sensitivity: np.ndarray  # SEN over the identity
    own: np.ndarray
    shared: np.ndarray


def as_function(cls, name, *arguments):
    """The `run` function of a filter class."""

    def run(case):
        with np.errstate(all="ignore"):
            return cls(case, *arguments).run()

    run.__name__ = run.__qualname__ = name
    return run


def square(array):
    """A trapezoid filled out with rows of zeros."""
    result = np.zeros((array.shape[1],) * 2)
    result[: len(array)] = array
    return result


class Srif:
    def __init__(self, case):
        self.case, self.n, self.q, self.n_p = case, case.n, case.q, case.n_p
        self.actual = case.has_actual_statistics and (
            case.actual_R0 is None or exact.rank(case.actual_R0) == case.n
        )

    # Reading the case

    def prior(self):
        return np.column_stack([self.case.R0, self.case.z0])

    def data(self, j):
        rows = self.case.rows(j)
        return np.column_stack([self.case.A[rows], self.case.z[rows]])

    def sigma(self, j):
        return self.case.sigma[self.case.rows(j)]

    def correlation_root(self, j):
        if self.case.corr is None:
            return None
        block = self.case.corr[self.case.rows(j)]
        return np.linalg.cholesky(block[:, : len(block)])

    def whiten(self, j, array):
        array, root = array / self.sigma(j)[:, None], self.correlation_root(j)
        return array if root is None else np.linalg.solve(root, array)

    def measurements(self, j):
        return self.whiten(j, self.data(j))

    def noise(self, j):
        return self.case.Rw[j], self.case.zw[j]

    def transition(self, j):
        return self.case.Phi[j], self.case.G[j]

    def coloured(self, j):
        return self.case.M[j], self.case.Vp[j]

    def y_prior_root(self):
        kept = exact.independent_columns(self.case.R0[:, : self.q])
        R = self.triangularise(self.case.R0[:, [*kept, *range(self.q, self.n)]])
        return self.solve(R[len(kept) :, len(kept) :], np.eye(self.case.n_y))

    # The Λ of each source of error, Eqs. 5-2, 5-9 and 5-13

    def prior_lambda(self):
        R0, actual = self.case.R0, self.case.actual_R0
        return np.eye(self.n) if actual is None else np.linalg.solve(actual.T, R0.T).T

    def measurement_lambda(self, j):
        actual, root = self.case.actual_sigma, self.correlation_root(j)
        sigma = np.diag(self.sigma(j) if actual is None else actual[self.case.rows(j)])
        return self.whiten(j, sigma if root is None else sigma @ root)

    def noise_lambda(self, j):
        Rw, actual = self.case.Rw, self.case.actual_Rw
        return np.diag(Rw[j] / (Rw if actual is None else actual)[j])

    # Linear algebra

    def triangularise(self, array):
        """A square upper triangular T with ``Tᵀ T = arrayᵀ array``."""
        return square(np.linalg.qr(array, mode="r"))

    def compress(self, root):
        return self.triangularise(root.T).T if root.shape[1] > len(root) else root

    def solve(self, R, B):
        return np.linalg.solve(R, B) if np.diag(R).all() and np.isfinite(R).all() else B * np.nan

    def over_phi(self, R, Phi):
        return np.linalg.solve(Phi.T, R.T).T

    def under_phi(self, Phi, X):
        return np.linalg.solve(Phi, X)

    def covariance(self, root):
        return root @ root.T

    # The filter

    def combine(self, info, rows, lam):
        """Triangularise `rows` under `info`. Returns the array, and the square of what is left over."""
        size = rows.shape[1] - 1
        array = np.zeros((len(info) + len(rows), info.shape[1] + lam.shape[1]))
        array[: len(info), : info.shape[1]] = info
        array[len(info) :, : size + 1] = rows
        array[len(info) :, info.shape[1] :] = lam
        T = self.triangularise(array)
        return T[:size], T[size, size] ** 2

    def start(self):
        lam = self.prior_lambda() if self.actual else np.zeros((self.n, 0))
        return self.combine(np.zeros((0, self.n + 1)), self.prior(), lam)

    def measurement_update(self, j, info):
        rows = self.measurements(j)
        wanted = self.actual and len(rows) == len(self.sigma(j))
        return self.combine(info, rows, self.measurement_lambda(j) if wanted else np.zeros((len(rows), 0)))

    def mapped(self, j, info):
        """The array and the noise equation in terms of ``[u, X']``, where u is w, or the old p (Eq. 3-9)."""
        n, n_p, (Rw, zw) = self.n, self.n_p, self.noise(j)
        if self.case.M is None:
            Phi, G = self.transition(j)
            R = self.over_phi(info[:, :n], Phi)
            noise = np.column_stack([np.diag(Rw), np.zeros((len(Rw), n)), zw])
            return np.hstack([-R @ G, R, info[:, n:]]), noise
        M, Vp = self.coloured(j)
        noise = np.column_stack([np.diag(-Rw * M), Rw[:, None] * np.eye(n_p, n), zw])
        old_p = info[:, :n_p] - info[:, n_p : self.q] @ Vp
        return np.hstack([old_p, np.zeros((n, n_p)), info[:, n_p:]]), noise

    def time_update(self, j, info):
        """The new array, the smoothing equation 3-12, and the square of what is left over."""
        array, noise = self.mapped(j, info)
        k = len(noise)
        T, left = self.combine(array, noise, self.noise_lambda(j) if self.actual else np.zeros((k, 0)))
        return T[k:, k:], T[:k, : k + self.n + 1], left

    def forward(self):
        """Each epoch's information array and Σ, and each step's smoothing equation."""
        (info, total), infos, totals, tape = self.start(), [], [], []
        for j in range(self.case.n_epochs):
            if j and self.case.Rw is not None:
                info, equation, left = self.time_update(j - 1, info)
                tape.append(equation)
                total += left
            info, left = self.measurement_update(j, info)
            info = np.hstack([info[:, : self.n + 1], self.compress(info[:, self.n + 1 :])])
            total += left
            infos.append(info)
            totals.append(total)
        return infos, totals, tape

    def solution(self, info):
        n, q = self.n, self.q
        R, z = info[:, :n], info[:, n : n + 1]
        computed = self.solve(R[:q, :q], info[:q, q : n + 1])
        means = np.hstack([self.solve(R, z), np.vstack([computed[:, -1:], np.zeros((n - q, 1))])])
        root = self.solve(R, np.eye(n))
        return Solution(means, np.vstack([-computed[:, :-1], np.eye(n - q)]), root[:, :q], root[:, q:])

    # The smoother

    def back(self, j, u, X):
        """The state at epoch j, from u and the state at epoch j + 1."""
        if self.case.M is None:
            Phi, G = self.transition(j)
            return np.vstack([self.under_phi(Phi, X - G @ u)[: self.q], X[self.q :]])
        return np.vstack([u, X[self.n_p : self.q] - self.coloured(j)[1] @ u, X[self.q :]])

    def carry(self, j, equation, X, z=0.0):
        k = len(equation)
        return self.back(j, self.solve(equation[:, :k], z - equation[:, k:-1] @ X), X)

    def smoothing_noise(self, j, equation):
        k = len(equation)
        return self.carry(j, equation, np.zeros((self.n, k)), np.eye(k))

    def smoothing_step(self, j, equation, later):
        sensitivity, own, shared = (self.carry(j, equation, X) for X in later[1:])
        root = np.hstack([own, self.smoothing_noise(j, equation)])[: self.q]
        own = np.vstack([self.compress(root), own[self.q :]])
        return Solution(self.carry(j, equation, later.means, equation[:, -1:]), sensitivity, own, shared)

    def backward(self, infos, tape):
        solutions = [self.solution(infos[-1])]
        for j in reversed(range(len(tape))):
            solutions.append(self.smoothing_step(j, tape[j], solutions[-1]))
        return solutions[::-1] if tape else solutions * len(infos)

    # The outputs

    def outputs(self, solution, y_root):
        means, SEN, own = solution.means, solution.sensitivity[: self.q], solution.own[: self.q]
        found = {"estimate": means[:, 0], "covariance": self.covariance(np.hstack(solution[2:]))}
        found |= {"computed_estimate": means[: self.q, 1], "computed_covariance": self.covariance(own)}
        found["sensitivity"] = SEN
        if y_root is not None:
            found["consider_covariance"] = self.covariance(np.hstack([own, SEN @ y_root]))
            found["perturbation"] = SEN * np.linalg.norm(y_root, axis=1)
        return found

    def run(self):
        infos, totals, tape = self.forward()
        y_root = self.y_prior_root() if self.case.has_y_prior else None
        results = {"residual_sum": np.array(totals)}
        for prefix, solutions in ("", map(self.solution, infos)), ("smoothed_", self.backward(infos, tape)):
            epochs = [self.outputs(solution, y_root) for solution in solutions]
            results |= {prefix + name: np.array([epoch[name] for epoch in epochs]) for name in epochs[0]}
        if self.actual:
            roots = (self.solve(info[:, : self.n], info[:, self.n + 1 :]) for info in infos)
            results["actual_covariance"] = np.array([self.covariance(root) for root in roots])
        return results


def slip(kind, step):
    """Decorate a function: the result is `Srif` with that function in place of the method `step`."""
    assert hasattr(Srif, step), step
    return lambda function: type(function.__name__, (Srif,), {step: function, "kind": kind})
