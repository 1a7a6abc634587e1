"""The verdict on one output, and the standard that it was held to."""

from dataclasses import dataclass, field
from typing import Literal

from ...cases.shapes import Array

Verdict = Literal["pass", "fail", "error", "unsupported", "known", "undecidable"]


@dataclass(frozen=True)
class Evidence:
    """A failing output's error and budget at each epoch, and what is malformed about a covariance."""

    errors: Array
    budget: Array
    defect: Literal["asymmetric", "indefinite"] | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The verdict on one output of one implementation on one case. Fields that do not apply are ``None``.

    `digits` and `attainable_digits` are those of the worst epoch for each. `ratio`, error over budget, is
    at its largest at `epoch`, in `component`, which is `value` where it should be `true_value`.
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


@dataclass(frozen=True, kw_only=True)
class Row(Result):
    """A result with what only the harness reads of a failing output.

    `typical` holds the digits that a quarter of the epochs reach, and those that half of them reach.
    """

    evidence: Evidence | None = field(default=None, repr=False, compare=False)
    typical: tuple[float | None, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The standard that a run is held to."""

    reference: str = "reference"
    precision: str = "double"
    min_digits: float | None = None
