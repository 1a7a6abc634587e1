"""The adapters are right, so that a failure is the library's."""

import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from peer_runs import FILTERED, PEERS, PREDICTED, SMOOTHED, peer, with_constant_q
from verdicts import assert_sound, core_cases, rows_of, with_verdict

from srifcheck.cases import Case, library
from srifcheck.cases.linalg import exact
from srifcheck.cases.model.features import FEATURES
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify

INNOVATIONS = {"innovation", "innovation_variance"}
ROOTS = {"covariance_root", "information_root", "smoothed_information_root"}
OF_THE_SMOOTHER = {"smoothed_residual", "smoothed_lag_covariance"}
FURTHER_OUTPUTS = {
    "filterpy-information": INNOVATIONS | {"gain", "log_likelihood"},
    "filterpy-kalman": SMOOTHED | INNOVATIONS | {"gain", "log_likelihood"},
    "filterpy-square-root": INNOVATIONS | {"gain", "residual", "covariance_root"},
    "gtsam": SMOOTHED | OF_THE_SMOOTHER | {"innovation", "residual"} | ROOTS - {"covariance_root"},
    "kalman-py": SMOOTHED,
    "pykalman-bierman": {"log_likelihood"},
    "pykalman-cholesky": {"log_likelihood"},
    "pykalman-standard": SMOOTHED | {"log_likelihood"},
    "statsmodels": SMOOTHED | INNOVATIONS | OF_THE_SMOOTHER | {"log_likelihood"},
}
LACKING_FEATURES = {
    "filterpy-information": {"exact", "singular-transition", "changing-states"},
    "pykalman-cholesky": {"exact"},
}


def is_the_library_s_fault(name, output):
    """It has a test among those of the faults."""
    return name == "filterpy-information" and output in ("innovation_variance", "log_likelihood")


def has_a_prior(case):
    return exact.rank(case.R0) == case.slots(0).sum()


@pytest.mark.parametrize("name", PEERS)
def test_the_adapter_states_each_structure_rightly(name):
    """A slip in an adapter leaves no digit. A library's rounding is not at issue, so ten digits suffice."""
    run = peer(name)
    cases = {case.name: case for case in core_cases() if case.tier == "structure" and has_a_prior(case)}
    rows = [row for row in rows_of(run, list(cases.values())) if row.verdict != "unsupported"]
    judged = [row for row in rows if not is_the_library_s_fault(name, row.output)]
    assert len({row.case for row in judged}) >= 10
    assert [row for row in judged if not (row.digits or 0) > 10] == []
    assert any(cases[row.case].features for row in judged)


@pytest.mark.parametrize("name", PEERS)
def test_the_adapter_states_a_known_input(name):
    """The library's cases of it have a singular Q, which two of the peers decline."""
    case = synthetic_case(1, noise_mean=True).replace(offset=[[1, -2], [3, 5]])
    assert with_verdict("pass", rows_of(peer(name), case)) >= {"estimate", "predicted_estimate"}


@pytest.mark.parametrize("name", PEERS)
def test_it_returns_what_its_library_has(name):
    assert set(peer(name)(library.load("general-plain"))) == FILTERED | PREDICTED | FURTHER_OUTPUTS[name]


@pytest.mark.parametrize(
    ("name", "case", "output"),
    [("statsmodels", "constant-state", "gain"), ("kalman-py", "general-one-epoch", "log_likelihood")],
)
def test_an_output_that_the_library_has_only_for_some_cases(name, case, output):
    assert output in with_verdict("pass", assert_sound(peer(name), case))


@pytest.mark.parametrize("name", PEERS)
def test_it_asks_for_the_features_that_its_library_can_state(name):
    assert set(peer(name).accepts) == set(FEATURES) - LACKING_FEATURES.get(name, set())


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("filterpy-information", "general-exact-measurements"),
        ("filterpy-information", "general-singular-transition"),
        ("filterpy-information", "general-states-with-priors"),
        ("filterpy-square-root", "general-tied-prior"),
        ("pykalman-bierman", "general-exact-measurements"),
        ("pykalman-cholesky", "general-tied-prior"),
        ("statsmodels", "general-states-without-priors"),
    ],
)
def test_it_declines_a_case_that_reaches_it_unasked(name, case):
    run = peer(name)
    for entry in (run, run.prepare):
        with pytest.raises(NotImplementedError):
            entry(library.load(case))


@pytest.mark.parametrize("name", ["filterpy-kalman", "filterpy-square-root", "kalman-py"])
def test_a_library_that_inverts_s_declines_a_repeated_exact_row(name):
    case = Case(x0=[0, 0], P0=np.eye(2), A=[[1, 1], [1, 1]], z=[2, 2], sigma=0)
    with pytest.raises(NotImplementedError, match="repeats"):
        peer(name)(case)


@pytest.mark.parametrize("name", ["filterpy-kalman", "kalman-py"])
def test_an_rts_smoother_is_not_run_on_a_singular_prediction(name):
    assert with_verdict("pass", assert_sound(peer(name), "general-exact-positions")) >= SMOOTHED
    passed = with_verdict("pass", assert_sound(peer(name), "general-known-start"))
    assert passed & (FILTERED | SMOOTHED) == FILTERED


def test_gtsam_takes_states_that_enter_with_no_prior():
    rows = assert_sound(peer("gtsam"), "general-states-without-priors")
    assert with_verdict("pass", rows) >= FILTERED | SMOOTHED


def test_statsmodels_skips_absent_rows_itself():
    """With zeros in place of their NaN, the absent rows spoil the answer."""
    run = peer("statsmodels")
    case = synthetic_case(1, rows=(2, 0, 3, 1), correlated=True)
    assert_sound(run, case)
    smoother = sys.modules["statsmodels.tsa.statespace.kalman_smoother"].KalmanSmoother
    bind = smoother.bind
    with mock.patch.object(smoother, "bind", lambda model, z: bind(model, np.nan_to_num(z))):
        assert with_verdict("fail", rows_of(run, case)) >= FILTERED


@pytest.mark.parametrize("name", ["pykalman-standard", "pykalman-cholesky", "pykalman-bierman"])
def test_pykalman_skips_an_empty_epoch_itself(name):
    """If the library does not see the mask, that epoch spoils the answer."""
    run = peer(name)
    case = with_constant_q(synthetic_case(1, rows=(2, 0, 3, 1)))
    assert_sound(run, case)
    with mock.patch("pykalman.KalmanFilter._parse_observations", lambda _, z: np.ma.getdata(z)):
        assert with_verdict("fail", rows_of(run, case)) >= FILTERED


@pytest.mark.parametrize("name", ["pykalman-cholesky", "pykalman-bierman"])
def test_pykalman_smooths_where_q_is_constant(name):
    case = synthetic_case(1, rows=(2, 0, 3, 1), noise_mean=True, correlated=True)
    assert not with_verdict("pass", assert_sound(peer(name), case)) & SMOOTHED
    assert with_verdict("pass", assert_sound(peer(name), with_constant_q(case))) >= FILTERED | SMOOTHED


@pytest.mark.parametrize(
    "name", ["filterpy-information", "filterpy-kalman", "pykalman-standard", "statsmodels"]
)
def test_what_squaring_loses_is_a_limit_and_no_fault(name):
    case = "nearly-equal-rows-1e-4"
    assert with_verdict("pass", rows_of(peer(name), case)) >= FILTERED
    assert with_verdict("fail", verify(peer(name), case, algorithm="srif", jobs=1).results) & FILTERED


def test_filterpy_s_explicit_gain_is_a_limit_and_no_fault():
    assert_sound(peer("filterpy-square-root"), "nearly-equal-rows-*")


@pytest.mark.parametrize("name", ["filterpy-information", "gtsam", "statsmodels"])
def test_no_prior(name):
    case = synthetic_case(1, prior="none", rows=(4, 2, 2))
    digits = {row.output: row.digits for row in rows_of(peer(name), case)}
    assert min(digits[output] for output in FILTERED | PREDICTED) > 10


@pytest.mark.parametrize("name", PEERS)
def test_prepared_work_can_be_repeated(name):
    run = peer(name)
    case = synthetic_case(1, noise_mean=True)
    work = run.prepare(case)
    first = {output: value.copy() for output, value in work().items()}
    np.testing.assert_equal(work(), first)
    in_full = run(case)
    np.testing.assert_equal({output: in_full[output] for output in first}, first)


@pytest.mark.parametrize("name", PEERS)
def test_the_timed_work_is_the_filter_and_the_smoother_alone(name):
    """kalman-py's smoother needs the predictions."""
    needed = PREDICTED if name == "kalman-py" else set()
    timed = peer(name).prepare(library.load("general-plain"))()
    assert set(timed) - SMOOTHED - ROOTS == FILTERED | needed


def test_a_missing_library_names_the_extra():
    script = f"""
import importlib, sys
from srifcheck.cases.support.errors import InputError
sys.modules.update(dict.fromkeys(["filterpy", "gtsam", "kalman_py", "pykalman", "statsmodels"]))
for module in {list(PEERS.values())}:
    try:
        importlib.import_module(module)
    except InputError as error:
        print(error)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.count("comes with the 'peers' extra") == len(PEERS) == 9
