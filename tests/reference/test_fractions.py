"""The reference agrees to the last bit with a textbook filter in exact fractions."""

import functools
from collections import Counter

import numpy as np
import pytest
from fraction_filter import fractions, solve_in_fractions

from srifcheck.cases import library
from srifcheck.cases.model.features import FEATURES
from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.strategies import random_case
from srifcheck.reference import solve
from srifcheck.reference.measures.scales import error_scales

LAST_BIT = 2.0**-52
NOT_IN_FRACTIONS = {"consider analysis", "roots"}
COMPARED = {
    name
    for name, output in OUTPUTS.items()
    if output.group not in NOT_IN_FRACTIONS and output.quantity != "standard_deviation"
}
LIBRARY_CASES = [
    "bierman-epsilon-1e-10",
    "lauchli-1e-8",
    "epoch-state-one-of-each",
    "general-correlated-noise",
    "general-singular-dense-prior",
    "general-tiny-states",
    "general-known-input",
    "constant-constraints",
    "general-exact-positions",
    "general-exact-measurements",
    "general-known-start-mixed-units",
    "general-tied-prior",
    "general-zero-transition",
    "general-delay",
    "general-reset",
    "general-state-seen-late",
    "general-large-states-without-priors",
    "general-full-rw",
    "general-unmodelled-correlations",
]


def is_small(case):
    """The fractions grow with every state and row, and their cost with the square of their length."""
    return case.n <= 4 and case.n * (len(case.z) + case.n * case.n_epochs) <= 70


@functools.cache
def small_random_cases(features, seeds):
    return list(filter(is_small, (random_case(seed, features=features) for seed in range(seeds))))


def every_case():
    drawn = small_random_cases((), 60) + small_random_cases("all", 300)
    return [*map(library.load, LIBRARY_CASES), *drawn]


@functools.cache
def errors(case):
    """The reference's largest error in each output that it defines, beside the output's size or scale."""
    true = solve(case).outputs
    scales = error_scales(case, true)
    exact = solve_in_fractions(case, with_schmidt="schmidt_estimate" in true)
    found = {}
    for name in COMPARED & true.keys():
        defined = ~np.isnan(true[name])
        if defined.any():
            assert exact[name].shape == true[name].shape
            difference = (exact[name][defined] - fractions(true[name][defined])).astype(float)
            found[name] = np.abs(difference / np.maximum(scales[name], np.abs(true[name]))[defined]).max()
    return found


CASES = every_case()


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join([case.name, *case.features]))
def test_the_reference_agrees_to_the_last_bit(case):
    assert {name: error for name, error in errors(case).items() if not error <= LAST_BIT} == {}


def test_every_output_is_compared_without_features_and_with_each():
    pairs = Counter(
        (name, feature) for case in CASES for name in errors(case) for feature in case.features or [None]
    )
    assert [
        (name, feature) for name in COMPARED for feature in [None, *FEATURES] if not pairs[name, feature]
    ] == []


def test_a_state_with_no_prior_is_compared_at_the_start_and_in_mid_arc():
    assert any(not case.R0.any() for case in CASES)
    assert any(case.Rw is not None and case.Rw.ndim == 2 and not case.Rw.all() for case in CASES)
