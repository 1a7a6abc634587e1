"""Notice when an implementation asks for the covariance form, whose rounding is then not its fault."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from ..model.problem import Problem, once_per_problem


@dataclass(eq=False)
class FormUse:
    """What one call of an implementation has asked for."""

    took_covariances: bool = False


_of_this_call: ContextVar[FormUse] = ContextVar("form use")


@once_per_problem
def _calls_on(case: Problem) -> list[FormUse]:
    """For a thread that an implementation starts, which knows nothing of its call but the case."""
    return []


@contextlib.contextmanager
def watched(case: Problem) -> Iterator[FormUse]:
    """Record what the block asks for: of any case in this thread, and of `case` in threads of its own."""
    use = FormUse()
    token = _of_this_call.set(use)
    _calls_on(case).append(use)
    try:
        yield use
    finally:
        _calls_on(case).remove(use)
        _of_this_call.reset(token)


def note_covariance_form(case: Problem) -> None:
    """Tell the call that is asking that it was given the covariance form of `case`."""
    current = _of_this_call.get(None)
    for use in [current] if current else list(_calls_on(case)):
        use.took_covariances = True
