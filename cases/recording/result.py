"""The outputs of a recorded run, as the arrays of a result."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..files.results import Recording
from ..forms import factor_form
from ..model.transitions import known_input
from ..outputs import OUTPUTS, Index
from ..support.arrays import Array, numbers, reshaped
from ..support.errors import InputError, suggestion
from .epochs import Epochs, Outputs, RecordedEpoch
from .linear_case import in_slots, shifted_prior
from .slots import Slots

_SUMS = ("residual_sum", "log_likelihood")
OF_A_STATE = ("estimate", "covariance", "covariance_root", "information_root", "standard_deviation", *_SUMS)
OF_AN_UPDATE = (*OF_A_STATE, "innovation", "innovation_variance", "gain", "residual")
_PREDICTED = {"estimate": "predicted_estimate", "covariance": "predicted_covariance"}
_LARGE_DEVIATION = 3
"""Up to this many times the whole state, a deviation rounds no worse than the budget of that state allows."""


def checked_outputs(given: Mapping[str, ArrayLike], n: int, rows: int | None) -> Outputs:
    """Copies of a filter's outputs, in their shapes. `rows` is ``None`` after a time update."""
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


def check_alike(earlier: tuple[int, RecordedEpoch], later: tuple[int, RecordedEpoch]) -> None:
    """Refuse two epochs, each with its number, unless they give the same outputs. A gap cannot be judged."""
    first = earlier[1].outputs
    second = later[1].outputs
    if first is None or second is None:
        return
    both_measure = len(earlier[1].prefit) and len(later[1].prefit)
    for name in OF_AN_UPDATE if both_measure else OF_A_STATE:
        if (name in first) != (name in second):
            j, lacking = later if name in first else earlier
            call = "predict, as no update follows that step" if lacking.after is None else "update"
            raise InputError(f"{name}: other epochs have it, but not epoch {j}; give it to {call}")


def result_of(prior: dict[str, Array], epochs: Epochs, slots: Slots, case: Case) -> Outputs:
    """Each output that was recorded, by epoch or by row, in the slots and the states of `case`."""
    recorded = {name for epoch in epochs for name in epoch.outputs or ()}
    predicted = {name for epoch in epochs if epoch.after is not None for name in epoch.before or ()}
    of_the_prior = _prior_outputs(shifted_prior(prior, epochs.first.nominal))
    result = {}
    for name in filter(recorded.__contains__, OF_AN_UPDATE):
        if OUTPUTS[name].index is Index.ROW:
            result[name] = _by_row(name, epochs, slots)
        else:
            result[name] = _by_epoch(name, epochs, slots, of_the_prior)
    for name in filter(predicted.__contains__, _PREDICTED):
        result[_PREDICTED[name]] = _predictions(name, epochs, slots, of_the_prior, case)
    return result


def recording_of(epochs: Epochs, slots: Slots) -> Recording:
    """What judging the run needs beside its case and its outputs."""
    resumed_epochs = [j for j, epoch in enumerate(epochs) if epoch.resumed is not None]
    covariances = np.zeros((len(resumed_epochs), slots.n, slots.n))
    nominal = np.zeros((len(epochs), slots.n))
    has_large_deviation = False
    k = 0
    for j, epoch in enumerate(epochs):
        nominal[j, slots.at[j]] = epoch.nominal
        if epoch.resumed is not None:
            covariances[k] = in_slots(epoch.resumed["covariance"], slots.at[j], slots.n)
            k += 1
        for deviation in [*epoch.resets, (epoch.outputs or {}).get("estimate", 0.0)]:
            state = epoch.nominal + deviation
            has_large_deviation |= bool((np.abs(deviation) / _LARGE_DEVIATION > np.abs(state)).any())
    return Recording(np.array(resumed_epochs, int), covariances, nominal if has_large_deviation else None)


def _by_epoch(name: str, epochs: Epochs, slots: Slots, of_the_prior: Outputs) -> Array:
    values = np.zeros((len(epochs), *[slots.n] * len(OUTPUTS[name].axes)))
    for j, epoch in enumerate(epochs):
        if epoch.outputs is None and name in _SUMS:
            values[j] = values[j - 1] if j else 0.0
        else:
            values[j] = in_slots(_output(name, epoch.outputs, epoch, of_the_prior, j), slots.at[j], slots.n)
    return values


def _output(name: str, given: Outputs | None, epoch: RecordedEpoch, of_the_prior: Outputs, j: int) -> Array:
    """Where none is `given`, the filter has nothing but its prior, or what it has resumed from."""
    if given is None and name in (epoch.resumed or ()):
        given = epoch.resumed
    if given is not None:
        return given[name] + epoch.nominal if name == "estimate" else given[name]
    return _outputs_of_a_root(epoch.G)[name] if j else of_the_prior[name]


def _predictions(name: str, epochs: Epochs, slots: Slots, of_the_prior: Outputs, case: Case) -> Array:
    """Between two updates with no step, the prediction is what the first one left, less any reset."""
    values = np.zeros((len(epochs), *[slots.n] * len(OUTPUTS[name].axes)))
    earlier = epochs.first
    for j, epoch in enumerate(epochs):
        has_step = j == 0 or epoch.before is not None or epoch.resumed is not None
        source = epoch if has_step else earlier
        given = epoch.before if has_step else earlier.outputs
        if given is not None and name not in given:
            call = "its predict" if has_step else "the update before it, as no step lies between them"
            raise InputError(
                f"{name}: other predictions have it, but not that of epoch {j}; give it to {call}"
            )
        value = _output(name, given, source, of_the_prior, j if has_step else j - 1)
        values[j] = in_slots(value, slots.at[j], slots.n)
        if name == "estimate" and not has_step:
            values[j] += known_input(case, j - 1)
        earlier = epoch
    return values


def _by_row(name: str, epochs: Epochs, slots: Slots) -> Array:
    """The rows whose measurement is missing are left out."""
    entries = []
    for j, epoch in enumerate(epochs):
        if epoch.after is None or not len(epoch.prefit):
            continue
        if name not in epoch.after:
            raise InputError(f"{name}: other epochs have it, but not epoch {j}; give it to update")
        used = epoch.after[name][~np.isnan(epoch.prefit)]
        if OUTPUTS[name].axes:
            spread = np.zeros((len(used), slots.n))
            spread[:, slots.at[j]] = used
            used = spread
        entries.append(used)
    return np.concatenate(entries) if entries else np.zeros(0)


def _prior_outputs(prior: dict[str, Array]) -> Outputs:
    """NaN where the prior leaves the state open."""
    case = Case(**prior)  # pyright: ignore[reportArgumentType]
    try:
        form = factor_form(case)
        mean = form.x0
        root = form.P0_root
    except NotImplementedError:
        mean = np.full(case.n, np.nan)
        root = np.full((case.n, case.n), np.nan)
    return _outputs_of_a_root(root) | {"estimate": mean, "information_root": case.R0}


def _outputs_of_a_root(root: Array) -> Outputs:
    """Every form of the covariance that has this n×k root. A singular one has no information root."""
    n, rank = root.shape
    square = np.pad(root, ((0, 0), (0, n - rank)))
    try:
        information_root = np.linalg.inv(square).astype(float)
    except np.linalg.LinAlgError:
        information_root = np.full((n, n), np.nan)
    return {
        "covariance": square @ square.T,
        "covariance_root": square,
        "information_root": information_root,
        "standard_deviation": np.linalg.norm(square, axis=1),
    }
