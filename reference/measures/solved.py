"""A case's answer as the harness holds it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...cases.case import Case
from .true_outputs import TrueOutputs


@dataclass(frozen=True)
class Cores:
    """What the work on one case may use.

    Attributes:
        threads: How many threads the runs of a budget, and the steps, may be shared among.
        elsewhere: Runs a generator function on some arguments in another process, and yields its items.
    """

    threads: int = 1
    elsewhere: Callable[..., Iterator[Any]] | None = None


ONE_CORE = Cores()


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
        cores: What the work on it may use.
        measured: The errors of the budget runs that have been made so far, by cache key.
    """

    case: Case
    outputs: TrueOutputs
    first_determined: int
    method: str
    source: str
    cache: bool
    cores: Cores = ONE_CORE
    measured: dict[str, Any] = field(default_factory=dict)
