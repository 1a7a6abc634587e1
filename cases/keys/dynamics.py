"""The dynamics of a case, checked and brought to normal form."""

from typing import Any

import numpy as np

from ..linalg import exact, factors
from ..model.transitions import epoch_state_matrices
from ..support.arrays import Array, require
from ..support.errors import InputError
from .sizes import Sizes

STEP_KEYS = ("M", "Vp", "Phi", "G", "Rw", "zw", "offset", "actual_Rw")


def normalise_slots(arrays: dict[str, Any], sizes: Sizes) -> None:
    """Make `active` an array of booleans, or take it out of `arrays` if every slot always is."""
    if "active" not in arrays:
        return
    active = arrays.pop("active")
    require("active", active, (active == 0) | (active == 1), "it is 1 where a slot holds a state, or else 0")
    may_change = np.arange(sizes.n) < sizes.n - sizes.n_y
    require("active", active, (active == 1) | may_change, "y is always active; count such a state in x")
    if not (counts := active.sum(axis=1)).all():
        raise InputError(f"active: no slot is active at epoch {counts.argmin()}; a case needs a state")
    if not active.all():
        arrays["active"] = active == 1


def normalise_dynamics(arrays: dict[str, Any], sizes: Sizes) -> None:
    """Fill in the defaults in `arrays`, and take out what says nothing, so that format 1 may hold it."""
    _check_offset(arrays, sizes)
    if "M" in arrays:
        _fill_empty(arrays, "Vp", (sizes.n_epochs - 1, sizes.n_x, sizes.n_p), "M")
        _fill_empty(arrays, "Rw", (sizes.n_epochs - 1, sizes.n_p), "M")
    if "active" in arrays or ("offset" in arrays and "M" not in arrays):
        _make_general(arrays, sizes)
    if "Phi" in arrays:
        _normalise_general(arrays, sizes)
    if "Rw" not in arrays:
        return
    arrays.setdefault("zw", np.zeros(arrays["Rw"].shape[:2]))
    if "active" in arrays:
        _clear_idle_slots(arrays)
    _normalise_weights(arrays)
    if arrays["Rw"].ndim == 2 and not arrays["Rw"].all():
        arrays.setdefault("active", np.ones((sizes.n_epochs, sizes.n), bool))
    if "offset" in arrays and not arrays["offset"].any():
        del arrays["offset"]


def _check_offset(arrays: dict[str, Any], sizes: Sizes) -> None:
    if "offset" not in arrays:
        return
    offset = arrays["offset"]
    may_move = np.arange(sizes.n) < sizes.n - sizes.n_y
    require("offset", offset, (offset == 0) | may_move, "y is constant; count a state that moves in x")
    if not offset.any():
        del arrays["offset"]


def _fill_empty(arrays: dict[str, Any], key: str, shape: tuple[int, ...], needed_by: str) -> None:
    if key not in arrays and 0 not in shape:
        raise InputError(f"{key}: missing, but {needed_by} needs it")
    arrays.setdefault(key, np.zeros(shape))


def _make_general(arrays: dict[str, Any], sizes: Sizes) -> None:
    if "M" in arrays:
        arrays["Phi"], arrays["G"] = epoch_state_matrices(arrays.pop("M"), arrays.pop("Vp"), sizes.n)
    elif "Phi" not in arrays:
        arrays["Phi"] = np.tile(np.eye(sizes.n), (sizes.n_epochs - 1, 1, 1))


def _normalise_general(arrays: dict[str, Any], sizes: Sizes) -> None:
    Phi = arrays["Phi"]
    steps = sizes.n_epochs - 1
    may_move = (np.arange(sizes.n) < sizes.n_p + sizes.n_x)[:, None]
    is_identity = Phi == np.eye(sizes.n)
    require("Phi", Phi, is_identity | may_move, "y is constant, so its rows must be the identity's")
    key = "G" if "G" in arrays else "Q"
    if key in arrays:
        require(key, arrays[key], (arrays[key] == 0) | may_move, "y is constant, so its rows must be zero")
    if "Q" in arrays and "G" in arrays:
        arrays["G"], arrays["Rw"] = _independent_inputs(arrays["G"], arrays.pop("Q"))
    elif "Q" in arrays:
        arrays["G"] = _noise_inputs(arrays.pop("Q"))
        arrays["Rw"] = np.ones((steps, arrays["G"].shape[2]))
    if not steps or "G" not in arrays:
        arrays["G"] = np.zeros((steps, sizes.n, 0))
        for key in arrays.keys() & {"Rw", "zw", "actual_Rw"}:
            arrays[key] = np.zeros((steps, 0))
    _fill_empty(arrays, "Rw", (steps, arrays["G"].shape[2]), "G")


def _noise_inputs(Q: Array) -> Array:
    """A factor of each step's `Q`, padded with zero columns to one width."""
    roots: list[Array] = []
    for j, step in enumerate(Q):
        repeated = j > 0 and np.array_equal(step, Q[j - 1])
        roots.append(roots[-1] if repeated else factors.noise_factor(f"Q (step {j})", step))
    width = max((root.shape[1] for root in roots), default=0)
    G = np.zeros((len(Q), Q.shape[1], width))
    for j, root in enumerate(roots):
        G[j, :, : root.shape[1]] = root
    return G


def _independent_inputs(G: Array, Q: Array) -> tuple[Array, Array]:
    """`G` and the diagonal `Rw` of each step, where `Q` is the covariance of the inputs to the given `G`."""
    inputs = np.zeros(G.shape)
    Rw = np.ones(Q.shape[:2])
    for j in range(len(Q)):
        if j > 0 and np.array_equal(Q[j], Q[j - 1]) and np.array_equal(G[j], G[j - 1]):
            inputs[j] = inputs[j - 1]
            Rw[j] = Rw[j - 1]
        else:
            inputs[j], Rw[j] = factors.independent_inputs(f"Q (step {j})", G[j], Q[j])
    require("G", G, np.isfinite(inputs), "its product with the square root of Q overflows")
    return inputs, Rw


def _clear_idle_slots(arrays: dict[str, Any]) -> None:
    """Nothing flows into or out of a slot that holds no state, and a state that enters needs a source."""
    before = arrays["active"][:-1]
    after = arrays["active"][1:]
    arrays["Phi"] = arrays["Phi"] * (after[:, :, None] & before[:, None, :])
    arrays["G"] = arrays["G"] * after[:, :, None]
    if "offset" in arrays:
        arrays["offset"] = arrays["offset"] * after
    has_source = arrays["Phi"].any(axis=2) | arrays["G"].any(axis=2)
    for j, slot in np.argwhere(after & ~before & ~has_source)[:1]:
        raise InputError(
            f"active: a state enters slot {slot} at epoch {j + 1}, but step {j} does not say what is known "
            "of it; give it a noise input in G, whose Rw is 1/σ of its prior, or 0 for no prior"
        )


def _normalise_weights(arrays: dict[str, Any]) -> None:
    for key in arrays.keys() & {"Rw", "actual_Rw"}:
        arrays[key] = _diagonal_if_possible(arrays[key])
        _check_weights(key, arrays[key])
    Rw = arrays["Rw"]
    is_unbounded = Rw == 0 if Rw.ndim == 2 else np.zeros(Rw.shape[:2], bool)
    require("zw", arrays["zw"], (arrays["zw"] == 0) | ~is_unbounded, "its Rw is 0, so it has no mean")
    actual = arrays.get("actual_Rw")
    if actual is not None and actual.ndim == 2:
        cause = "it can be 0 only where Rw is, or the actual covariance is infinite"
        require("actual_Rw", actual, (actual > 0) | is_unbounded, cause)
    if "G" in arrays and is_unbounded.any():
        # Nothing could ever determine an unbounded input that drives nothing.
        is_unused = is_unbounded & ~arrays["G"].any(axis=1)
        arrays["Rw"] = np.where(is_unused, 1.0, Rw)
        if actual is not None and actual.ndim == 2:
            arrays["actual_Rw"] = np.where(is_unused, 1.0, actual)


def _diagonal_if_possible(weights: Array) -> Array:
    if weights.ndim == 2:
        return weights
    diagonals = np.diagonal(weights, axis1=1, axis2=2)
    is_diagonal = np.count_nonzero(weights) == np.count_nonzero(diagonals > 0)
    return diagonals.copy() if is_diagonal else weights


def _check_weights(key: str, weights: Array) -> None:
    if weights.ndim == 2:
        require(key, weights, weights >= 0, "it is a diagonal of 1/σ, so it must be positive, or 0")
    elif (j := exact.first_singular(weights)) is not None:
        raise InputError(
            f"{key}: singular at step {j}; a full matrix must be nonsingular, so give an input that has no "
            "prior a 0 in a diagonal one"
        )
