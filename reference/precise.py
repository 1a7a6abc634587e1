"""High-precision outputs, and the raising of precision until they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..cases.case import Case
from ..cases.errors import InputError
from ..cases.outputs import OUTPUTS, output_shapes
from ..cases.shapes import Array
from .scales import error_scales

AGREEMENT = 1e-25
"""How closely two precisions must agree. The finer of them, 128 bits or more ahead, is the answer."""
_MOST_BITS = 40_000


@dataclass(frozen=True)
class Precise:
    """Every output as the sum of two floats, about 32 digits; NaN before epoch `first` in the filter's."""

    high: dict[str, Array]
    low: dict[str, Array]
    first: int

    @staticmethod
    def blank(case: Case, first: int) -> "Precise":
        shapes = output_shapes(case)
        high = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
        return Precise(high, {name: np.zeros(shape) for name, shape in shapes.items()}, first)

    def largest(self, differences: dict[str, Array]) -> float:
        """The largest of `differences` in the verdict's measure, over the defined epochs within range."""
        worst = 0.0
        for name, scale in error_scales(self.high).items():
            defined = slice(0 if OUTPUTS[name].is_smoothed else self.first, None)
            with np.errstate(all="ignore"):
                errors = np.abs(differences[name] / scale)[defined]
            errors[np.isinf(scale[defined])] = 0
            worst = max(worst, float(np.nan_to_num(errors, nan=np.inf).max(initial=0.0)))
        return worst

    def distance(self, other: "Precise") -> float:
        with np.errstate(invalid="ignore"):
            highs = {name: value - other.high[name] for name, value in self.high.items()}
            return self.largest({name: highs[name] + (self.low[name] - other.low[name]) for name in highs})


def until_agreed(case: Case, run: Callable[[int], Precise], bits: int) -> tuple[Precise, str]:
    """Call ``run(bits)`` with ever more bits until two results agree; also say how that went."""
    coarse, coarse_bits, step = None, 0, 128
    while bits <= _MOST_BITS:
        try:
            fine = run(bits)
        except ZeroDivisionError:  # singular at this precision, though not in truth
            fine = None
        if fine is not None and coarse is not None and fine.distance(coarse) <= AGREEMENT:
            return fine, f"agreement of {coarse_bits} and {bits} bits"
        coarse, coarse_bits, bits, step = fine, bits, bits + step, bits + step
    raise InputError(f"{case.name}: too ill-conditioned: the answer has not settled at {coarse_bits} bits")
