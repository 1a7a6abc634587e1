"""What a verification found."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ..cases.shapes import Array

if TYPE_CHECKING:
    from .baseline import Comparison
    from .facts import CaseFacts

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
    _evidence: Evidence | None = field(default=None, repr=False, compare=False)
    _typical: tuple[float | None, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The standard that a run is held to."""

    reference: str = "reference"
    precision: str = "double"
    min_digits: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """The outcome of `verify`. ``str(report)`` is what the command prints.

    `results` has a row for each implementation, case and output. `notes` holds what deserves a look but
    fails nothing, such as a declared failure that now passes.
    """

    results: list[Result]
    notes: list[str]
    _cases: dict[str, "CaseFacts"]
    _settings: Settings
    _comparison: "Comparison | None" = None

    @property
    def failures(self) -> list[Result]:
        """The rows whose verdict is ``fail`` or ``error``, whether or not a baseline holds them."""
        return [row for row in self.results if row.verdict in ("fail", "error")]

    @property
    def exit_status(self) -> int:
        """0 if all held, 1 if something failed (with a baseline: got worse), 2 if nothing was checked."""
        if self._comparison.regressions if self._comparison else self.failures:
            return 1
        return 0 if any(row.verdict in ("pass", "fail", "known") for row in self.results) else 2

    @property
    def passed(self) -> bool:
        return self.exit_status == 0

    def __bool__(self) -> bool:
        # So that ``assert verify(...)`` cannot pass by accident.
        return self.passed

    def __str__(self) -> str:
        from .reports.terminal import as_text

        return as_text(self)

    __repr__ = __str__
