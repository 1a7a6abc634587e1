"""Outputs that were returned for a case that does not define them, and so went unchecked."""

from collections.abc import Mapping

import numpy as np

from ...cases.case import Case
from ...cases.outputs import OUTPUTS, Needs, holds
from ..records.text import count
from ..running.outcome import Outcome

Undefined = dict[str, Needs]
"""For each such output, what the case lacks."""

_REASONS = {
    Needs.Y: "there is no y",
    Needs.Y_PRIOR: "there is no y with a prior",
    Needs.UNCERTAIN_Y: "a combination of y is known exactly",
    Needs.ACTUAL_STATISTICS: "no actual statistics are given",
    Needs.INFORMATION: "something is known exactly",
    Needs.PREDICTION: "the state is never determined before an epoch's measurements",
    Needs.MEASURED_PREDICTION: "the state is never determined before an epoch's measurements",
    Needs.PROPER_PRIOR: "a state has no prior",
    Needs.INNOVATIONS: "an exact row only repeats what was known",
}


def undefined_outputs(case: Case, outcome: Outcome) -> Undefined:
    """An array that is empty or all NaN claims nothing, and is passed over."""
    found = {}
    for name, values in outcome.outputs.items():
        lacking = [need for need in OUTPUTS[name].needs if not holds(need, case)]
        if lacking and not (isinstance(values, np.ndarray) and np.isnan(values).all()):
            found[name] = lacking[0]
    return found


def notes_on_undefined(implementation: str, by_case: Mapping[str, Undefined]) -> list[str]:
    """A note for each reason, with its outputs and its cases."""
    notes = []
    for need, reason in _REASONS.items():
        cases = [case for case, undefined in by_case.items() if need in undefined.values()]
        names = [name for name in OUTPUTS if any(by_case[case].get(name) is need for case in cases)]
        if cases:
            where = cases[0] + (f" and {count(len(cases) - 1, 'other case')}" if cases[1:] else "")
            notes.append(
                f"{implementation}: returned but unchecked on {where}: {', '.join(names)}; not defined "
                f"there, as {reason}"
            )
    return notes
