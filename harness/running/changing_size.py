"""Outputs from a filter whose arrays change size, put into the fixed slots in which they are judged."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms.slots import spread
from ...cases.outputs import OUTPUTS, Output
from ...cases.support.errors import InputError


def in_fixed_slots(returned: object, case: Case) -> object:
    """What an implementation returned for `case`. Whatever cannot be put into slots is left to be refused."""
    if case.active is None or not isinstance(returned, Mapping):
        return returned
    return {
        name: _widened(OUTPUTS[name], value, case) if name in OUTPUTS else value
        for name, value in returned.items()
    }


def _widened(output: Output, value: Any, case: Case) -> Any:
    length = output.shape(case)[0]
    is_sequence = isinstance(value, list | tuple | np.ndarray) and np.iterable(value)
    if not (output.axes and length and is_sequence and len(value) == length):
        return value
    masks = output.slots(case, slice(0, length))
    try:
        return [spread(output.name, entry, [mask[i] for mask in masks]) for i, entry in enumerate(value)]
    except InputError:
        return value
