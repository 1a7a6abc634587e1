"""What a report adds for a recorded run: the digits that it kept, and the usual slips in recording one."""

from collections.abc import Mapping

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
        if _inverts_s(own):
            notes.append(
                f"{name} on {case}: its steps lose what an explicit inverse of S does; solving for the gain, "
                "or Joseph's form, would keep more (see srifcheck algorithms)"
            )
        if _only_the_estimate_fails(own):
            notes.append(
                f"{name} on {case}: the covariance is right, and the estimate is not. Check that every reset "
                "is recorded, that each prefit is taken from the nominal, and that the estimate is no "
                "difference of whole states, which needs nominal="
            )
    return notes


def _kept(row: Row) -> str:
    """At the worst epoch, whatever the verdict."""
    text = f"{row.output} {max(row.digits or 0.0, 0.0):.1f}"
    return text if row.sigmas is None else f"{text} (off by up to {row.sigmas:.2g} σ)"


def _inverts_s(rows: list[Row]) -> bool:
    return any(row.evidence is not None and row.evidence.steps_fit == ("kalman",) for row in rows)


def _only_the_estimate_fails(rows: list[Row]) -> bool:
    spreads = (Measure.COVARIANCE, Measure.COVARIANCE_ROOT, Measure.INFORMATION_ROOT, Measure.DEVIATION)
    of_spreads = {row.verdict for row in rows if OUTPUTS[row.output].measure in spreads}
    of_estimates = {row.verdict for row in rows if OUTPUTS[row.output].measure is Measure.ESTIMATE}
    return of_spreads == {"pass"} and "fail" in of_estimates
