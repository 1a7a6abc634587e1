"""From an output's errors and its budget to a verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases.support.arrays import Array
from ...reference.budget import THRESHOLD, Budget, is_decisive
from ..records.result import Row, Verdict

NOT_FINITE = "it is not finite at an epoch where rounding may leave nothing of the state"


@dataclass(frozen=True)
class Decision:
    """A verdict, the epochs that it rests on, and a remark."""

    verdict: Verdict
    counted: Any
    remark: str | None = None


@dataclass(frozen=True)
class Ratios:
    """Error over budget at each epoch, in whichever measure gives more. `is_thin` says which that is.

    Where the entries fail, `values` are theirs alone. `largest` is over both measures regardless.
    """

    values: Array
    is_thin: Any
    largest: float

    @staticmethod
    def of(name: str, errors: Array, thin_errors: Array | None, budget: Budget) -> "Ratios":
        by_entry = _ratio(errors, budget.errors[name])
        if thin_errors is None:
            return Ratios(by_entry, np.zeros(len(errors), bool), float(by_entry.max()))
        thin = _ratio(thin_errors, budget.thin[name])
        # A failure that shows in the entries is told in those, which are easier to follow up.
        is_thin = (thin > by_entry) & (by_entry <= THRESHOLD).all()
        return Ratios(np.where(is_thin, thin, by_entry), is_thin, float(max(thin.max(), by_entry.max())))


def _ratio(errors: Array, allowed: Array) -> Array:
    """Zero where there is no bound, or no error: where all is known exactly, the whitened budget is 0 too."""
    bounded = np.isfinite(allowed) & (errors != 0)
    with np.errstate(all="ignore"):
        return np.where(bounded, errors / allowed, 0.0)


def decide(name: str, errors: Array, ratios: Ratios, budget: Budget) -> Decision:
    """Judge the output `name`, whose `errors` are entry by entry.

    Wherever rounding leaves the state determined an output can fail. It can pass only on epochs where an
    error at the threshold would still leave a digit, since elsewhere any number would do; and only if those
    are most of the epochs, the others at least have numbers, and the algorithm does not break down.
    """
    allowed = budget.errors[name]
    if (ratios.values > THRESHOLD).any():
        return Decision("fail", np.isfinite(allowed))
    defined = ~np.isnan(allowed)
    decisive = is_decisive(allowed)
    left_out = int(defined.sum() - decisive.sum())
    if name in budget.breakdowns:
        return Decision("undecidable", decisive, budget.breakdowns[name])
    if np.isinf(errors[defined]).any():
        return Decision("undecidable", decisive, NOT_FINITE)
    if name in budget.doubts:
        return Decision("undecidable", decisive, budget.doubts[name])
    if left_out >= decisive.sum():
        return Decision(
            "undecidable", decisive, "rounding alone leaves no digit to judge at half the epochs or more"
        )
    if left_out:
        return Decision(
            "pass", decisive, f"rounding leaves no digit to judge at {left_out} of {defined.sum()} epochs"
        )
    return Decision("pass", decisive)


def decide_by_digits(errors: Array, defined: Any, min_digits: float) -> Decision:
    if (errors[defined] <= 10.0**-min_digits).all():
        return Decision("pass", defined)
    return Decision("fail", defined, f"has fewer than the {min_digits:g} digits asked for")


def verdict_under(row: Row, budget: Budget) -> Verdict:
    """What a row's verdict would be under another standard's budget."""
    if row.evidence is None:
        return "undecidable" if row.gave_up and budget.covariance_breakdown else row.verdict
    errors = row.evidence.errors
    ratios = Ratios.of(row.output, errors, row.evidence.thin_errors, budget)
    return decide(row.output, errors, ratios, budget).verdict
