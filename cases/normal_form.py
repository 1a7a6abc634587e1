"""Validate the keys of a case and bring them to the normal form that `Case.arrays` returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import exact, factors
from .errors import InputError, suggestion
from .shapes import Array, numbers
from .sizes import Sizes, shaped

DIMENSIONS = ("n_p", "n_x", "n_y", "n_epochs")
ARRAYS = (
    *("R0", "z0", "A", "z", "sigma", "epoch", "corr", "M", "Vp", "Phi", "G", "Rw", "zw"),
    *("actual_R0", "actual_sigma", "actual_Rw"),
)
NUMERIC_KEYS = (*DIMENSIONS, "n_w", *ARRAYS, "x0", "P0", "Q")
LABELS = ("name", "description", "tier", "parameters")
ROW_KEYS = ("A", "z", "sigma", "actual_sigma", "epoch", "corr")

_NEEDS = {
    "R0": ["z0"],
    "z0": ["R0"],
    "P0": ["x0"],
    "x0": ["P0"],
    "A": ["z"],
    "z": ["A"],
    "Vp": ["M"],
    "G": ["Phi"],
    "Q": ["Phi"],
    "Rw": ["M", "G"],
    "zw": ["Rw"],
    "actual_Rw": ["Rw"],
}
_EXCLUDES = {"R0": ["P0", "x0"], "P0": ["z0"], "Phi": ["M", "Vp"], "Q": ["G", "Rw", "zw", "actual_Rw"]}


def normal_form(values: Mapping[str, Any]) -> tuple[Sizes, dict[str, NDArray[Any]]]:
    """Check everything, drop missing measurements, sort the rows by epoch and fill in the defaults.

    Args:
        values: The numeric arguments of `Case`, by key, as the user gave them.

    Returns:
        The dimensions, and the arrays in the shapes that `Problem` lists.
    """
    given = _numeric(values)
    sizes, arrays = shaped(given)
    _normalise_rows(arrays, sizes)
    for key, array in arrays.items():
        _require(key, array, np.isfinite(array), "every entry must be finite")
    _check_weights(arrays)
    _normalise_prior(arrays, sizes.n)
    if "M" in arrays:
        _normalise_epoch_state(arrays, sizes)
    elif "Phi" in arrays:
        _normalise_general(arrays, sizes)
    if "Rw" in arrays:
        arrays.setdefault("zw", np.zeros_like(arrays["Rw"]))
    return sizes, {key: arrays[key] for key in ARRAYS if key in arrays}


def _numeric(values: Mapping[str, Any]) -> dict[str, Array]:
    for key in values:
        if key not in NUMERIC_KEYS:
            known = (*NUMERIC_KEYS, *LABELS, "format_version")
            raise InputError(f"{key}: unknown key{suggestion(key, known) or '; keys: ' + ', '.join(known)}")
    given = {key: numbers(key, value) for key, value in values.items() if value is not None}
    for key, others in _EXCLUDES.items():
        for other in others:
            if key in given and other in given:
                raise InputError(
                    f"{key}, {other}: these belong to two forms of the same thing; give one form"
                )
    if "Q" in given and "M" in given:
        raise InputError("Q, M: Q goes with Phi; with M, give Rw, which is 1/σ of the noise on each p")
    for key, partners in _NEEDS.items():
        if key in given and not any(partner in given for partner in partners):
            if given[key].size:
                raise InputError(f"{' or '.join(partners)}: missing, but {key} needs it")
            if key != "A":  # An empty A still tells the size of the state.
                del given[key]
    if not given.keys() & {"A", "R0", "P0"}:
        raise InputError("A, z: missing; a case needs measurements or a prior")
    given.setdefault("A", np.zeros(0))
    given.setdefault("z", np.zeros(0))
    return given


def _require(key: str, array: Array, holds: NDArray[np.bool_], cause: str) -> None:
    if not holds.all():
        index = tuple(int(i) for i in np.argwhere(~holds)[0])
        raise InputError(f"{key}: entry {list(index)} is {array[index]:g}; {cause}")


def _normalise_rows(arrays: dict[str, Any], sizes: Sizes) -> None:
    epoch = arrays.setdefault("epoch", np.zeros(sizes.m))
    arrays.setdefault("sigma", np.ones(sizes.m))
    _require("epoch", epoch, epoch == np.floor(epoch), "epochs are whole numbers")
    in_range = (epoch >= 0) & (epoch < sizes.n_epochs)
    _require("epoch", epoch, in_range, f"out of range: epochs run from 0 to {sizes.n_epochs - 1}")
    epoch = epoch.astype(np.int64)
    arrays["epoch"] = epoch
    missing = np.isnan(arrays["z"])
    _check_rows(arrays, missing)
    order = np.argsort(epoch, kind="stable")
    if "corr" in arrays:
        epoch_starts = np.flatnonzero(np.diff(epoch[order])) + 1
        groups = np.split(order, epoch_starts)
        arrays["corr"] = _correlations(arrays["corr"], groups, epoch, missing)
    kept = order[~missing[order]]
    for key in ROW_KEYS:
        if key in arrays:
            arrays[key] = arrays[key][kept]


def _check_rows(arrays: dict[str, Any], missing: NDArray[np.bool_]) -> None:
    """This comes before rows move, so that a message gives the row's place in the user's file."""
    finite = "every entry must be finite"
    _require("A", arrays["A"], np.isfinite(arrays["A"]) | missing[:, None], finite)
    _require("z", arrays["z"], np.isfinite(arrays["z"]) | missing, finite)
    for key in ("sigma", "actual_sigma"):
        if key in arrays:
            sigma = arrays[key]
            _require(key, sigma, np.isfinite(sigma) | missing, finite)
            _require(key, sigma, (sigma >= 0) | missing, "a standard deviation must be positive")
            advice = "a zero variance has no information form; give a small standard deviation instead"
            _require(key, sigma, (sigma > 0) | missing, advice)


def _correlations(corr: Array, groups: list[Any], epoch: NDArray[Any], missing: NDArray[Any]) -> Array:
    """Check each epoch's block, and take the columns of missing measurements out of it."""
    width = max(np.count_nonzero(~missing[rows]) for rows in groups)
    result = np.zeros((len(corr), width))
    for rows in groups:
        kept = np.flatnonzero(~missing[rows])
        if not kept.size:
            continue
        key = f"corr (epoch {epoch[rows[0]]})"
        if corr.shape[1] < len(rows):
            raise InputError(f"{key}: has {corr.shape[1]} columns, but the epoch has {len(rows)} rows")
        if corr[rows[kept], len(rows) :].any():
            raise InputError(f"{key}: the columns beyond the epoch's {len(rows)} rows must be zero")
        block = corr[np.ix_(rows[kept], kept)]
        _require(key, block, np.isfinite(block), "every entry must be finite")
        unit = np.abs(np.diag(block) - 1) <= 1e-12
        _require(key, np.diag(block), unit, "a row's correlation with itself must be 1")
        block = factors.symmetric(key, block)
        smallest = np.linalg.eigvalsh(block)[0]
        if smallest <= 4 * len(block) * np.finfo(float).eps:
            raise InputError(
                f"{key}: not positive definite (its smallest eigenvalue is {smallest:.2g}); perfectly "
                "correlated rows have no information form, so drop one of them"
            )
        result[rows[kept], : len(kept)] = block
    return result


def _check_weights(arrays: dict[str, Any]) -> None:
    for key in ("Rw", "actual_Rw"):
        if key in arrays:
            advice = "it is a diagonal of positive 1/σ, not a matrix; for unbounded noise give a small value"
            _require(key, arrays[key], arrays[key] > 0, advice)


def _normalise_prior(arrays: dict[str, Any], n: int) -> None:
    if "P0" in arrays:
        R0, z0 = factors.information_prior(arrays.pop("x0"), arrays.pop("P0"))
        _require("P0", z0, np.isfinite(z0), "x0 over its standard deviation overflows")
        arrays.update(R0=R0, z0=z0)
    R0 = arrays.setdefault("R0", np.zeros((n, n)))
    arrays.setdefault("z0", np.zeros(n))
    actual = arrays.get("actual_R0")
    if actual is not None and not np.array_equal(actual, R0):
        rows = actual[actual.any(axis=1)]
        if exact.rank(rows) < len(rows) or exact.rank(np.vstack([rows, R0])) > len(rows):
            raise InputError(
                "actual_R0: singular; its non-zero rows must be independent and bound everything that R0 "
                "does, or the actual covariance is infinite"
            )


def _fill_empty(arrays: dict[str, Any], key: str, shape: tuple[int, ...], needed_by: str) -> None:
    if key not in arrays and 0 not in shape:
        raise InputError(f"{key}: missing, but {needed_by} needs it")
    arrays.setdefault(key, np.zeros(shape))


def _normalise_epoch_state(arrays: dict[str, Any], sizes: Sizes) -> None:
    _fill_empty(arrays, "Vp", (sizes.n_epochs - 1, sizes.n_x, sizes.n_p), "M")
    _fill_empty(arrays, "Rw", (sizes.n_epochs - 1, sizes.n_p), "M")


def _normalise_general(arrays: dict[str, Any], sizes: Sizes) -> None:
    Phi = arrays["Phi"]
    steps = sizes.n_epochs - 1
    may_move = (np.arange(sizes.n) < sizes.n_p + sizes.n_x)[:, None]
    is_identity = Phi == np.eye(sizes.n)
    _require("Phi", Phi, is_identity | may_move, "y is constant, so its rows must be the identity's")
    for key in arrays.keys() & {"G", "Q"}:
        _require(key, arrays[key], (arrays[key] == 0) | may_move, "y is constant, so its rows must be zero")
    if steps and (j := exact.first_singular(Phi)) is not None:
        raise InputError(
            f"Phi: singular at step {j}, which has no information form; give white states as p, with M = 0 "
            "in epoch-state dynamics (M, Vp)"
        )
    if "Q" in arrays:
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
