"""Judge an implementation's outputs on one case."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.outputs import output_shapes
from ...cases.support.arrays import fits
from ...cases.support.progress import doing
from ...reference.algorithms.standards import DEFAULT_STANDARD, Standard
from ...reference.budget import THRESHOLD, Budget
from ...reference.storage.disk import ByEpoch
from ..records.result import AtEpoch, Evidence, Row, Verdict
from ..running.outcome import Outcome
from .decision import Decision, Ratios, decide, decide_by_digits
from .errors import Errors
from .truth import Truth

_LEAST_ERROR = 2.0**-53
"""The true value is itself rounded, so no smaller error can be shown."""
_CLEAR_PASS = THRESHOLD / 3
_CLEAR_FAILURE = THRESHOLD * 100
"""A budget from three runs is 3 times too large, or 100 times too small, a few times in a million."""


def judge(
    implementation: str, case: Case, truth: Truth, outcome: Outcome, min_digits: float | None
) -> list[Row]:
    """A row for each output that the case defines and that is not empty."""
    if not needs_truth(outcome, truth.standard, min_digits):
        return judge_unaided(implementation, case, truth.standard, outcome)
    if outcome.error is not None:
        rows = _gave_up(implementation, case, truth, outcome)
    else:
        rows = _returned(implementation, case, truth, outcome, min_digits)
    return _labelled(rows, truth.standard, outcome)


def needs_truth(outcome: Outcome, standard: Standard, min_digits: float | None) -> bool:
    return bool(outcome.outputs) or may_be_excused(outcome, standard, min_digits)


def may_be_excused(outcome: Outcome, standard: Standard, min_digits: float | None) -> bool:
    """Whether it gave up, under a standard that can break down. The default one cannot."""
    can_break_down = standard != DEFAULT_STANDARD or outcome.given_covariances
    return outcome.gave_up and can_break_down and min_digits is None


def judge_unaided(implementation: str, case: Case, standard: Standard, outcome: Outcome) -> list[Row]:
    """As `judge`, for an outcome that does not need the truth."""
    if outcome.error is not None:
        rows = all_rows(implementation, case, "error", outcome.error)
    else:
        reason = "not returned" if outcome.unsupported is None else outcome.unsupported
        rows = all_rows(implementation, case, "unsupported", reason)
    return _labelled(rows, standard, outcome)


def _labelled(rows: list[Row], standard: Standard, outcome: Outcome) -> list[Row]:
    keys = ("gave_up", "given_covariances", "unasked", "lacks_result")
    of_outcome = {key: getattr(outcome, key) for key in keys}
    return [replace(row, algorithm=standard.name, **of_outcome) for row in rows]


def malformation(values: ByEpoch | str, shape: tuple[int, ...]) -> str | None:
    """Why an output cannot be compared with one of this shape."""
    if isinstance(values, str):
        return values
    if values.shape == shape or (0 in shape and not values.size):
        return None
    complaint = f"has shape {values.shape}, but should have {shape}"
    is_epoch_last = fits(values.shape, (*shape[1:], shape[0])) and not fits(values.shape, shape)
    return f"{complaint}; {_epoch_first(shape)}" if is_epoch_last else complaint


def _epoch_first(shape: tuple[int, ...]) -> str:
    order = "3 1 2" if len(shape) == 3 else "2 1"
    return f"the epoch, or the row, comes first (in MATLAB, permute(a, [{order}]))"


def all_rows(implementation: str, case: Case, verdict: Verdict, message: str) -> list[Row]:
    """The same verdict on every output."""
    return [
        Row(implementation=implementation, case=case.name, output=name, verdict=verdict, message=message)
        for name, shape in output_shapes(case).items()
        if 0 not in shape
    ]


def _gave_up(implementation: str, case: Case, truth: Truth, outcome: Outcome) -> list[Row]:
    """Where an algorithm breaks down, giving up is the best that a code can do."""
    budget = truth.budget(outcome.given_covariances)
    if budget.is_quick and not (budget.covariance_breakdown or budget.is_far_from_breakdown):
        budget = truth.with_all_runs(truth.wanted).budget(outcome.given_covariances)
    if budget.covariance_breakdown is None:
        return all_rows(implementation, case, "error", str(outcome.error))
    return all_rows(
        implementation, case, "undecidable", f"{budget.covariance_breakdown}; it stopped: {outcome.error}"
    )


def _returned(
    implementation: str, case: Case, truth: Truth, outcome: Outcome, min_digits: float | None
) -> list[Row]:
    shapes = output_shapes(case)
    rows: dict[str, Row] = {}
    measured: dict[str, Errors] = {}
    with doing(f"{case.name}: measuring the errors of {implementation}", len(shapes)) as activity:
        for name, shape in shapes.items():
            activity.done += 1
            values = outcome.outputs.get(name)
            if 0 in shape and (values is None or np.size(values) == 0):
                continue
            row = Row(implementation=implementation, case=case.name, output=name, verdict="fail")
            if values is None:
                row = replace(row, verdict="unsupported", message="not returned")
            elif isinstance(values, str) or malformation(values, shape):
                row = replace(row, message=malformation(values, shape))
            else:
                measured[name] = Errors.of(name, values, truth.answer.outputs)
            rows[name] = row
    if measured:
        budgets = _budgets(measured, truth, outcome.given_covariances, decides=min_digits is None)
        for name, errors in measured.items():
            row = _compared(rows[name], case, errors, budgets[name], min_digits)
            if row.verdict == "fail" and _passes_permuted(row, case, errors, budgets[name], min_digits):
                hint = f"it passes with its last axis first: {_epoch_first(shapes[name])}"
                row = replace(row, message=hint)
            rows[name] = row
    return list(rows.values())


def _passes_permuted(row: Row, case: Case, errors: Errors, budget: Budget, min_digits: float | None) -> bool:
    """With as many epochs as states, an output that has the epoch last still has the right shape."""
    values = errors.returned
    sizes = [size for size in values.shape if size != 1]
    if not isinstance(values, np.ndarray) or len(sizes) < 2 or len(set(sizes)) > 1:
        return False
    moved = np.moveaxis(values.reshape(sizes), -1, 0)
    permuted = Errors.of(errors.name, moved.reshape(values.shape), errors.true)
    return _compared(row, case, permuted, budget, min_digits).verdict == "pass"


def _budgets(
    measured: dict[str, Errors], truth: Truth, given_covariances: bool, decides: bool
) -> dict[str, Budget]:
    """The budget of each output. If it `decides` the verdict, a quick one does so only in a clear case."""
    budget = truth.budget(given_covariances)
    budgets = dict.fromkeys(measured, budget)
    if budget.is_quick and decides:
        close = [name for name, errors in measured.items() if _is_close(errors, budget)]
        if close:
            budgets |= dict.fromkeys(close, truth.with_all_runs(close).budget(given_covariances))
    return budgets


def _is_close(errors: Errors, quick: Budget) -> bool:
    largest = Ratios.of(errors.name, errors.entries, errors.thin, quick).largest
    # Near a breakdown, more runs may show that an error of any size is to be expected.
    is_clear_failure = largest > _CLEAR_FAILURE and quick.is_far_from_breakdown
    return largest > _CLEAR_PASS and not is_clear_failure


def _compared(row: Row, case: Case, errors: Errors, budget: Budget, min_digits: float | None) -> Row:
    name = row.output
    allowed = budget.errors[name]
    defined = ~np.isnan(allowed)
    evidence = Evidence(
        errors=np.where(defined, errors.entries, np.nan),
        budget=allowed,
        defect=None,
        thin_errors=None if errors.thin is None else np.where(defined, errors.thin, np.nan),
        thin_budget=budget.thin.get(name),
    )
    if min_digits is None:
        ratios = Ratios.of(name, errors.entries, errors.thin, budget)
        decision = decide(name, errors.entries, ratios, budget)
        badness = ratios.values
    else:
        ratios = Ratios.of(name, errors.entries, None, budget)
        decision = decide_by_digits(errors.entries, defined, min_digits)
        badness = errors.entries
    counted = defined if decision.verdict == "undecidable" else decision.counted
    found: dict[str, Any] = {
        "verdict": decision.verdict,
        "message": decision.remark,
        "attainable_digits": _digits(allowed[counted].max()),
        "srif_digits": _digits(budget.srif[name][counted].max()),
        "evidence": evidence,
    }
    if decision.verdict == "undecidable":
        return replace(row, **found)
    epoch = int(np.where(counted, badness, -1).argmax())
    found |= _at_worst_epoch(case, errors, evidence, ratios, epoch)
    found["digits"] = _digits(errors.entries[counted].max())
    if decision.verdict != "pass":
        found["evidence"] = replace(evidence, defect=errors.defect(epoch, allowed[epoch]))
        found["typical"] = _typical(evidence, decision)
    return replace(row, **found)


def _at_worst_epoch(
    case: Case, errors: Errors, evidence: Evidence, ratios: Ratios, epoch: int
) -> dict[str, Any]:
    """The fields of a row that come from that `epoch`."""
    is_thin = bool(ratios.is_thin[epoch])
    error = evidence.errors[epoch]
    allowed = evidence.budget[epoch]
    if is_thin and evidence.thin_errors is not None and evidence.thin_budget is not None:
        error = evidence.thin_errors[epoch]
        allowed = evidence.thin_budget[epoch]
    entry = errors.worst_entry(case, epoch, is_thin)
    found = {
        "ratio": _finite(ratios.values[epoch]),
        "epoch": epoch,
        "at_epoch": AtEpoch(_digits(error), _digits(allowed), is_thin),
        "component": entry.component,
        "value": _finite(entry.value),
        "true_value": _finite(entry.true_value),
    }
    return found if math.isfinite(entry.value) else found | {"message": f"is {entry.value}"}


def _typical(evidence: Evidence, decision: Decision) -> tuple[float | None, ...]:
    """The digits that a quarter of the epochs reach, and those that half of them reach."""
    errors = np.maximum(evidence.errors, evidence.budget)[decision.counted & np.isfinite(evidence.budget)]
    return tuple(map(_digits, np.quantile(errors, [0.25, 0.5], method="higher"))) if len(errors) else ()


def _digits(error: float) -> float | None:
    return _finite(0.0 - math.log10(max(error, _LEAST_ERROR)))  # An error of 1 is 0 digits, and not −0.


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
