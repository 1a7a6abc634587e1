"""Find a case's dimensions and bring each array to its full shape.

Arrays arrive as people save them: with singleton dimensions dropped or added, and with a time-invariant
matrix given once. A shape is accepted when it can mean only one thing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Shape, fits, reshaped
from ..support.errors import InputError
from ..support.limits import MAX_ENTRIES, MAX_EPOCHS, MAX_STATES, check_memory, check_shapes, check_size

_WEIGHTS = ("Rw", "actual_Rw")
_DYNAMICS = ("Phi", "G", "Q", "M", "Vp", "Rw", "zw", "actual_Rw", "offset")


@dataclass(frozen=True)
class Sizes:
    """The numbers of p, x and y states, noise inputs, epochs, and measurement rows in all."""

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


def shaped(given: Mapping[str, Array]) -> tuple[Sizes, dict[str, Array]]:
    """The dimensions, and every array in the shape that the case format defines.

    Args:
        given: The numeric keys of a case, as they were saved. `A` and `z` are there, but may be empty.
    """
    sizes = _sizes(given)
    n = sizes.n
    m = sizes.m
    steps = sizes.n_epochs - 1
    fixed = {"R0": (n, n), "P0": (n, n), "actual_R0": (n, n), "z0": (n,), "x0": (n,), "A": (m, n), "z": (m,)}
    fixed |= {"sigma0": (n,), "active": (sizes.n_epochs, n)}
    per_step = step_shapes(given, n, sizes.n_p, sizes.n_x, sizes.n_w)
    by_step = {key: (steps, *shape) for key, shape in per_step.items() if key in given}
    check_shapes(by_step)
    check_memory(shape for key, shape in by_step.items() if given[key].size < math.prod(shape))
    arrays = {}
    for key, array in given.items():
        if key in fixed:
            wanted = fixed[key]
        elif key in ("sigma", "actual_sigma", "epoch"):
            wanted = (m,)
            if array.size == 1:
                array = np.full(m, array.item())
        elif key in ("corr", "actual_corr"):
            wanted = (m, _width_of_corr(array, m))
        elif key in per_step:
            wanted = (steps, *per_step[key])
            if fits(array.shape, per_step[key]):
                array = np.broadcast_to(array.reshape(per_step[key]), wanted).copy()
        elif key == "R":
            wanted = array.shape  # Its layout depends on how the rows fall into epochs.
        else:
            continue
        arrays[key] = reshaped(key, array, wanted, f" for {sizes}{_advice(key, given)}")
    return sizes, arrays


def dynamics_keys(given: Mapping[str, Array]) -> list[str]:
    """The keys among those `given` that describe the steps, and are not empty."""
    return [key for key in _DYNAMICS if key in given and given[key].size]


def _advice(key: str, given: Mapping[str, Array]) -> str:
    if key in ("A", "z"):
        return " (the rows of all epochs are stacked: one row of A for each entry of the vector z)"
    if key == "Q" and "G" in given:
        return " (beside G, Q is the covariance of its n_w inputs)"
    return ""


def _width_of_corr(corr: Array, m: int) -> int:
    is_matrix = corr.ndim == 2 and corr.shape[0] != 1
    width = corr.shape[1] if is_matrix else corr.size // max(m, 1)
    return max(width, 1)


def step_shapes(given: Mapping[str, Array], n: int, n_p: int, n_x: int, n_w: int) -> dict[str, Shape]:
    """The shape of one step's entry of each key, for these sizes and the keys that are `given`."""
    shapes: dict[str, Shape] = {"Phi": (n, n), "Q": (n, n), "M": (n_p,), "Vp": (n_x, n_p), "G": (n, n_w)}
    if "G" in given:
        shapes["Q"] = (n_w, n_w)
    shapes |= dict.fromkeys(("Rw", "zw", "actual_Rw"), (n_w,))
    shapes |= {key: (n_w, n_w) for key in _WEIGHTS if _is_full(given, key)}
    return shapes | {"offset": (n,)}


def _is_full(given: Mapping[str, Array], key: str) -> bool:
    """Whether the noise weights `key` are full matrices, which takes three axes."""
    if key not in given or given[key].ndim != 3:
        return False
    _, rows, columns = given[key].shape
    if rows != columns or rows < 2:
        return False
    return not _is_diagonals_too(given, key)


def _is_diagonals_too(given: Mapping[str, Array], key: str) -> bool:
    """Whether what may be one full matrix is, in format 1, a needless axis and each step's diagonal."""
    steps = (_count(given, "n_epochs") or epochs_measured(given)) - 1
    fits_both = key in given and steps > 1 and given[key].shape == (1, steps, steps)
    return fits_both and bool((given[key] > 0).all())


def weight_caveats(given: Mapping[str, Array]) -> dict[str, str]:
    """By key, a caveat for noise weights that are `given` like one full matrix, but are not read so."""
    steps = {key: given[key].shape[-1] for key in _WEIGHTS if _is_diagonals_too(given, key)}
    return {
        key: f"{key}: 1 × {count} × {count}, with {count} steps, is read as a diagonal of 1/σ for each step. "
        "If it is a full matrix, repeat it for each step; if not, leave out its first axis"
        for key, count in steps.items()
    }


def _check_square_weights(given: Mapping[str, Array], n_w: int, n_epochs: int) -> None:
    """A square `Rw` has a diagonal in each row. Refuse one that may be meant as a matrix."""
    for key in _WEIGHTS:
        if n_w < 2 or key not in given or given[key].shape != (n_w, n_w):
            continue
        has_row_for_each_step = n_epochs == n_w + 1 >= epochs_measured(given)
        if not (has_row_for_each_step and (given[key].all() or "active" in given)):
            raise InputError(
                f"{key}: with two axes it is a diagonal of 1/σ for each step, not a matrix; give a full "
                f"matrix three axes, such as 1 × {n_w} × {n_w}, or add active if its zeros mean no prior"
            )


def epochs_measured(given: Mapping[str, Array]) -> int:
    """One more than the last epoch that has a row among the keys `given`."""
    epochs = given.get("epoch", np.zeros(0))
    return int(epochs[np.isfinite(epochs)].max(initial=0)) + 1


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
    n_p = _count(given, "n_p") or 0
    n_x = _count(given, "n_x")
    n_y = _count(given, "n_y") or 0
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
    is_from_epoch = "n_epochs" not in given and n_epochs == epochs_measured(given)
    source = " (from the last entry of epoch; times go in the key time)" if is_from_epoch else ""
    check_size(f"n_epochs{source}", n_epochs, MAX_EPOCHS)
    check_size(f"n_epochs{source} × n², the size of the covariance output,", n_epochs * n * n, MAX_ENTRIES)
    check_size("n_w", n_w, MAX_STATES)
    _check_square_weights(given, n_w, n_epochs)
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
    stated = _count(given, "n_epochs")
    stated_width = _count(given, "n_w")
    if stated == 0:
        raise InputError("n_epochs: must be at least 1")
    measured = epochs_measured(given)
    if "active" in given and given["active"].size % n == 0:
        measured = max(measured, given["active"].size // n)
    readings = []
    consistent = []
    for n_w in _possible_widths(given, stated_width, n, n_p):
        per_step = step_shapes(given, n, n_p, n_x, n_w)
        shapes = {key: shape for key, shape in per_step.items() if key in given}
        n_epochs = stated or _epochs_of(given, shapes, measured)
        readings.append((n_w, n_epochs))
        if all(_fits_steps(given[key], shape, n_epochs - 1) for key, shape in shapes.items()):
            consistent.append((n_w, n_epochs))
    if len(consistent) > 1:
        likely = [(n_w, n_epochs) for n_w, n_epochs in consistent if n_epochs == (stated or measured)]
        consistent = likely or consistent
    if len(consistent) > 1:
        widths = " or ".join(str(n_w) for n_w, _ in consistent)
        raise InputError(
            f"G: its shape {given['G'].shape} is ambiguous: it can hold {widths} noise "
            "inputs, given once or for each step; add the key n_w to say which"
        )
    return (consistent or readings)[0]


def _possible_widths(given: Mapping[str, Array], stated: int | None, n: int, n_p: int) -> list[int]:
    G = given.get("G")
    if G is None:
        return [n_p if "M" in given else 0]
    if stated is not None:
        return [stated]
    if G.size == 0:
        return [0]
    if G.ndim >= 3:
        return [G.shape[-1]]
    if "Q" in given and G.ndim == 2 and G.shape[0] == n > 1:
        return [G.shape[1]]  # So one variance beside a square G is refused, not taken as one input's.
    # A matrix is n × n_w, or has a row for each step. So a column is one input, even to a single state.
    widths = [G.shape[1], 1] if G.ndim == 2 else [1, max(G.size // n, 1)]
    return list(dict.fromkeys(widths))


def _fits_steps(array: Array, shape: Shape, steps: int) -> bool:
    """Whether the array holds an entry of this shape once, or for each step."""
    return fits(array.shape, shape) or fits(array.shape, (steps, *shape))


def _epochs_of(given: Mapping[str, Array], shapes: Mapping[str, Shape], measured: int) -> int:
    """One more than the steps in the dynamics or, if those are given once, the epochs measured."""
    for key, shape in shapes.items():
        array = given[key]
        step_size = math.prod(shape)
        is_one_matrix = key in _WEIGHTS and array.shape[:1] == (1,)
        if array.ndim == 3 and array.shape[1:] == shape and not is_one_matrix:
            return array.shape[0] + 1
        if step_size and array.size not in (0, step_size) and array.size % step_size == 0:
            return array.size // step_size + 1
    one_step = any(given[key].shape == (1, *shape) for key, shape in shapes.items())
    return max(measured, 2 if one_step else 1)
