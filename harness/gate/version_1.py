"""How a run compares with a baseline of format 1.

Such a baseline was judged by another standard. It allowed what inverting Φ loses, had no measure of thin
directions, and was the same for every algorithm. So its verdicts and ratios say little about this run's, and
an unchanged filter may now fail where it passed. Its digits were measured as they still are, and they decide.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...cases.support.arrays import Array
from ...reference.algorithms.standards import parse_standard
from ...reference.budget import THRESHOLD, is_decisive
from ..judging.truth import truth_of
from ..records.facts import CaseFacts
from ..records.result import Row, Settings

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


class Comparable:
    """Restates the rows of a run, on these `cases` and with these `settings`, as format 1 measured them."""

    def __init__(self, cases: Mapping[str, CaseFacts], settings: Settings) -> None:
        self._cases = cases
        self._settings = settings
        self._budgets: dict[str, dict[str, Array]] = {}

    def rows(self, old: Row, new: Row) -> tuple[Row, Row]:
        """The baseline's row and this run's, with no figure left to compare that depends on the standard.

        A failure's digits are taken over the epochs that the baseline counted. At the others, inverting Φ
        left no digit to judge.
        """
        old = replace(old, ratio=None)
        if new.verdict not in ("fail", "known") or new.evidence is None:
            return old, new
        errors = new.evidence.errors
        if old.verdict == "pass" and np.isinf(errors).any():
            return old, new  # A pass had numbers at every epoch.
        allowed = self._budget(new.case)[new.output]
        if self._settings.min_digits is not None:
            counted = ~np.isnan(allowed)
        elif old.verdict == "pass" and old.digits is not None:
            counted = _epochs_of_a_pass(errors, allowed, old.digits)
        else:
            counted = np.isfinite(allowed)
        if not counted.any():
            return old, new
        quantiles = np.quantile(errors[counted], [0.25, 0.5], method="higher")
        return old, replace(
            new, digits=_digits(errors[counted].max()), typical=tuple(map(_digits, quantiles))
        )

    def _budget(self, name: str) -> dict[str, Array]:
        """The nearest to the baseline's own budget, which inverted Φ only where a case gave it as `Phi`."""
        if name not in self._budgets:
            case = self._cases[name].case
            standard = parse_standard("srif" if case.Phi is None else "dyer-mcreynolds")
            self._budgets[name] = truth_of(case, self._settings, standard).budget().errors
        return self._budgets[name]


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


def _epochs_of_a_pass(errors: Array, allowed: Array, digits: float) -> Any:
    """All the epochs but those that a pass with these `digits` may have left out, at these very `errors`."""
    # With a margin, since `allowed` is not quite the baseline's budget.
    surely_counted = is_decisive(allowed * 10**_ROUNDING_DIGITS)
    would_have_failed = errors > THRESHOLD * allowed
    no_worse = errors <= 10 ** (_ROUNDING_DIGITS - digits)
    return surely_counted | would_have_failed | no_worse


def _digits(error: float) -> float | None:
    return -math.log10(max(error, 2.0**-53)) if math.isfinite(error) else None
