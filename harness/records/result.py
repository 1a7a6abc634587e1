"""The verdict on one output, and the standard that it was held to."""

from dataclasses import dataclass, field
from typing import Literal

from ...cases.support.arrays import Array

Verdict = Literal["pass", "fail", "error", "unsupported", "known", "undecidable"]


@dataclass(frozen=True)
class Evidence:
    """An output's error and budget at each epoch, and what is malformed about a failing covariance.

    `errors` and `budget` are entry by entry. The `thin_` pair is in the whitened measure, for the outputs
    that have one.
    """

    errors: Array
    budget: Array
    defect: Literal["asymmetric", "indefinite"] | None
    thin_errors: Array | None = None
    thin_budget: Array | None = None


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
    what `algorithm`, the standard, attains, and `srif_digits` what an SRIF does. `ratio`, error over budget,
    is at its largest at `epoch`, in `component`, which is `value` where it should be `true_value`.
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


@dataclass(frozen=True, kw_only=True)
class Row(Result):
    """A result with what only the harness reads.

    For a failing output, `typical` holds the digits that a quarter of the epochs reach, and those that
    half of them reach. `gave_up`, `given_covariances`, `unasked` and `lacks_result` come from its `Outcome`.
    """

    evidence: Evidence | None = field(default=None, repr=False, compare=False)
    at_epoch: AtEpoch | None = field(default=None, repr=False, compare=False)
    gave_up: bool = field(default=False, repr=False, compare=False)
    given_covariances: bool = field(default=False, repr=False, compare=False)
    unasked: tuple[str, ...] = field(default=(), repr=False, compare=False)
    lacks_result: bool = field(default=False, repr=False, compare=False)
    typical: tuple[float | None, ...] = field(default=(), repr=False, compare=False)
    recurrence: Recurrence | None = field(default=None, repr=False, compare=False)

    @property
    def timed_out(self) -> bool:
        return (self.message or "").startswith("timed out")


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
