"""The same problem with each state and each measurement in another unit, and its outputs converted back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case import Case, stored_arrays
from ..outputs import Index, Measure, Output
from ..support.arrays import Array


@dataclass(frozen=True)
class Units:
    """What each state (n) and each measurement row (m) of `case` is multiplied by."""

    case: Case
    states: Array
    rows: Array

    def restated(self) -> Case:
        """Zeros stay zeros, and the diagonal of a transition stays as it is. All else is rounded."""
        case = self.case
        states = self.states
        rows = self.rows
        of_p = states[: case.n_p]
        of_x = states[case.n_p : case.q]
        factors: dict[str, Any] = {
            **dict.fromkeys(("R0", "actual_R0"), 1 / states),
            **dict.fromkeys(("z", "sigma", "actual_sigma"), rows),
            "A": rows[:, None] / states,
            "Phi": states[:, None] / states,
            "G": states[:, None],
            "Vp": of_x[:, None] / of_p,
            "offset": states,
        }
        if case.M is not None:  # The noise is then in the units of p.
            factors |= dict.fromkeys(("Rw", "actual_Rw"), 1 / of_p)
        arrays = stored_arrays(case)
        return case.replace(**{key: arrays[key] * factor for key, factor in factors.items() if key in arrays})

    def restored(self, output: Output, values: Array, part: slice) -> Array:
        """A `part` of the first axis of an output of the restated case, in the case's own units."""
        case = self.case
        of_axis = {"n": self.states, "q": self.states[: case.q], "n_y": self.states[case.q :]}
        axes = [of_axis[axis] for axis in output.axes]
        rows = self.rows[part] if output.index is Index.ROW else np.ones(0)
        match output.measure:
            case Measure.ESTIMATE | Measure.DEVIATION:
                return values / axes[0]
            case Measure.COVARIANCE | Measure.LAG_COVARIANCE:
                return values / np.outer(*axes)
            case Measure.COVARIANCE_ROOT | Measure.PERTURBATION:
                return values / axes[0][:, None]
            case Measure.INFORMATION_ROOT:
                return values * axes[1]
            case Measure.SENSITIVITY:
                return values * (axes[1] / axes[0][:, None])
            case Measure.RESIDUAL | Measure.INNOVATION:
                return values / rows
            case Measure.VARIANCE:
                return values / rows**2
            case Measure.GAIN:
                return values * (rows[:, None] / axes[0])
            case Measure.LIKELIHOOD:
                of_epochs = np.bincount(case.epoch, np.log(self.rows), minlength=case.n_epochs)
                return values + np.cumsum(of_epochs)[part]
            case Measure.SUM:
                return values
