"""From the current state to the epoch state, and back (Section III).

In the epoch state, x stands for the dynamic state mapped back to epoch 0, so that only p moves it. `T` holds
a matrix for each epoch that takes the epoch state to the current state (Eq. 3-3)::

           [ I   0          0         ]
    T[j] = [ 0   φx(j, 0)   φxy(j, 0) ]
           [ 0   0          I         ]
"""

from collections.abc import Mapping

import flint
import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..linalg import exact
from ..model.transitions import transitions
from ..outputs import OUTPUTS, Index, Measure, Needs, Output
from ..support.arrays import Array, checked, numbers
from ..support.errors import InputError, suggestion


def to_epoch_state(case: Case) -> tuple[Case, Array]:
    """The same problem with epoch-state dynamics (Eq. 3-4).

    Args:
        case: Has general dynamics in which `Phi` is diagonal in the rows of p, each p has one noise input of
            its own, and x has none (Eq. 3-2).

    Returns:
        The epoch-state case, and `T` (N×n×n), where ``T[j]`` takes its state at epoch j to that of `case`.
    """
    if case.Phi is None:
        raise InputError("Phi: missing; the current-state model is given as general dynamics")
    _refuse_features(case, "changing-states", "full-Rw")
    n_p = case.n_p
    x = slice(n_p, case.q)
    off_diagonal = case.Phi[:, :n_p] * (1 - np.eye(n_p, case.n))
    if off_diagonal.any():
        raise InputError("Phi: in Eq. 3-2 the rows of p are zero but for the diagonal M")
    T = np.tile(np.eye(case.n), (case.n_epochs, 1, 1))
    with np.errstate(all="ignore"):
        for j, Phi in enumerate(case.Phi):
            T[j + 1, x, n_p:] = Phi[x, n_p:] @ T[j, n_p:, n_p:]
    M = case.Phi[:, range(n_p), range(n_p)]
    inverses = _inverses("Phi", T, x)
    Vp = inverses[1:, x, x] @ case.Phi[:, x, :n_p]
    dynamics = {"M": M, "Vp": Vp, "offset": _mapped_offset(case, inverses), **_noise_of_p(case)}
    return case.replace(A=_mapped_rows(case, T), Phi=None, G=None, **dynamics), T


def to_current_state(case: Case, T: ArrayLike) -> Case:
    """The same problem with general dynamics (Eq. 3-2).

    Args:
        case: Has epoch-state dynamics, or a constant state. A zero in `M` makes `Phi` singular.
        T: N×n×n. ``T[j]`` takes the epoch state to the current state, as `to_epoch_state` gives it.
    """
    if case.Phi is not None:
        raise InputError("Phi: the case has general dynamics, so it is not in the epoch state")
    maps = checked("T", T, case.n_epochs, case.n, case.n)
    x = slice(case.n_p, case.q)
    must_be_zero = maps - np.eye(case.n)
    must_be_zero[1:, x, case.n_p :] = 0
    if must_be_zero.any():
        raise InputError("T: must be the identity at epoch 0, and later too but for φx and φxy (Eq. 3-3)")
    inverses = _inverses("T", maps, x)
    epoch_Phi, G, Rw, zw = transitions(case)
    Phi = maps[1:] @ epoch_Phi @ inverses[:-1]
    dynamics = {"Phi": Phi, "G": G, "Rw": Rw, "zw": zw, "offset": _mapped_offset(case, maps)}
    return case.replace(A=_mapped_rows(case, inverses), M=None, Vp=None, **dynamics)


def current_outputs(outputs: Mapping[str, ArrayLike], T: ArrayLike) -> dict[str, Array]:
    """The outputs of an epoch-state case, filtered or smoothed, in the current state.

    Those that `T` alone cannot map are left out. The consider covariance and the perturbation need the prior
    of y as well (Eq. 2-20), the standard deviations need the correlations, and the gain each row's epoch.
    Schmidt's filter is another filter in each state, since y enters the current x and not the epoch's.

    Args:
        outputs: Outputs by name, each with an entry for all N epochs.
        T: N×n×n. ``T[j]`` takes the epoch state to the current state, as `to_epoch_state` gives it.
    """
    maps = numbers("T", T)
    if maps.ndim != 3 or maps.shape[1] != maps.shape[2]:
        raise InputError(f"T: has shape {maps.shape}, but n_epochs × n × n is needed")
    maps = checked("T", maps, *maps.shape)
    current = {}
    for name, value in outputs.items():
        if name not in OUTPUTS:
            raise InputError(f"{name}: not an output{suggestion(name, OUTPUTS)}")
        output = OUTPUTS[name]
        needs_more = Needs.Y_PRIOR in output.needs or output.measure in (Measure.DEVIATION, Measure.GAIN)
        if not (needs_more or output.is_schmidt):
            current[name] = _current(output, numbers(name, value), maps)
    return current


def _current(output: Output, value: Array, T: Array) -> Array:
    if not output.axes:
        return value
    size = _states_covered(output, value, T)
    block = T[:, :size, :size]
    match output.measure:
        case Measure.ESTIMATE:
            return (block @ value[..., None])[..., 0]
        case Measure.COVARIANCE:
            return block @ value @ block.transpose(0, 2, 1)
        case Measure.LAG_COVARIANCE:
            return block[1:] @ value @ block[:-1].transpose(0, 2, 1)
        case Measure.SENSITIVITY:
            return block @ value + T[:, :size, size:]
        case Measure.COVARIANCE_ROOT:
            return block @ value
        case Measure.INFORMATION_ROOT:
            return value @ _inverses("T", T, slice(0, size))
    raise InputError(f"{output.name}: cannot be taken to the current state")


def _states_covered(output: Output, value: Array, T: Array) -> int:
    """Check an output's shape against `T`, and return the length of its first axis of states, n or q."""
    n_epochs, n, _ = T.shape
    q = min(value.shape[1], n) if value.ndim > 1 else n  # T does not tell where y starts.
    lengths = {"n": n, "q": q, "n_y": n - q}
    shape = (n_epochs - (output.index is Index.STEP), *(lengths[axis] for axis in output.axes))
    if value.shape != shape:
        raise InputError(f"{output.name}: has shape {value.shape}, but T of shape {T.shape} needs {shape}")
    return shape[1]


def _noise_of_p(case: Case) -> dict[str, Array]:
    """`Rw` and `zw` with `G` absorbed, so that input i drives p i. G's columns may be in any order."""
    _, G, Rw, zw = transitions(case)
    drives = G != 0
    inputs_of_each_p = drives[:, : case.n_p].sum(axis=2)
    states_of_each_input = drives.sum(axis=1)
    if drives[:, case.n_p :].any() or (inputs_of_each_p != 1).any() or (states_of_each_input > 1).any():
        raise InputError("G: in Eq. 3-2 each p has one noise input of its own, and x has none")
    step, p, column = np.nonzero(G)
    gain = G[step, p, column]
    keys = {"Rw": Rw[step, column] / np.abs(gain), "zw": zw[step, column] * np.sign(gain)}
    if case.actual_Rw is not None:
        keys["actual_Rw"] = case.actual_Rw[step, column] / np.abs(gain)
    return {key: value.reshape(len(G), case.n_p) for key, value in keys.items()}


def _inverses(key: str, T: Array, x: slice) -> Array:
    """Each ``T[j]⁻¹``, found at 384 bits and rounded once, so that its error does not depend on x's units."""
    inverses = np.tile(np.eye(T.shape[1]), (len(T), 1, 1))
    if x.start == x.stop:
        return inverses
    if not np.isfinite(T).all() or exact.first_singular(T[:, x, x]) is not None:
        raise InputError(f"{key}: φx(j, 0) becomes singular or overflows in float64; use a shorter arc")
    inverses[:, x, x.stop :] = -T[:, x, x.stop :]
    with exact.working_precision(384):
        for phi, rows in zip(T[:, x, x], inverses[:, x], strict=True):
            solved = flint.arb_mat(phi.tolist()).solve(flint.arb_mat(rows.tolist()), algorithm="approx")
            rows[:] = np.array(solved.tolist(), float)
    return inverses


def _mapped_rows(case: Case, maps: Array) -> Array:
    return np.vstack([case.A[case.rows(j)] @ matrix for j, matrix in enumerate(maps)])


def _mapped_offset(case: Case, maps: Array) -> Array | None:
    return None if case.offset is None else (maps[1:] @ case.offset[..., None])[..., 0]


def _refuse_features(case: Case, *names: str) -> None:
    for name in names:
        if name in case.features:
            raise InputError(f"case: has the feature {name!r}, which Eq. 3-2 cannot state")
