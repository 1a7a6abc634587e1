"""The filters that have no budget are what they claim to be, by plain comparison with the reference."""

from functools import cache

import numpy as np
import pytest
from filters.unbudgeted import COVARIANCE_FORMS, FAULTY_OWN, GUARDED, SOUND_OWN, SOUND_OWN_SINGLE

from srifcheck.cases import library
from srifcheck.reference import solve

EASY = ["general-more-inputs-with-noise-mean", "general-correlated-noise"]
RIGHT_WHEN_EASY = SOUND_OWN | COVARIANCE_FORMS | {name: run for name, (run, _) in GUARDED.items()}


@cache
def solved(name):
    case = library.load(name)
    return case, solve(case).outputs


def worst_error(run, name):
    """The largest error in any output, relative to that output's largest entry."""
    case, true = solved(name)
    errors = []
    for output, value in run(case).items():
        if output == "covariance_root":
            output = "covariance"
            value = value @ value.transpose(0, 2, 1)
        assert value.shape == true[output].shape
        errors.append(abs(value - true[output]).max() / abs(true[output]).max())
    return np.max(errors)


@pytest.mark.parametrize("name", RIGHT_WHEN_EASY)
def test_a_filter_agrees_with_the_reference_on_easy_cases(name):
    tolerance = 1e-8 if name == "unscented-1e-3" else 1e-12  # Its weights of 1e6 cost six digits.
    for case in EASY:
        assert worst_error(RIGHT_WHEN_EASY[name], case) < tolerance


@pytest.mark.parametrize("name", SOUND_OWN_SINGLE)
def test_a_single_precision_filter_works_in_float32(name):
    run = SOUND_OWN_SINGLE[name]
    for case in EASY:
        assert run(solved(case)[0])["covariance"].dtype == np.float32
        assert worst_error(run, case) < 1e-5


@pytest.mark.parametrize("name", FAULTY_OWN)
def test_a_planted_fault_shows_on_an_easy_case(name):
    run, _ = FAULTY_OWN[name]
    try:
        error = max(worst_error(run, case) for case in EASY)
    except np.linalg.LinAlgError:
        error = np.inf
    assert error > 1e-5


def test_every_method_has_a_fault():
    assert {twin for _, twin in FAULTY_OWN.values()} == set(SOUND_OWN)
