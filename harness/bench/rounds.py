"""The order in which samples are taken."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

from ...cases.case import Case
from ..judging.truth import Truth
from .contender import Contender
from .decision import LOOKS, decide, round_effect
from .results import Gate

Problem = tuple[Case, Truth]
_TABLE_SAMPLE, _GATE_SAMPLE = 0.02, 0.001
"""The least seconds in a sample. The gate's are short, so that both of a pair meet the same load."""
_TABLE_SECONDS = 0.5
"""For each implementation and case."""
_LEAST_PAIRS, _PRECISE, _ROUND_SECONDS = 30, 0.005, 1.5
"""A round samples until it has this many pairs and this standard error, or has taken this long."""


def side_by_side(contenders: Sequence[Contender], problem: Problem) -> None:
    """Time them all on one case."""
    rough = {contender: contender.begin(*problem) for contender in contenders}
    calls = {contender: math.ceil(_TABLE_SAMPLE / seconds) for contender, seconds in rough.items() if seconds}
    for taken, seconds in _blocks(calls, problem):
        if taken >= 4 and seconds > _TABLE_SECONDS * len(calls):
            break
    for contender in calls:
        contender.finish(*problem)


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
    records, effect = [side.records[problem[0].name] for side in (new, old)], None
    for taken, seconds in _blocks(dict.fromkeys(ready, calls), problem):
        if any(record.stopped for record in records):
            break
        effect, error = round_effect(*(record.samples[-taken:] for record in records))
        if (taken >= _LEAST_PAIRS and error < _PRECISE) or seconds > _ROUND_SECONDS:
            break
    for side in ready:
        side.finish(*problem)
    return None if any(record.stopped for record in records) else effect


def _blocks(calls: dict[Contender, int], problem: Problem) -> Iterator[tuple[int, float]]:
    """Sample in blocks of the form A B B A, in which a steady drift cancels, while any can be timed.

    After each block, yield the samples that each has given and the seconds gone by.
    """
    taken, start = 0, time.monotonic()
    while not all(contender.records[problem[0].name].stopped for contender in calls):
        for contender in (*calls, *reversed(calls)):
            contender.sample(*problem, calls[contender])
        taken += 2
        yield taken, time.monotonic() - start
