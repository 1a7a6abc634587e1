"""Why the port's smoothed covariances lose digits: the rounding of Pc itself, and nothing else."""

from unittest import mock

import mpmath
import pytest
from verdicts import assert_sound, cheapest_first

from srifcheck.cases.strategies import random_case
from srifcheck.harness import verify
from srifcheck.implementations.appendix_b import driver, run, smoother, solutions


def lifted(value):
    return [lifted(entry) for entry in value] if isinstance(value, list) else mpmath.mpf(value)


def with_a_precise_recursion(case):
    """The same code, but Pc has 113 bits from the last epoch back. S, σ*, S* and Vp stay the float64 ones.

    The start counts too: rounding the last Pc's entries is an error that the recursion can magnify.
    """
    recursion, smoothed, covariance = smoother.smooth_covariance, driver.smoothed, solutions.covariance

    def precise_step(Pc, v, gamma, *rest):
        recursion(Pc, v, lifted(gamma), *rest)

    def precise_start(*arrays):
        with mock.patch.object(solutions, "covariance", lambda R: covariance(lifted(R))):
            yield from smoothed(*arrays)

    with (
        mpmath.workprec(113),
        mock.patch.object(smoother, "smooth_covariance", precise_step),
        mock.patch.object(driver, "smoothed", precise_start),
    ):
        return driver.run(case)


def assert_lost_in_the_recursion_alone(cases):
    """It passes as what it declares and, with more bits in the recursion, as a factored smoother."""
    assert_sound(run, cases)
    failures = verify(run, cases, algorithm="srif", jobs=1).failures
    assert {"smoothed_covariance", "smoothed_computed_covariance"} <= {row.output for row in failures}
    lossy = [case for case in cases if case.name in {row.case for row in failures}]
    precise = verify(with_a_precise_recursion, lossy, algorithm="srif", jobs=1)
    verdicts = {(row.case, row.output): row.verdict for row in precise.results}
    assert {verdicts[row.case, row.output] for row in failures} == {"pass"}


def test_on_random_cases():
    assert_lost_in_the_recursion_alone([random_case(seed) for seed in (8, 111, 279, 389)])


@pytest.mark.slow
def test_on_many_random_cases():
    assert_lost_in_the_recursion_alone([case for case in map(random_case, range(1000)) if case.Phi is None])


@pytest.mark.slow
def test_on_the_library():
    assert_lost_in_the_recursion_alone([case for case in cheapest_first() if case.Phi is None])
