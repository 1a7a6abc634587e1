"""The verdict on one output, and the standard that it was held to."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...cases.support.arrays import Array
from ...reference.steps import StepErrors
from .real_run import Resumes

Verdict = Literal["pass", "fail", "error", "unsupported", "known", "undecidable"]
Basis = Literal["budget", "steps", "reruns"]
"""What an error is compared with: the algorithm's loss over the run or in one step, or the code's noise."""
Step = Literal["time", "measurement"]


@dataclass(frozen=True)
class Evidence:
    """What was measured of one output, at each epoch. An array is NaN where the output is not defined.

    Attributes:
        errors, budget: Entry by entry. Where the reruns decided, the budget takes in the filter's own noise.
        thin_errors, thin_budget: The same in the whitened measure, for the outputs that have one.
        is_wrong: Where some ground finds an entry over the threshold.
        defect: What is malformed about a failing covariance.
        sigmas: For an estimate, its largest error in true standard deviations.
        steps: The error of each step, if the steps were checked.
        steps_fit: If so on a recorded run or a failure, each covariance filter whose steps the output meets.
    """

    errors: Array
    budget: Array
    is_wrong: NDArray[np.bool_]
    defect: Literal["asymmetric", "indefinite"] | None = None
    thin_errors: Array | None = None
    thin_budget: Array | None = None
    sigmas: Array | None = None
    steps: StepErrors | None = None
    steps_fit: tuple[str, ...] = ()


@dataclass(frozen=True)
class AtEpoch:
    """The digits kept and attainable at a row's own epoch, in the measure that gave its ratio."""

    digits: float | None
    attainable_digits: float | None
    is_thin: bool


@dataclass(frozen=True)
class Recurrence:
    """What became of a failure that did not simply come back when its case was run again.

    Attributes:
        kind: With ``after``, the case passes alone in a fresh process, and fails after the `earlier` ones.
            With ``never``, it passes both ways. With ``untried``, other failures were of the first kind.
            With ``varies``, the same trial has had two results. Where no fresh process can be had,
            ``follows`` is a failure straight after a pass on the same model.
        earlier: The ``--case`` arguments of the cases to run before it. A library case that is always given
            just before it is not among them.
    """

    kind: Literal["after", "never", "untried", "varies", "follows"]
    earlier: tuple[str, ...] = ()

    @property
    def remark(self) -> str:
        return {
            "after": "it does not repeat alone, but only after an earlier call in the same process",
            "never": "it does not repeat, alone or after the same calls, so the outputs vary from run to run",
            "untried": "it may not repeat alone, since other failures depend on earlier calls",
            "varies": "it does not repeat: a second call with the same case gave another result",
            "follows": "the same model passed just before, with other numbers",
        }[self.kind]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The verdict on one output of one implementation on one case. Fields that do not apply are ``None``.

    `digits` and `attainable_digits` are those of the worst epoch for each, entry by entry. The second is
    the budget of `algorithm`, the standard, and `srif_digits` that of an SRIF. `ratio`, error over budget,
    is at its largest at `epoch`, in `component`, which is `value` where it should be `true_value`.

    `basis` is the ground that decided. A failure is first over the threshold at `first_epoch`, in the update
    that `step` names, if the outputs show which. `sigmas` is an estimate's largest error in true standard
    deviations.
    """

    implementation: str
    case: str
    output: str
    verdict: Verdict
    digits: float | None = None
    attainable_digits: float | None = None
    ratio: float | None = None
    epoch: int | None = None
    component: str | None = None
    value: float | None = None
    true_value: float | None = None
    message: str | None = None
    repeat: str | None = None
    algorithm: str = "srif"
    srif_digits: float | None = None
    basis: Basis | None = None
    first_epoch: int | None = None
    step: Step | None = None
    sigmas: float | None = None


@dataclass(frozen=True, kw_only=True)
class Row(Result):
    """A result with what only the harness reads.

    For a failing output, and one that the budget cannot decide, `typical` holds the digits that a quarter of
    the epochs reach, and those that half of them reach. For the latter, `steady_digits` are those that it
    keeps whichever way its roundings fall. `gave_up`, `timed_out`, `given_covariances`, `unasked` and
    `lacks_result` come from its `Outcome`, as do the `resumes` of a recorded run. `lacks_nominal` marks a
    failure that would pass, had the whole state been recorded.
    """

    evidence: Evidence | None = field(default=None, repr=False, compare=False)
    at_epoch: AtEpoch | None = field(default=None, repr=False, compare=False)
    gave_up: bool = field(default=False, repr=False, compare=False)
    given_covariances: bool = field(default=False, repr=False, compare=False)
    unasked: tuple[str, ...] = field(default=(), repr=False, compare=False)
    lacks_result: bool = field(default=False, repr=False, compare=False)
    typical: tuple[float | None, ...] = field(default=(), repr=False, compare=False)
    recurrence: Recurrence | None = field(default=None, repr=False, compare=False)
    steady_digits: float | None = field(default=None, repr=False, compare=False)
    timed_out: bool = field(default=False, repr=False, compare=False)
    resumes: Resumes | None = field(default=None, repr=False, compare=False)
    lacks_nominal: bool = field(default=False, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a run is held to. With no `algorithm`, each implementation is held to its own claim.

    `accepts` names the features that every implementation takes, beside those that it declares. `states`
    and `rows` fix the size of every implementation's cases.
    """

    reference: str = "reference"
    precision: str = "double"
    min_digits: float | None = None
    algorithm: str | None = None
    accepts: tuple[str, ...] = ()
    states: int | None = None
    rows: int | None = None
