import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from stacked import exact, solve_stacked
from verdicts import core_cases

from srifcheck.cases import Case, InputError, library, strategies
from srifcheck.cases.files import read_case
from srifcheck.cases.files.nist import read_nist
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference import solve
from srifcheck.reference.measures.scales import error_scales
from srifcheck.reference.measures.structure import first_determined
from srifcheck.reference.solvers import mpmath_srif, two_filter

EVERY_EDGE = synthetic_case(
    3,
    n_p=2,
    n_x=1,
    n_y=1,
    rows=(1, 0, 3, 0),
    dynamics="epoch-state",
    prior="singular",
    n_white=1,
    noise_mean=True,
)


def assert_matches_stacked(case, references=(mpmath_srif, two_filter)):
    """The fractions take most of the time, so they are worked out once."""
    by_epoch = [solve_stacked(case, last) for last in range(case.n_epochs)]
    for reference in references:
        assert_result_matches(case, reference.solve(case)[0], by_epoch)


def assert_result_matches(case, result, by_epoch):
    scales = error_scales(case, result.high)

    def check(name, j, true):
        got = exact(result.high[name][j].reshape(true.nrows(), -1))
        error = got + exact(result.low[name][j].reshape(true.nrows(), -1)) - true
        assert (np.abs([float(e) for e in error.entries()]) <= 1e-30 * np.ravel(scales[name][j])).all(), (
            name,
            j,
        )

    for last, stacked in enumerate(by_epoch):
        assert (stacked is None) == (last < result.first) == np.isnan(result.high["estimate"][last]).all()
        if stacked is not None:
            estimates, covariances, total = stacked
            check("estimate", last, estimates[last])
            check("covariance", last, covariances[last])
            check("residual_sum", last, total)
    for j in range(case.n_epochs):
        check("smoothed_estimate", j, estimates[j])
        check("smoothed_covariance", j, covariances[j])


@settings(max_examples=80)
@given(case=strategies.cases(max_states=4, max_epochs=4))
@example(case=EVERY_EDGE)
def test_filter_smoother_and_sum_match_the_stacked_problem(case):
    assert_matches_stacked(case)


@pytest.mark.parametrize("weight", [2.0**200, 2.0**450, 1e100])
@pytest.mark.parametrize("epochs", [3, 15])
def test_terms_that_two_precisions_would_both_lose_are_kept(weight, epochs):
    case = synthetic_case(0, n_p=1, n_x=2, rows=(2,) * epochs, dynamics="epoch-state", prior="dense")
    A, sigma = case.A.copy(), case.sigma.copy()
    A[0], sigma[0] = (1, 1, 0), 1 / weight
    for stiff in (case.replace(A=A, sigma=sigma), case.replace(M=1, Rw=weight)):
        assert_matches_stacked(stiff)


def assert_references_agree(case):
    fast, slow = two_filter.solve(case)[0], mpmath_srif.solve(case)[0]
    assert fast.first == slow.first
    assert fast.distance(slow) < 1e-30


@settings(max_examples=60)
@given(case=strategies.cases(max_states=5, max_epochs=16))
def test_references_agree_to_30_digits_on_random_cases(case):
    assert_references_agree(case)


CORE = core_cases()


def _marked(name):
    case = library.load(name)
    large = case.n**2 * (len(case.z) + case.n * case.n_epochs) > 20_000
    large |= case not in CORE
    return pytest.param(name, marks=[pytest.mark.slow] if large else [])


@pytest.mark.parametrize("name", [_marked(name) for name in library.names()])
def test_references_agree_to_30_digits_on_the_library(name):
    assert_references_agree(library.load(name))


def test_a_long_arc_that_keeps_few_of_its_costs_gets_the_same_answer(monkeypatch):
    case = synthetic_case(1, n_p=1, n_y=1, rows=(1, 0, 2) * 6, dynamics="epoch-state", actual=True)
    whole = two_filter.solve(case)[0]
    monkeypatch.setattr(two_filter, "_MOST_BALLS_KEPT", 0)
    assert two_filter.solve(case)[0].distance(whole) == 0


def test_distance_sees_an_error_in_the_30th_digit():
    one, other = two_filter.solve(EVERY_EDGE)[0], two_filter.solve(EVERY_EDGE)[0]
    other.low["smoothed_sensitivity"][0] += 1e-28
    assert one.distance(other) > 1e-30


def test_section_two_outputs_follow_from_the_joint_distribution():
    case = synthetic_case(5, n_p=1, n_x=2, n_y=2, dynamics="general", prior="dense")
    true, prior_y = solve(case).outputs, case.covariance_form().P0[3:, 3:]
    for prefix in ("", "smoothed_"):
        x, P = true[f"{prefix}estimate"][1], true[f"{prefix}covariance"][1]
        SEN = P[:3, 3:] @ np.linalg.inv(P[3:, 3:])
        P_c = P[:3, :3] - SEN @ P[3:, :3]
        expected = {"sensitivity": SEN, "computed_covariance": P_c, "computed_estimate": x[:3] - SEN @ x[3:]}
        expected["consider_covariance"] = P_c + SEN @ prior_y @ SEN.T
        expected["perturbation"] = SEN * np.sqrt(np.diag(prior_y))
        for name, value in expected.items():
            np.testing.assert_allclose(true[prefix + name][1], value, rtol=1e-12)


def test_actual_prior_may_be_singular_where_the_assumed_one_is():
    case = Case(R0=[[1, 1], [0, 0]], z0=[0, 0], actual_R0=[[0, 0], [0.5, 0.5]], A=[[0, 1]], z=[0])
    for method in ("reference", "mpmath"):
        # x1 is measured with variance 1, and x0 + x1 is truly known with variance 4.
        np.testing.assert_allclose(solve(case, method).outputs["actual_covariance"][0], [[5, -1], [-1, 1]])


def test_the_answer_records_how_it_was_confirmed():
    assert "rigorous enclosure" in solve(synthetic_case(0, rows=(5,)), "python-flint").method
    assert "agreement of" in solve(synthetic_case(0, rows=(1,) * 30), "python-flint").method
    answer = solve(EVERY_EDGE, "mpmath")
    assert answer.method.startswith("mpmath") and answer.case_checksum == EVERY_EDGE.checksum


@settings(max_examples=150)
@given(data=st.data())
def test_determination_is_exact_on_sparse_integer_problems(data):
    def small(*shape):
        size = math.prod(shape)
        return np.reshape(data.draw(st.lists(st.integers(-1, 1), min_size=size, max_size=size)), shape)

    case = Case(
        n_p=1,
        n_epochs=3,
        R0=small(3, 3) * small(3, 1),
        z0=np.zeros(3),
        Rw=1,
        A=small(4, 3),
        z=np.ones(4),
        epoch=small(4) + 1,
        M=small(2, 1),
        Vp=small(2, 2, 1),
    )
    if solve_stacked(case, 2) is None:
        with pytest.raises(InputError, match="never determined"):
            first_determined(case)
    else:
        assert_matches_stacked(case, [two_filter])


def test_a_refusal_names_what_is_free():
    with pytest.raises(InputError, match="only 2 of its 3 directions and leave a combination of a, c free"):
        solve(Case(A=[[1, 0, 1], [0, 1, 0], [2, 0, 2]], z=[1, 2, 3], parameters=["a", "b", "c"]))
    with pytest.raises(InputError, match=r"epoch 0 is never determined.*clock.*M = 0"):
        solve(Case(n_p=1, A=[[1]], z=[1], epoch=[1], M=0, Rw=1, parameters=["clock"]))


def test_mpmath_reproduces_nists_certified_values(shared_data):
    paths = sorted((shared_data / "nist").glob("*.dat"))
    assert len(paths) == 11
    for path in paths:
        nist = read_nist(path)
        true = mpmath_srif.solve(read_case(path), {"A": nist.A, "z": nist.z})[0].high
        deviation = math.sqrt(true["residual_sum"][0] / (nist.A.shape[0] - nist.A.shape[1]))
        found = [*true["estimate"][0], *deviation * np.sqrt(np.diag(true["covariance"][0])), deviation]
        for value, certified in zip(
            found, [*nist.estimates, *nist.deviations, nist.residual_deviation], strict=True
        ):
            # Where the fit is perfect NIST certifies 0, which has no relative error.
            assert abs(Fraction(value) - certified) <= (1e-14 * abs(certified) or 1e-40), path.name


def test_python_flint_keeps_schmidt_s_estimate_over_a_long_arc():
    """Its recursion is the only one there that no division cleans of its radii."""
    case = synthetic_case(1, n_x=2, n_y=1, rows=(2,) * 150)
    case = case.replace(sigma=case.sigma / 1000)
    assert solve(case, "python-flint", cache=False).method.endswith("192 and 320 bits")
