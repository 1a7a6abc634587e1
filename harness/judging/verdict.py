"""Judge an implementation's outputs on one case."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.outputs import OUTPUTS, Measure, output_shapes
from ...cases.shapes import Array
from ...reference.budget import NO_DIGIT, THRESHOLD
from ...reference.scales import error_scales, worst_by_epoch
from ..records.result import AtEpoch, Evidence, Row, Verdict
from ..running.outcome import Outcome
from .truth import Truth

RowMaker = Callable[..., Row]
NOT_FINITE = "it is not finite at an epoch where rounding may leave nothing of the state"
_LEAST_ERROR = 2.0**-53
"""The true value is itself rounded, so no smaller error can be shown."""


def judge(
    implementation: str, case: Case, truth: Truth, outcome: Outcome, min_digits: float | None
) -> list[Row]:
    """A row for each output that the case defines and that is not empty."""
    rows = _rows(implementation, case, truth, outcome, min_digits)
    return [replace(row, algorithm=truth.standard.name) for row in rows]


def _rows(
    implementation: str, case: Case, truth: Truth, outcome: Outcome, min_digits: float | None
) -> list[Row]:
    if outcome.error is not None:
        return all_rows(implementation, case, "error", outcome.error)
    if outcome.unsupported is not None:
        return all_rows(implementation, case, "unsupported", outcome.unsupported)
    scales, rows = error_scales(truth.answer.outputs), []
    for name, shape in output_shapes(case).items():
        row = functools.partial(Row, implementation=implementation, case=case.name, output=name)
        values = outcome.outputs.get(name)
        if 0 in shape and (values is None or np.size(values) == 0):
            continue
        if values is None:
            rows.append(row(verdict="unsupported", message="not returned"))
        elif fault := malformation(values, shape):
            rows.append(row(verdict="fail", message=fault))
        else:
            rows.append(_compare(row, case, name, np.asarray(values), truth, scales[name], min_digits))
    return rows


def malformation(values: Array | str, shape: tuple[int, ...]) -> str | None:
    """Why an output cannot be compared with one of this shape."""
    if isinstance(values, str):
        return values
    fits = values.shape == shape or (0 in shape and not values.size)
    return None if fits else f"has shape {values.shape}, but should have {shape}"


def all_rows(implementation: str, case: Case, verdict: Verdict, message: str) -> list[Row]:
    """The same verdict on every output."""
    names = [name for name, shape in output_shapes(case).items() if 0 not in shape]
    row = functools.partial(Row, implementation=implementation, case=case.name, message=message)
    return [row(output=name, verdict=verdict) for name in names]


def _compare(
    row: RowMaker, case: Case, name: str, values: Array, truth: Truth, scale: Array, min_digits: float | None
) -> Row:
    true, budget = truth.answer.outputs[name], truth.budget.errors[name]
    defined = ~np.isnan(budget)
    with np.errstate(all="ignore"):
        entries = np.abs(values - true) / scale
        errors = np.where(defined, worst_by_epoch(entries), np.nan)
        ratios = np.where(np.isinf(errors), np.inf, errors / budget)
    verdict, counted, message = _decide(errors, ratios, budget, truth.budget.doubts.get(name), min_digits)
    if verdict == "undecidable":
        return row(verdict=verdict, attainable_digits=_digits(budget[defined].max()), message=message)
    epoch = int(np.where(counted, ratios if min_digits is None else errors, -1).argmax())
    index = np.unravel_index(np.nan_to_num(entries[epoch], nan=np.inf).argmax(), entries.shape[1:])
    value = float(values[epoch][index])
    if not math.isfinite(value):
        message = f"is {value}"
    evidence = Evidence(errors, budget, _defect(name, values[epoch], scale[epoch], budget[epoch]))
    return row(
        verdict=verdict,
        digits=_digits(errors[counted].max()),
        attainable_digits=_digits(budget[counted].max()),
        srif_digits=_digits(budget[counted].max()),
        at_epoch=AtEpoch(_digits(errors[epoch]), _digits(budget[epoch]), is_thin=False),
        ratio=_finite(ratios[epoch]),
        epoch=epoch,
        component=_component(case, name, index),
        value=_finite(value),
        true_value=_finite(true[epoch][index]),
        message=message,
        evidence=evidence if verdict == "fail" else None,
        typical=_typical(np.maximum(errors, budget)[counted & np.isfinite(budget)])
        if verdict == "fail"
        else (),
    )


def _decide(
    errors: Array, ratios: Array, budget: Array, doubt: str | None, min_digits: float | None
) -> tuple[Verdict, Any, str | None]:
    """The verdict, the epochs that it rests on, and a remark.

    Wherever rounding leaves the state determined an output can fail. It can pass only on epochs where an
    error at the threshold would still leave a digit, since elsewhere any number would do; and only if those
    are most of the epochs, and the others at least have numbers.
    """
    defined = ~np.isnan(budget)
    if min_digits is not None:
        if (errors[defined] <= 10.0**-min_digits).all():
            return "pass", defined, None
        return "fail", defined, f"has fewer than the {min_digits:g} digits asked for"
    bounded, decisive = np.isfinite(budget), budget * THRESHOLD < NO_DIGIT
    if (ratios[bounded] > THRESHOLD).any():
        return "fail", bounded, None
    left_out = int(defined.sum() - decisive.sum())
    remark = f"rounding leaves no digit to judge at {left_out} of {defined.sum()} epochs"
    if np.isinf(errors).any():
        return "undecidable", decisive, NOT_FINITE
    if doubt or left_out >= decisive.sum():
        return (
            "undecidable",
            decisive,
            doubt or "rounding alone leaves no digit to judge at half the epochs or more",
        )
    return "pass", decisive, remark if left_out else None


def _typical(errors: Array) -> tuple[float | None, ...]:
    """The digits that a quarter of the epochs reach, and those that half of them reach."""
    return tuple(map(_digits, np.quantile(errors, [0.25, 0.5], method="higher"))) if len(errors) else ()


def _digits(error: float) -> float | None:
    return _finite(-math.log10(max(error, _LEAST_ERROR)))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _component(case: Case, name: str, index: tuple[Any, ...]) -> str | None:
    """Such as ``[0, 4] (x, vy)``."""
    if not index:
        return None
    names = OUTPUTS[name].states(case, index)
    return f"[{', '.join(map(str, index))}] ({', '.join(names)})"


def _defect(name: str, matrix: Array, scale: Array, budget: float) -> Any:
    """Whether a covariance is asymmetric or indefinite by more than a passing error could make it."""
    if OUTPUTS[name].measure is not Measure.COVARIANCE:
        return None
    with np.errstate(all="ignore"):
        unit = matrix / scale
    if not np.isfinite(unit).all():
        return None
    allowed = 2 * THRESHOLD * budget * max(1.0, float(np.abs(unit).max()))
    if np.abs(unit - unit.T).max() > allowed:
        return "asymmetric"
    return "indefinite" if np.linalg.eigvalsh(unit)[0] < -len(unit) * allowed else None
