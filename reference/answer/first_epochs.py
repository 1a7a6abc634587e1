"""Repair a double-double answer that is not confirmed at the first epochs, as can happen with no prior.

The filter's outputs up to an epoch depend on nothing later. So python-flint need solve only the start of the
arc, where the whole of it could take hours.
"""

from typing import Any

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.keys.dynamics import STEP_KEYS
from ...cases.keys.measurements import ROW_KEYS
from ...cases.outputs import OUTPUTS
from ..measures.error_norms import ErrorNorms
from ..measures.solved import Solved
from ..storage.disk import spans

_TWO_ROUNDING_UNITS = 2.0**-52


def first_epochs_of(case: Case, n_epochs: int) -> Case:
    """The same problem, ended after `n_epochs`."""
    arrays = stored_arrays(case)
    rows = case.rows(n_epochs - 1).stop
    changes: dict[str, Any] = {key: arrays[key][:rows] for key in ROW_KEYS if key in arrays}
    changes |= {key: arrays[key][: n_epochs - 1] for key in STEP_KEYS if key in arrays}
    if case.active is not None:
        changes["active"] = case.active[:n_epochs]
    return case.replace(n_epochs=n_epochs, **changes)


def take_over(attempt: Solved, first_epochs: Solved) -> bool:
    """Copy the filtered outputs of `first_epochs` into `attempt`, and say whether that was done.

    It is done only if the two agree at the last of those epochs.
    """
    names = [
        name for name in attempt.outputs if name in first_epochs.outputs and not OUTPUTS[name].is_smoothed
    ]
    last = slice(first_epochs.case.n_epochs - 1, first_epochs.case.n_epochs)
    norms = ErrorNorms(first_epochs.outputs, last)
    with np.errstate(all="ignore"):
        differences = [norms.worst_entry(name, attempt.outputs[name][norms.part(name)]) for name in names]
    if np.nanmax(differences) > _TWO_ROUNDING_UNITS:
        return False
    for name in names:
        for epochs in spans(first_epochs.outputs[name].shape):
            attempt.outputs[name][epochs] = first_epochs.outputs[name][epochs]
    return True
