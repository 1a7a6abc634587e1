"""Recognise estimates that are differences of whole states, in a run that was recorded without the nominal.

Such a difference is a multiple of the last bit of the whole state, and so shows how large that was. The run
is judged again with a nominal of that size. What passes then was failed by that rounding alone.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....cases.outputs import OUTPUTS, Measure
from ....cases.recording.linear_case import RECORDED_TIER
from ....cases.recording.shift import shifted
from ....cases.support.arrays import Array
from ....cases.support.errors import InputError
from ....reference.answer import solved
from ....reference.budget import rounding_unit
from ....reference.budget.recorded import depends_on_the_origin
from ..criteria.decision import Criterion, Decision
from ..errors import Errors
from ..examination import Examination
from ..truth import Truth

_FEWEST_BITS_LOST = 6
_COARSEST = 0.01
"""Of a standard deviation. Estimates that are rounder than this are round numbers, and not differences."""


def failed_by_a_missing_nominal(
    examination: Examination, decisions: Mapping[str, Decision], criterion: Criterion
) -> set[str]:
    """The failing outputs that would pass, had the nominal been recorded."""
    failing = [
        name for name, one in decisions.items() if one.verdict == "fail" and depends_on_the_origin(name)
    ]
    is_recorded = examination.case.tier == RECORDED_TIER and examination.run_again is None
    if "estimate" not in failing or not is_recorded or not criterion.allows_for_rounding:
        return set()
    nominal = _implied_nominal(examination)
    if nominal is None:
        return set()
    try:
        again = criterion.decide(_with_nominal(examination, nominal))
    except InputError:
        return set()  # Exact rows that repeat each other may disagree, once each is rounded anew.
    passing = {name for name in failing if again[name].verdict == "pass"}
    return passing if "estimate" in passing else set()


def _implied_nominal(examination: Examination) -> Array | None:
    """N×n. Whole states whose last bit is that of the estimates, or ``None`` if those have all their bits."""
    case = examination.case
    estimates = np.asarray(examination.errors["estimate"].returned[:])
    unit = rounding_unit(examination.truth.precision)
    is_usable = np.isfinite(estimates) & (estimates != 0)
    if not is_usable.any() or _is_of_a_lower_precision(examination, estimates[is_usable]):
        return None
    deviations = np.asarray(examination.truth.answer.outputs["standard_deviation"][:])
    sizes = np.zeros(case.n)
    for k in np.flatnonzero(is_usable.any(axis=0)):
        values = estimates[is_usable[:, k], k]
        last_bits = _last_bits(values)
        has_lost_bits = np.median(last_bits / np.abs(values)) > 2**_FEWEST_BITS_LOST * unit
        if has_lost_bits and np.median(last_bits) < _COARSEST * np.nanmax(deviations[:, k]):
            sizes[k] = np.quantile(last_bits, 0.25, method="lower") / unit
    if not sizes.any():
        return None
    return np.tile(sizes, (case.n_epochs, 1)) * (1 if case.active is None else case.active)


def _last_bits(values: Array) -> Array:
    """The largest power of two of which each value is a multiple."""
    fractions, exponents = np.frexp(np.abs(values))
    whole = np.ldexp(fractions, 53).astype(np.int64)
    return np.ldexp((whole & -whole).astype(float), exponents - 53)


def _is_of_a_lower_precision(examination: Examination, estimates: Array) -> bool:
    """Estimates in float32 lack bits too. But each has the same number left, which differences do not."""
    if examination.truth.precision == "single":
        return False
    bits = np.log2(np.abs(estimates) / _last_bits(estimates))
    return bool(bits.max() < 24 and np.median(bits) >= 21)


def _with_nominal(examination: Examination, nominal: Array) -> Examination:
    truth = examination.truth
    answer = solved(shifted(examination.case, nominal), wanted=truth.wanted, cache=False)
    errors = {}
    for name, measured in examination.errors.items():
        values = measured.returned
        if OUTPUTS[name].measure is Measure.ESTIMATE:
            values = values[:] + nominal
        errors[name] = Errors.of(name, values, answer.outputs)
    outcome = examination.outcome
    if outcome.recording is not None and outcome.recording.nominal is not None:
        outcome = replace(
            outcome, recording=replace(outcome.recording, nominal=outcome.recording.nominal + nominal)
        )
    return Examination(Truth(answer, truth.precision, truth.standard, truth.wanted), outcome, errors, None)
