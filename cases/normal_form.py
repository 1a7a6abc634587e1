"""Validate the keys of a case and bring them to the normal form that `Case.arrays` returns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, suggestion
from .normal_dynamics import normalise_dynamics, normalise_slots
from .normal_prior import normalise_prior
from .normal_rows import normalise_rows
from .shapes import Array, numbers, require
from .sizes import Sizes, shaped

DIMENSIONS = ("n_p", "n_x", "n_y", "n_epochs")
ARRAYS = (
    *("R0", "z0", "A", "z", "sigma", "epoch", "corr", "M", "Vp", "Phi", "G", "Rw", "zw"),
    *("actual_R0", "actual_sigma", "actual_Rw"),
    *("sigma0", "offset", "active", "actual_corr"),
)
NUMERIC_KEYS = (*DIMENSIONS, "n_w", *ARRAYS, "x0", "P0", "Q")
LABELS = ("name", "description", "tier", "parameters")

_NEEDS = {
    "R0": ["z0"],
    "z0": ["R0"],
    "P0": ["x0"],
    "x0": ["P0"],
    "sigma0": ["R0"],
    "A": ["z"],
    "z": ["A"],
    "Vp": ["M"],
    "G": ["Phi"],
    "Q": ["Phi"],
    "Rw": ["M", "G"],
    "zw": ["Rw"],
    "actual_Rw": ["Rw"],
}
_EXCLUDES = {
    "R0": ["P0", "x0"],
    "P0": ["z0", "sigma0"],
    "Phi": ["M", "Vp"],
    "Q": ["G", "Rw", "zw", "actual_Rw"],
}


class NormalForm(NamedTuple):
    """The dimensions, the arrays in the shapes that `Problem` lists, and each row's place as it was given."""

    sizes: Sizes
    arrays: dict[str, NDArray[Any]]
    places: NDArray[np.intp]


def normal_form(values: Mapping[str, Any]) -> NormalForm:
    """Check everything, drop missing measurements, sort the rows by epoch and fill in the defaults.

    Args:
        values: The numeric arguments of `Case`, by key, as the user gave them.
    """
    given = _numeric(values)
    sizes, arrays = shaped(given)
    normalise_slots(arrays, sizes)
    places = normalise_rows(arrays, sizes)
    for key, array in arrays.items():
        require(key, array, np.isfinite(array), "every entry must be finite")
    normalise_prior(arrays, sizes.n)
    normalise_dynamics(arrays, sizes)
    return NormalForm(sizes, {key: arrays[key] for key in ARRAYS if key in arrays}, places)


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
