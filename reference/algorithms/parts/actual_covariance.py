"""The actual covariance of a filter that has gains: Joseph's form, under the true statistics."""

from dataclasses import replace

import numpy as np

from ....cases.case import Case, stored_arrays
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, transposed
from ...srif.covariance_time_update import Transition
from ...srif.model import Model
from .filter_state import Information
from .filtering import covariance_blocks


class ActualCovariance:
    """Propagates the actual covariance. Call `after` for every epoch, in order. Every state needs a prior."""

    def __init__(self, model: Model[Noisy]) -> None:
        case = _with_true_statistics(model.case)
        self._true = replace(model, case=case, arrays=stored_arrays(case))
        prior = Information(self._true.triangular_prior())
        self._state = prior.moments(self._true, self._true.free_states.predicted[0])

    def after(self, j: int, gain: Numbers) -> Numbers:
        """The actual covariance after epoch j's update. `gain` is Kᵀ, with a row for each measurement."""
        true = self._true
        ops = true.ops
        state = self._state.predicted(Transition.of(true, j - 1), ops) if j else self._state
        H = ops.exact(true.case.A[true.case.rows(j)])
        P = ops.congruence(ops.exact(np.eye(true.case.n)) - ops.product(transposed(gain), H), state.P)
        for _, _, R in covariance_blocks(true, j):
            part, gain = np.split(gain, [R.shape[-1]], axis=1)
            P = P + ops.congruence(transposed(part), R)
        self._state = replace(state, P=ops.symmetric(P))
        return self._state.P


def _with_true_statistics(case: Case) -> Case:
    changes = {}
    for key in ("R0", "sigma", "corr", "Rw"):
        actual = getattr(case, f"actual_{key}")
        if actual is not None:
            changes[key] = actual
            changes[f"actual_{key}"] = None
    return case.replace(**changes)
