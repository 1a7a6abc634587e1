"""The true outputs of a case, and the choice of the reference that makes them.

Read `solve` first. `confirmation` checks a double-double answer, and `first_epochs` repairs its start.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...cases.case import Case
from ...cases.model.determinacy import determinacy_of
from ...cases.outputs import EVERY_OUTPUT, SMOOTHED, output_shapes
from ...cases.support.arrays import Array
from ...cases.support.errors import InputError
from ..arithmetic import compiler
from ..budget import budget
from ..measures.needed import to_solve
from ..measures.solved import ONE_CORE, Cores, Solved
from ..measures.structure import first_determined
from ..measures.true_outputs import TrueOutputs, blank_outputs, held_shapes
from ..storage.arriving import arriving
from ..storage.cache import CacheEntry, cached
from ..storage.resources import check_room, memory_errors_reported
from .confirmation import confirmation_of, needs_the_smoother
from .first_epochs import first_epochs_of, take_over

METHODS = ("reference", "mpmath", "python-flint")
_DOUBLE_DOUBLE = "double-double"


@dataclass(frozen=True)
class Answer:
    """Every output that a case defines, rounded once to float64.

    An output is NaN where the data do not determine it, as the filter's are before epoch `first_determined`,
    and 0 for a slot that is not active. `method` says how the answer was made and confirmed, and
    `case_checksum` to which numbers it belongs.
    """

    outputs: dict[str, Array]
    first_determined: int
    method: str
    case_checksum: str


def solve(case: Case, method: str = "reference", *, cache: bool = True) -> Answer:
    """The true outputs of a case, all in memory.

    Args:
        case: The problem.
        method: ``"reference"`` is double-double where that is shown to be enough, and python-flint elsewhere.
            ``"python-flint"`` and ``"mpmath"`` ask for one of the two slower references that check it.
        cache: Whether to look in the cache, and keep the answer there.

    Raises:
        InputError: The prior and the data leave the state undetermined for good, or there is too little
            memory or disk.
    """
    if method not in METHODS:
        raise InputError(f"method: {method!r} is not one of {', '.join(METHODS)}")
    check_room(case, holds_outputs=True)
    with memory_errors_reported(case):
        answer = solved(case, method, cache=cache)
        outputs = {name: answer.outputs[name][:] for name in output_shapes(case)}
    return Answer(outputs, answer.first_determined, answer.method, case.checksum)


def solved(
    case: Case,
    method: str = "reference",
    *,
    wanted: frozenset[str] = EVERY_OUTPUT,
    cache: bool = True,
    cores: Cores = ONE_CORE,
) -> Solved:
    """As `solve`, with the large outputs left on disk. It may have only what judging the `wanted` needs."""
    return confirmed(first_attempt(case, method, wanted=wanted, cache=cache, cores=cores), wanted)


def first_attempt(
    case: Case,
    method: str,
    *,
    wanted: frozenset[str] = EVERY_OUTPUT,
    cache: bool = True,
    cores: Cores = ONE_CORE,
) -> Solved:
    """An answer that must be `confirmed` before anything is judged by it."""
    if method == "mpmath":
        return _cached_answer(case, method, _by_mpmath, cache, cores)
    if method == "reference":
        try:
            return _in_double_double(case, wanted, cache, cores)
        except _NoCompiler:
            pass
    why = ""
    if method == "reference" and not compiler.has_compiler():
        factor = _speed_up(case)
        why = f" (with the 'fast' extra, pip install 'srifcheck[fast]', it is {factor} times as fast)"
    return _cached_answer(case, "python-flint", functools.partial(_by_flint, why=why), cache, cores)


def confirmed(attempt: Solved, wanted: frozenset[str] = EVERY_OUTPUT) -> Solved:
    """Return `attempt` if its `wanted` outputs are shown to be right, and otherwise python-flint's answer."""
    if attempt.source != _DOUBLE_DOUBLE:
        return attempt  # The other references confirm themselves.

    def by_flint(case: Case) -> Solved:
        make = functools.partial(_by_flint, why=", as the case is too hard for double-double")
        return _cached_answer(case, "python-flint", make, attempt.cache, attempt.cores)

    if needs_the_smoother(attempt, wanted):
        wanted |= {SMOOTHED["covariance_root"]}
        return solved(attempt.case, wanted=wanted, cache=attempt.cache, cores=attempt.cores)
    confirmation = confirmation_of(attempt, wanted)
    if confirmation is None:
        return by_flint(attempt.case)
    method = f"{attempt.method}, {confirmation.reason}"
    if not confirmation.hard_epochs:
        return replace(attempt, method=method)
    length = confirmation.hard_epochs + 1
    is_short = 2 * length <= attempt.case.n_epochs and determinacy_of(attempt.case).filtered[length - 1]
    if is_short and take_over(attempt, by_flint(first_epochs_of(attempt.case, length))):
        mended = f"python-flint for the filter's first {length} epochs"
        return replace(attempt, method=f"{method}; {mended}", source=mended, measured={})
    return by_flint(attempt.case)


def _cached_answer(
    case: Case,
    source: str,
    make: Callable[[Case], CacheEntry],
    cache: bool,
    cores: Cores,
    outputs_made: frozenset[str] = EVERY_OUTPUT,
) -> Solved:
    """The answer of one `source`, from the cache or else from `make`."""
    key = f"{source} {sorted(outputs_made & held_shapes(case).keys())} {case.checksum}"
    entry = cached(key if cache else None, lambda: make(case))
    return _answer_of(entry, case, source, cache, cores)


def _answer_of(entry: CacheEntry, case: Case, source: str, cache: bool, cores: Cores) -> Solved:
    outputs = TrueOutputs(case, entry.arrays)
    return Solved(case, outputs, entry.notes["first"], entry.notes["method"], source, cache, cores)


def _by_mpmath(case: Case) -> CacheEntry:
    from ..solvers import mpmath_srif

    result, confirmation = mpmath_srif.solve(case)
    return CacheEntry(dict(result.high), {"first": result.first, "method": f"mpmath SRIF, {confirmation}"})


def _by_flint(case: Case, why: str) -> CacheEntry:
    from ..solvers import two_filter

    result, confirmation = two_filter.solve(case, f"the reference in python-flint{why}")
    method = f"python-flint normal equations, {confirmation}"
    return CacheEntry(dict(result.high), {"first": result.first, "method": method})


def _in_double_double(case: Case, wanted: frozenset[str], cache: bool, cores: Cores) -> Solved:
    """If it can be made in another process, this one meanwhile makes the budget that is to confirm it."""
    needed = to_solve(wanted, case)
    notes = {"first": first_determined(case), "method": "double-double SRIF"}
    measured: dict[str, Any] = {}

    def make(case: Case) -> CacheEntry:
        if compiler.load("double_double") is None:
            raise _NoCompiler
        from ..solvers.double_double import rounded_results

        outputs = blank_outputs(case, wanted=needed)
        if cores.elsewhere is None:
            for name, part, values in rounded_results(case, needed):
                outputs[name][part] = values
        else:
            with arriving(outputs, cores.elsewhere(rounded_results, case, needed)) as awaited:
                so_far = _answer_of(CacheEntry(awaited, notes), case, _DOUBLE_DOUBLE, cache, cores)
                budget(replace(so_far, measured=measured), wanted=wanted)
        return CacheEntry(outputs, notes)

    return replace(_cached_answer(case, _DOUBLE_DOUBLE, make, cache, cores, needed), measured=measured)


class _NoCompiler(Exception):
    """numba is missing, or does not work."""


def _speed_up(case: Case) -> str:
    """How many times as fast double-double is, to one figure. It is about the number of states."""
    rounded = float(f"{max(case.n, 2):.0e}")
    return f"some {rounded:.0f}"
