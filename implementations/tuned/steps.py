"""The step functions and `run`, each sent to the loops or to LAPACK."""

import numpy as np
from numpy.typing import ArrayLike

from ...cases.case import Case
from ...cases.outputs import SMOOTHED, output_shapes
from ...cases.support.arrays import Array
from ..declining import decline_features
from ..numpy import arguments, dynamics, information, smoother, whole_case
from ..numpy.dynamics import Step
from ..numpy.information import InformationArray
from ..numpy.solution import Solution
from ..numpy.substitution import Substitution
from .loading import load as _loops
from .tall import fold_by_lapack, is_tall

_ALWAYS = ("estimate", "covariance", "residual_sum")
_WITH_SENSITIVITIES = (
    *("computed_estimate", "computed_covariance", "sensitivity", "consider_covariance", "perturbation"),
    *("information_root", "covariance_root", "standard_deviation"),
)


@np.errstate(all="ignore")  # Epochs that are not yet determined may overflow.
def run(case: Case, *, sensitivities: bool = True) -> dict[str, Array]:
    """Filter and smooth a whole case.

    Args:
        case: The problem, with any kind of dynamics. One with `features` raises `NotImplementedError`.
        sensitivities: If false, give only Σ and the filtered and smoothed estimates and covariances.

    Returns:
        Σ, and of the filter and the smoother the estimates, covariances, roots, standard deviations and the
        terms of a consider analysis, by name, with the epoch as first axis.
    """
    decline_features(case)
    if loops := _loops("whole_case"):
        return loops.run(case, sensitivities)
    quantities = _ALWAYS + (_WITH_SENSITIVITIES if sensitivities else ())
    names = {*quantities, *map(SMOOTHED.get, quantities)}
    shapes = {name: shape for name, shape in output_shapes(case).items() if name in names}
    return whole_case.outputs_by(case, measurement_update, shapes)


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
    *,
    offset: ArrayLike | None = None,
) -> tuple[InformationArray, Step]:
    """Map to ``X' = Phi X + offset + G w``, where the process noise w has ``Rw w = zw − ν`` (Eqs. 3-1, 3-8).

    A singular `Phi`, a full `Rw` or an `offset` takes the way of `numpy`, which is slower.

    Args:
        info: The array before the step, on n parameters.
        Phi: The transition matrix, (n, n). It may be singular where `G` makes up the rank.
        G: How each of k noise inputs moves the state, (n, k). ``None`` is no process noise.
        Rw: 1/σ of each noise input, (k,); or one number for all; or a full, nonsingular matrix, (k, k).
        zw: `Rw` times the mean of each noise input, (k,); or one number for all.
        offset: A known input, (n,).

    Returns:
        The array after the step, and what `smoothing_step` needs to come back through it.
    """
    model = dynamics.general(info, Phi, G, Rw, zw, offset)
    loops = None if isinstance(model, Substitution) else _loops("steps")
    later, step = (loops or dynamics).propagate(info, model)
    dynamics.require_recoverable(step)
    return later, step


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
    loops = None if isinstance(step.dynamics, Substitution) else _loops("steps")
    return (loops or smoother).unchecked_step(later, step)
