"""The adapters are right, so that a failure is the library's; and the library finds the known faults."""

import importlib
import importlib.metadata
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from scipy.linalg import solve_triangular
from verdicts import assert_sound, rows_of, with_verdict

from srifcheck.cases import exact, library
from srifcheck.cases.errors import InputError
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.implementations.builtin import builtin_modules

PEERS = {name: module for name, module in builtin_modules().items() if ".peers." in module}
FILTERED, SMOOTHED = {"estimate", "covariance"}, {"smoothed_estimate", "smoothed_covariance"}


def peer(name, package=None, version=None):
    try:
        run = importlib.import_module(PEERS[name]).run
    except InputError:
        pytest.skip("needs the 'peers' extra")
    if package and importlib.metadata.version(package) != version:
        pytest.skip(f"the fault is known in {package} {version}")
    return run


def with_constant_q(case):
    return case.replace(G=case.G[:1].repeat(len(case.G), 0), Rw=case.Rw[:1].repeat(len(case.G), 0))


@pytest.mark.parametrize("name", PEERS)
def test_the_adapter_states_each_structure_rightly(name):
    """A slip in an adapter leaves no digit. A library's rounding is not at issue, so ten digits suffice."""
    cases = [case for case in map(library.load, library.names("structure")) if exact.rank(case.R0) == case.n]
    judged = [row for row in rows_of(peer(name), cases) if row.verdict != "unsupported"]
    assert len({row.case for row in judged}) >= 10
    assert [row for row in judged if not (row.digits or 0) > 10] == []


@pytest.mark.parametrize("name", ["pykalman-cholesky", "pykalman-bierman"])
def test_pykalman_smooths_where_q_is_constant(name):
    case = synthetic_case(1, rows=(2, 0, 3, 1), noise_mean=True, correlated=True)
    assert with_verdict("pass", assert_sound(peer(name), case)) == FILTERED
    assert with_verdict("pass", assert_sound(peer(name), with_constant_q(case))) == FILTERED | SMOOTHED


@pytest.mark.parametrize(
    ("name", "roots"),
    [
        ("filterpy-square-root", {"covariance_root"}),
        ("gtsam", {"information_root", "smoothed_information_root"}),
    ],
)
def test_a_root_that_the_library_offers_is_returned(name, roots):
    assert with_verdict("pass", assert_sound(peer(name), "general-plain")) - FILTERED - SMOOTHED == roots


@pytest.mark.parametrize(
    "name", ["filterpy-information", "filterpy-kalman", "pykalman-standard", "statsmodels"]
)
def test_what_squaring_loses_is_a_limit_and_no_fault(name):
    assert_sound(peer(name), "nearly-equal-rows-1e-4")
    assert verify(peer(name), "nearly-equal-rows-1e-4", algorithm="srif", jobs=1).failures


@pytest.mark.parametrize("name", ["filterpy-information", "gtsam", "statsmodels"])
def test_no_prior(name):
    case = synthetic_case(1, prior="none", rows=(4, 2, 2))
    digits = {row.output: row.digits for row in rows_of(peer(name), case)}
    assert min(digits[output] for output in FILTERED) > 10


@pytest.mark.parametrize("name", PEERS)
def test_prepared_work_can_be_repeated(name):
    run, case = peer(name), synthetic_case(1, noise_mean=True)
    work = run.prepare(case)
    first = {output: value.copy() for output, value in work().items()}
    np.testing.assert_equal(work(), first)
    np.testing.assert_equal(run(case), first)


def test_a_missing_library_names_the_extra():
    script = f"""
import importlib, sys
from srifcheck.cases.errors import InputError
sys.modules.update(dict.fromkeys(["filterpy", "gtsam", "kalman_py", "pykalman", "statsmodels"]))
for module in {list(PEERS.values())}:
    try:
        importlib.import_module(module)
    except InputError as error:
        print(error)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.count("comes with the 'peers' extra") == len(PEERS) == 9


def test_finds_pykalman_s_smoother_wrong_in_mixed_units():
    run = peer("pykalman-standard", "pykalman", "0.11.2")
    assert_sound(run, "general-plain")
    rows = rows_of(run, "general-mixed-units")
    assert (with_verdict("pass", rows), with_verdict("fail", rows)) == (FILTERED, SMOOTHED)


@pytest.mark.parametrize("name", ["pykalman-cholesky", "pykalman-bierman"])
def test_finds_pykalman_s_factored_smoothers_wrong_in_mixed_units(name):
    rows = rows_of(peer(name, "pykalman", "0.11.2"), with_constant_q(library.load("general-mixed-units")))
    assert (with_verdict("pass", rows), with_verdict("fail", rows)) == (FILTERED, SMOOTHED)


def test_pykalman_s_smoother_is_right_in_mixed_units_with_a_true_inverse():
    run = peer("pykalman-standard", "pykalman", "0.11.2")
    with mock.patch("scipy.linalg.pinv", np.linalg.inv):
        assert with_verdict("pass", assert_sound(run, "general-mixed-units")) == FILTERED | SMOOTHED


def test_finds_that_pykalman_s_bierman_filter_forms_p_in_its_time_update():
    run = peer("pykalman-bierman", "pykalman", "0.11.2")
    rows = rows_of(run, "wide-weights")
    assert {row.algorithm for row in rows} == {"ud"}
    assert with_verdict("fail", rows) >= FILTERED
    assert not verify(run, "wide-weights", algorithm="kalman", jobs=1).failures
    without_steps = library.load("nearly-equal-rows-1e-8")
    assert with_verdict("pass", rows_of(run, without_steps)) >= FILTERED


def test_finds_that_gtsam_refuses_a_covariance_whose_root_it_has():
    rows = rows_of(peer("gtsam", "gtsam", "4.3.0"), "lauchli-1e-6")
    assert with_verdict("fail", rows) == {"covariance", "smoothed_covariance"}
    assert with_verdict("pass", rows) >= {"estimate", "information_root"}


def test_finds_kalman_py_exchanging_the_rows_of_a_triangle():
    def by_substitution(matrix, right):
        if np.triu(matrix, 1).any():
            return solve(matrix, right)
        return solve_triangular(matrix, right, lower=True)

    def mended(case):
        work = run.prepare(case)
        with mock.patch("numpy.linalg.solve", by_substitution):
            return work()

    solve = np.linalg.solve
    run = peer("kalman-py", "kalman-py", "0.1.1")
    mended.algorithm = run.algorithm
    assert "estimate" in with_verdict("fail", rows_of(run, "wide-weights"))
    assert "estimate" in with_verdict("pass", assert_sound(mended, "wide-weights"))


def test_filterpy_s_explicit_gain_is_a_limit_and_no_fault():
    assert_sound(peer("filterpy-square-root"), "nearly-equal-rows-*")


def test_finds_statsmodels_wrong_for_a_small_scalar_measurement():
    run = peer("statsmodels", "statsmodels", "0.15.0")
    assert_sound(run, "general-scalar-measurements")
    assert with_verdict("fail", rows_of(run, "general-small-scalar-measurements")) >= FILTERED


def test_finds_statsmodels_exact_diffuse_smoother_wrong():
    rows = rows_of(peer("statsmodels", "statsmodels", "0.15.0"), "general-no-prior-one-measurement")
    (row,) = (row for row in rows if row.output == "smoothed_estimate")
    assert (row.verdict, row.epoch, row.true_value, row.value) == ("fail", 0, 3, pytest.approx(4.5))
    assert with_verdict("pass", rows) == FILTERED


def test_statsmodels_exact_diffuse_smoother_is_right_with_a_constant_transition():
    case = library.load("general-no-prior")
    run = peer("statsmodels", "statsmodels", "0.15.0")
    assert with_verdict("fail", rows_of(run, case)) == SMOOTHED
    assert with_verdict("pass", assert_sound(run, case.replace(Phi=case.Phi[0]))) == FILTERED | SMOOTHED
