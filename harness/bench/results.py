"""What a benchmark found. Times are in seconds, and fields that do not apply are ``None``."""

from dataclasses import dataclass, field
from typing import Literal

from ..records.result import Verdict

Decision = Literal["slower", "not slower", "undecided"]


@dataclass(frozen=True, kw_only=True)
class Timing:
    """One implementation on one case.

    `verdict` and the three counts of digits are those of the worst of its `outputs`, under the standard
    `algorithm`; ``fail`` and ``known`` both mean a wrong answer. `median` and `fastest` are the wall time of
    one call, and `spread` is the interquartile range, over `samples` samples. `peak_memory` is in bytes.
    `prepared` says that set-up was left out of the time, by ``run.prepare``.
    """

    implementation: str
    case: str
    algorithm: str = "srif"
    verdict: Verdict
    digits: float | None = None
    attainable_digits: float | None = None
    srif_digits: float | None = None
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
    rounds: int | None = None


@dataclass(frozen=True, kw_only=True)
class NewAdapter:
    """An implementation whose file or function the old revision lacks, as `reason` says.

    If it was `compared`, the old side was that revision's code under the new adapter.
    """

    implementation: str
    compared: bool
    reason: str


@dataclass(frozen=True, kw_only=True)
class BenchReport:
    """The results of one run of ``bench``.

    `checksums` is by case name. A gate also has its threshold `slowdown`, as a fraction, and `pairs`: the
    names of each new side and its old one, if it has one.
    """

    timings: list[Timing]
    gates: list[Gate]
    environment: dict[str, str]
    checksums: dict[str, str]
    slowdown: float | None = None
    pairs: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    new_adapters: list[NewAdapter] = field(default_factory=list)

    @property
    def alone(self) -> dict[str, list[Timing]]:
        """The timings of each new side that has no old one."""
        names = [adapter.implementation for adapter in self.new_adapters if not adapter.compared]
        return {name: [timing for timing in self.timings if timing.implementation == name] for name in names}

    @property
    def lacks_a_result(self) -> bool:
        """Whether a gate compared none of its pairs, or could not even time a side that is alone."""
        untimed = [all(timing.median is None for timing in timings) for timings in self.alone.values()]
        return any(untimed) or not (self.gates or (self.alone and not self.pairs))

    @property
    def sides(self) -> list[tuple[Timing, Timing]]:
        """The new and the old timing of each pair, on each case."""
        rows = {(timing.implementation, timing.case): timing for timing in self.timings}
        return [(rows[new, case], rows[old, case]) for new, old in self.pairs for case in self.checksums]

    @property
    def broken(self) -> list[Timing]:
        """The rows that broke; in a gate, the new sides that broke or cannot do what the old side does."""
        if self.slowdown is None:
            return [timing for timing in self.timings if timing.verdict == "error"]
        alone = [timing for timings in self.alone.values() for timing in timings]
        return [timing for timing in alone if timing.verdict == "error"] + [
            new
            for new, old in self.sides
            if new.verdict == "error" or (new.median is None and old.median is not None)
        ]

    @property
    def exit_status(self) -> int:
        """1 if something broke, slowed or (outside a gate) was wrong; else 2 if there is no result, or 0."""
        if self.broken or any(gate.decision == "slower" for gate in self.gates):
            return 1
        if self.slowdown is not None:
            return 2 if self.lacks_a_result else 0
        if any(timing.verdict == "fail" for timing in self.timings):
            return 1
        return 0 if any(timing.median is not None for timing in self.timings) else 2
