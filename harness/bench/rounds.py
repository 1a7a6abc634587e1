"""The order in which samples are taken."""

import math
import time
from collections.abc import Callable, Sequence

from ...cases.case import Case
from ..truth import Truth
from .contender import Contender
from .decision import LOOKS, decide, round_effect
from .results import Gate

Problem = tuple[Case, Truth]
_TABLE_SAMPLE, _TABLE_SECONDS = 0.02, 0.5
_GATE_SAMPLE, _GATE_SECONDS = 0.001, 0.15
"""The least length of one sample, and the time spent on each implementation and case (in each round).

The gate's samples are short so that both of a pair meet the same load, and most escape interruption.
"""


def side_by_side(contenders: Sequence[Contender], problem: Problem) -> None:
    """Time them all on one case."""
    rough = {contender: contender.begin(*problem) for contender in contenders}
    calls = {contender: math.ceil(_TABLE_SAMPLE / seconds) for contender, seconds in rough.items() if seconds}
    _interleave(calls, problem, _TABLE_SECONDS, least_blocks=2)


def gate(
    new: Contender,
    old: Contender,
    problems: Sequence[Problem],
    slowdown: float,
    comparisons: int,
    settled: Callable[[], None],
) -> list[Gate]:
    """Run rounds, each on two fresh processes, until every case is decided or cannot be compared."""
    effects: dict[str, list[float]] = {case.name: [] for case, _ in problems}
    gates: dict[str, Gate | None] = {}
    for number in range(LOOKS[-1]):
        for case, truth in [problem for problem in problems if problem[0].name not in gates]:
            if (effect := _round(new, old, (case, truth), new_first=number % 2 == 0)) is None:
                gates[case.name] = None
            else:
                effects[case.name].append(effect)
                if finding := decide(effects[case.name], slowdown, comparisons):
                    names = {"implementation": new.name, "against": old.name, "case": case.name}
                    gates[case.name] = Gate(**names, **finding._asdict(), rounds=number + 1)
            if case.name in gates:
                settled()
        new.close()
        old.close()
    return [found for name in effects if (found := gates[name]) is not None]


def _round(new: Contender, old: Contender, problem: Problem, new_first: bool) -> float | None:
    """The log ratio of their times, or ``None`` if either cannot be timed."""
    rough = {side: side.begin(*problem) for side in ((new, old) if new_first else (old, new))}
    ready = {side: seconds for side, seconds in rough.items() if seconds}
    # The same batch for both, or the cold first call of a sample would weigh more on one.
    calls = math.ceil(_GATE_SAMPLE / max(ready.values(), default=1))
    taken = _interleave(dict.fromkeys(ready, calls), problem, _GATE_SECONDS, least_blocks=1)
    records = [side.records[problem[0].name] for side in (new, old)]
    if any(record.stopped for record in records):
        return None
    return round_effect(*(record.samples[-taken:] for record in records))


def _interleave(calls: dict[Contender, int], problem: Problem, seconds: float, least_blocks: int) -> int:
    """Sample in blocks of the form A B B A, in which a steady drift cancels. Return the samples of each."""
    blocks, deadline = 0, time.monotonic() + seconds * len(calls)
    records = [contender.records[problem[0].name] for contender in calls]
    while (blocks < least_blocks or time.monotonic() < deadline) and not all(r.stopped for r in records):
        for contender in (*calls, *reversed(calls)):
            contender.sample(*problem, calls[contender])
        blocks += 1
    for contender in calls:
        contender.finish(*problem)
    return 2 * blocks
