"""Filters with one realistic slip each. Every one must fail some case of the library.

A slip's kind is its true nature, given where it is written:

    logic       a wrong formula or index, in the filter or in its outputs
    smoother    the same, in the smoother alone
    asymmetric  a covariance that is not symmetric
    cutoff      an absolute cut-off, jitter or a pseudo-inverse
    squared     a method that squares the condition number
    single      a float32 temporary
    unstable    correct algebra that is unstable in some other way

Those in `PROBES` were written without sight of the library or the diagnosis. They have four more kinds:

    size        a fixed buffer or counter, or the remainder of a block
    guard       a shortcut or a guard that some values trip
    range       an overflow or underflow
    state       something kept from an earlier call
"""

from collections.abc import Callable
from typing import NamedTuple

from filters import faults_logic, faults_numerics, faults_smoothing
from filters.faults_errata import PRINTED
from filters.faults_guards import GUARD_FAULTS
from filters.faults_pairs import PAIR_FAULTS
from filters.faults_size import SIZE_FAULTS
from filters.faults_state import STATE_FAULTS
from filters.small_srif import as_function

from srifcheck.implementations.textbook import joseph, kalman, normal_equations

INVERTS_PHI = "dyer-mcreynolds"
"""The standard of the small SRIF. Held to `srif`, it would fail without any slip."""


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
                run = as_function(slip, name)
                run.algorithm = INVERTS_PHI
                yield name, Fault(run, slip.kind)
    for name, run in PRINTED.items():
        kind = "smoother" if name in ("eq-4-6", "time-update-zw", "eq-b-12") else "logic"
        yield f"printed-{name}", Fault(_named(f"printed-{name}", run), kind)
    for name, module in {"normal-equations": normal_equations, "kalman": kalman, "joseph": joseph}.items():
        yield name, Fault(_named(name, module.run), "squared")


FAULTY = dict(_faults())
PROBES = SIZE_FAULTS | GUARD_FAULTS | PAIR_FAULTS | STATE_FAULTS
