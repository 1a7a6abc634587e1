"""Filters with one realistic slip each. Every one must fail some case of the library.

A slip's kind is its true nature, given where it is written:

    logic       a wrong formula or index, in the filter or in its outputs
    smoother    the same, in the smoother alone
    asymmetric  a covariance that is not symmetric
    cutoff      an absolute cut-off, jitter or a pseudo-inverse
    squared     a method that squares the condition number
    single      a float32 temporary
    unstable    correct algebra that is unstable in some other way
"""

from collections.abc import Callable
from typing import NamedTuple

from filters import faults_logic, faults_numerics, faults_smoothing
from filters.faults_errata import PRINTED
from filters.small_srif import as_function

from srifcheck.implementations.textbook import joseph, kalman, normal_equations


class Fault(NamedTuple):
    run: Callable
    kind: str


def _named(name, function):
    def run(case):
        return function(case)

    run.__name__ = run.__qualname__ = name
    return run


def _faults():
    for module in faults_logic, faults_smoothing, faults_numerics:
        for name, slip in vars(module).items():
            if hasattr(slip, "kind"):
                name = name.replace("_", "-")
                yield name, Fault(as_function(slip, name), slip.kind)
    for name, run in PRINTED.items():
        kind = "smoother" if name in ("eq-4-6", "time-update-zw", "eq-b-12") else "logic"
        yield f"printed-{name}", Fault(_named(f"printed-{name}", run), kind)
    for name, module in {"normal-equations": normal_equations, "kalman": kalman, "joseph": joseph}.items():
        yield name, Fault(_named(name, module.run), "squared")


FAULTY = dict(_faults())
