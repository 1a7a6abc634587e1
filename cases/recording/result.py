"""The outputs of a recorded run, as the arrays of a result."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..forms import factor_form
from ..model.transitions import known_input
from ..outputs import OUTPUTS, Index
from ..support.arrays import Array, numbers, reshaped
from ..support.errors import InputError, suggestion
from .linear_case import RecordedEpoch

Outputs = dict[str, Array]
OF_A_STATE = (
    *("estimate", "covariance", "covariance_root", "information_root", "standard_deviation"),
    *("residual_sum", "log_likelihood"),
)
OF_AN_UPDATE = (*OF_A_STATE, "innovation", "innovation_variance", "gain", "residual")
_PREDICTED = {"estimate": "predicted_estimate", "covariance": "predicted_covariance"}


def checked_outputs(given: Mapping[str, ArrayLike], n: int, rows: int | None) -> Outputs:
    """Copies of what a filter got, in their shapes. `rows` is ``None`` after a step."""
    known = OF_A_STATE if rows is None else OF_AN_UPDATE
    outputs = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"{name}: is not one of {', '.join(known)}{suggestion(name, known)}")
        shape = (n,) * len(OUTPUTS[name].axes)
        if OUTPUTS[name].index is Index.ROW:
            shape = (rows, *shape)
        outputs[name] = reshaped(name, numbers(name, value), shape)
    return outputs


def check_alike(epochs: list[RecordedEpoch], j: int) -> None:
    """Refuse epoch `j` if its outputs are not those of the epoch before. A gap could not be judged."""
    own = _outputs_at(epochs[j])
    earlier = _outputs_at(epochs[j - 1]) if j else None
    if own is None or earlier is None:
        return
    both_measure = len(epochs[j].prefit) and len(epochs[j - 1].prefit)
    for name in OF_AN_UPDATE if both_measure else OF_A_STATE:
        if (name in own) != (name in earlier):
            lacking = j if name in earlier else j - 1
            call = "predict, as no update follows that step" if epochs[lacking].after is None else "update"
            raise InputError(f"{name}: other epochs have it, but not epoch {lacking}; give it to {call}")


def result_of(epochs: list[RecordedEpoch], case: Case) -> Outputs:
    """Each output that was recorded, by epoch or by row."""
    check_alike(epochs, len(epochs) - 1)
    recorded = [outputs for outputs in map(_outputs_at, epochs) if outputs is not None]
    prior = _prior_outputs(case)
    result = {}
    for name in OF_AN_UPDATE:
        if not any(name in outputs for outputs in recorded):
            continue
        if OUTPUTS[name].index is Index.ROW:
            result[name] = _by_row(name, epochs)
        else:
            result[name] = np.array([_in_the_case(name, _outputs_at(one), one, prior) for one in epochs])
    stepped = [epoch.before for epoch in epochs if epoch.before is not None and epoch.after is not None]
    for name, predicted in _PREDICTED.items():
        if any(name in outputs for outputs in stepped):
            entries = [_prediction(name, epochs, j, case, prior) for j in range(len(epochs))]
            result[predicted] = np.array(entries)
    return result


def _outputs_at(epoch: RecordedEpoch) -> Outputs | None:
    return epoch.before if epoch.after is None else epoch.after


def _in_the_case(name: str, outputs: Outputs | None, epoch: RecordedEpoch, prior: Outputs) -> Array:
    """Before its first call a filter has nothing but the prior."""
    if outputs is None:
        return prior[name]
    return outputs[name] + epoch.nominal if name == "estimate" else outputs[name]


def _prediction(name: str, epochs: list[RecordedEpoch], j: int, case: Case, prior: Outputs) -> Array:
    """Between two updates with no step, the prediction is what the first one left, less any reset."""
    has_step = j == 0 or epochs[j].before is not None
    epoch = epochs[j] if has_step else epochs[j - 1]
    outputs = epoch.before if has_step else _outputs_at(epoch)
    if outputs is not None and name not in outputs:
        call = "its predict" if has_step else "the update before it, as no step lies between them"
        raise InputError(f"{name}: other predictions have it, but not that of epoch {j}; give it to {call}")
    value = _in_the_case(name, outputs, epoch, prior)
    return value + known_input(case, j - 1) if name == "estimate" and not has_step else value


def _by_row(name: str, epochs: list[RecordedEpoch]) -> Array:
    """Less the rows whose measurement is missing."""
    entries = []
    for j, epoch in enumerate(epochs):
        if epoch.after is not None and len(epoch.prefit):
            if name not in epoch.after:
                raise InputError(f"{name}: other epochs have it, but not epoch {j}; give it to update")
            entries.append(epoch.after[name][~np.isnan(epoch.prefit)])
    return np.concatenate(entries) if entries else np.zeros(0)


def _prior_outputs(case: Case) -> Outputs:
    """NaN where the prior leaves the state open."""
    prior = {"R0": case.R0, "z0": case.z0, "sigma0": case.sigma0}
    try:
        form = factor_form(Case(**prior))
        mean = form.x0
        root = form.P0_root
    except NotImplementedError:
        mean = np.full(case.n, np.nan)
        root = np.full((case.n, case.n), np.nan)
    return {
        "estimate": mean,
        "covariance": root @ root.T,
        "covariance_root": root,
        "information_root": case.R0,
        "standard_deviation": np.linalg.norm(root, axis=1),
        "residual_sum": np.zeros(()),
        "log_likelihood": np.zeros(()),
    }
