"""The notes on a recorded run, and the warning where the data of a case do not fit its model."""

from collections.abc import Iterator, Mapping

from ....cases.outputs import OUTPUTS, Measure
from ....reference.budget import THRESHOLD, rounding_unit
from ...records.facts import CaseFacts
from ...records.real_run import Fit, Resumes
from ...records.result import Row
from ...records.text import count
from ..summary import grouped


def notes_on_recorded_runs(rows: list[Row], cases: Mapping[str, CaseFacts], precision: str) -> list[str]:
    """For each implementation on each recorded case."""
    measured = [row for row in rows if cases[row.case].is_recorded and row.evidence is not None]
    notes = []
    for (name, case), own in grouped(measured, lambda row: (row.implementation, row.case)).items():
        notes += notes_on_digits(own)
        if own[0].resumes is not None:
            notes += [f"{name} on {case}: {text}" for text in _of_resumes(own[0].resumes, precision)]
        if _only_the_estimate_fails(own):
            notes.append(
                f"{name} on {case}: the covariance is right, and the estimate is not. Check that every reset "
                "is recorded, and that each prefit is taken from the nominal"
            )
    return notes


def notes_on_digits(rows: list[Row]) -> list[str]:
    """Of one implementation on one case. Where that is all of a report, its answer stands for these."""
    whose = f"{rows[0].implementation} on {rows[0].case}"
    notes = [f"{whose} keeps these digits: {', '.join(map(_kept, rows))}"]
    if inverts_s(rows):
        notes.append(
            f"{whose}: its steps lose what an explicit inverse of S does; solving for the gain, or Joseph's "
            "form, would keep more (see srifcheck algorithms)"
        )
    return notes


def _kept(row: Row) -> str:
    """At the worst epoch, whatever the verdict."""
    text = f"{row.output} {max(row.digits or 0.0, 0.0):.1f}"
    return text if row.sigmas is None else f"{text} (off by up to {row.sigmas:.2g} σ)"


def inverts_s(rows: list[Row]) -> bool:
    """Whether the steps of some output are explained by an explicit inverse of S, and by nothing less."""
    return any(row.evidence is not None and row.evidence.steps_fit == ("kalman",) for row in rows)


def _of_resumes(resumes: Resumes, precision: str) -> Iterator[str]:
    if resumes.steps:
        yield f"{count(resumes.steps, 'step')} went unchecked, where the run resumes from the filter's own P"
    beyond_rounding = THRESHOLD * rounding_unit(precision)
    if resumes.asymmetry.size > beyond_rounding:
        yield (
            f"the filter went on from a P that is asymmetric, by up to {resumes.asymmetry.size:.1g} in a "
            f"correlation at epoch {resumes.asymmetry.epoch}; replacing P by (P + Pᵀ) / 2 keeps that out"
        )
    if resumes.negativity.size > beyond_rounding:
        yield (
            f"the filter went on from a P that is indefinite: at epoch {resumes.negativity.epoch} its "
            f"correlations have an eigenvalue of −{resumes.negativity.size:.1g}; a UD filter or an SRIF "
            "would keep it definite"
        )


def _only_the_estimate_fails(rows: list[Row]) -> bool:
    spreads = (Measure.COVARIANCE, Measure.COVARIANCE_ROOT, Measure.INFORMATION_ROOT, Measure.DEVIATION)
    of_spreads = {row.verdict for row in rows if OUTPUTS[row.output].measure in spreads}
    estimates = [row for row in rows if OUTPUTS[row.output].measure is Measure.ESTIMATE]
    return of_spreads == {"pass"} and any(
        row.verdict == "fail" and not row.lacks_nominal for row in estimates
    )


def misfit_warnings(cases: Mapping[str, CaseFacts]) -> list[str]:
    """One for each case whose Σ is far from its degrees of freedom."""
    fits = {name: facts.fit for name, facts in cases.items() if facts.fit is not None}
    return [f"{name}: {_misfit(fit, cases[name].case.n_epochs)}" for name, fit in fits.items() if fit.misfit]


def sum_and_freedom(fit: Fit) -> str:
    """Such as ``126,356 on 160 degrees of freedom``."""
    total = f"{fit.residual_sum:,.0f}" if 100 <= fit.residual_sum < 1e9 else f"{fit.residual_sum:.3g}"
    return f"{total} on {count(fit.degrees_of_freedom, 'degree')} of freedom"


def _misfit(fit: Fit, n_epochs: int) -> str:
    misfit = fit.misfit
    assert misfit is not None
    times = (misfit.residual_sum / misfit.degrees_of_freedom) ** 0.5
    since = f"from epoch {misfit.epoch} on, " if n_epochs > 1 else ""
    text = f"the data do not fit the model: Σ is {sum_and_freedom(fit)}, and {since}the residuals are "
    text += f"{times:,.0f}" if 10 <= times < 1e6 else f"{times:.2g}"
    text += " times as large as their σ."
    if not misfit.is_too_large:
        return f"{text} Look for an R or a Q that is far too large, a wrong unit, or data with no noise"
    if misfit.outlier_epoch is not None:
        return f"{text} Nearly all of it is at epoch {misfit.outlier_epoch}, so look for an outlier there"
    return f"{text} Look for a slip in the dynamics or the partials, a wrong unit, or too small an R or Q"
