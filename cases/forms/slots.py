"""Convert between the two views of changing states: fixed slots, and arrays of only the active states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, checked, numbers, require
from ..support.errors import InputError
from . import Form

AnyForm = TypeVar("AnyForm", bound=Form)
Mask = NDArray[np.bool_]

_OF_THE_PRIOR = {"z0": 1, "x0": 1, "R0": 2, "P0": 2, "P0_root": 2}
"""The keys of the prior, with the number of axes of each."""
_BY_EPOCH = {
    **dict.fromkeys(("A", "H"), (None, 0)),
    **dict.fromkeys(("Phi", "F"), (1, 0)),
    **dict.fromkeys(("G", "Q_root"), (1, None)),
    "Q": (1, 1),
    "offset": (1,),
}
"""For each axis of a key's entry j: 0 for the states of epoch j, 1 for those of j + 1, else ``None``."""


def active_part(form: AnyForm) -> AnyForm:
    """A form with fixed slots, less its placeholders and their noise inputs."""
    active = form.active
    if active is None:
        return form
    fields = vars(form)
    changes: dict[str, Any] = {}
    for key in fields.keys() & _OF_THE_PRIOR:
        changes[key] = _taken(fields[key], [active[0]] * _OF_THE_PRIOR[key])
    for key in fields.keys() & _BY_EPOCH:
        changes[key] = [_taken(entry, _masks(active, key, j)) for j, entry in enumerate(fields[key])]
    placeholders = np.count_nonzero(~active[1:], axis=1)
    for key in fields.keys() & {"G", "Q_root", "Rw", "zw"}:
        entries = zip(changes.get(key, fields[key]), placeholders, strict=True)
        changes[key] = [entry[..., : entry.shape[-1] - count] for entry, count in entries]
    return replace(form, **changes)


def in_fixed_slots(form: AnyForm) -> AnyForm:
    """A form that a user has filled in, with zeros for any slots that its arrays leave out."""
    if form.active is None:
        return form
    given = checked("active", form.active, len(form.z), None)
    require("active", given, (given == 0) | (given == 1), "it is 1 where a slot holds a state, or else 0")
    active = given == 1
    fields = {key: value for key, value in vars(form).items() if value is not None}
    changes: dict[str, Any] = {"active": active}
    for key in fields.keys() & _OF_THE_PRIOR:
        changes[key] = spread(key, fields[key], [active[0]] * _OF_THE_PRIOR[key])
    for key in fields.keys() & _BY_EPOCH:
        entries = enumerate(fields[key])
        changes[key] = [spread(f"{key}[{j}]", entry, _masks(active, key, j)) for j, entry in entries]
    return replace(form, **changes)


def spread(key: str, value: Any, masks: Sequence[Mask | None]) -> Array:
    """`value`, with zeros inserted for the inactive slots along each axis that leaves them out.

    Args:
        key: What a message calls the value.
        value: Numbers.
        masks: For each axis, the active slots; or ``None`` if it does not run over states.
    """
    array = numbers(key, value)
    if array.ndim != len(masks):
        return array
    for axis, mask in enumerate(masks):
        if mask is None or array.shape[axis] == len(mask):
            continue
        if array.shape[axis] != mask.sum():
            raise InputError(
                f"{key}: has shape {array.shape}, but {mask.sum()} of {len(mask)} slots are active"
            )
        places = np.flatnonzero(~mask)
        array = np.insert(array, places - np.arange(len(places)), 0.0, axis=axis)
    return array


def _masks(active: Mask, key: str, j: int) -> list[Mask | None]:
    return [None if later is None else active[j + later] for later in _BY_EPOCH[key]]


def _taken(array: Array, masks: Sequence[Mask | None]) -> Array:
    for axis, mask in enumerate(masks):
        if mask is not None:
            array = np.compress(mask, array, axis=axis)
    return array
