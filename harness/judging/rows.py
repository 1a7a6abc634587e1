"""From a decision to the figures of its row, and the place where a failure began."""

import math
from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.outputs import OUTPUTS
from ...reference.budget import THRESHOLD, is_decisive
from ..records.result import AtEpoch, Evidence, Row, Step
from .criteria.decision import Decision
from .errors import Errors

_LEAST_ERROR = 2.0**-53
"""The true value is itself rounded, so no smaller error can be shown."""
_PREDICTION_OF = {
    "estimate": "predicted_estimate",
    **dict.fromkeys(
        ("covariance", "covariance_root", "information_root", "standard_deviation"), "predicted_covariance"
    ),
}
"""The outputs that hold a filter's state, and what shows each before the measurement update."""


def row_of(row: Row, errors: Errors, decision: Decision) -> Row:
    """`row`, with the verdict and the figures of its output."""
    counted = decision.counted
    evidence = _evidence(errors, decision)
    found: dict[str, Any] = {
        "verdict": decision.verdict,
        "message": decision.remark,
        "digits": _digits(errors.entries[counted].max()),
        "sigmas": None if errors.sigmas is None else _finite(errors.sigmas[counted].max()),
        "attainable_digits": _digits(evidence.budget[counted].max()),
        "srif_digits": _digits(decision.budget.srif[row.output][counted].max()),
        "evidence": evidence,
    }
    if decision.noise is not None:
        unlucky = np.fmax(errors.entries, decision.noise)[counted]
        found |= {"steady_digits": _digits(min(unlucky.max(), 1.0)), "typical": typical_digits(unlucky)}
    if decision.verdict == "undecidable":
        return replace(row, **found)
    epoch = int(np.where(counted, decision.badness, -np.inf).argmax())
    found |= {"basis": decision.comparison.basis, **_at_worst_epoch(errors, decision, epoch)}
    if decision.verdict == "fail":
        found["first_epoch"] = int(decision.is_wrong.argmax())
        found["evidence"] = replace(evidence, defect=errors.defect(epoch, evidence.budget[epoch]))
        bounded = counted & np.isfinite(evidence.budget)
        found["typical"] = typical_digits(np.maximum(errors.entries, evidence.budget)[bounded])
    return replace(row, **found)


def _evidence(errors: Errors, decision: Decision) -> Evidence:
    comparison = decision.comparison
    defined = comparison.is_defined

    def where_defined(values: Any) -> Any:
        return None if values is None else np.where(defined, values, np.nan)

    is_thin_alone = comparison.ratios.is_thin | (comparison.ratios.values <= THRESHOLD)
    return Evidence(
        errors=where_defined(errors.entries),
        budget=comparison.allowed,
        is_wrong=comparison.is_wrong & ~is_thin_alone,
        thin_errors=where_defined(errors.thin),
        thin_budget=decision.budget.thin.get(errors.name)
        if comparison.thin_allowed is None
        else comparison.thin_allowed,
        sigmas=where_defined(errors.sigmas),
        steps=decision.steps,
        steps_fit=decision.steps_fit,
    )


def _at_worst_epoch(errors: Errors, decision: Decision, epoch: int) -> dict[str, Any]:
    """The fields of a row that come from that `epoch`."""
    comparison = decision.comparison
    steps = decision.steps
    is_thin = bool(comparison.ratios.is_thin[epoch])
    error = errors.entries[epoch]
    allowed = comparison.allowed[epoch]
    found: dict[str, Any] = {}
    if comparison.basis == "steps" and steps is not None:
        entry = errors.entry(epoch, int(steps.entry[epoch]))
        error = steps.errors[epoch]
        allowed = steps.budget[epoch]
        if decision.verdict == "fail":
            found["message"] = f"one step from its own previous output gives {float(steps.expected[epoch])!r}"
    else:
        entry = errors.worst_entry(epoch, is_thin)
    if is_thin and errors.thin is not None and comparison.thin_allowed is not None:
        error = errors.thin[epoch]
        allowed = comparison.thin_allowed[epoch]
    if comparison.basis == "reruns" and decision.verdict == "fail":
        found["message"] = "the error is the same in every rerun, so it is not rounding noise"
    if not math.isfinite(entry.value):
        found["message"] = f"is {entry.value}"
    return found | {
        "ratio": _finite(comparison.ratios.values[epoch]),
        "epoch": epoch,
        "at_epoch": AtEpoch(_digits(error), _digits(allowed), is_thin),
        "component": entry.component,
        "value": _finite(entry.value),
        "true_value": _finite(entry.true_value),
    }


def placed(rows: list[Row], case: Case, resumed: Container[int]) -> list[Row]:
    """The rows of one case, with the update in which the filter's state first went wrong, where that shows.

    What goes wrong later may only follow from that, and is not placed. No time update is judged at the
    `resumed` epochs of a recorded run.
    """
    of_state = {row.output: row for row in rows if row.output in {*_PREDICTION_OF, *_PREDICTION_OF.values()}}
    first = min((row.first_epoch for row in of_state.values() if row.first_epoch is not None), default=None)
    if first is None:
        return rows
    return [
        replace(row, step="measurement" if first in resumed else _step(row.output, first, of_state, case))
        if row.output in of_state and row.first_epoch == first
        else row
        for row in rows
    ]


def _step(name: str, j: int, rows: dict[str, Row], case: Case) -> Step | None:
    has_rows = len(case.z[case.rows(j)]) > 0
    wrong_predictions = [
        one for one in rows.values() if OUTPUTS[one.output].is_predicted and one.first_epoch == j
    ]
    if j and (wrong_predictions or not has_rows):
        return "time"
    if wrong_predictions or not has_rows:
        return None  # The prior itself is wrong.
    # The estimate is made from both predictions.
    needed = {_PREDICTION_OF[name], "predicted_covariance"}
    is_prediction_right = all(one in rows and _is_judged(rows[one], j) for one in needed)
    if j == 0 or case.Rw is None or is_prediction_right:
        return "measurement"
    return None


def _is_judged(row: Row, j: int) -> bool:
    evidence = row.evidence
    if evidence is None:
        return False
    return bool(evidence.steps.is_decisive[j] if evidence.steps else is_decisive(evidence.budget[j]))


def typical_digits(errors: Any) -> tuple[float | None, ...]:
    """The digits that a quarter of the epochs reach, and those that half of them reach."""
    return tuple(map(_digits, np.quantile(errors, [0.25, 0.5], method="higher"))) if len(errors) else ()


def _digits(error: float) -> float | None:
    return _finite(0.0 - math.log10(max(error, _LEAST_ERROR)))  # An error of 1 is 0 digits, and not −0.


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
