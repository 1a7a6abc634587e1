"""The linear case that an extended or linearised filter solved, from the record of its run.

The state of that case is the deviation from the filter's nominal state. When the filter moves its nominal
by r, the deviation becomes X − r, so the next step is ``X' = Φ X − Φ r + noise``: a known input. Where the
filter resumed from a mean x and a covariance P, the step is ``X' = x + noise``, with Φ = 0 and Q = P.

Where the nominal itself was recorded, it is added to the deviation. That changes the problem by a shift
alone, but the budget then allows for the rounding of numbers as large as the whole state.
"""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..forms.to_keys import noise_keys
from ..linalg import roots
from ..support.arrays import Array
from ..support.limits import check_memory, check_shapes
from .epochs import Epochs, RecordedEpoch
from .slots import Slots

RECORDED_TIER = "recorded"


def case_keys(prior: dict[str, Array], epochs: Epochs, slots: Slots, whole_states: bool) -> dict[str, Any]:
    """The numbers of the case, each right but for one rounding.

    Args:
        prior: `x0` and `P0`, or `R0` and `z0`, of the deviation.
        epochs: The run.
        slots: Where its states are.
        whole_states: Whether to add the nominal to the deviation.
    """
    sizes = np.array([(len(epoch.prefit), len(epoch.Rw)) for epoch in epochs])
    rows, inputs = sizes.T
    shapes = {
        "A": (int(rows.sum()), slots.n),
        "Phi": (len(epochs) - 1, slots.n, slots.n),
        "G": (len(epochs) - 1, slots.n, int(inputs.max())),
    }
    check_shapes(shapes)
    check_memory(shapes.values())
    keys: dict[str, Any] = {"n_epochs": len(epochs), "epoch": np.repeat(np.arange(len(epochs)), rows)}
    first_prior = shifted_prior(prior, epochs.first.nominal) if whole_states else prior
    keys |= {key: in_slots(value, slots.at[0], slots.n) for key, value in first_prior.items()}
    keys |= _row_keys(epochs, slots, shapes["A"], whole_states)
    if len(epochs) > 1:
        keys |= _step_keys(epochs, slots, shapes["G"], whole_states)
    active = slots.active()
    return keys if active.all() else keys | {"active": active}


def shifted_prior(prior: dict[str, Array], nominal: Array) -> dict[str, Any]:
    """The prior of the whole state."""
    if "x0" in prior:
        return prior | {"x0": prior["x0"] + nominal}
    return prior | {"z0": roots.affine(prior["R0"], [nominal], prior["z0"])}


def in_slots(values: Array, slots: Any, n: int) -> Array:
    """`values`, whose every axis runs over an epoch's states, in n slots. The other slots have zeros."""
    spread = np.zeros((n,) * values.ndim)
    spread[np.ix_(*[slots] * values.ndim)] = values
    return spread


def _row_keys(epochs: Epochs, slots: Slots, shape: tuple[int, ...], whole_states: bool) -> dict[str, Any]:
    A = np.zeros(shape)
    z = np.zeros(len(A))
    start = 0
    for epoch, at in zip(epochs, slots.at, strict=True):
        rows = slice(start, start + len(epoch.prefit))
        A[rows, at] = epoch.H
        z[rows] = roots.affine(epoch.H, [epoch.nominal], epoch.prefit) if whole_states else epoch.prefit
        start = rows.stop
    return {"A": A, "z": z} | _noise_keys(epoch.R for epoch in epochs)


def _noise_keys(by_epoch: Iterable[Array]) -> dict[str, Any]:
    """Independent errors never become a matrix, which the rows of a batch fit would make too large."""
    noises = list(by_epoch)
    if all(R.ndim == 1 for R in noises):
        return {"sigma": np.sqrt(np.concatenate(noises))}
    corr = {"corr": (sum(map(len, noises)), max(map(len, noises)))}
    check_shapes(corr)
    check_memory(corr.values())
    return noise_keys([np.diag(R) if R.ndim == 1 else R for R in noises])


def _step_keys(epochs: Epochs, slots: Slots, shape: tuple[int, ...], whole_states: bool) -> dict[str, Any]:
    """`shape` is that of G. A step with fewer noise inputs is padded with ones that drive nothing."""
    steps, n, width = shape
    Phi = np.zeros((steps, n, n))
    G = np.zeros(shape)
    Rw = np.ones((steps, width))
    offset = np.zeros((steps, n))
    for j, (earlier, later) in enumerate(itertools.pairwise(epochs)):
        after = slots.at[j + 1]
        Phi[j][np.ix_(after, slots.at[j])] = later.Phi
        G[j, after, : len(later.Rw)] = later.G
        Rw[j, : len(later.Rw)] = later.Rw
        offset[j, after] = _offset(earlier, later, whole_states)
    keys = {"Phi": Phi, "G": G, "Rw": Rw, "zw": np.zeros((steps, width))}
    return keys | {"offset": offset} if offset.any() else keys


def _offset(earlier: RecordedEpoch, later: RecordedEpoch, whole_states: bool) -> Array:
    nominal = later.nominal * whole_states
    if later.resumed is not None:
        return nominal + later.resumed["estimate"]
    return roots.affine(-later.Phi, [earlier.nominal * whole_states, *earlier.resets], nominal)
