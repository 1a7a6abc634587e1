"""High-precision outputs, and the raising of precision until they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..cases.activity import Activity, doing
from ..cases.case import Case
from ..cases.errors import InputError
from ..cases.outputs import OUTPUTS, output_shapes
from ..cases.shapes import Array
from .disk import ByEpoch, Span, spans, zeros_by_epoch
from .scales import error_scales

AGREEMENT = 1e-25
"""How closely two precisions must agree. The finer of them, 128 bits or more ahead, is the answer."""
_MOST_BITS = 40_000


@dataclass(frozen=True)
class Precise:
    """Every output as the sum of two floats, about 32 digits; NaN before epoch `first` in the filter's."""

    high: dict[str, ByEpoch]
    low: dict[str, ByEpoch]
    first: int

    @staticmethod
    def blank(case: Case, first: int) -> "Precise":
        low = {name: zeros_by_epoch(shape) for name, shape in output_shapes(case).items()}
        return Precise(blank_outputs(case, first), low, first)

    def largest(self, difference: Callable[[str, slice], Array]) -> float:
        """The largest `difference` in the verdict's measure, over the defined epochs within range.

        `difference` is called with the name of an output and some epochs.
        """
        worst = 0.0
        for epochs in spans(self.high["covariance"].shape):
            for name, scale in error_scales(Span(self.high, epochs)).items():
                first = 0 if OUTPUTS[name].is_smoothed else max(self.first - epochs.start, 0)
                with np.errstate(all="ignore"):
                    errors = np.abs(difference(name, epochs) / scale)[first:]
                errors[np.isinf(scale[first:])] = 0
                worst = max(worst, float(np.nan_to_num(errors, nan=np.inf).max(initial=0.0)))
        return worst

    def distance(self, other: "Precise") -> float:
        def difference(name: str, epochs: slice) -> Array:
            of_highs = self.high[name][epochs] - other.high[name][epochs]
            return of_highs + (self.low[name][epochs] - other.low[name][epochs])

        return self.largest(difference)


def blank_outputs(case: Case, first: int) -> dict[str, ByEpoch]:
    """Room for every output of a case. The filter's are NaN before epoch `first`."""
    outputs = {name: zeros_by_epoch(shape) for name, shape in output_shapes(case).items()}
    for name, array in outputs.items():
        if not OUTPUTS[name].is_smoothed:
            array[:first] = np.nan
    return outputs


def until_agreed(
    case: Case, text: str, run: Callable[[int, Activity], Precise], bits: int
) -> tuple[Precise, str]:
    """Call `run` with ever more bits until two results agree; also say how that went.

    `text` says what is running. `run` counts each epoch of the filter and of the smoother as a step.
    """
    steps = 2 * case.n_epochs
    coarse = None
    coarse_bits = 0
    more_bits = 128
    with doing(f"{case.name}: {text}", 2 * steps) as activity:
        while bits <= _MOST_BITS:
            activity.total = max(activity.total, activity.done + steps)
            try:
                fine = run(bits, activity)
            except ZeroDivisionError:  # singular at this precision, though not in truth
                fine = None
            if fine is not None and coarse is not None and fine.distance(coarse) <= AGREEMENT:
                return fine, f"agreement of {coarse_bits} and {bits} bits"
            coarse = fine
            coarse_bits = bits
            bits += more_bits
            more_bits = bits
    raise InputError(f"{case.name}: too ill-conditioned: the answer has not settled at {coarse_bits} bits")
