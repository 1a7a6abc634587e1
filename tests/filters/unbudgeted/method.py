"""What the methods share: their inputs in their own precision, and the outputs beyond the state."""

from typing import NamedTuple

import numpy as np
from filters.recursion import Recursion, declared
from scipy import linalg

PREDICTIONS = ("predicted_estimate", "predicted_covariance")
INNOVATIONS = ("innovation", "innovation_variance", "gain")
SUMS = ("residual_sum", "log_likelihood")

# The forms state these with no help from the filter, and leave every covariance positive definite.
REGULAR_FEATURES = ("offset", "singular-transition", "changing-states", "full-Rw")


class Update(NamedTuple):
    """An epoch's innovation v, the diagonal of its covariance S, the gain, vᵀ S⁻¹ v and log det S."""

    innovation: np.ndarray
    variance: np.ndarray
    K: np.ndarray
    square: float
    log_determinant: float


class Method(Recursion):
    """A recursion on the covariance form, which also returns the outputs named in `extras`.

    A subclass gives `correct(state, H, R, z)`, which returns the new state and an `Update`, and
    `propagate(state, F, Q, offset)`. One that takes the factor form gets roots for R and Q.
    """

    algorithm = "own"
    accepts = ()
    extras = ()
    dtype = np.float64
    has_residual_sum = False

    def __init__(self, case):
        super().__init__(case)
        self.identity = np.eye(self.n, dtype=self.dtype)
        self.updates = []
        self.prior, self.rows, self.steps = self.inputs()

    def inputs(self):
        f = self.case.covariance_form()
        return (f.x0, f.P0), by_epoch(f.H, f.R, f.z), by_epoch(f.F, f.Q, f.offset)

    def cast(self, arrays):
        return tuple(array.astype(self.dtype, copy=False) for array in arrays)

    def measurements(self, j):
        return self.cast(self.rows[j])

    def dynamics(self, j):
        return self.cast(self.steps[j])

    def start(self):
        return self.cast(self.prior)

    def predict(self, j, state):
        return self.propagate(state, *self.dynamics(j))

    def update(self, j, state):
        H, R, z = self.measurements(j)
        if len(z) == 0:
            update = Update(z, z, H.T, 0.0, 0.0)
        else:
            state, update = self.correct(state, H, R, z)
        self.updates.append(update)
        return state

    def outputs(self, state):
        x, P = state
        return {"estimate": x, "covariance": P}

    def extra(self, name):
        updates = self.updates
        match name:
            case "predicted_estimate":
                return np.array([self.outputs(state)["estimate"] for state in self.predicted])
            case "predicted_covariance":
                return np.array([self.outputs(state)["covariance"] for state in self.predicted])
            case "innovation":
                return np.concatenate([update.innovation for update in updates])
            case "innovation_variance":
                return np.concatenate([update.variance for update in updates])
            case "gain":
                return np.vstack([update.K.T for update in updates])
            case "residual_sum":
                return np.cumsum([update.square for update in updates])
            case "log_likelihood":
                return np.cumsum([log_density(update) for update in updates])
            case "smoothed_lag_covariance":
                lags = [self.lag_covariance(j) for j in range(self.case.n_epochs - 1)]
                return np.reshape(lags, (-1, self.n, self.n))
        raise KeyError(name)

    def run(self):
        results = super().run()
        return results | {name: self.extra(name) for name in self.extras}


class RootMethod(Method):
    """A recursion on the factor form. Unless the subclass says otherwise, the state is x and a root of P."""

    def inputs(self):
        f = self.case.factor_form()
        return (f.x0, f.P0_root), by_epoch(f.H, f.R_root, f.z), by_epoch(f.F, f.Q_root, f.offset)

    def outputs(self, state):
        x, root = state
        return {"estimate": x, "covariance": root @ root.T, "covariance_root": root}


def runs(classes):
    """From classes by name, their `run` functions, each declaring its algorithm and its features."""
    functions = declared(classes)
    for name, run in functions.items():
        run.accepts = list(classes[name].accepts)
    return functions


def by_epoch(*lists):
    return list(zip(*lists, strict=True))


def log_density(update):
    return -(update.square + update.log_determinant + len(update.innovation) * np.log(2 * np.pi)) / 2


def cholesky_solve(S, B):
    return linalg.cho_solve(linalg.cho_factor(S, check_finite=False), B, check_finite=False)


def update_from(innovation, S, cross, solve=np.linalg.solve):
    """The update whose innovation has the covariance S, and the covariance `cross` with the state."""
    solved = solve(S, np.column_stack([cross.T, innovation]))
    square = innovation @ solved[:, -1]
    return Update(innovation, S.diagonal(), solved[:, :-1].T, square, np.linalg.slogdet(S)[1])


def lower_root(*roots):
    """The lower triangular root, with no negative pivot, of the sum of the covariances with these roots."""
    L = np.linalg.qr(np.hstack(roots).T, mode="r").T
    return np.where(L.diagonal() < 0, -L, L)
