"""Whether an answer in double-double can be trusted.

It comes from the very code of the SRIF budget, with 53 more bits. So it errs by about 2⁻⁵³ of what that
budget's runs do, and where those keep two digits it is right to the last bit of a float. The runs are
measured against the answer itself: if its arithmetic were wrong, they would seem to have kept no digit, or to
ignore their noise.

That holds only if they keep two digits everywhere. Where rounding swamps the state in both precisions, both
take the state to be known exactly, and at the epochs around it they agree on the same wrong answer. Such an
epoch shows in its own covariance root: in the smoother's, if the filter has no output there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...cases.model.determinacy import determinacy_of
from ...cases.model.free_states import Subspace, free_states_of
from ...cases.outputs import OUTPUTS, SMOOTHED
from ...cases.support.arrays import Array
from ..budget import Budget, budget
from ..measures.error_norms import ROOTS
from ..measures.needed import to_budget
from ..measures.solved import Solved

MOST_BUDGET = 0.01
_RANGE = 2.0**400
"""A low part underflows 53 bits before a float does, which no float64 run would show. Squares, products and
ratios of standard deviations between this and its reciprocal are well clear of that."""


@dataclass(frozen=True)
class Confirmation:
    """A confirmed answer: right in the smoother, and in the filter after its first `hard_epochs`.

    Wherever it is confirmed, the budget's runs keep at least `digits`.
    """

    digits: int
    hard_epochs: int

    @property
    def reason(self) -> str:
        return f"with 16 digits more than the {self.digits} that its float64 runs keep"


def needs_the_smoother(answer: Solved, wanted: frozenset[str]) -> bool:
    """Whether the filter has hard epochs, and the smoother, which could confirm the rest, is not budgeted."""
    if SMOOTHED["covariance_root"] in to_budget(wanted, answer.case) or not _is_in_range(answer):
        return False
    return bool(_worst(budget(answer, wanted=wanted), is_smoothed=False).max() > MOST_BUDGET)


def confirmation_of(answer: Solved, wanted: frozenset[str]) -> Confirmation | None:
    """Where the budget shows the `wanted` outputs to be right; ``None`` if it cannot confirm them."""
    if not _is_in_range(answer):
        return None
    allowed = budget(answer, wanted=wanted)
    filtered = _worst(allowed, is_smoothed=False)
    smoothed = _worst(allowed, is_smoothed=True)
    if allowed.doubts or smoothed.max() > MOST_BUDGET:
        return None
    hard_epochs = int(np.flatnonzero(filtered > MOST_BUDGET).max(initial=-1)) + 1
    worst = max(smoothed.max(), filtered[hard_epochs:].max(initial=0.0))
    return Confirmation(math.floor(-math.log10(worst)), hard_epochs)


def _worst(allowed: Budget, is_smoothed: bool) -> Array:
    """The largest budget at each epoch of the filter or the smoother, with the roots' thin errors; or 0."""
    of_roots = [(name, errors) for name, errors in allowed.thin.items() if OUTPUTS[name].measure in ROOTS]
    worst = np.zeros(len(allowed.errors["covariance"]))
    for name, errors in (*allowed.errors.items(), *of_roots):
        if OUTPUTS[name].is_smoothed == is_smoothed:
            worst = np.fmax(worst, errors)
    return worst


def _is_in_range(answer: Solved) -> bool:
    """Whether every standard deviation and weight is far from overflow and underflow."""
    case = answer.case
    free_states = free_states_of(case)
    uncertain_in_filter = _uncertain(free_states.filtered)[determinacy_of(case).filtered]
    weights = (case.sigma, case.actual_sigma, case.Rw, case.actual_Rw)
    sizes = [
        answer.outputs["standard_deviation"][:][determinacy_of(case).filtered][uncertain_in_filter],
        *(np.abs(array[array != 0]) for array in weights if array is not None),
    ]
    if (smoothed := answer.outputs.get("smoothed_standard_deviation")) is not None:
        sizes.append(smoothed[:][_uncertain(free_states.smoothed)])
    return all(((size > 1 / _RANGE) & (size < _RANGE)).all() for size in sizes)


def _uncertain(subspaces: Sequence[Subspace]) -> NDArray[np.bool_]:
    """N×n: which states have a true standard deviation above zero."""
    if all(subspace.is_whole for subspace in subspaces):
        return np.ones((len(subspaces), subspaces[0].n), bool)
    return np.array([subspace.uncertain() for subspace in subspaces])
