"""Whether an answer in double-double can be trusted.

It comes from the very code of the SRIF budget, with 53 more bits. So it errs by about 2⁻⁵³ of what that
budget's runs do, and where those keep two digits it is right to the last bit of a float. The runs are
measured against the answer itself: if its arithmetic were wrong, they would seem to have kept no digit, or to
ignore their noise.
"""

import math

import numpy as np

from ..cases.outputs import OUTPUTS
from .budget import budget
from .measures import ROOTS
from .solved import Solved

MOST_BUDGET = 0.01
_RANGE = 2.0**400
"""A low part underflows 53 bits before a float does, which no float64 run would show. Squares, products and
ratios of standard deviations between this and its reciprocal are well clear of that."""


def confirmation_of(answer: Solved, wanted: frozenset[str], only_where_judged: bool) -> str | None:
    """Why the `wanted` outputs are right, or ``None`` if the budget does not show that.

    With `only_where_judged`, they need not be right to the last bit where the runs keep under two digits. No
    pass rests on such an epoch, and a failure there is an error far beyond any that double-double makes.
    """
    if not _is_in_range(answer):
        return None
    allowed = budget(answer, wanted=wanted)
    of_roots = [errors for name, errors in allowed.thin.items() if OUTPUTS[name].measure in ROOTS]
    errors = np.array([*allowed.errors.values(), *of_roots])
    is_hard = errors > MOST_BUDGET
    kept = errors[errors <= MOST_BUDGET]
    if allowed.doubts or not kept.size or (is_hard.any() and not only_where_judged):
        return None
    reason = f"with 16 digits more than the {math.floor(-math.log10(kept.max()))} that its float64 runs keep"
    if is_hard.any():
        reason += f", but for outputs too hard to judge at {is_hard.any(axis=0).sum()} of the epochs"
    return reason


def _is_in_range(answer: Solved) -> bool:
    case = answer.case
    sizes = [
        answer.outputs["standard_deviation"][answer.first_determined :],
        answer.outputs["smoothed_standard_deviation"][:],
        *(case.sigma, case.actual_sigma, case.Rw, case.actual_Rw),
    ]
    return all(((size > 1 / _RANGE) & (size < _RANGE)).all() for size in sizes if size is not None)
