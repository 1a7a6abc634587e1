"""Filter and smooth a case twice: first for a nominal trajectory, then about it.

Rounding in a data equation acts on the distance from the origin to the estimate. About zero, that can be
millions of standard deviations; about the smoothed estimate it is a few. The first pass finds only that.
"""

import itertools
import math

import numpy as np

from ....cases.case import Case
from ....cases.shapes import Array
from ...numpy.whole_case import y_prior_root
from ..rows import Rows
from .forward import absorb
from .residuals import defects, residuals
from .sweeps import filter_sweep, smoother_sweep
from .work import Dynamics, Nominal, Record, new_dynamics, new_work


def run(case: Case, sensitivities: bool) -> dict[str, Array]:
    N, n = case.n_epochs, case.n
    dynamics = new_dynamics(**{key: getattr(case, key) for key in Dynamics._fields})
    k, rows, y_prior = dynamics.Rw.shape[1], Rows(case), _y_prior(case) if sensitivities else np.empty((0, 0))
    work, trail, residual_sum = (
        new_work(n, case.q, k, sensitivities),
        np.empty((N - 1, k, k + n + 2)),
        np.empty(N),
    )
    nominal = Nominal(np.zeros((N, n)), np.zeros((N, k)), np.zeros((N, case.q)))
    z0 = np.column_stack([case.z0, case.z0])

    def sweep(filtered: Record, smoothed: Record) -> None:
        work.W[:], work.sums[:] = 0, 0
        absorb(work, case.R0, z0, False)
        filter_sweep(
            work, rows.A, rows.z, rows.starts, dynamics, nominal, trail, filtered, residual_sum, y_prior
        )
        smoother_sweep(work, dynamics, nominal, trail, smoothed, y_prior)

    sweep(*_records(case, 0, 0, 0))
    defects(nominal, dynamics, case.q)
    z0[:, 1] = _residuals(case.R0, case.z0, np.array([0, n]), nominal.X)
    rows.set_residuals(_residuals(case.A, case.z, rows.case_starts, nominal.X))
    filtered, smoothed = _records(case, N, N if sensitivities else 0, N if len(y_prior) else 0)
    sweep(filtered, smoothed)
    outputs = filtered._asdict() | {"residual_sum": residual_sum}
    outputs |= {f"smoothed_{name}": value for name, value in smoothed._asdict().items()}
    return {name: value for name, value in outputs.items() if len(value)}


def _residuals(A: Array, z: Array, starts: np.ndarray, X: Array) -> Array:
    result = np.empty(len(z))
    residuals(result, A, z, starts, X)
    return result


def _y_prior(case: Case) -> Array:
    root = y_prior_root(case)
    return np.empty((0, 0)) if root is None else np.vstack([root, np.linalg.norm(root, axis=1)])


def _records(case: Case, N: int, some: int, considered: int) -> tuple[Record, Record]:
    """Room for `N` epochs of estimates and covariances, `some` of Eq. 2-19, and `considered` of Eq. 2-20.

    It is one block, which the system maps in large pages or reuses. Faulting in fresh small pages would
    take as long as the arithmetic.
    """
    n, q, n_y = case.n, case.q, case.n_y
    shapes = 2 * [
        *((N, n), (N, n, n)),
        *((some, q), (some, q, q), (some, q, n_y)),
        *((considered, q, q), (considered, q, n_y)),
    ]
    ends = list(itertools.accumulate(map(math.prod, shapes), initial=0))
    block = np.empty(ends[-1])
    arrays = [block[a:b].reshape(shape) for a, b, shape in zip(ends, ends[1:], shapes, strict=False)]
    return Record(*arrays[: len(Record._fields)]), Record(*arrays[len(Record._fields) :])
