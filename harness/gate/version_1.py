"""How a run compares with a baseline of format 1.

Such a baseline was judged by another standard. It allowed what inverting Φ loses, had no measure of thin
directions, and was the same for every algorithm. So its verdicts and ratios say little about this run's, and
an unchanged filter may now fail where it passed. Its digits were measured as they still are, and they decide.
"""

import math
from dataclasses import replace

import numpy as np

from ..records.result import Row

OUTPUTS = [
    "estimate",
    "covariance",
    "residual_sum",
    "computed_estimate",
    "computed_covariance",
    "sensitivity",
    "consider_covariance",
    "perturbation",
    "actual_covariance",
    "smoothed_estimate",
    "smoothed_covariance",
    "smoothed_computed_estimate",
    "smoothed_computed_covariance",
    "smoothed_sensitivity",
    "smoothed_consider_covariance",
    "smoothed_perturbation",
    "smoothed_actual_covariance",
]
"""The outputs that there were."""

_ROUNDING_DIGITS = 1.0
"""What another machine's rounding may cost: the factor of ten that the gate allows a ratio."""


def comparable(old: Row, new: Row) -> tuple[Row, Row]:
    """The baseline's row and this run's, with no figure left to compare that depends on the budget."""
    old = replace(old, ratio=None)
    if new.evidence is None or not new.typical:
        return old, new
    errors = new.evidence.errors[np.isfinite(new.evidence.budget)]
    quantiles = np.quantile(errors, [0.25, 0.5], method="higher")
    return old, replace(new, typical=tuple(map(_digits, quantiles)))


def only_the_standard_changed(old: Row, new: Row, min_digits: float | None) -> bool:
    """Whether an output that did not fail in the baseline fails now, though its digits have not fallen."""
    is_malformed = new.epoch is None
    if new.verdict not in ("fail", "known") or is_malformed:
        return False
    if old.verdict == "undecidable":
        return new.verdict == "fail"  # The baseline has no digits that could have fallen.
    if old.verdict != "pass" or old.digits is None or new.digits is None:
        return False
    return new.digits >= max(old.digits - _ROUNDING_DIGITS, min_digits or -math.inf)


def _digits(error: float) -> float | None:
    return -math.log10(max(error, 2.0**-53)) if math.isfinite(error) else None
