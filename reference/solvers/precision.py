"""High-precision outputs, and the raising of precision until they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...cases.case import Case
from ...cases.model.determinacy import Determinacy
from ...cases.outputs import OUTPUTS
from ...cases.support.arrays import Array
from ...cases.support.errors import InputError
from ...cases.support.progress import Activity, doing
from ..measures.scales import error_scale
from ..measures.true_outputs import Span, TrueOutputs, blank_outputs, held_shapes, put
from ..storage.disk import ByEpoch, spans, zeros_by_epoch

AGREEMENT = 1e-25
"""How closely two precisions must agree. The finer of them, 128 bits or more ahead, is the answer."""
_MOST_BITS = 40_000


@dataclass(frozen=True)
class Precise:
    """Every output as the sum of two floats, about 32 digits; NaN where it is not determined."""

    high: TrueOutputs
    low: dict[str, ByEpoch]
    determinacy: Determinacy

    @staticmethod
    def blank(case: Case, determinacy: Determinacy) -> "Precise":
        low = {name: zeros_by_epoch(shape) for name, shape in held_shapes(case).items()}
        return Precise(TrueOutputs(case, blank_outputs(case, determinacy)), low, determinacy)

    @property
    def first(self) -> int:
        """The first epoch at which the state is determined."""
        return int(self.determinacy.filtered.argmax())

    def put(self, name: str, j: int, high: Array, low: Array) -> None:
        """Store one output's value at epoch `j`."""
        put(self.high, self.high.case, name, j, high)
        put(self.low, self.high.case, name, j, low)

    def largest(self, difference: Callable[[str, slice], Array]) -> float:
        """The largest `difference`, scaled as the verdict scales errors, where the output is determined.

        Entries whose scale overflows are left out.

        `difference` is called with the name of an output and a part of its first axis.
        """
        case = self.high.case
        worst = 0.0
        for epochs in spans(self.high["covariance"].shape):
            true = Span(self.high, epochs)
            for output in map(OUTPUTS.__getitem__, true):
                part = output.part(case, epochs)
                counts = output.determined(self.determinacy)[output.epochs(case)[part]]
                scale = error_scale(output, true)[counts]
                with np.errstate(all="ignore"):
                    errors = np.abs(difference(output.name, part)[counts] / scale)
                errors[np.isinf(scale)] = 0
                worst = max(worst, float(np.nan_to_num(errors, nan=np.inf).max(initial=0.0)))
        return worst

    def distance(self, other: "Precise") -> float:
        def difference(name: str, part: slice) -> Array:
            of_highs = self.high[name][part] - other.high[name][part]
            return of_highs + (self.low[name][part] - other.low[name][part])

        return self.largest(difference)


def until_agreed(
    case: Case, text: str, run: Callable[[int, Activity], Precise], bits: int
) -> tuple[Precise, str]:
    """Call `run` with more and more bits until two results agree. Returns the finer, and how it agreed.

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
