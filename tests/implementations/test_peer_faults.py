"""The known faults of published libraries are found. Where one is mended, the failure goes away."""

import importlib
from unittest import mock

import numpy as np
import pytest
from peer_runs import FILTERED, PREDICTED, SMOOTHED, peer, with_constant_q
from scipy.linalg import solve_triangular
from verdicts import assert_sound, rows_of, with_verdict

from srifcheck.cases import Case, library
from srifcheck.harness import verify


def mended(run, target, replacement):
    """`run`, with one function replaced while the library works, and not while the reference does."""

    def run_mended(case):
        work = run.prepare(case, in_full=True)
        with mock.patch(target, replacement):
            return work()

    vars(run_mended).update(algorithm=run.algorithm, accepts=run.accepts)
    return run_mended


def row_of(output, rows):
    (row,) = (row for row in rows if row.output == output)
    return row


def test_filterpy_s_likelihood_takes_s_for_singular_in_mixed_units():
    def log_density(x, cov):
        return -(x @ np.linalg.solve(cov, x) + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2

    run = peer("filterpy-kalman", "filterpy", "2.0.0")
    case = "general-mixed-rows"
    assert with_verdict("fail", rows_of(run, case)) == {"log_likelihood"}
    assert_sound(mended(run, "filterpy.kalman.kalman_filter.logpdf", log_density), case)


def test_filterpy_s_information_filter_has_the_information_for_s():
    run = peer("filterpy-information", "filterpy", "2.0.0")
    rows = rows_of(run, Case(x0=[0], P0=[[4]], A=[[1]], z=[1]))
    assert with_verdict("fail", rows) == {"innovation_variance", "log_likelihood"}
    variance = row_of("innovation_variance", rows)
    assert variance.true_value == 4 + 1
    assert variance.value == 1 / 4 + 1


@pytest.mark.parametrize(("n", "m"), [(3, 2), (1, 2)])
def test_filterpy_s_information_filter_has_no_likelihood_for_other_sizes(n, m):
    run = peer("filterpy-information", "filterpy", "2.0.0")
    case = Case(x0=np.zeros(n), P0=np.eye(n), A=np.ones((m, n)), z=np.ones(m))
    assert np.isnan(run(case)["log_likelihood"]).all()
    assert with_verdict("pass", rows_of(run, case)) == FILTERED | PREDICTED | {"innovation", "gain"}


def test_filterpy_s_square_root_filter_drops_rows_in_small_units():
    def inverse(triangle):
        return solve_triangular(triangle, np.eye(len(triangle)), lower=True)

    run = peer("filterpy-square-root", "filterpy", "2.0.0")
    assert with_verdict("fail", rows_of(run, "general-mixed-rows")) >= {"estimate", "gain"}
    assert_sound(mended(run, "filterpy.kalman.square_root.pinv", inverse), "general-mixed-rows")


@pytest.mark.parametrize("name", ["pykalman-standard", "pykalman-cholesky", "pykalman-bierman"])
def test_pykalman_s_smoothers_are_wrong_in_mixed_units(name):
    run = peer(name, "pykalman", "0.11.2")
    case = with_constant_q(library.load("general-mixed-units"))
    assert with_verdict("fail", rows_of(run, case)) == SMOOTHED
    assert (
        with_verdict("pass", assert_sound(mended(run, "scipy.linalg.pinv", np.linalg.inv), case)) >= SMOOTHED
    )


def test_pykalman_s_filter_drops_exact_rows_in_small_units():
    run = peer("pykalman-standard", "pykalman", "0.11.2")
    case = "general-small-exact-measurements"
    assert with_verdict("fail", rows_of(run, case)) >= FILTERED
    assert_sound(mended(run, "scipy.linalg.pinv", np.linalg.inv), case)


def test_pykalman_s_bierman_filter_forms_p_in_its_time_update():
    run = peer("pykalman-bierman", "pykalman", "0.11.2")
    rows = rows_of(run, "wide-weights")
    assert {row.algorithm for row in rows} == {"ud"}
    assert with_verdict("fail", rows) >= FILTERED
    assert not verify(run, "wide-weights", algorithm="kalman", jobs=1).failures
    without_steps = library.load("nearly-equal-rows-1e-8")
    assert with_verdict("pass", rows_of(run, without_steps)) >= FILTERED


@pytest.mark.parametrize("name", ["pykalman-cholesky", "pykalman-bierman"])
def test_pykalman_s_factored_filters_form_s_for_the_likelihood(name):
    run = peer(name, "pykalman", "0.11.2")
    case = "nearly-equal-rows-1e-4"
    assert with_verdict("fail", rows_of(run, case)) == {"log_likelihood"}
    unfactored = peer("pykalman-standard")
    problem = library.load(case)
    np.testing.assert_array_equal(run(problem)["log_likelihood"], unfactored(problem)["log_likelihood"])


def test_gtsam_refuses_a_covariance_whose_root_it_has():
    rows = rows_of(peer("gtsam", "gtsam", "4.3.0"), "lauchli-1e-6")
    assert with_verdict("fail", rows) == {"covariance", "smoothed_covariance"}
    assert with_verdict("pass", rows) >= {"estimate", "information_root"}


def test_gtsam_gives_no_variance_to_a_state_beside_an_exact_one():
    run = peer("gtsam", "gtsam", "4.3.0")
    rows = rows_of(run, Case(x0=[0, 0], P0=np.eye(2), A=[[1, 0]], z=[3], sigma=0))
    assert with_verdict("fail", rows) == {"covariance", "smoothed_covariance"}
    covariance = row_of("covariance", rows)
    assert covariance.true_value == 1
    assert covariance.value == 0


def test_kalman_py_exchanges_the_rows_of_a_triangle():
    def by_substitution(matrix, right):
        if np.triu(matrix, 1).any():
            return solve(matrix, right)
        return solve_triangular(matrix, right, lower=True)

    solve = np.linalg.solve
    run = peer("kalman-py", "kalman-py", "0.1.1")
    assert "estimate" in with_verdict("fail", rows_of(run, "wide-weights"))
    rows = assert_sound(mended(run, "numpy.linalg.solve", by_substitution), "wide-weights")
    assert "estimate" in with_verdict("pass", rows)


def test_kalman_py_s_root_of_a_singular_covariance_depends_on_the_units():
    def root_by_correlations(covariance, name):
        sigma = np.sqrt(covariance.diagonal())
        divisor = np.where(sigma > 0, sigma, 1)
        return sigma[:, None] * root(covariance / np.outer(divisor, divisor), name)

    run = peer("kalman-py", "kalman-py", "0.1.1")
    backend = "kalman_py.backends.numpy_backend"
    root = importlib.import_module(backend).psd_factor
    case = "general-singular-transition-mixed-units"
    assert with_verdict("fail", rows_of(run, case)) >= FILTERED
    assert_sound(mended(run, f"{backend}.psd_factor", root_by_correlations), case)


def test_statsmodels_is_wrong_for_a_small_scalar_measurement():
    run = peer("statsmodels", "statsmodels", "0.15.0")
    assert_sound(run, "general-scalar-measurements")
    assert with_verdict("fail", rows_of(run, "general-small-scalar-measurements")) >= FILTERED


def test_statsmodels_exact_diffuse_smoother_is_wrong():
    rows = rows_of(peer("statsmodels", "statsmodels", "0.15.0"), "general-no-prior-one-measurement")
    row = row_of("smoothed_estimate", rows)
    assert (row.verdict, row.epoch, row.true_value, row.value) == ("fail", 0, 3, pytest.approx(4.5))
    assert with_verdict("pass", rows) >= FILTERED


def test_statsmodels_exact_diffuse_smoother_is_right_with_a_constant_transition():
    case = library.load("general-no-prior")
    run = peer("statsmodels", "statsmodels", "0.15.0")
    assert with_verdict("fail", rows_of(run, case)) >= SMOOTHED
    assert with_verdict("pass", rows_of(run, case.replace(Phi=case.Phi[0]))) >= FILTERED | SMOOTHED


def test_statsmodels_lag_covariance_is_zero_in_a_diffuse_epoch():
    run = peer("statsmodels", "statsmodels", "0.15.0")
    rows = rows_of(run, Case(A=np.ones((3, 1)), z=[1, 2, 3], epoch=[0, 1, 2]))
    assert with_verdict("fail", rows) == {"smoothed_lag_covariance"}
    lag = row_of("smoothed_lag_covariance", rows)
    assert (lag.epoch, lag.true_value, lag.value) == (0, pytest.approx(1 / 3), 0)


def test_statsmodels_drops_the_prior_correlation_across_a_diffuse_state():
    run = peer("statsmodels", "statsmodels", "0.15.0")
    R0 = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 0]])
    side_by_side = Case(R0=R0, z0=np.zeros(3), A=np.eye(3), z=[1, 2, 3])
    apart = side_by_side.replace(R0=R0[:, [0, 2, 1]])
    assert verify(run, [side_by_side], min_digits=10, jobs=1).passed
    assert with_verdict("fail", verify(run, [apart], min_digits=10, jobs=1).results) >= FILTERED
