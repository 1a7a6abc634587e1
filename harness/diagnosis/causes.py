"""Name the likely cause of an implementation's failures, where the run holds the evidence for it.

A wrong diagnosis costs the user more than none. So each rule needs passing runs that rule out the other
causes, and without them says nothing.
"""

from collections.abc import Callable
from dataclasses import replace

from ..records.diagnosis import Diagnosis
from ..records.findings import Findings
from ..records.result import Settings
from .explanation import explanation
from .kept_state import kept_state, recurrence_of
from .logic import breaks_on_a_feature, logic_error
from .numerics import dependence_on_units, printed_digits, single_precision, squared_condition, squares
from .other_standards import Fit, best_fit
from .places import malformed_covariances, smoother_alone, smoother_behind, thin_directions
from .recording import beyond_the_recording, missing_nominal
from .sizes import dependence_on_size
from .trials import Trial, trials_of
from .unnamed import by_nature

TITLES = {
    "algorithm": "it behaves like another algorithm",
    "unexplained": "failures that the algorithm does not explain",
    "logic": "a logic error",
    "feature": "a feature that it mishandles",
    "cutoff": "a dependence on units",
    "range": "a limit of range",
    "size": "a dependence on size",
    "state": "state kept between calls",
    "nominal": "a nominal that was not recorded",
    "printed": "too few digits written out",
    "single": "single precision",
    "squared": "a squared condition number",
    "systematic": "a systematic error",
    "noise": "rounding noise",
    "smoother": "a fault in the smoother",
    "thin": "an error in a thin direction",
    "asymmetric": "an asymmetric covariance",
    "indefinite": "an indefinite covariance",
}


def diagnose(findings: Findings, implementation: str) -> list[Diagnosis]:
    """What can be said of the failures of the implementation of that name: causes first, then places.

    This takes reruns and new budgets, so it is worked out on first use and kept with the findings.
    """
    if implementation not in findings.diagnoses:
        trials = trials_of(findings, implementation)
        of_the_filter = _diagnose(beyond_the_recording(trials), findings.settings)
        findings.diagnoses[implementation] = [*missing_nominal(trials), *of_the_filter]
    return findings.diagnoses[implementation]


def diagnose_all(findings: Findings, progress: Callable[[int, int], None]) -> None:
    """Do the work now, and call `progress` with the number of implementations done and their total."""
    names = list(dict.fromkeys(row.implementation for row in findings.failures))
    for done, name in enumerate(names):
        progress(done, len(names))
        diagnose(findings, name)


def _diagnose(trials: list[Trial], settings: Settings) -> list[Diagnosis]:
    if not any(trial.to_explain for trial in trials):
        return []
    if state := list(kept_state(trials)):
        # Unless every failure was tried alone, none of them can be taken at its word.
        kinds = {recurrence.kind for recurrence in map(recurrence_of, trials) if recurrence}
        alone = (
            [trial for trial in trials if not recurrence_of(trial)] if kinds <= {"after", "untried"} else []
        )
        return state + _diagnose(alone, settings)
    if size := list(dependence_on_size(trials)):
        return _with_places(size, trials)
    if printed := list(printed_digits(trials)):
        # The other rules would be reading the rounding of the text, and not the filter.
        return [*printed, *breaks_on_a_feature(trials)]
    squared = list(squared_condition(trials))
    fit = best_fit(trials, settings)
    if fit is None:
        return _with_places([*_faults(trials), *squared], trials)
    diagnoses = list(explanation(fit, trials, settings))
    if squares(fit.standard, smoothed=True):
        diagnoses += squared
    left = _left_by(fit, trials)
    return diagnoses + _with_places(_faults(left), left)


def _left_by(fit: Fit, trials: list[Trial]) -> list[Trial]:
    """The trials, with nothing more to explain where `fit` accounts for the failures."""
    explained = {*fit.passing, *fit.undecidable}
    return [replace(trial, to_explain=[]) if trial.facts.name in explained else trial for trial in trials]


def _faults(trials: list[Trial]) -> list[Diagnosis]:
    """The causes that are no part of any algorithm."""
    return [
        *logic_error(trials),
        *breaks_on_a_feature(trials),
        *single_precision(trials),
        *dependence_on_units(trials),
    ]


def _with_places(causes: list[Diagnosis], trials: list[Trial]) -> list[Diagnosis]:
    diagnoses = []
    for cause in causes:
        diagnoses.append(cause)
        diagnoses += smoother_behind(cause, trials)
    if not causes:
        diagnoses += by_nature(trials)
        diagnoses += smoother_alone(trials)
        diagnoses += thin_directions(trials)
    diagnoses += malformed_covariances(trials)
    return diagnoses
