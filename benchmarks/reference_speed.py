"""What the reference and the budget cost, with no cache, as ratios within one run on one thread.

It needs the `fast` extra, and takes minutes: python benchmarks/reference_speed.py
"""

import functools
import statistics

from measuring import run_all, seconds, target
from threadpoolctl import threadpool_limits

from srifcheck.cases import library
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations import numpy
from srifcheck.reference import solve
from srifcheck.reference.answer import confirmed, first_attempt
from srifcheck.reference.budget import budget

METHODS = ("reference", "python-flint")


def general(states, epochs):
    """General dynamics, with a noise input for each state and four rows an epoch."""
    return synthetic_case(1, n_x=states, rows=(4,) * epochs, name=f"{states} × {epochs}")


def times_of(case):
    """The seconds of one run of `numpy`, of the reference, and of the budget for every output."""
    attempts = []
    return (
        seconds(lambda: numpy.run(case)),
        seconds(lambda: attempts.append(first_attempt(case, "reference", cache=False))),
        seconds(lambda: budget(confirmed(attempts[0]))),
    )


def against_numpy():
    for case, most in (
        (general(150, 100), 4.7),
        (general(60, 1000), 4.7),
        (library.load("deep-space-cruise"), 5),
    ):
        rounds = [times_of(case) for _ in range(3)]
        run, reference, allowed = map(statistics.median, zip(*rounds, strict=True))
        yield target(f"{case.name}, reference and budget over numpy", (reference + allowed) / run, most=most)
        print(f"  numpy {run:.3g} s, reference {reference:.3g} s, budget {allowed:.3g} s")


def against_python_flint():
    for case in (general(6, 1000), general(20, 200), general(60, 40), general(150, 10)):
        fast, slow = (seconds(functools.partial(solve, case, method, cache=False)) for method in METHODS)
        yield target(f"{case.name}, solve's speed over python-flint", slow / fast, least=1)
        print(f"  double-double and the budget that confirms it {fast:.3g} s, python-flint {slow:.3g} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        solve(general(2, 2), cache=False)  # Compile, or load what was compiled.
        run_all(against_numpy, against_python_flint)
