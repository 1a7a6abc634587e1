"""Arrays that have the epoch as their last index, as MATLAB stacks them, where a case has it first.

Mostly the shape shows this, and the case is refused. Where the sizes happen to agree, it is only suspected.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..support.arrays import EPOCH_FIRST, Array, Shape, fits
from ..support.errors import InputError
from .names import DIMENSIONS
from .sizes import Sizes, dynamics_keys, epochs_measured, step_shapes

_VECTORS = ("M", "Rw", "zw", "actual_Rw", "offset", "active")
_MATRICES = ("Phi", "G", "Q", "Vp", "R")


def permute_hint(given: Mapping[str, Array], check: Callable[[Mapping[str, Array]], object]) -> str:
    """The end of a refusal, if the case is valid once some arrays have their last axis first; else nothing.

    Args:
        given: The numeric keys of a case that was refused.
        check: It raises `InputError` unless the keys that it is given are a valid case.
    """
    for keys in _suspects(given):
        try:
            check({**given, **{key: np.moveaxis(given[key], -1, 0) for key in keys}})
        except InputError:
            continue
        calls = " and ".join(_permute(key, given[key]) for key in keys)
        return f"; {EPOCH_FIRST}, and the case is valid after MATLAB's {calls}"
    return ""


def _suspects(given: Mapping[str, Array]) -> Iterator[list[str]]:
    """Each array alone, then all with three axes, then all."""
    stacks = [key for key in (*_MATRICES, *_VECTORS) if key in given and given[key].ndim == 3]
    tables = [key for key in _VECTORS if key in given and given[key].ndim == 2 and min(given[key].shape) > 1]
    yield from ([key] for key in (*stacks, *tables))
    if len(stacks) > 1:
        yield stacks
    if tables and len(stacks + tables) > 1:
        yield stacks + tables


def _permute(key: str, array: Array) -> str:
    order = [array.ndim, *range(1, array.ndim)]
    return f"permute({key}, [{' '.join(map(str, order))}])"


def axis_caveats(given: Mapping[str, Array], sizes: Sizes, settled: set[str]) -> list[str]:
    """A caveat for each array of a valid case that would also make sense with the epoch last.

    A case that gives its four dimensions, as the normal form does, has confirmed its axes.

    Args:
        given: Its numeric keys, respelt but in the shapes that the user gave.
        sizes: Its dimensions.
        settled: The keys that need no caveat.
    """
    if given.keys() >= set(DIMENSIONS):
        return []
    shapes = step_shapes(given, sizes.n, sizes.n_p, sizes.n_x, sizes.n_w)
    steps = sizes.n_epochs - 1
    # A covariance is symmetric in two of its axes, so a wrong reading of Q or R is refused.
    keys = [key for key in dynamics_keys(given) if key != "Q"]
    doubtful = [key for key in keys if _may_be_last(key, given[key], shapes[key], steps)]
    if "G" in keys and "G" not in doubtful and _may_be_inputs_by_step(given, sizes):
        doubtful.append("G")
    if "active" in given and _may_be_last("active", given["active"], (sizes.n,), sizes.n_epochs):
        doubtful.append("active")
    dimensions = ", ".join(f"{key} = {getattr(sizes, key)}" for key in DIMENSIONS)
    return [
        f"{key}: its shape {given[key].shape} does not show which index is the epoch, and the epoch is taken "
        f"as first. If it is last, use MATLAB's {_permute(key, given[key])}. Once it is first, confirm that "
        f"by giving all of {dimensions}"
        for key in doubtful
        if key not in settled
    ]


def is_list_of_arrays(value: Any) -> bool:
    """Whether a `value` is a Python list with an array for each step, which leaves no doubt of its axes."""
    return isinstance(value, list | tuple) and all(isinstance(entry, np.ndarray) for entry in value)


def _may_be_last(key: str, array: Array, shape: Shape, count: int) -> bool:
    """Whether `count` entries of this `shape` could be stacked either way, and the two readings differ."""
    first = (count, *shape)
    last = (*shape, count)
    if count < 2 or array.size == count or not fits(array.shape, last):
        return False
    if array.ndim == 3 and array.shape == first != last:
        return False
    entries = array.reshape(first)
    is_seldom_singular = len(shape) == 2 and key in ("Phi", "Rw", "actual_Rw")
    if is_seldom_singular and (entries == entries[0]).all():
        return False  # With the epoch last, all the rows of each step would be the same.
    if key == "G" and array.ndim == 2:
        return True  # It also looks like one matrix for all steps.
    return not np.array_equal(entries, np.moveaxis(array.reshape(last), -1, 0))


def _may_be_inputs_by_step(given: Mapping[str, Array], sizes: Sizes) -> bool:
    """Whether the last axis of `G`, which was taken for its inputs, may be its steps."""
    G = given["G"]
    if G.ndim != 3 or G.shape[0] != sizes.n or sizes.n_w < 2 or "n_w" in given:
        return False
    is_cube = G.shape == (sizes.n_w,) * 3
    return not is_cube and sizes.n_w in (sizes.n_epochs - 1, epochs_measured(given) - 1)
