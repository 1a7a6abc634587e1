"""What some steps of a filter start from: its own previous outputs, and the case's dynamics and rows."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ...cases.case import Case
from ...cases.model.transitions import known_input, transition
from ...cases.outputs import OUTPUTS
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms, diagonal_of
from ..arithmetic.protocol import transposed
from ..measures.error_norms import ErrorNorms
from ..measures.true_outputs import TrueOutputs
from ..storage.disk import ByEpoch

RUNNING_SUMS = ("residual_sum", "log_likelihood")


@dataclass(frozen=True)
class StepInputs:
    """A stack of steps that each have m rows. Vectors are columns.

    A `_size` is that of the terms which an array was made from, and so says how much rounding it may hold.

    Attributes:
        x, P: The previous estimate, and the symmetric part of the previous covariance.
        skew: The rest of that covariance, which is itself an error.
        sums: The previous `RUNNING_SUMS`, side by side.
        F, Q_root, offset: The time update. It changes nothing at the first epoch, or on resuming.
        H, z, sigma, corr: The rows, with their standard deviations and correlations.
    """

    x: Array
    x_size: Array
    P: Array
    P_size: Array
    skew: Array
    sums: Array
    F: Array
    Q_root: Array
    Q_size: Array
    offset: Array
    offset_size: Array
    H: Array
    z: Array
    sigma: Array
    corr: Array

    @property
    def R(self) -> Array:
        return self.corr * (self.sigma * transposed(self.sigma))

    def repeated(self, times: int, dtype: type[np.floating]) -> "StepInputs":
        """Each step several `times` in a row, in the working precision."""
        arrays = (getattr(self, field.name).astype(dtype) for field in fields(self))
        return StepInputs(*(array.repeat(times, axis=0) for array in arrays))

    def reordered(self, i: int, orders: NDArray[np.intp]) -> "StepInputs":
        """Step `i` alone, once for each of the `orders` of its rows."""
        copies = StepInputs(*(getattr(self, field.name)[[i] * len(orders)] for field in fields(self)))
        return replace(
            copies,
            H=self.H[i][orders],
            z=self.z[i][orders],
            sigma=self.sigma[i][orders],
            corr=self.corr[i][orders[:, :, None], orders[:, None, :]],
        )


def step_inputs(
    true: TrueOutputs, returned: Mapping[str, ByEpoch], resumed: Mapping[int, Array], epochs: NDArray[np.intp]
) -> StepInputs:
    """The steps that lead to some `epochs`, which rise, lie close together and have equally many rows."""
    case = true.case
    x, P = (_previous(name, true, returned, epochs) for name in ("estimate", "covariance"))
    x = x[:, :, None]
    sums = np.stack([_previous(name, true, returned, epochs) for name in RUNNING_SUMS], axis=1)
    if epochs[0] == 0:
        x[0, :, 0] = true["predicted_estimate"][0]
        P[0] = true["predicted_covariance"][0]
    for i, j in enumerate(epochs.tolist()):
        if j in resumed:
            x[i, :, 0] = known_input(case, j - 1) if j else x[i, :, 0]
            P[i] = resumed[j]
    deviations = np.sqrt(np.abs(diagonal_of(P)))[:, :, None]
    x_size = np.abs(x)
    P_size = deviations * transposed(deviations)
    if epochs[0] == 0:
        _add_rounding_of_the_prior(case, x_size[0], P_size[0], P[0])
    dynamics = zip(*(_time_update(case, 0 if j in resumed else j) for j in epochs.tolist()), strict=True)
    F, Q_root, noise_size, offset, offset_size = map(np.stack, dynamics)
    rows = rows_of(case, epochs)
    m = rows.shape[1]
    return StepInputs(
        x=x,
        x_size=x_size,
        P=(P + transposed(P)) / 2,
        P_size=P_size,
        skew=(P - transposed(P)) / 2,
        sums=sums,
        F=F,
        Q_root=Q_root,
        Q_size=noise_size * transposed(noise_size),
        offset=offset,
        offset_size=offset_size,
        H=case.A[rows],
        z=case.z[rows, None],
        sigma=case.sigma[rows, None],
        corr=np.tile(np.eye(m), (len(epochs), 1, 1)) if case.corr is None else case.corr[rows, :m],
    )


def rows_of(case: Case, epochs: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each of the `epochs`, the numbers of its m rows."""
    first = case.rows(int(epochs[0]))
    return np.searchsorted(case.epoch, epochs)[:, None] + np.arange(first.stop - first.start)


def _previous(
    name: str, true: TrueOutputs, returned: Mapping[str, ByEpoch], epochs: NDArray[np.intp]
) -> Array:
    """An output at the epoch before each. It is 0 before the first epoch, and if it was not returned."""
    values = np.zeros((len(epochs), *OUTPUTS[name].shape(true.case)[1:]))
    earlier = epochs[epochs > 0] - 1
    if name in returned and earlier.size:
        span = slice(int(earlier[0]), int(earlier[-1]) + 1)
        values[epochs > 0] = ErrorNorms(true, span).judged(name, returned[name][span])[earlier - span.start]
    return values


def _add_rounding_of_the_prior(case: Case, x_size: Array, P_size: Array, P: Array) -> None:
    """The filter may have started from the `x0` and `P0` of which the case holds a rounded factor."""
    R0 = case.R0 + np.diag(~case.slots(0))
    magnification = np.abs(np.linalg.inv(R0)) @ np.abs(R0)
    x_size[:] = magnification @ x_size
    spread = magnification @ np.abs(P)
    P_size[:] = np.maximum(P_size, (spread + spread.T) / 2)


def _time_update(case: Case, j: int) -> tuple[Array, Array, Array, Array, Array]:
    """Of the step to epoch j: F, a root of Q and the size of its rows, and the offset and its size."""
    if j == 0:
        n_w = 0 if case.Rw is None else case.Rw.shape[1]
        zeros = np.zeros((case.n, 1))
        return np.eye(case.n), np.zeros((case.n, n_w)), zeros, zeros, zeros
    F, G, Rw, zw = transition(case, j - 1)
    if Rw.ndim == 1:
        Q_root = G / Rw
        terms = np.abs(Q_root)
    else:
        Q_root = np.asarray(np.linalg.solve(Rw.T, G.T).T, float)
        terms = np.abs(Q_root) @ np.abs(Rw) @ np.abs(np.linalg.inv(Rw))
    given = known_input(case, j - 1)
    offset = given + Q_root @ zw
    offset_size = np.abs(given) + terms @ np.abs(zw)
    return F, Q_root, column_norms(terms.T).T, offset[:, None], offset_size[:, None]
