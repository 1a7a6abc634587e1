"""What a report adds for a recorded run: the digits that it kept, and the usual slips in recording one."""

import math
from collections.abc import Mapping

import numpy as np

from ...cases.outputs import OUTPUTS, Measure
from ..records.facts import CaseFacts
from ..records.result import Row
from .summary import grouped


def notes_on_recorded_runs(rows: list[Row], cases: Mapping[str, CaseFacts]) -> list[str]:
    """For each implementation on each recorded case."""
    measured = [row for row in rows if cases[row.case].is_recorded and row.evidence is not None]
    notes = []
    for (name, case), own in grouped(measured, lambda row: (row.implementation, row.case)).items():
        notes.append(f"{name} on {case} keeps these digits: {', '.join(map(_kept, own))}")
        if any(row.verdict == "undecidable" for row in own):
            notes.append(f"{case}: where its algorithm may break down, --min-digits still gives a verdict")
        if _only_the_estimate_fails(own):
            notes.append(
                f"{name} on {case}: the covariance is right, and the estimate is not. Check that every reset "
                "is recorded, that each prefit is taken from the nominal, and that the estimate is no "
                "difference of whole states, which needs nominal="
            )
    return notes


def _kept(row: Row) -> str:
    """At the worst epoch, whether or not the output can be judged there."""
    assert row.evidence is not None
    defined = ~np.isnan(row.evidence.budget)
    error = np.nan_to_num(row.evidence.errors[defined], nan=math.inf).max(initial=np.finfo(float).eps / 2)
    text = f"{row.output} {max(0.0, -math.log10(error)):.1f}"
    return text if row.srif_digits is None else f"{text} (srif {max(0.0, row.srif_digits):.1f})"


def _only_the_estimate_fails(rows: list[Row]) -> bool:
    spreads = (Measure.COVARIANCE, Measure.COVARIANCE_ROOT, Measure.INFORMATION_ROOT, Measure.DEVIATION)
    of_spreads = {row.verdict for row in rows if OUTPUTS[row.output].measure in spreads}
    of_estimates = {row.verdict for row in rows if OUTPUTS[row.output].measure is Measure.ESTIMATE}
    return of_spreads == {"pass"} and "fail" in of_estimates
