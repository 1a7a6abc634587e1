"""Name the likely cause of an implementation's failures, where the run holds the evidence for it.

Each rule needs passing runs that rule out the other causes, and without them says nothing.
"""

from collections.abc import Iterator

from ...cases.outputs import OUTPUTS
from ...reference.budget import THRESHOLD
from ..records.findings import Findings
from ..records.text import count
from .logic import breaks, logic
from .numerics import cutoff, printed, single, squared
from .trials import Diagnosis, Trial, resting_on, trials

TITLES = {
    "logic": "a logic error",
    "feature": "a feature that it mishandles",
    "cutoff": "a dependence on units",
    "printed": "too few digits written out",
    "single": "single precision",
    "squared": "a squared condition number",
    "smoother": "a fault in the smoother",
    "asymmetric": "an asymmetric covariance",
    "indefinite": "an indefinite covariance",
}


def diagnose(findings: Findings, implementation: str) -> list[Diagnosis]:
    tried = trials(findings, implementation)
    if not any(trial.to_explain for trial in tried):
        return []
    if rounded := list(printed(tried)):
        # The other rules would be reading the rounding of the text, and not the filter.
        return [*rounded, *breaks(tried)]
    causes = [*logic(tried), *breaks(tried), *(list(cutoff(tried)) or single(tried)), *squared(tried)]
    located = [each for cause in causes for each in (cause, *_smoother_behind(cause, tried))]
    return [*(located or _smoother(tried)), *_defects(tried)]


def _smoother_behind(cause: Diagnosis, tried: list[Trial]) -> Iterator[Diagnosis]:
    failing = [trial for trial in tried if trial.facts.name in cause.cases]
    return _in_the_smoother(failing, "There")


def _smoother(tried: list[Trial]) -> Iterator[Diagnosis]:
    """A weakness of every step may show in the smoother alone: on one case by chance, and on badly scaled
    ones through a cut-off, unless the scaling tier rules that out.
    """
    failing = [trial for trial in tried if trial.wrong or trial.broke]
    rescalable = any(trial.faultless and trial.facts.tier == "scaling" for trial in tried)
    if len(failing) > 1 and (rescalable or any(trial.mild for trial in failing)):
        yield from _in_the_smoother(failing, f"On {count(len(failing), 'case')}")


def _in_the_smoother(failing: list[Trial], where: str) -> Iterator[Diagnosis]:
    if all(map(_smoother_alone, failing)):
        text = (
            f"{where} the filter is right and the smoother wrong: look at the backward pass, and at what "
            "the filter stores for it."
        )
        yield resting_on("smoother", failing, text)


def _smoother_alone(trial: Trial) -> bool:
    """A near miss does not count: the filter may have passed as narrowly."""
    filtered = {name for name in trial.compared if not OUTPUTS[name].is_smoothed}
    counterparts = {OUTPUTS[row.output].quantity for row in trial.wrong}
    clearly = any(row.ratio is None or row.ratio > THRESHOLD**2 for row in trial.wrong)
    return clearly and not trial.broke and filtered | counterparts <= trial.right


def _defects(tried: list[Trial]) -> Iterator[Diagnosis]:
    for defect in ("asymmetric", "indefinite"):
        rows = [row for t in tried for row in t.wrong if row.evidence and row.evidence.defect == defect]
        if cases := tuple(dict.fromkeys(row.case for row in rows)):
            text = (
                f"A covariance is {defect} on {count(len(cases), 'case')}, beyond rounding: see "
                f"{rows[0].output} at epoch {rows[0].epoch} of {rows[0].case}."
            )
            yield Diagnosis(defect, text, cases)
