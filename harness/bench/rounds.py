"""The order in which samples are taken."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

from .decision import LOOKS, decide, round_effect
from .record import TimedCase
from .results import Gate
from .timed_implementation import TimedImplementation

_TABLE_SAMPLE_SECONDS = 0.02
"""The shortest sample of a table."""
_GATE_SAMPLE_SECONDS = 0.001
"""The shortest sample of the gate. It is short, so that both of a pair run under the same load."""
_TABLE_SECONDS = 0.5
"""How long a table samples each implementation on each case."""
_LEAST_TABLE_SAMPLES = 4

# A round samples until it has this many pairs and this standard error, or has taken this long.
_LEAST_PAIRS = 30
_STANDARD_ERROR = 0.005
_ROUND_SECONDS = 1.5


def side_by_side(sides: Sequence[TimedImplementation], problem: TimedCase) -> None:
    """Time them all on one case. The results go into their records."""
    rough_times = _begin(sides, problem)
    calls = {side: math.ceil(_TABLE_SAMPLE_SECONDS / seconds) for side, seconds in rough_times.items()}
    for taken, seconds in _blocks(calls, problem):
        if taken >= _LEAST_TABLE_SAMPLES and seconds > _TABLE_SECONDS * len(calls):
            break
    for side in calls:
        side.finish(problem)


def gate(
    new: TimedImplementation,
    old: TimedImplementation,
    problems: Sequence[TimedCase],
    slowdown: float,
    comparisons: int,
    settled: Callable[[], None],
) -> list[Gate]:
    """Run rounds, each on two fresh processes, until every case is decided or cannot be compared.

    Args:
        new: The side that may have slowed.
        old: The side that it is compared with.
        problems: Each case, with what its outputs are judged against.
        slowdown: The threshold, as a fraction.
        comparisons: How many decisions the whole run takes.
        settled: Called as each case is finished with.
    """
    effects: dict[str, list[float]] = {problem.case.name: [] for problem in problems}
    gates: dict[str, Gate | None] = {}
    for number in range(LOOKS[-1]):
        for problem in problems:
            case = problem.case
            if case.name in gates:
                continue
            effect = _round(new, old, problem, new_first=number % 2 == 0)
            if effect is None:
                gates[case.name] = None
                settled()
                continue
            effects[case.name].append(effect)
            if finding := decide(effects[case.name], slowdown, comparisons):
                names = {"implementation": new.name, "against": old.name, "case": case.name}
                gates[case.name] = Gate(**names, **finding._asdict(), rounds=number + 1)
                settled()
        new.close()
        old.close()
    in_order = [gates[problem.case.name] for problem in problems]
    return [found for found in in_order if found is not None]


def _round(
    new: TimedImplementation, old: TimedImplementation, problem: TimedCase, new_first: bool
) -> float | None:
    """The log ratio of their times, or ``None`` if either cannot be timed."""
    rough_times = _begin([new, old] if new_first else [old, new], problem)
    # The same batch for both, or the cold first call of a sample would weigh more on one.
    calls = math.ceil(_GATE_SAMPLE_SECONDS / max(rough_times.values(), default=1))
    new_record = new.records[problem.case.name]
    old_record = old.records[problem.case.name]
    effect = None
    for taken, seconds in _blocks(dict.fromkeys(rough_times, calls), problem):
        if new_record.stopped or old_record.stopped:
            break
        effect, error = round_effect(new_record.samples[-taken:], old_record.samples[-taken:])
        is_precise = taken >= _LEAST_PAIRS and error < _STANDARD_ERROR
        if is_precise or seconds > _ROUND_SECONDS:
            break
    for side in rough_times:
        side.finish(problem)
    return None if new_record.stopped or old_record.stopped else effect


def _begin(sides: Sequence[TimedImplementation], problem: TimedCase) -> dict[TimedImplementation, float]:
    """Warm up each side, and return the rough time of a call for those that can be timed."""
    rough_times = {side: side.begin(problem) for side in sides}
    return {side: seconds for side, seconds in rough_times.items() if seconds}


def _blocks(calls: dict[TimedImplementation, int], problem: TimedCase) -> Iterator[tuple[int, float]]:
    """Sample in blocks of the form A B B A, in which a steady drift cancels, while any can be timed.

    After each block, yield the samples that each has given and the seconds gone by.
    """
    taken = 0
    start = time.monotonic()
    while not all(side.records[problem.case.name].stopped for side in calls):
        for side in (*calls, *reversed(calls)):
            side.sample(problem, calls[side])
        taken += 2
        yield taken, time.monotonic() - start
