"""Judge an implementation's outputs on one case."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...cases.case import Case
from ...cases.outputs import EVERY_OUTPUT, output_shapes
from ...cases.support.arrays import fits
from ...cases.support.progress import doing
from ...reference.algorithms.standards import Standard
from ...reference.storage.disk import ByEpoch
from ..records.result import Row, Verdict
from ..running.outcome import Outcome
from .crashes import excuse, may_be_excused
from .criteria.decision import Criterion
from .errors import Errors
from .examination import Examination
from .grounds.noise import RunAgain
from .real_runs.nominal import failed_by_a_missing_nominal
from .real_runs.resumes import resumes_of
from .rows import placed, row_of
from .truth import Truth


def judge(
    implementation: str,
    case: Case,
    truth: Truth,
    outcome: Outcome,
    criterion: Criterion,
    run_again: RunAgain | None,
) -> list[Row]:
    """A row for each output that the case defines and that is not empty.

    `run_again` calls the implementation on another case. A stored result has none.
    """
    if not needs_truth(outcome, truth.standard, criterion):
        return judge_unaided(implementation, case, truth.standard, outcome)
    if outcome.error is None:
        rows = _returned(implementation, case, truth, outcome, criterion, run_again)
    elif reason := excuse(truth, outcome, run_again):
        rows = all_rows(implementation, case, "undecidable", f"{reason}; it stopped: {outcome.error}")
    else:
        rows = all_rows(implementation, case, "error", outcome.error)
    return _labelled(rows, truth.standard, outcome)


def needs_truth(outcome: Outcome, standard: Standard, criterion: Criterion) -> bool:
    return bool(outcome.outputs) or may_be_excused(outcome, standard, criterion)


def outputs_to_judge(
    outcomes: Mapping[str, Outcome], standards: Mapping[str, Standard], criterion: Criterion
) -> frozenset[str]:
    """Those that were returned. A breakdown in any output may excuse a crash, so that needs them all."""
    if any(may_be_excused(outcome, standards[name], criterion) for name, outcome in outcomes.items()):
        return EVERY_OUTPUT
    return frozenset(name for outcome in outcomes.values() for name in outcome.outputs)


def judge_unaided(implementation: str, case: Case, standard: Standard, outcome: Outcome) -> list[Row]:
    """As `judge`, for an outcome that does not need the truth."""
    if outcome.error is not None:
        rows = all_rows(implementation, case, "error", outcome.error)
    else:
        reason = "not returned" if outcome.unsupported is None else outcome.unsupported
        rows = all_rows(implementation, case, "unsupported", reason)
    return _labelled(rows, standard, outcome)


def _labelled(rows: list[Row], standard: Standard, outcome: Outcome) -> list[Row]:
    keys = ("gave_up", "timed_out", "given_covariances", "unasked", "lacks_result")
    of_outcome = {key: getattr(outcome, key) for key in keys}
    of_outcome["resumes"] = resumes_of(outcome.recording)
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


def _returned(
    implementation: str,
    case: Case,
    truth: Truth,
    outcome: Outcome,
    criterion: Criterion,
    run_again: RunAgain | None,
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
    examination = Examination(truth, outcome, measured, run_again)
    decisions = criterion.decide(examination)
    for name, decision in decisions.items():
        rows[name] = row_of(rows[name], measured[name], decision)
        if decision.verdict == "fail" and _passes_permuted(measured[name], examination, criterion):
            hint = f"it passes with its last axis first: {_epoch_first(shapes[name])}"
            rows[name] = replace(rows[name], message=hint)
    for name in failed_by_a_missing_nominal(examination, decisions, criterion):
        rows[name] = replace(
            rows[name], lacks_nominal=True, message="it looks like the rounding of a whole state"
        )
    resumed = () if outcome.recording is None else outcome.recording.resumed_epochs.tolist()
    return placed(list(rows.values()), case, resumed)


def _passes_permuted(errors: Errors, examination: Examination, criterion: Criterion) -> bool:
    """With as many epochs as states, an output that has the epoch last still has the right shape."""
    values = errors.returned
    sizes = [size for size in values.shape if size != 1]
    if not isinstance(values, np.ndarray) or len(sizes) < 2 or len(set(sizes)) > 1:
        return False
    moved = np.moveaxis(values.reshape(sizes), -1, 0)
    permuted = {errors.name: Errors.of(errors.name, moved.reshape(values.shape), errors.true)}
    alone = Examination(examination.truth, examination.outcome, permuted, None)
    return criterion.decide(alone)[errors.name].verdict == "pass"
