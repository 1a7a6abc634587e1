"""A case's answer as the harness holds it."""

from dataclasses import dataclass, field
from typing import Any

from ...cases.case import Case
from .true_outputs import TrueOutputs


@dataclass(frozen=True)
class Solved:
    """A case with its true outputs, of which the large ones are on disk.

    Attributes:
        case: The problem.
        outputs: Those that it defines, or as many as were needed.
        first_determined: The first epoch at which the whole state is determined.
        method: How the outputs were made and confirmed.
        source: Which reference made them. It is part of the cache key of their budgets.
        cache: Whether to use the cache.
        threads: How many threads a budget may run on.
        measured: The errors of the budget runs that have been made so far, by cache key.
    """

    case: Case
    outputs: TrueOutputs
    first_determined: int
    method: str
    source: str
    cache: bool
    threads: int = 1
    measured: dict[str, Any] = field(default_factory=dict)
