"""Analyse wrong time constants, by restating them as wrong noise statistics (Section V).

Each p is split in two. The filter's part p_f decays as the filter assumes, and the actual part p_a as p truly
does. The filter takes p_a as zero. In truth p_f has no error, and p_a has the prior and process noise of p.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..linalg import exact
from ..support.arrays import Array, checked, numbers
from ..support.errors import InputError

_CERTAIN = 2.0**26
"""A weight this many times larger stands for a zero variance. The variance left is at rounding level."""


def double_p(case: Case, actual_M: ArrayLike) -> Case:
    """The case whose actual covariance is that of `case`'s filter if p truly decays by `actual_M`.

    Args:
        case: Has epoch-state dynamics, and a finite prior variance for every p.
        actual_M: The true diagonal of M: one number, n_p of them, or (N−1)×n_p.

    Returns:
        A case on the state ``[p_f, p_a, x, y]``, where p is ``p_f + p_a``.
    """
    if case.M is None or case.Vp is None or case.Rw is None or case.zw is None or not case.n_p:
        raise InputError("M: missing; time constants need p and epoch-state dynamics (see to_epoch_state)")
    if case.sigma0 is not None or {"changing-states", "full-Rw"} & set(case.features):
        raise InputError("case: doubling p needs a nonsingular P0, and an Rw that is a positive diagonal")
    n_p = case.n_p
    offset = None if case.offset is None else np.insert(case.offset, [n_p] * n_p, 0, axis=1)
    true_M = numbers("actual_M", actual_M)
    if true_M.size == 1 or true_M.shape == (n_p,):
        true_M = np.resize(true_M, case.M.shape)
    true_M = checked("actual_M", true_M, *case.M.shape)
    true_Rw = case.Rw if case.actual_Rw is None else case.actual_Rw
    p_names = case.parameters[:n_p]
    actual_names = [f"actual-{name}" for name in p_names]
    return case.replace(
        n_p=2 * n_p,
        parameters=[*p_names, *actual_names, *case.parameters[n_p:]],
        A=np.hstack([case.A[:, :n_p], case.A]),
        M=np.hstack([case.M, true_M]),
        offset=offset,
        Vp=np.tile(case.Vp, 2),
        Rw=np.hstack([case.Rw, _CERTAIN * case.Rw]),
        zw=np.hstack([case.zw, 0 * case.zw]),
        actual_Rw=np.hstack([_CERTAIN * true_Rw, true_Rw]),
        **_doubled_prior(case),
    )


def _doubled_prior(case: Case) -> dict[str, Array]:
    n_p = case.n_p
    true_R0 = case.R0 if case.actual_R0 is None else case.actual_R0
    if exact.rank(true_R0) - exact.rank(true_R0[:, n_p:]) < n_p:
        raise InputError("actual_R0: must give every p a finite variance; where it is absent, R0 must")
    columns_of_p = np.vstack([case.R0, true_R0])[:, :n_p]
    weights = _CERTAIN * np.abs(columns_of_p).max(axis=0)
    return {
        "R0": _with_states_inserted(case.R0, n_p, weights),
        "z0": np.insert(case.z0, [n_p] * n_p, 0),
        "actual_R0": _with_states_inserted(true_R0, 0, weights),
    }


def _with_states_inserted(R0: Array, start: int, weights: Array) -> Array:
    """`R0` with new, independent states from place `start` on. `weights` are their 1/σ."""
    places = [start] * len(weights)
    larger = np.insert(R0, places, 0, axis=0)
    larger = np.insert(larger, places, 0, axis=1)
    new = slice(start, start + len(weights))
    larger[new, new] = np.diag(weights)
    return larger
