"""Why the port's smoothed covariances lose digits: rounding in the backward recursion, and nothing else."""

from unittest import mock

import mpmath
import pytest
from verdicts import assert_sound, rows_of

from srifcheck.implementations.appendix_b import driver, smoother


def lifted(value):
    return [lifted(entry) for entry in value] if isinstance(value, list) else mpmath.mpf(value)


def with_a_precise_recursion(case):
    """The same code, but Pc has 113 bits in Eqs. B-11 to B-15. Their inputs stay the float64 ones."""
    recursion = smoother.smooth_covariance

    def precise(Pc, v, gamma, *rest):
        Pc[:] = lifted(Pc)
        recursion(Pc, v, lifted(gamma), *rest)

    with mpmath.workprec(113), mock.patch.object(smoother, "smooth_covariance", precise):
        return driver.run(case)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["loose-prior-precise-data", "long-arc", "deep-space-cruise", "mars-approach"])
def test_the_digits_are_lost_in_the_covariance_recursion(name):
    plain, precise = (
        {row.output: row.ratio for row in rows}
        for rows in (rows_of(lambda case: driver.run(case), name), assert_sound(with_a_precise_recursion, name))
    )
    print(name, {k: (round(plain[k], 1), round(precise[k], 1)) for k in plain if plain[k] and plain[k] > 5})
    assert plain["smoothed_computed_covariance"] > 10 * precise["smoothed_computed_covariance"]
