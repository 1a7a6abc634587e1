"""What the adapters share."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from ...cases.case import Case
from ...cases.model.features import FEATURES
from ...cases.model.free_states import free_states_of
from ...cases.outputs import OUTPUTS, SMOOTHED, Index
from ...cases.support.arrays import Array
from ..declining import decline_features

Outputs = dict[str, Array]
Work = Callable[[], Outputs]


class Prepare(Protocol):
    """Builds the library's model of a case, and returns the work.

    That gives the estimates, the covariances and their roots, and `in_full` every output that the library
    has. A benchmark times the former, so that a library is not slower for having more to report.
    """

    def __call__(self, case: Case, in_full: bool = False) -> Work: ...


def runner(prepare: Prepare, algorithm: str, lacks: Sequence[str] = ()) -> Callable[[Case], Outputs]:
    """The `run` of an adapter.

    Args:
        prepare: See `Prepare`.
        algorithm: What the library's source does, as ``--algorithm`` names it.
        lacks: The features that the library cannot state. A case with one is declined.
    """
    accepts = [name for name in FEATURES if name not in lacks]

    def prepare_or_decline(case: Case, in_full: bool = False) -> Work:
        decline_features(case, *accepts)
        return prepare(case, in_full)

    def run(case: Case) -> Outputs:
        return prepare_or_decline(case, in_full=True)()

    vars(run).update(prepare=prepare_or_decline, algorithm=algorithm, accepts=accepts)
    run.__module__ = prepare.__module__
    return run


class Series:
    """Outputs that are gathered epoch by epoch."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Any]] = defaultdict(list)

    def add(self, **values: Any) -> None:
        """One epoch's part of some outputs. Of `log_likelihood`, that is the term of its own rows."""
        for name, value in values.items():
            self._parts[name].append(value)

    def outputs(self) -> Outputs:
        return {name: _joined(name, parts) for name, parts in self._parts.items()}


def _joined(name: str, parts: list[Any]) -> Array:
    if name == "log_likelihood":
        return np.cumsum(parts)
    return np.concatenate(parts) if OUTPUTS[name].index is Index.ROW else np.array(parts)


def as_smoothed(outputs: Outputs) -> Outputs:
    """The same arrays under the smoother's names."""
    return {SMOOTHED[name]: value for name, value in outputs.items()}


def padded(blocks: Sequence[Array]) -> Array:
    """Each epoch's rows, with rows of zeros below them, so that all have one size. Those tell nothing."""
    height = max(1, *map(len, blocks))
    stack = np.zeros((len(blocks), height, *blocks[0].shape[1:]))
    for j, block in enumerate(blocks):
        stack[j, : len(block)] = block
    return stack


def with_unit_prior(case: Case) -> Case:
    """The case with ``N(0, I)`` for its prior, for a library that takes the true prior another way."""
    return case.replace(R0=np.eye(case.n), z0=np.zeros(case.n), actual_R0=None)


def decline_redundant_rows(case: Case) -> None:
    """For a library that inverts the covariance of the innovations."""
    if free_states_of(case).has_redundant_rows:
        raise NotImplementedError("an exact row repeats what is known, and the library inverts S")


def decline_exact_prior(case: Case) -> None:
    """For a library that needs a positive definite `P0`."""
    if case.sigma0 is not None:
        raise NotImplementedError("P0 is singular, and the library takes its Cholesky factor")


def has_singular_prediction(case: Case) -> bool:
    """Whether a step leads to a covariance that has no inverse, as an RTS smoother needs."""
    stages = free_states_of(case).predicted
    return any(len(stages[j].free) < case.slots(j).sum() for j in range(1, case.n_epochs))
