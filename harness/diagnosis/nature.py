"""Tell rounding noise from a systematic error, by running each failing case again in slightly other units.

Noise changes from one rerun to the next by as much as it is wrong. A wrong formula, or a guard, does not.
"""

from typing import Literal

import numpy as np

from ...reference.answer import solved
from ...reference.budget import THRESHOLD
from ..judging.grounds.noise import Noise, Reruns, RunAgain, after_a_breakdown
from ..judging.grounds.swallowing import Swallowing, swallowing
from ..judging.runner import needs_the_machine
from ..records.findings import Findings
from ..records.result import Row

Nature = Literal["noise", "systematic"]

_RERUNS = 3
_MOST_NOISE = 10.0
"""An error of up to this many times the scatter is noise. Between that and the threshold, nothing is said."""


def natures(findings: Findings, implementation: str, failing: dict[str, list[Row]]) -> dict[str, Nature]:
    """Of each case in `failing` where it can be measured. One systematic output makes its case so."""
    runs = findings.runs.get(implementation)
    if runs is None:
        return {}
    found: dict[str, Nature] = {}
    with runs() as run_again:
        for case, rows in failing.items():
            of_rows = _of_rows(findings, [row for row in rows if row.digits is not None], run_again)
            if "systematic" in of_rows:
                found[case] = "systematic"
            elif "noise" in of_rows:
                found[case] = "noise"
    return found


def _of_rows(findings: Findings, rows: list[Row], run_again: RunAgain) -> set[Nature | None]:
    if any(row.basis == "reruns" for row in rows):
        return {"systematic"}
    if not rows or needs_the_machine(case := findings.cases[rows[0].case].case):
        return set()
    true = solved(case, findings.settings.reference).outputs
    returned = run_again(case).outputs
    outputs = {}
    for name in returned.keys() & true.keys():
        values = returned[name]
        if not isinstance(values, str) and values.size and values.shape == true[name].shape:
            outputs[name] = values
    precision = findings.settings.precision
    noise = Reruns(true, outputs, run_again, precision).noise(_RERUNS)
    return {
        _of_row(row, noise, swallowing(true, row.output, noise, precision))
        for row in rows
        if row.output in noise
    }


def _of_row(row: Row, noise: dict[str, Noise], swallowed: Swallowing) -> Nature | None:
    """At its worst epoch, in the measure that failed."""
    assert row.evidence is not None and row.at_epoch is not None and row.epoch is not None
    own = noise[row.output]
    error = row.evidence.errors[row.epoch]
    of_measure = own.entries
    if row.at_epoch.is_thin and row.evidence.thin_errors is not None and own.thin is not None:
        error = row.evidence.thin_errors[row.epoch]
        of_measure = own.thin
    scatter = of_measure[row.epoch]
    if error > THRESHOLD * scatter:
        is_hidden = error <= THRESHOLD * swallowed.behind(of_measure)[row.epoch]
        return None if is_hidden or after_a_breakdown(row.output, noise)[row.epoch] else "systematic"
    # A step can be wrong by far less than the noise of the whole run.
    return "noise" if error <= _MOST_NOISE * scatter < np.inf and row.basis != "steps" else None
