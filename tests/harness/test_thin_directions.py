"""Errors that hide between the entries, and outputs that are factors."""

import numpy as np
import pytest
from verdicts import findings

from srifcheck.cases import Case, library
from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference import solve
from srifcheck.reference.measures.error_norms import ROOTS

THIN = library.load("lauchli-1e-6")
PLAIN = synthetic_case(1, n_p=1, n_y=2, dynamics="epoch-state", prior="dense")
EVERY_ROOT = pytest.mark.parametrize("name", [name for name in OUTPUTS if OUTPUTS[name].measure in ROOTS])


def judged(case, name, values):
    (row,) = (row for row in findings(lambda _: {name: values}, case).results if row.output == name)
    return row


def thinnest(case):
    """The best-known direction, with the length of its standard deviation."""
    U, deviations, _ = np.linalg.svd(solve(case).outputs["covariance_root"][0])
    return U[:, -1] * deviations[-1]


def test_a_negative_variance_fails_though_every_entry_is_within_its_budget():
    direction = thinnest(THIN)
    row = judged(THIN, "covariance", solve(THIN).outputs["covariance"] - 2 * np.outer(direction, direction))
    assert row.verdict == "fail"
    assert row.at_epoch.is_thin
    assert 10**-row.at_epoch.digits == pytest.approx(2, rel=1e-2)
    assert row.digits > row.attainable_digits - 1


def test_a_bias_is_measured_in_standard_deviations_of_its_own_direction():
    case = library.load("lauchli-1e-8")
    row = judged(case, "estimate", solve(case).outputs["estimate"] + 2 * thinnest(case))
    assert row.verdict == "fail"
    assert 10**-row.at_epoch.digits == pytest.approx(2, rel=1e-2)


def test_a_state_far_larger_than_its_deviation_is_held_to_its_rounding_only():
    case = Case(A=[[1, 0], [0, 1]], z=[1e12, 1])
    true = solve(case).outputs["estimate"]
    assert judged(case, "estimate", np.nextafter(true, 0)).verdict == "pass"
    assert judged(case, "estimate", true + np.array([2, 0])).verdict == "fail"


@EVERY_ROOT
@pytest.mark.parametrize("case", [PLAIN, THIN, library.load("lauchli-1e-10")], ids=repr)
def test_any_root_will_do(case, name):
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((case.n, case.n))).Q
    true = solve(case).outputs[name]
    rotated = rotation @ true if OUTPUTS[name].quantity == "information_root" else true @ rotation
    assert judged(case, name, rotated).verdict == "pass"


@EVERY_ROOT
def test_a_root_that_is_wrong_transposed_or_singular_fails(name):
    true = solve(PLAIN).outputs[name]
    slightly_wrong = judged(PLAIN, name, true * (1 + 1e-11))
    assert slightly_wrong.verdict == "fail"
    assert slightly_wrong.component.endswith("of its covariance")
    assert judged(PLAIN, name, true.transpose(0, 2, 1)).verdict == "fail"
    assert judged(PLAIN, name, np.zeros_like(true)).verdict == "fail"
    assert judged(PLAIN, name, true * np.nan).verdict == "fail"


def test_a_root_shows_a_direction_too_thin_for_a_covariance_to_hold():
    case = library.load("lauchli-1e-10")
    U, deviations, _ = np.linalg.svd(solve(case).outputs["covariance_root"][0])
    root = U * deviations * [1, 1, 2]
    assert judged(case, "covariance", [root @ root.T]).verdict == "pass"
    assert judged(case, "covariance_root", [root]).verdict == "fail"


def test_a_standard_deviation_is_positive_and_is_not_a_variance():
    true = solve(PLAIN).outputs["standard_deviation"]
    assert judged(PLAIN, "standard_deviation", -true).verdict == "fail"
    assert judged(PLAIN, "standard_deviation", true**2).verdict == "fail"


def test_the_true_roots_and_deviations_belong_to_the_true_covariance():
    true = solve(PLAIN).outputs
    for output in (OUTPUTS["covariance"], OUTPUTS["smoothed_covariance"]):
        P = true[output.name][1]
        S = true[output.sibling("covariance_root")][1]
        R = true[output.sibling("information_root")][1]
        np.testing.assert_allclose(S @ S.T, P, atol=1e-14)
        np.testing.assert_allclose(R.T @ R @ P, np.eye(PLAIN.n), atol=1e-12)
        np.testing.assert_allclose(true[output.sibling("standard_deviation")][1] ** 2, np.diag(P))
