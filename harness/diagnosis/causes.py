"""Name the likely cause of an implementation's failures, where the run holds the evidence for it.

A wrong diagnosis costs the user more than none. So each rule needs passing runs that rule out the other
causes, and without them says nothing.
"""

from ..records.findings import Findings
from .logic import breaks_on_a_feature, logic_error
from .numerics import dependence_on_units, printed_digits, single_precision, squared_condition
from .places import malformed_covariances, smoother_alone, smoother_behind
from .trials import Diagnosis, trials_of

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
    """What can be said of the failures of the implementation of that name: causes first, then places."""
    trials = trials_of(findings, implementation)
    if not any(trial.to_explain for trial in trials):
        return []
    if printed := list(printed_digits(trials)):
        # The other rules would be reading the rounding of the text, and not the filter.
        return [*printed, *breaks_on_a_feature(trials)]
    causes = [*logic_error(trials), *breaks_on_a_feature(trials)]
    # Jitter can stop a filter near 7 digits too, and a dependence on units shows that it is jitter.
    causes += list(dependence_on_units(trials)) or single_precision(trials)
    causes += squared_condition(trials)
    diagnoses = []
    for cause in causes:
        diagnoses.append(cause)
        diagnoses += smoother_behind(cause, trials)
    if not causes:
        diagnoses += smoother_alone(trials)
    diagnoses += malformed_covariances(trials)
    return diagnoses
