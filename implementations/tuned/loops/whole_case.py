"""Filter and smooth a case twice: first for a nominal trajectory, then about it.

Rounding in a data equation acts on the distance from the origin to the estimate. About zero, that can be
millions of standard deviations; about the smoothed estimate it is a few. The first pass finds only that.
"""

import math

import numpy as np

from ....cases.case import Case
from ....cases.outputs import OUTPUTS, SMOOTHED
from ....cases.support.arrays import Array
from ...numpy.whole_case import y_prior_root
from ..rows import Rows
from .residuals import defects, residuals
from .sweeps import filter_sweep, smoother_sweep
from .work import STEP_ARRAYS, Nominal, Record, new_dynamics, new_work

_NO_RECORD = Record(*(np.empty((0,) * (1 + len(OUTPUTS[name].axes))) for name in Record._fields))


def run(case: Case, sensitivities: bool) -> dict[str, Array]:
    """As `tuned.run`."""
    outputs = _two_passes(case, sensitivities)
    if sensitivities and not case.n_y:
        # These are copied last, into the memory that the smoothing rows have left.
        outputs["computed_covariance"] = outputs["covariance"].copy()
        outputs["smoothed_computed_covariance"] = outputs["smoothed_covariance"].copy()
    return outputs


def _two_passes(case: Case, sensitivities: bool) -> dict[str, Array]:
    """The outputs. With no y, the computed covariances are left out, since they equal the covariances."""
    N = case.n_epochs
    n = case.n
    dynamics = new_dynamics({key: getattr(case, key) for key in STEP_ARRAYS})
    k = dynamics.Rw.shape[1]
    rows = Rows(case)
    y_prior = _y_prior(case) if sensitivities else np.empty((0, 0))
    work = new_work(n, case.q, k, sensitivities)
    smoothing_rows = np.empty((N - 1, k, k + n + 2))
    residual_sum = np.empty(N)
    nominal = Nominal(X=np.zeros((N, n)), w=np.zeros((N, k)), defect=np.zeros((N, case.q)))
    z0 = np.column_stack([case.z0, case.z0])

    def sweep(filtered: Record, smoothed: Record) -> None:
        work.W[:] = 0
        work.sums[:] = 0
        data = case.R0, z0, rows.A, rows.z, rows.starts
        filter_sweep(work, *data, dynamics, nominal, smoothing_rows, filtered, residual_sum, y_prior)
        smoother_sweep(work, dynamics, nominal, smoothing_rows, smoothed, y_prior)

    sweep(_NO_RECORD, _NO_RECORD)
    defects(nominal, dynamics, case.q)
    z0[:, 1] = _residuals(case.R0, case.z0, np.array([0, n]), nominal.X)
    rows.set_residuals(_residuals(case.A, case.z, rows.case_starts, nominal.X))

    wanted = ["estimate", "covariance"]
    if sensitivities:
        wanted += ["computed_estimate", "sensitivity"]
        wanted += ["information_root", "covariance_root", "standard_deviation"]
    if sensitivities and case.n_y:
        wanted += ["computed_covariance"]
    if len(y_prior):
        wanted += ["consider_covariance", "perturbation"]
    filtered, smoothed = _records(case, wanted)
    sweep(filtered, smoothed)
    outputs = {name: getattr(filtered, name) for name in wanted}
    outputs["residual_sum"] = residual_sum
    return outputs | {SMOOTHED[name]: getattr(smoothed, name) for name in wanted}


def _residuals(A: Array, z: Array, starts: np.ndarray, X: Array) -> Array:
    result = np.empty(len(z))
    residuals(result, A, z, starts, X)
    return result


def _y_prior(case: Case) -> Array:
    """A root of the prior covariance of y, above a row of its standard deviations. Empty if it has none."""
    root = y_prior_root(case)
    if root is None:
        return np.empty((0, 0))
    return np.vstack([root, np.linalg.norm(root, axis=1)])


def _records(case: Case, wanted: list[str]) -> tuple[Record, Record]:
    """Arrays for the filter's and the smoother's outputs. Those that are not wanted get no epochs.

    They share one block, which the system maps in large pages or reuses. Faulting in fresh small pages
    would take as long as the arithmetic.
    """
    shapes = {name: OUTPUTS[name].shape(case) for name in wanted}
    block = np.empty((2, sum(map(math.prod, shapes.values()))))
    return _record(block[0], shapes), _record(block[1], shapes)


def _record(memory: Array, shapes: dict[str, tuple[int, ...]]) -> Record:
    arrays = {}
    start = 0
    for name, shape in shapes.items():
        stop = start + math.prod(shape)
        arrays[name] = memory[start:stop].reshape(shape)
        start = stop
    return _NO_RECORD._replace(**arrays)
