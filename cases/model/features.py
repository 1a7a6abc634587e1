"""What a case can have beyond format 1. An adapter that was written without a feature would misread it."""

from collections.abc import Callable, Iterable

from ..support.errors import InputError, suggestion
from .free_states import free_states_of
from .problem import Problem
from .transitions import singular_steps

EVERY_FEATURE = "all"


def _has_full_weights(case: Problem) -> bool:
    return any(weights is not None and weights.ndim == 3 for weights in (case.Rw, case.actual_Rw))


FEATURES: dict[str, Callable[[Problem], bool]] = {
    "offset": lambda case: case.offset is not None,
    "exact": lambda case: free_states_of(case).is_exact,
    "singular-transition": lambda case: bool(singular_steps(case)),
    "changing-states": lambda case: case.active is not None,
    "full-Rw": _has_full_weights,
    "actual-correlations": lambda case: case.actual_corr is not None,
}
"""By name, how to tell whether a case has it."""


def parse_features(given: object, owner: str) -> frozenset[str]:
    """The features that a user names.

    Args:
        given: A name or several. ``"all"`` stands for every one.
        owner: What a message calls the value.
    """
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    known = [*FEATURES, EVERY_FEATURE]
    names = set()
    for name in listed:
        if not isinstance(name, str) or name not in known:
            hint = suggestion(name, known) if isinstance(name, str) else ""
            raise InputError(f"{owner}: {name!r} is not one of {', '.join(known)}{hint}")
        names.add(name)
    return frozenset(FEATURES if EVERY_FEATURE in names else names)
