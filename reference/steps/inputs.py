"""What some steps of a filter start from: its own previous outputs, and the case's dynamics and rows."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ...cases.case import Case
from ...cases.model.transitions import known_input, known_inputs, transitions
from ...cases.outputs import OUTPUTS
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms, diagonal_of
from ..arithmetic.protocol import transposed
from ..batches.windows import rows_of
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

    def taken(self, places: NDArray[np.intp], dtype: type[np.floating] = np.float64) -> "StepInputs":
        """The steps at these `places`, which may repeat, in the working precision."""
        arrays = (getattr(self, field.name)[places] for field in fields(self))
        return StepInputs(*(array.astype(dtype, copy=False) for array in arrays))

    def reordered(self, i: int, orders: NDArray[np.intp]) -> "StepInputs":
        """Step `i` alone, once for each of the `orders` of its rows."""
        copies = self.taken(np.full(len(orders), i))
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
    has_moved = np.array([j > 0 and j not in resumed for j in epochs.tolist()])
    F, Q_root, noise_size, offset, offset_size = _time_updates(case, epochs, has_moved)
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


def _time_updates(case: Case, epochs: NDArray[np.intp], has_moved: NDArray[np.bool_]) -> list[Array]:
    """Of the step to each epoch: F, a root of Q and the size of its rows, and the offset and its size."""
    steps = epochs[has_moved] - 1
    F, G, Rw, zw = transitions(case, steps)
    if Rw.ndim == 2:
        Q_root = G / Rw[:, None]
        terms = np.abs(Q_root)
    else:
        Q_root = transposed(np.linalg.solve(transposed(Rw), transposed(G)))
        terms = np.abs(Q_root) @ np.abs(Rw) @ np.abs(np.linalg.inv(Rw))
    given = known_inputs(case, steps)[..., None]
    offset = given + Q_root @ zw[..., None]
    offset_size = np.abs(given) + terms @ np.abs(zw[..., None])
    arrays = []
    for of_steps in (F, Q_root, transposed(column_norms(transposed(terms))), offset, offset_size):
        arrays.append(np.zeros((len(epochs), *of_steps.shape[1:])))
        arrays[-1][has_moved] = of_steps
    arrays[0][~has_moved] = np.eye(case.n)
    return arrays
