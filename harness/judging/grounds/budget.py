"""The first ground: what the declared algorithm loses to rounding over the whole run."""

import numpy as np

from ....cases.support.arrays import Array
from ....reference.budget import Budget, is_decisive
from .comparison import Comparison, Ratios

NOT_FINITE = "it is not finite at an epoch where rounding may leave nothing of the state"


def by_budget(name: str, errors: Array, thin_errors: Array | None, budget: Budget) -> Comparison:
    """Wherever rounding leaves the state determined an output can fail.

    It can pass only on epochs where an error at the threshold would still leave a digit, since elsewhere any
    number would do.
    """
    return _compared(errors, budget.errors[name], thin_errors, budget.thin.get(name))


def by_srif_part(name: str, errors: Array, thin_errors: Array | None, budget: Budget) -> Comparison:
    """The same, by the part of every budget that is an SRIF's. No ground asks for less than that."""
    return _compared(errors, budget.srif[name], thin_errors, budget.srif_thin.get(name))


def _compared(
    errors: Array, allowed: Array, thin_errors: Array | None, thin_allowed: Array | None
) -> Comparison:
    ratios = Ratios.of(errors, allowed, thin_errors, thin_allowed)
    return Comparison("budget", ratios, allowed, thin_allowed, is_decisive(allowed))


def why_undecided(name: str, errors: Array, comparison: Comparison, budget: Budget) -> str | None:
    """Why an output that does not fail cannot pass either, if that is so."""
    if name in budget.breakdowns:
        return budget.breakdowns[name]
    if np.isinf(errors[comparison.is_defined]).any():
        return NOT_FINITE
    if name in budget.doubts:
        return budget.doubts[name]
    if not comparison.holds:
        return "rounding alone leaves no digit to judge at half the epochs or more"
    return None
