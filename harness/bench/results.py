"""What a benchmark found. Times are in seconds, and fields that do not apply are ``None``."""

from dataclasses import dataclass, field
from typing import Literal

from ..report import Verdict

Decision = Literal["slower", "not slower", "undecided"]


@dataclass(frozen=True, kw_only=True)
class Timing:
    """One implementation on one case.

    `verdict`, `digits` and `attainable_digits` are those of the worst of its `outputs`; ``fail`` and
    ``known`` both mean a wrong answer. `median` and `fastest` are the wall time of one call, and `spread` is
    the interquartile range, over `samples` samples. `peak_memory` is in bytes. `prepared` says that set-up
    was left out of the time, by ``run.prepare``.
    """

    implementation: str
    case: str
    verdict: Verdict
    digits: float | None = None
    attainable_digits: float | None = None
    median: float | None = None
    spread: float | None = None
    fastest: float | None = None
    samples: int = 0
    peak_memory: int | None = None
    outputs: tuple[str, ...] = ()
    prepared: bool = False
    message: str | None = None

    @property
    def wrong(self) -> bool:
        return self.verdict in ("fail", "known")


@dataclass(frozen=True, kw_only=True)
class Gate:
    """The time of `implementation` over that of `against` on one case, with its interval `low` to `high`."""

    implementation: str
    against: str
    case: str
    ratio: float
    low: float
    high: float
    decision: Decision


@dataclass(frozen=True, kw_only=True)
class BenchReport:
    """`checksums` goes by case name. `slowdown` is the gate's threshold as a fraction, if it is a gate run."""

    timings: list[Timing]
    gates: list[Gate]
    environment: dict[str, str]
    checksums: dict[str, str]
    slowdown: float | None = None
    notes: list[str] = field(default_factory=list)
