"""The linear case that an extended or linearised filter solved, from the record of its run.

The state of that case is the deviation from the filter's nominal state. When the filter moves its nominal
by r, the deviation becomes X − r, so the next step is ``X' = Φ X − Φ r + noise``: a known input.

Where the nominal itself was recorded, it is added to the deviation. That changes the problem by a shift
alone, but the budget then allows for the rounding of numbers as large as the whole state.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..forms.to_keys import noise_keys, row_keys, step_keys
from ..linalg import roots
from ..support.arrays import Array

RECORDED_TIER = "recorded"


@dataclass
class RecordedEpoch:
    """A step, the measurements after it, and what the filter made of them, with n states and m rows.

    Attributes:
        Phi, G, Rw: n×n, n×n_w and n_w. The step that leads here. The first epoch's is not used.
        nominal: n. The nominal state, or zeros if it is not recorded.
        H, R, prefit: m×n, m×m and m.
        before, after: The outputs before and after the measurements. `before` is ``None`` where the filter
            took no step, and `after` where it took no measurement.
        resets: What was added to the nominal after these measurements, each n.
    """

    Phi: Array
    G: Array
    Rw: Array
    nominal: Array
    H: Array
    R: Array
    prefit: Array
    before: dict[str, Array] | None = None
    after: dict[str, Array] | None = None
    resets: list[Array] = field(default_factory=list)


def case_keys(prior: dict[str, Array], epochs: list[RecordedEpoch]) -> dict[str, Any]:
    """The numbers of the case, each right but for one rounding.

    Args:
        prior: `x0` and `P0`, or `R0` and `z0`, of the deviation.
        epochs: At least one.
    """
    n = len(epochs[0].nominal)
    steps = epochs[1:]
    keys = _shifted(prior, epochs[0].nominal)
    keys |= row_keys([np.column_stack([epoch.H, _measurements(epoch)]) for epoch in epochs])
    keys |= noise_keys([epoch.R for epoch in epochs])
    if not steps:
        return keys
    keys |= step_keys(
        [step.Phi for step in steps],
        [step.G for step in steps],
        [step.Rw for step in steps],
        [np.zeros_like(step.Rw) for step in steps],
        n,
    )
    offset = np.array([_offset(earlier, later) for earlier, later in zip(epochs, steps, strict=False)])
    return keys | {"offset": offset} if offset.any() else keys


def _shifted(prior: dict[str, Array], nominal: Array) -> dict[str, Any]:
    if "x0" in prior:
        return prior | {"x0": prior["x0"] + nominal}
    return prior | {"z0": roots.affine(prior["R0"], [nominal], prior["z0"])}


def _measurements(epoch: RecordedEpoch) -> Array:
    return roots.affine(epoch.H, [epoch.nominal], epoch.prefit)


def _offset(earlier: RecordedEpoch, later: RecordedEpoch) -> Array:
    return roots.affine(-later.Phi, [earlier.nominal, *earlier.resets], later.nominal)
