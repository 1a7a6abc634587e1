"""The step functions and `run`, each sent to the loops or to LAPACK."""

import numpy as np
from numpy.typing import ArrayLike

from ...cases.case import Case
from ...cases.shapes import Array
from ..numpy import arguments, dynamics, information, smoother, whole_case
from ..numpy.dynamics import Step
from ..numpy.information import InformationArray
from ..numpy.solution import Solution
from .loading import load as _loops
from .tall import fold_by_lapack, is_tall


@np.errstate(all="ignore")  # Epochs that are not yet determined may overflow.
def run(case: Case, *, sensitivities: bool = True) -> dict[str, Array]:
    """Filter and smooth a whole case.

    Args:
        case: The problem, with any kind of dynamics.
        sensitivities: If false, give only Σ and the filtered and smoothed estimates and covariances.

    Returns:
        Every output that `case` defines but the actual covariances, by name, with the epoch as first axis.
    """
    if loops := _loops("whole_case"):
        return loops.run(case, sensitivities)
    _, updated, steps = whole_case.filtered_arrays(case, measurement_update)
    outputs = whole_case.assumed_outputs(case, updated, steps)
    plain = ("estimate", "covariance", "residual_sum", "smoothed_estimate", "smoothed_covariance")
    return outputs if sensitivities else {name: outputs[name] for name in plain}


def measurement_update(
    info: InformationArray, A: ArrayLike, z: ArrayLike, sigma: ArrayLike = 1.0
) -> InformationArray:
    """Include ``A X = z − ν``, one row or many, with independent errors (Eqs. 2-11, 2-12).

    Args:
        info: The array so far, on n parameters.
        A: The partials, (m, n); or (n,) for one row.
        z: The measurements, (m,).
        sigma: The standard deviation of each error ν, (m,); or one number for all.

    Returns:
        The array with these rows in it. Its `residual_sum` has grown by what they leave unfitted.
    """
    n = len(info.names)
    A, z, sigma = arguments.measurements(n, A, z, sigma)
    tall = is_tall(A, sigma)
    if not tall and (loops := _loops("steps")):
        return loops.update(info, A / sigma[:, None], z / sigma)
    if tall and (folding := _loops("folding")):
        T = folding.fold(info, A, z, sigma)
    else:
        T = fold_by_lapack(info, A, z, sigma)
    return information.successor(info, T[:n, :n], T[:n, n], float(T[n, n] ** 2))


def time_update(
    info: InformationArray,
    Phi: ArrayLike,
    G: ArrayLike | None = None,
    Rw: ArrayLike = 1.0,
    zw: ArrayLike = 0.0,
) -> tuple[InformationArray, Step]:
    """Map to ``X' = Phi X + G w``, where the process noise w has ``Rw w = zw − ν`` (Eqs. 3-1, 3-8).

    Args:
        info: The array before the step, on n parameters.
        Phi: The transition matrix, (n, n), which must be nonsingular.
        G: How each of k noise inputs moves the state, (n, k). ``None`` is no process noise.
        Rw: 1/σ of each noise input, (k,); or one number for all.
        zw: `Rw` times the mean of each noise input, (k,); or one number for all.

    Returns:
        The array after the step, and what `smoothing_step` needs to come back through it.
    """
    model = dynamics.general(len(info.names), Phi, G, Rw, zw)
    return (_loops("steps") or dynamics).propagate(info, model)


def epoch_state_time_update(
    info: InformationArray, M: ArrayLike, Vp: ArrayLike, Rw: ArrayLike, zw: ArrayLike = 0.0
) -> tuple[InformationArray, Step]:
    """Map ``[p, x, y]`` to ``p' = M p + w`` and ``x' = x + Vp p``, where ``Rw w = zw − ν`` (Eq. 3-4).

    Args:
        info: The array before the step. Its parameters are n_p of p, then n_x of x; the rest are y.
        M: The share of each p that is left after the step, (n_p,); or one number for all. 0 is white noise.
        Vp: How p moves x, (n_x, n_p). Its shape says which parameters are p and x.
        Rw: 1/σ of the noise on each p, (n_p,); or one number for all.
        zw: `Rw` times the mean of that noise, (n_p,); or one number for all.

    Returns:
        The array after the step, and what `smoothing_step` needs to come back through it.
    """
    model = dynamics.epoch_state(len(info.names), M, Vp, Rw, zw)
    later, step = (_loops("steps") or dynamics).propagate(info, model)
    dynamics.require_recoverable(step)
    return later, step


def smoothing_step(later: Solution, step: Step) -> Solution:
    """The smoothed solution before a time update, from the one after it (Eqs. 4-1 to 4-9).

    Args:
        later: The smoothed solution after the step. At the last epoch that is the result of `solve`.
        step: What the time update returned beside its array. It must leave the y of `later` constant.
    """
    smoother.require_fit(later, step)
    return (_loops("steps") or smoother).unchecked_step(later, step)
