"""The same problem in another model: the epoch state of Section III, and the doubled p of Section V.

`T` holds a matrix for each epoch that takes the epoch state to the current state (Eq. 3-3)::

           [ I   0          0         ]
    T[j] = [ 0   φx(j, 0)   φxy(j, 0) ]
           [ 0   0          I         ]
"""

from collections.abc import Mapping

import flint
import numpy as np
from numpy.typing import ArrayLike

from . import exact
from .case import Case
from .errors import InputError, suggestion
from .forms import transitions
from .outputs import OUTPUTS
from .shapes import Array, fits, numbers

_CERTAIN = 2.0**26
"""A weight this many times larger stands for a zero variance: what is left of it is at rounding level."""


def to_epoch_state(case: Case) -> tuple[Case, Array]:
    """The epoch-state case (Eq. 3-4) and `T`, from general dynamics of the form of Eq. 3-2."""
    if case.Phi is None:
        raise InputError("Phi: missing; the current-state model is given as general dynamics")
    n_p, x = case.n_p, slice(case.n_p, case.q)
    if (case.Phi[:, :n_p] * (1 - np.eye(n_p, case.n))).any():
        raise InputError("Phi: in Eq. 3-2 the rows of p are zero but for the diagonal M")
    T = np.tile(np.eye(case.n), (case.n_epochs, 1, 1))
    with np.errstate(all="ignore"):
        for j, Phi in enumerate(case.Phi):
            T[j + 1, x, n_p:] = Phi[x, n_p:] @ T[j, n_p:, n_p:]
    Vp = _inverses("Phi", T, x)[1:, x, x] @ case.Phi[:, x, :n_p]
    dynamics = {"Phi": None, "G": None, "M": case.Phi[:, range(n_p), range(n_p)], "Vp": Vp}
    return case.replace(A=_mapped_rows(case, T), **dynamics, **_noise_of_p(case)), T


def to_current_state(case: Case, T: ArrayLike) -> Case:
    """The case with general dynamics (Eq. 3-2), from one in the epoch state and its `T`."""
    if case.Phi is not None:
        raise InputError("Phi: the case has general dynamics, so it is not in the epoch state")
    if case.M is not None and not case.M.all():
        raise InputError("M: has a zero, which makes Phi singular; white noise needs epoch-state dynamics")
    maps, x = _finite("T", T, (case.n_epochs, case.n, case.n)), slice(case.n_p, case.q)
    fixed = maps - np.eye(case.n)
    fixed[1:, x, case.n_p :] = 0
    if fixed.any():
        raise InputError("T: must be the identity at epoch 0, and later too but for φx and φxy (Eq. 3-3)")
    inverses, (Phi, G, Rw, zw) = _inverses("T", maps, x), transitions(case)
    dynamics = {"M": None, "Vp": None, "Phi": maps[1:] @ Phi @ inverses[:-1], "G": G, "Rw": Rw, "zw": zw}
    return case.replace(A=_mapped_rows(case, inverses), **dynamics)


def current_outputs(outputs: Mapping[str, ArrayLike], T: ArrayLike) -> dict[str, Array]:
    """The outputs of an epoch-state case, filtered or smoothed, in the current state.

    The consider covariance and the perturbation are left out: they need the y prior as well (Eq. 2-20).
    """
    maps = numbers("T", T)
    if maps.ndim != 3 or maps.shape[1] != maps.shape[2]:
        raise InputError(f"T: has shape {maps.shape}, but n_epochs × n × n is needed")
    _finite("T", maps, maps.shape)
    wanted = [name for name in outputs if not name.endswith(("consider_covariance", "perturbation"))]
    return {name: _current(name, numbers(name, outputs[name]), maps) for name in wanted}


def double_p(case: Case, actual_M: ArrayLike) -> Case:
    """The case whose actual covariance is that of `case`'s filter if p truly decays by `actual_M`.

    Its state is ``[p_f, p_a, x, y]``, and p is ``p_f + p_a``. The filter takes p_a as zero; in truth p_f has
    no error, and p_a has the actual prior and process noise of p (Section V).
    """
    if case.M is None or case.Vp is None or case.Rw is None or case.zw is None or not case.n_p:
        raise InputError("M: missing; time constants need p and epoch-state dynamics (see to_epoch_state)")
    M, k = numbers("actual_M", actual_M), case.n_p
    M = _finite("actual_M", np.resize(M, case.M.shape) if M.size == 1 or M.shape == (k,) else M, case.M.shape)
    Rw = case.Rw if case.actual_Rw is None else case.actual_Rw
    p, rest = case.parameters[:k], case.parameters[k:]
    return case.replace(
        n_p=2 * k,
        parameters=[*p, *(f"actual-{name}" for name in p), *rest],
        A=np.hstack([case.A[:, :k], case.A]),
        M=np.hstack([case.M, M]),
        Vp=np.tile(case.Vp, 2),
        Rw=np.hstack([case.Rw, _CERTAIN * case.Rw]),
        zw=np.hstack([case.zw, 0 * case.zw]),
        actual_Rw=np.hstack([_CERTAIN * Rw, Rw]),
        **_doubled_prior(case),
    )


def _doubled_prior(case: Case) -> dict[str, Array]:
    k, actual = case.n_p, case.R0 if case.actual_R0 is None else case.actual_R0
    if exact.rank(actual) - exact.rank(actual[:, k:]) < k:
        raise InputError("actual_R0: must give every p a finite variance; where it is absent, R0 must")
    certain = _CERTAIN * np.abs(np.vstack([case.R0, actual])[:, :k]).max(axis=0)

    def widened(R: Array, at: int) -> Array:
        wide = np.insert(np.insert(R, [at] * k, 0, axis=0), [at] * k, 0, axis=1)
        wide[at : at + k, at : at + k] = np.diag(certain)
        return wide

    return {"R0": widened(case.R0, k), "z0": np.insert(case.z0, [k] * k, 0), "actual_R0": widened(actual, 0)}


def _noise_of_p(case: Case) -> dict[str, Array]:
    """The noise keys with `G` taken into them. Its columns may be in any order, and of any size."""
    (_, G, Rw, zw), k = transitions(case), case.n_p
    if G[:, k:].any() or ((G[:, :k] != 0).sum(axis=2) != 1).any() or ((G != 0).sum(axis=1) > 1).any():
        raise InputError("G: in Eq. 3-2 each p has one noise input of its own, and x has none")
    step, p, column = np.nonzero(G)
    gain = G[step, p, column]
    keys = {"Rw": Rw[step, column] / np.abs(gain), "zw": zw[step, column] * np.sign(gain)}
    if case.actual_Rw is not None:
        keys["actual_Rw"] = case.actual_Rw[step, column] / np.abs(gain)
    return {key: value.reshape(len(G), k) for key, value in keys.items()}


def _inverses(key: str, T: Array, x: slice) -> Array:
    """Each ``T[j]⁻¹``, found at 384 bits and rounded once, so that the units of x do not choose its error."""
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


def _current(name: str, value: Array, T: Array) -> Array:
    if name not in OUTPUTS:
        raise InputError(f"{name}: not an output{suggestion(name, OUTPUTS)}")
    if name == "residual_sum":
        return value
    (N, n, _), kind = T.shape, name.rpartition("_")[2]
    k = min(value.shape[1], n) if value.ndim > 1 and ("computed" in name or kind == "sensitivity") else n
    shape = {"estimate": (N, k), "covariance": (N, k, k), "sensitivity": (N, k, n - k)}[kind]
    if value.shape != shape:
        raise InputError(f"{name}: has shape {value.shape}, but T of shape {T.shape} needs {shape}")
    mapped = T[:, :k, :k] @ (value[..., None] if kind == "estimate" else value)
    if kind == "covariance":
        return mapped @ T[:, :k, :k].transpose(0, 2, 1)
    return mapped[..., 0] if kind == "estimate" else mapped + T[:, :k, k:]


def _finite(key: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = numbers(key, value)
    if not fits(array.shape, shape):
        raise InputError(f"{key}: has shape {array.shape}, but {shape} is needed")
    if not np.isfinite(array).all():
        raise InputError(f"{key}: every entry must be finite")
    return array.reshape(shape)
