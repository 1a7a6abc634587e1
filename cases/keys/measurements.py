"""The measurement rows of a case, checked and brought to normal form."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..linalg import factors
from ..support.arrays import Array, require
from ..support.errors import InputError
from .measurement_noise import sigma_and_corr
from .sizes import Sizes

ROW_KEYS = ("A", "z", "sigma", "actual_sigma", "epoch", "corr", "actual_corr")
_FINITE = "every entry must be finite"


def normalise_rows(arrays: dict[str, Any], sizes: Sizes) -> NDArray[np.intp]:
    """Drop the missing measurements from `arrays`, and sort the others by epoch.

    Returns:
        The place that each row had before, by which a message names it.
    """
    epoch = arrays.setdefault("epoch", np.zeros(sizes.m))
    arrays.setdefault("sigma", np.ones(sizes.m))
    _check_epochs(epoch, sizes.n_epochs)
    epoch = epoch.astype(np.int64)
    arrays["epoch"] = epoch
    missing = np.isnan(arrays["z"])
    if "R" in arrays:
        arrays.update(sigma_and_corr(arrays.pop("R"), epoch, missing, sizes.n_epochs))
    _check_rows(arrays, missing)
    order = np.argsort(epoch, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(epoch[order])) + 1)
    for key in ("corr", "actual_corr"):
        if key in arrays:
            arrays[key] = _correlations(key, arrays, groups, missing)
    kept = order[~missing[order]]
    for key in ROW_KEYS:
        if key in arrays:
            arrays[key] = arrays[key][kept]
    return kept


def _check_epochs(epoch: Array, n_epochs: int) -> None:
    use_time = "if these are times, name them time instead of epoch"
    require("epoch", epoch, epoch == np.floor(epoch), f"epochs are whole numbers; {use_time}")
    in_range = (epoch >= 0) & (epoch < n_epochs)
    if in_range.all():
        return
    cause = f"out of range: epochs run from 0 to {n_epochs - 1}"
    if epoch.min() == 1 and epoch.max() == n_epochs:
        cause += "; they count from 0, so subtract 1"
    elif epoch.min() < 0 or len(np.unique(epoch)) <= n_epochs:
        cause += f"; {use_time}"
    require("epoch", epoch, in_range, cause)


def _check_rows(arrays: dict[str, Any], missing: NDArray[np.bool_]) -> None:
    """This comes before rows move, so that a message gives the row's place in the user's file."""
    A = arrays["A"]
    require("A", A, np.isfinite(A) | missing[:, None], _FINITE)
    require("z", arrays["z"], np.isfinite(arrays["z"]) | missing, _FINITE)
    for key in ("sigma", "actual_sigma"):
        if key in arrays:
            sigma = arrays[key]
            require(key, sigma, np.isfinite(sigma) | missing, _FINITE)
            require(key, sigma, (sigma >= 0) | missing, "a standard deviation must be positive, or 0")
    if "actual_sigma" in arrays:
        agree = (arrays["actual_sigma"] == 0) == (arrays["sigma"] == 0)
        cause = "it must be 0 on the exact rows, where sigma is, and positive on the others"
        require("actual_sigma", arrays["actual_sigma"], agree | missing, cause)
    if "active" in arrays:
        has_state = arrays["active"][arrays["epoch"]]
        cause = "that slot is not active at this row's epoch, so it holds no state to measure"
        require("A", A, (A == 0) | has_state | missing[:, None], cause)


def _correlations(name: str, arrays: dict[str, Any], groups: list[Any], missing: NDArray[Any]) -> Array:
    """Check each epoch's block, and take the columns of missing measurements out of it."""
    corr = arrays[name]
    width = max(np.count_nonzero(~missing[rows]) for rows in groups)
    result = np.zeros((len(corr), width))
    for rows in groups:
        kept = np.flatnonzero(~missing[rows])
        if not kept.size:
            continue
        key = f"{name} (epoch {arrays['epoch'][rows[0]]})"
        if corr.shape[1] < len(rows):
            raise InputError(f"{key}: has {corr.shape[1]} columns, but the epoch has {len(rows)} rows")
        if corr[rows[kept], len(rows) :].any():
            raise InputError(f"{key}: the columns beyond the epoch's {len(rows)} rows must be zero")
        is_exact = arrays["sigma"][rows[kept]] == 0
        result[rows[kept], : len(kept)] = _checked_block(key, corr[np.ix_(rows[kept], kept)], is_exact)
    return result


def _checked_block(key: str, block: Array, is_exact: NDArray[np.bool_]) -> Array:
    """An exact row has no error, and so it is correlated with nothing, whatever the file says."""
    block = np.where(is_exact | is_exact[:, None], np.eye(len(block)), block)
    require(key, block, np.isfinite(block), _FINITE)
    unit = np.abs(np.diag(block) - 1) <= 1e-12
    require(key, np.diag(block), unit, "a row's correlation with itself must be 1")
    block = factors.symmetric(key, block)
    smallest = np.linalg.eigvalsh(block)[0]
    if smallest <= 4 * len(block) * np.finfo(float).eps:
        raise InputError(
            f"{key}: not positive definite (its smallest eigenvalue is {smallest:.2g}); of two perfectly "
            "correlated rows, drop one, or replace it by the exact row that the two imply"
        )
    return block
