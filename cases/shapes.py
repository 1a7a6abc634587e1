"""Find a case's dimensions and bring each array to its full shape.

Arrays arrive as people save them: with singleton dimensions dropped or added, and with a time-invariant
matrix given once. A shape is accepted when it can mean only one thing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .limits import MAX_ENTRIES, MAX_EPOCHS, MAX_STATES, check_shapes, check_size

Array = NDArray[np.float64]
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Sizes:
    n_p: int
    n_x: int
    n_y: int
    n_w: int
    n_epochs: int
    m: int

    @property
    def n(self) -> int:
        return self.n_p + self.n_x + self.n_y

    def __str__(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in vars(self).items())


def numbers(key: str, value: Any) -> Array:
    """`value` as a float64 array of its own. ``None`` inside a list is NaN."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{key}: its rows differ in length") from None
    check_shapes({key: array.shape})
    if array.dtype.kind == "c":
        raise InputError(f"{key}: holds complex numbers")
    if array.dtype.kind in "OSU":
        for entry in np.asarray(value, dtype=object).flat:
            if isinstance(entry, str | bytes):
                raise InputError(f"{key}: holds the text {entry[:40]!r}, where numbers are needed")
    try:
        if array.dtype.kind in "biufO":
            return np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key}: holds something other than float64 numbers")


def fits(shape: Shape, wanted: Shape) -> bool:
    """Whether the shapes are the same but for singleton dimensions, or both empty."""
    if 0 in shape or 0 in wanted:
        return 0 in shape and 0 in wanted
    return [size for size in shape if size != 1] == [size for size in wanted if size != 1]


def shaped(given: Mapping[str, Array]) -> tuple[Sizes, dict[str, Array]]:
    """The dimensions, and every array of `given` in the shape that the case format defines."""
    sizes = _sizes(given)
    n, m = sizes.n, sizes.m
    fixed = {"R0": (n, n), "P0": (n, n), "actual_R0": (n, n), "z0": (n,), "x0": (n,), "A": (m, n), "z": (m,)}
    per_step = _step_shapes(n, sizes.n_p, sizes.n_x, sizes.n_w)
    check_shapes({key: (sizes.n_epochs - 1, *shape) for key, shape in per_step.items() if key in given})
    arrays = {}
    for key, array in given.items():
        if key in fixed:
            arrays[key] = _reshaped(key, array, fixed[key], sizes)
        elif key in ("sigma", "actual_sigma", "epoch"):
            arrays[key] = np.full(m, array.item()) if array.size == 1 else _reshaped(key, array, (m,), sizes)
        elif key == "corr":
            width = array.shape[1] if array.ndim == 2 and array.shape[0] != 1 else array.size // max(m, 1)
            arrays[key] = _reshaped(key, array, (m, max(width, 1)), sizes)
        elif key in per_step:
            wanted = (sizes.n_epochs - 1, *per_step[key])
            if fits(array.shape, per_step[key]):
                array = np.broadcast_to(array.reshape(per_step[key]), wanted).copy()
            arrays[key] = _reshaped(key, array, wanted, sizes)
    return sizes, arrays


def _reshaped(key: str, array: Array, wanted: Shape, sizes: Sizes) -> Array:
    if fits(array.shape, wanted):
        return array.reshape(wanted)
    hint = ""
    if len(wanted) == 3 and array.shape == (*wanted[1:], wanted[0]):
        hint = "; the epoch comes first (in MATLAB, permute(a, [3 1 2]))"
    elif array.shape == wanted[::-1]:
        hint = "; it looks transposed"
    raise InputError(f"{key}: has shape {array.shape}, but {wanted} is needed for {sizes}{hint}")


def _step_shapes(n: int, n_p: int, n_x: int, n_w: int) -> dict[str, Shape]:
    noise = dict.fromkeys(("Rw", "zw", "actual_Rw"), (n_w,))
    return {"Phi": (n, n), "Q": (n, n), "M": (n_p,), "Vp": (n_x, n_p), "G": (n, n_w), **noise}


def _count(given: Mapping[str, Array], key: str) -> int | None:
    if key not in given:
        return None
    value = given[key]
    if value.size != 1 or not value.item().is_integer() or value.item() < 0:
        shown = value.item() if value.size == 1 else f"an array of shape {value.shape}"
        raise InputError(f"{key}: must be one whole number, 0 or more, not {shown}")
    return int(value.item())


def _sizes(given: Mapping[str, Array]) -> Sizes:
    m = given["z"].size
    n_p, n_x, n_y = _count(given, "n_p") or 0, _count(given, "n_x"), _count(given, "n_y") or 0
    n = _state_size(given, m) if n_x is None else n_p + n_x + n_y
    check_size("the state size n_p + n_x + n_y", max(n, n_p + n_y), MAX_STATES)
    if n == 0:
        raise InputError("A: the case has no state: n_p + n_x + n_y is 0")
    if n < n_p + n_y:
        raise InputError(f"n_p, n_y: they add up to {n_p + n_y}, but the arrays have only {n} states")
    if "M" in given and given["M"].size and not n_p:
        raise InputError("n_p: is 0 or absent, but M is not empty; set n_p to the number of noise states")
    n_x = n - n_p - n_y
    n_w, n_epochs = _noise_and_epochs(given, n, n_p, n_x)
    check_size("n_epochs (or the last entry of epoch)", n_epochs, MAX_EPOCHS)
    check_size("n_epochs × n², the size of the covariance output,", n_epochs * n * n, MAX_ENTRIES)
    check_size("n_w", n_w, MAX_STATES)
    return Sizes(n_p, n_x, n_y, n_w, n_epochs, m)


def _state_size(given: Mapping[str, Array], m: int) -> int:
    A = given["A"]
    if m and A.ndim == 2 and A.shape[0] == m:
        return A.shape[1]
    for key in ("z0", "x0"):
        if key in given:
            return given[key].size
    if m and A.size % m == 0:
        return A.size // m
    return A.shape[-1] if A.ndim else 1


def _noise_and_epochs(given: Mapping[str, Array], n: int, n_p: int, n_x: int) -> tuple[int, int]:
    """Try each width that `G` allows; a matrix given once and a dropped dimension can look alike."""
    stated, width = _count(given, "n_epochs"), _count(given, "n_w")
    if stated == 0:
        raise InputError("n_epochs: must be at least 1")
    epochs = given.get("epoch", np.zeros(0))
    measured = int(epochs[np.isfinite(epochs)].max(initial=0)) + 1
    G = given.get("G")
    if G is None:
        widths = [n_p if "M" in given else 0]
    elif width is not None:
        widths = [width]
    elif G.size == 0:
        widths = [0]
    elif G.ndim >= 3:
        widths = [G.shape[-1]]
    else:
        # A matrix is n × n_w, or has a row for each step. So a column is one input, even to a single state.
        widths = list(dict.fromkeys([G.shape[1], 1] if G.ndim == 2 else [1, max(G.size // n, 1)]))
    readings, sound = [], []
    for n_w in widths:
        shapes = {key: shape for key, shape in _step_shapes(n, n_p, n_x, n_w).items() if key in given}
        n_epochs = stated or _epochs_of(given, shapes, measured)
        readings.append((n_w, n_epochs))
        whole = {key: (n_epochs - 1, *shape) for key, shape in shapes.items()}
        if all(fits(given[k].shape, shapes[k]) or fits(given[k].shape, whole[k]) for k in shapes):
            sound.append((n_w, n_epochs))
    if len(sound) > 1:
        sound = [reading for reading in sound if reading[1] == (stated or measured)] or sound
    if len(sound) > 1:
        raise InputError(
            f"G: its shape {given['G'].shape} is ambiguous: it can hold {sound[0][0]} or {sound[1][0]} noise "
            "inputs, given once or for each step; add the key n_w to say which"
        )
    return (sound or readings)[0]


def _epochs_of(given: Mapping[str, Array], shapes: Mapping[str, Shape], measured: int) -> int:
    """One more than the steps in the dynamics or, if those are given once, the epochs measured."""
    for key, shape in shapes.items():
        array, one = given[key], math.prod(shape)
        if array.ndim == 3 and array.shape[1:] == shape:
            return array.shape[0] + 1
        if one and array.size != one and array.size % one == 0:
            return array.size // one + 1
    one_step = any(given[key].shape == (1, *shape) for key, shape in shapes.items())
    return max(measured, 2 if one_step else 1)
