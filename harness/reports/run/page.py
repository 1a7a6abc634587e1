"""The web page of one run. It is as full when the run passes as when it fails."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....cases.support.arrays import Array
from ....reference.budget import rounding_unit
from ...diagnosis.alternatives import digits_by_algorithm
from ...diagnosis.causes import TITLES, diagnose
from ...judging.grounds.comparison import Ratios
from ...records.result import Evidence
from .. import summary
from ..headline import headline
from ..page import record_of, render
from ..problems import problems
from . import answer, plots
from .answer import OneRun


@dataclass(frozen=True)
class _Figure:
    title: str
    explanation: str
    plot: str


def as_page(run: OneRun) -> str:
    findings = run.findings
    # With a baseline, the exit status is the gate's, and so is the first sentence.
    sentences = [answer.answer(run), headline(findings)]
    first, second = sentences if findings.comparison is None else reversed(sentences)
    return render(
        Path(__file__).with_name("run.html"),
        report=findings,
        run=run,
        answer=answer,
        summary=summary,
        headline=first,
        verdict=second,
        notes=[],
        remarks=answer.other_notes(run),
        failures=[one for by_case in problems(findings).values() for one in by_case.values()],
        diagnoses=diagnose(findings, run.implementation),
        titles=TITLES,
        figures=[*_digits(run), *_sigmas(run), *_ratios(run), *_innovations(run)],
        record=record_of(findings),
    )


def _digits(run: OneRun) -> Iterator[_Figure]:
    settings = run.findings.settings
    full = -math.log10(rounding_unit(settings.precision))
    explanation = (
        "A budget is what an algorithm may lose, and a code often keeps more. It ends at a breakdown."
    )
    if run.rows[0].resumes is not None and run.rows[0].resumes.steps:
        explanation += " Where the run resumes, each goes on from this code's P."
    for row in answer.shown_outputs(run):
        assert row.evidence is not None
        others = digits_by_algorithm(run.facts.case, settings, row.output)
        plot = plots.digits_by_epoch(row.evidence.errors, others, full)
        yield _Figure(f"Digits of the {row.output}", explanation, plot)


def _sigmas(run: OneRun) -> Iterator[_Figure]:
    row = run.row("estimate")
    if row is not None and row.evidence is not None and _has_numbers(row.evidence.sigmas):
        assert row.evidence.sigmas is not None
        explanation = (
            "How far it is from the exact solution of the same problem, and not from the true state."
        )
        yield _Figure("The estimate's error in σ", explanation, plots.sigmas_by_epoch(row.evidence.sigmas))


def _ratios(run: OneRun) -> Iterator[_Figure]:
    evidence = {row.output: row.evidence for row in answer.shown_outputs(run) if row.evidence is not None}
    of_steps = {name: one.steps.ratios for name, one in evidence.items() if one.steps is not None}
    of_the_run = {name: _whole_run_ratios(one) for name, one in evidence.items()}
    if ratios := {name: values for name, values in of_steps.items() if _has_numbers(values)}:
        explanation = (
            "The error of one step from the filter's own previous output, over what that step may round. A "
            "slip stands out at its own epoch."
        )
        yield _Figure("Each step's ratio", explanation, plots.ratios_by_epoch(ratios))
    elif ratios := {name: values for name, values in of_the_run.items() if _has_numbers(values)}:
        explanation = (
            "The error so far, over what rounding explains. Single steps are judged only of a covariance "
            "filter that gives its estimate and covariance."
        )
        yield _Figure("The ratio at each epoch", explanation, plots.ratios_by_epoch(ratios))


def _whole_run_ratios(evidence: Evidence) -> Array:
    """Entry by entry or in a thin direction, whichever is more. NaN where the budget has no bound."""
    ratios = Ratios.of(evidence.errors, evidence.budget, evidence.thin_errors, evidence.thin_budget)
    return np.where(np.isfinite(evidence.budget), ratios.either, np.nan)


def _innovations(run: OneRun) -> Iterator[_Figure]:
    fit = run.facts.fit
    case = run.facts.case
    if fit is None or not _has_numbers(fit.normalised):
        return
    name = "residual" if fit.are_residuals else "innovation"
    plot = plots.normalised_innovations(case.epoch, fit.normalised, fit.by_epoch, name)
    explanation = "Those of the exact solution. If the model fits the data, nearly all are inside the band"
    explanation += ", and the line stays near 1." if case.n_epochs > 1 else "."
    yield _Figure(f"Normalised {name}s", explanation, plot)


def _has_numbers(values: Array | None) -> bool:
    return values is not None and not np.isnan(values).all()
