"""Each fault that docs/peers.md lists is found, and goes with a change to its cause alone."""

import importlib
import re
from pathlib import Path

import numpy as np
import peer_mends as mends
import pytest
from peer_mends import mended
from peer_runs import FILTERED, PREDICTED, SMOOTHED, peer
from verdicts import assert_sound, rows_of, small_cases, with_verdict

from srifcheck.cases import Case, library
from srifcheck.harness import verify

VERSIONS = {
    "filterpy": "2.0.0",
    "gtsam": "4.3.0",
    "kalman-py": "0.1.1",
    "pykalman": "0.11.2",
    "statsmodels": "0.15.0",
}
FAULTS = [
    ("filterpy-kalman", "general-mixed-rows", "log_likelihood", mends.density_without_a_cut_off),
    ("filterpy-information", "general-one-of-each", "log_likelihood", mends.s_of_the_innovations),
    ("filterpy-square-root", "general-mixed-rows", "estimate", mends.inverse_of_the_triangle),
    ("filterpy-square-root", "gravity-field", "estimate", mends.inverse_of_the_triangle),
    ("pykalman-standard", "general-mixed-units", "smoothed_estimate", mends.true_inverse),
    ("pykalman-standard", "general-small-exact-measurements", "estimate", mends.true_inverse),
    ("pykalman-bierman", "time-invariant-mixed-units", "smoothed_estimate", mends.true_inverse),
    ("pykalman-cholesky", "time-invariant-mixed-units", "smoothed_estimate", mends.true_inverse),
    ("pykalman-cholesky", "gravity-field", "estimate", mends.substitution_for_the_estimate),
    ("pykalman-bierman", "wide-weights", "covariance", mends.time_update_on_the_factors),
    ("pykalman-bierman", "nearly-equal-rows-1e-4", "log_likelihood", mends.likelihood_from_a_root),
    ("pykalman-cholesky", "nearly-equal-rows-1e-4", "log_likelihood", mends.likelihood_from_a_root),
    ("kalman-py", "wide-weights", "estimate", mends.substitution_in_a_triangle),
    ("kalman-py", "general-singular-transition-mixed-units", "covariance", mends.root_in_any_units),
    ("statsmodels", "general-small-scalar-measurements", "estimate", mends.tolerance_of(1e-20)),
    ("statsmodels", "lauchli-1e-6", "estimate", mends.tolerance_of(1e-20)),
    ("statsmodels", "general-no-prior-one-measurement", "smoothed_estimate", mends.transition_into_the_epoch),
]
CONFIRMED_BELOW = [
    "constant-correlated-without-prior",
    "constant-no-prior",
    "epoch-state-huge-states",
    "orbit-manoeuvre",
]


def known_peer(name):
    (package,) = (package for package in VERSIONS if name.startswith(package))
    return peer(name, package, VERSIONS[package])


def row_of(output, rows):
    (row,) = (row for row in rows if row.output == output)
    return row


def failing_cases(run, cases):
    return sorted({row.case for row in verify(run, cases, jobs=1).failures})


@pytest.mark.parametrize(
    ("name", "case", "output", "mend"),
    [
        pytest.param(*fault, id=" ".join(fault[:2]), marks=[pytest.mark.slow] * (fault[1] == "gravity-field"))
        for fault in FAULTS
    ],
)
def test_a_fault_goes_with_its_cause(name, case, output, mend):
    run = known_peer(name)
    assert row_of(output, rows_of(run, case)).verdict == "fail"
    assert row_of(output, rows_of(mended(run, mend), case)).verdict == "pass"


def test_the_manual_lists_no_fault_that_is_not_confirmed_here():
    page = (Path(__file__).parents[2] / "docs" / "peers.md").read_text()
    lines = re.findall(
        r"^\| (`.*?) \|.*\| (`.*`) \|$", page.split("## Faults")[1].split("\n#")[0], re.MULTILINE
    )
    confirmed = {(name, case) for name, case, *_ in FAULTS}
    assert len(lines) > 10
    for names, cases in lines:
        for name in re.findall("`(.*?)`", names):
            for case in re.findall("`(.*?)`", cases):
                assert (name, case) in confirmed or (
                    name in ("gtsam", "statsmodels") and case in CONFIRMED_BELOW
                )


ALL_MENDS = {
    "filterpy-kalman": [mends.density_without_a_cut_off],
    "filterpy-square-root": [mends.inverse_of_the_triangle],
    "kalman-py": [mends.substitution_in_a_triangle, mends.root_in_any_units],
    "pykalman-bierman": [
        mends.inverse_without_a_cut_off,
        mends.time_update_on_the_factors,
        mends.likelihood_from_a_root,
    ],
    "pykalman-cholesky": [
        mends.inverse_without_a_cut_off,
        mends.substitution_for_the_estimate,
        mends.likelihood_from_a_root,
    ],
    "pykalman-standard": [mends.inverse_without_a_cut_off],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL_MENDS)
def test_the_listed_causes_explain_every_failure(name):
    run = known_peer(name)
    left = failing_cases(mended(run, *ALL_MENDS[name]), failing_cases(run, small_cases()))
    if name == "pykalman-standard" and left:  # Where S is singular to rounding, any cut-off is too high.
        left = failing_cases(mended(run, mends.true_inverse), left)
    assert left == []


def test_filterpy_s_information_filter_has_the_information_for_s():
    run = known_peer("filterpy-information")
    rows = rows_of(run, Case(x0=[0], P0=[[4]], A=[[1]], z=[1]))
    assert with_verdict("fail", rows) == {"innovation_variance", "log_likelihood"}
    variance = row_of("innovation_variance", rows)
    assert variance.true_value == 4 + 1
    assert variance.value == 1 / 4 + 1


@pytest.mark.parametrize(("n", "m"), [(3, 2), (1, 2)])
def test_filterpy_s_information_filter_has_no_likelihood_for_other_sizes(n, m):
    run = known_peer("filterpy-information")
    case = Case(x0=np.zeros(n), P0=np.eye(n), A=np.ones((m, n)), z=np.ones(m))
    assert np.isnan(run(case)["log_likelihood"]).all()
    assert with_verdict("pass", rows_of(run, case)) == FILTERED | PREDICTED | {"innovation", "gain"}


def test_pykalman_s_bierman_smoother_is_an_rts_smoother_and_that_is_no_fault():
    run = known_peer("pykalman-bierman")
    assert with_verdict("pass", assert_sound(run, "bierman-epsilon-1e-4")) >= SMOOTHED
    assert (
        with_verdict("fail", verify(run, "bierman-epsilon-1e-4", algorithm="ud", jobs=1).results) & SMOOTHED
    )


@pytest.mark.parametrize("case", ["lauchli-1e-6", "general-exact-positions"])
def test_gtsam_s_covariances_are_those_of_its_qr(case):
    assert with_verdict("pass", assert_sound(known_peer("gtsam"), case)) >= FILTERED | SMOOTHED


def test_gtsam_s_cut_offs_lie_at_1e_8_in_a_weight_and_1e_9_in_a_coefficient():
    """A change of units by a factor of 2 changes no rounding."""
    run = known_peer("gtsam")

    def with_sigma(sigma):
        return Case(x0=[0, 0], P0=np.eye(2) * sigma**2, A=[[1, 0]], z=[0], sigma=0)

    def with_coefficient(coefficient):
        return Case(x0=[0, 0], P0=np.eye(2), A=[[coefficient, 0]], z=[coefficient], sigma=0)

    assert_sound(run, [with_sigma(2.0**13), with_coefficient(2.0**-29)])
    assert np.isnan(run(with_sigma(2.0**14))["estimate"]).all()
    assert run(with_coefficient(2.0**-30))["estimate"].tolist() == [[0, 0]]


@pytest.mark.parametrize("case", ["epoch-state-huge-states", "orbit-manoeuvre"])
def test_gtsam_s_elimination_passes_without_its_cut_offs(case):
    run = known_peer("gtsam")
    stand_in = importlib.import_module("gtsam_stand_in").stand_in
    assert with_verdict("fail", rows_of(run, case)) >= FILTERED
    assert with_verdict("fail", rows_of(stand_in(cut_offs=True), case)) == FILTERED
    assert with_verdict("pass", rows_of(stand_in(cut_offs=False), case)) == FILTERED


@pytest.mark.parametrize(
    ("name", "case"), [("gtsam", "general-faint-noise"), ("statsmodels", "epoch-state-no-prior-with-white")]
)
def test_what_no_budget_models_passes_against_its_own_noise(name, case):
    rows = verify(known_peer(name), case, algorithm="own", jobs=1).results
    assert with_verdict("pass", rows) >= FILTERED


def test_statsmodels_smoother_is_not_held_to_the_budget_of_rts():
    run = known_peer("statsmodels")
    assert_sound(run, "tight-difference-1e13")
    assert verify(run, "tight-difference-1e13", algorithm="kalman", jobs=1).failures


def test_statsmodels_innovations_are_left_out_where_it_takes_rows_one_by_one():
    assert "innovation" not in known_peer("statsmodels")(library.load("nearly-equal-rows-1e-8"))


def test_statsmodels_takes_a_residue_of_rounding_for_a_diffuse_direction():
    """With a higher tolerance, what is left is the noise of the diffuse filter, which has no budget."""
    run = known_peer("statsmodels")
    case = "constant-correlated-without-prior"
    rows = verify(mended(run, mends.tolerance_of(1e-7)), case, algorithm="own", jobs=1).results
    assert row_of("estimate", rows_of(run, case)).digits < 1
    assert row_of("estimate", rows).digits > 5
    assert with_verdict("pass", rows) >= FILTERED


def test_statsmodels_exact_diffuse_smoother_is_wrong():
    rows = rows_of(known_peer("statsmodels"), "general-no-prior-one-measurement")
    row = row_of("smoothed_estimate", rows)
    assert (row.verdict, row.epoch, row.true_value, row.value) == ("fail", 0, 3, pytest.approx(4.5))
    assert with_verdict("pass", rows) >= FILTERED


def test_statsmodels_lag_covariance_is_zero_in_a_diffuse_epoch():
    run = known_peer("statsmodels")
    case = library.load("constant-no-prior")
    assert with_verdict("fail", rows_of(run, case)) == {"smoothed_lag_covariance"}
    assert not run(case)["smoothed_lag_covariance"][0].any()
    assert_sound(run, case.replace(R0=np.eye(case.n)))


def test_statsmodels_drops_the_prior_correlation_across_a_diffuse_state():
    run = known_peer("statsmodels")
    R0 = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 0]])
    side_by_side = Case(R0=R0, z0=np.zeros(3), A=np.eye(3), z=[1, 2, 3])
    apart = side_by_side.replace(R0=R0[:, [0, 2, 1]])
    assert verify(run, [side_by_side], min_digits=10, jobs=1).passed
    assert with_verdict("fail", verify(run, [apart], min_digits=10, jobs=1).results) >= FILTERED
