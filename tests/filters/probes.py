"""What the faults of size, guards, pairs and state share: their record, and two filters of limited scope."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from filters.recursion import substitute
from filters.small_srif import Srif
from filters.sound_kalman import ShortForm


class Probe(NamedTuple):
    """A faulty filter, its sound twin, and cases that tell them apart. No function takes an argument."""

    make: Callable  # returns a fresh `run` function with the slip
    kind: str
    make_sound: Callable  # the same without the slip
    cases: list[str]  # library cases, of which the last shows the fault when they are run in order


class SmallSrif(Srif):
    """The small SRIF, with the algorithm that it declares."""

    algorithm = "dyer-mcreynolds"


class Batch:
    """Least squares by one QR of all the rows. That is the smoothed solution at every epoch."""

    algorithm = "srif"

    def __init__(self, case):
        if case.Phi is not None or case.M is not None:
            raise NotImplementedError("a batch solver takes no dynamics")
        self.case = case
        self.n = case.n
        self.form = case.information_form()

    def prior(self):
        return np.column_stack([self.form.R0, self.form.z0])

    def epoch_rows(self, j):
        return np.column_stack([self.form.A[j], self.form.z[j]])

    def measurements(self):
        return np.vstack([self.epoch_rows(j) for j in range(self.case.n_epochs)])

    def solve(self, R, B):
        return substitute(R, B)

    def run(self):
        n = self.n
        array = np.vstack([self.prior(), self.measurements()])
        T = np.linalg.qr(array, mode="r")
        estimate = self.solve(T[:n, :n], T[:n, n:])[:, 0]
        root = self.solve(T[:n, :n], np.eye(n))
        return {
            "smoothed_estimate": np.array([estimate] * self.case.n_epochs),
            "smoothed_covariance": np.array([root @ root.T] * self.case.n_epochs),
        }


class TimeInvariant(ShortForm):
    """A Kalman filter and smoother with one F, Q, H and R. The values and the offsets may vary."""

    def __init__(self, case):
        super().__init__(case)
        for matrices in self.form.F, self.form.Q, self.form.H, self.form.R:
            if not all(np.array_equal(matrix, matrices[0]) for matrix in matrices):
                raise NotImplementedError("the model varies with time")

    def measurements(self, j):
        return self.form.H[0], self.form.R[0], self.form.z[j]

    def dynamics(self, j):
        return self.form.F[0], self.form.Q[0], self.form.offset[j]


def factory(cls, name):
    """A maker of `run` functions. Each has a dict of its own, which its filters see as `memory`."""

    def make():
        memory = {}

        def run(case):
            with np.errstate(all="ignore"):
                solver = cls(case)
                solver.memory = memory
                return solver.run()

        run.__name__ = name
        run.__qualname__ = name
        run.algorithm = cls.algorithm
        run.accepts = getattr(cls, "accepts", ())
        return run

    return make


def probes(kind, faults):
    """From a class and its cases by name, a `Probe` by name. The sound twin is the class's base."""
    return {
        name: Probe(factory(cls, name), kind, factory(cls.__base__, f"sound-{name}"), cases.split())
        for name, (cls, cases) in faults.items()
    }


def scaled_rows(case, j):
    """An epoch's ``[A, z]`` over their standard deviations, with the correlations left in."""
    rows = case.rows(j)
    return np.column_stack([case.A[rows], case.z[rows]]) / case.sigma[rows, None]
