"""What the adapters share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms import CovarianceForm, InformationForm
from ...cases.outputs import SMOOTHED
from ...cases.shapes import Array

Outputs = dict[str, Array]
Work = Callable[[], Outputs]


def runner(prepare: Callable[[Case], Work], algorithm: str) -> Callable[[Case], Outputs]:
    """The `run` of an adapter.

    Args:
        prepare: Builds the library's model of a case, and returns the work. A benchmark times only that.
        algorithm: What the library's source does, as ``--algorithm`` names it.
    """

    def run(case: Case) -> Outputs:
        return prepare(case)()

    vars(run).update(prepare=prepare, algorithm=algorithm)
    run.__module__ = prepare.__module__
    return run


def stacked(states: Iterable[tuple[Any, ...]], *more: str) -> Outputs:
    """The outputs from a tuple for each epoch: an estimate, a covariance, and those that `more` names."""
    names = ("estimate", "covariance", *more)
    series = zip(*states, strict=True)
    return {name: np.array(values) for name, values in zip(names, series, strict=True)}


def as_smoothed(outputs: Outputs) -> Outputs:
    """The same arrays under the smoother's names."""
    return {SMOOTHED[name]: value for name, value in outputs.items()}


def padded_rows(form: InformationForm) -> tuple[Array, Array]:
    """Unit-variance `A` and `z` of one size at every epoch. A row of zeros carries no information."""
    width = max(1, *map(len, form.z))
    A = np.zeros((len(form.z), width, len(form.z0)))
    z = np.zeros((len(form.z), width))
    for j, count in enumerate(map(len, form.z)):
        A[j, :count] = form.A[j]
        z[j, :count] = form.z[j]
    return A, z


def dynamics_and_rows(case: Case) -> CovarianceForm:
    """The covariance form with ``N(0, I)`` for its prior, for a library that takes the prior another way."""
    return case.replace(R0=np.eye(case.n), z0=np.zeros(case.n), actual_R0=None).covariance_form()
