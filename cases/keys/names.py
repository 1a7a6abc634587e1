"""The keys of a case, and which of them go together."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..support.arrays import Array, numbers
from ..support.errors import InputError, suggestion
from .spellings import SPELLINGS

DIMENSIONS = ("n_p", "n_x", "n_y", "n_epochs")
ARRAYS = (
    *("R0", "z0", "A", "z", "sigma", "epoch", "corr", "M", "Vp", "Phi", "G", "Rw", "zw"),
    *("actual_R0", "actual_sigma", "actual_Rw"),
    *("sigma0", "offset", "active", "actual_corr"),
)
NUMERIC_KEYS = (*DIMENSIONS, "n_w", *ARRAYS, "x0", "P0", "Q", *SPELLINGS, "R")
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
    "Q": ["Rw", "zw", "actual_Rw"],
    "R": ["sigma", "corr"],
}


def numeric_keys(values: Mapping[str, Any]) -> dict[str, Array]:
    """The `values` that are not ``None``, as float64 arrays. An unknown key is refused."""
    check_known(values)
    return {key: numbers(key, value) for key, value in values.items() if value is not None}


def check_known(keys: Iterable[str]) -> None:
    """Refuse any of the `keys` that is not a case's. The message names them all."""
    known = (*NUMERIC_KEYS, *LABELS, "format_version")
    unknown = [key for key in keys if key not in known]
    if not unknown:
        return
    first, *others = unknown
    hint = suggestion(first, known) or f"; keys: {', '.join(known)}."
    also = f" Also unknown: {', '.join(others):.200}." if others else ""
    raise InputError(f"{first}: unknown key{hint}{also} Leave out whatever is not part of the case")


def check_partners(given: dict[str, Array]) -> None:
    """Refuse keys that exclude or lack each other. Empty ones that lack a partner leave `given`."""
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
