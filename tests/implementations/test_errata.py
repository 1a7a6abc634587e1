"""Each erratum: the printed form fails on the output that it feeds, and the mended form passes."""

import pytest
from filters.faults_errata import PRINTED, by_time_constants
from filters.faults_logic import sensitivity_sign
from filters.faults_smoothing import Equation49, printed_eq_4_9_lower_sign, printed_eq_4_9_without_stars
from filters.small_srif import as_function
from verdicts import assert_sound, rows_of, with_verdict

from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations.appendix_b import run

CASE = synthetic_case(
    1, n_p=3, n_x=2, n_y=2, rows=(2, 3, 2, 3), dynamics="epoch-state", n_white=1, noise_mean=True
)
# For each: an output that the slip spoils, and one that it leaves right.
EFFECTS = {
    "eq-2-22": ("covariance", "consider_covariance"),
    "eq-4-6": ("smoothed_sensitivity", "smoothed_computed_estimate"),
    "eq-b-12": ("smoothed_computed_covariance", "smoothed_estimate"),
    "label-50": ("estimate", "computed_estimate"),
    "label-90": ("estimate", "computed_estimate"),
    "label-100": ("estimate", None),
    "section-v": ("computed_covariance", "estimate"),
    "time-update-zw": ("smoothed_estimate", "estimate"),
}


@pytest.mark.parametrize("name", sorted(EFFECTS.keys() | PRINTED.keys()))
def test_erratum(name):
    spoilt, spared = EFFECTS[name]
    rows = rows_of(PRINTED[name], CASE)
    assert spoilt in with_verdict("fail", rows)
    assert spared is None or spared in with_verdict("pass", rows)
    mended = by_time_constants if name == "label-100" else run
    assert spoilt in with_verdict("pass", assert_sound(mended, CASE))


def test_a_sensitivity_with_the_wrong_sign():
    rows = rows_of(as_function(sensitivity_sign, "wrong-sign"), CASE)
    assert {"sensitivity", "perturbation", "smoothed_sensitivity"} <= with_verdict("fail", rows)
    assert "consider_covariance" in with_verdict("pass", rows)


def test_label_100_matters_only_for_white_noise():
    assert_sound(PRINTED["label-100"], CASE.replace(M=CASE.M + 0.01))


@pytest.mark.parametrize("printed", [printed_eq_4_9_without_stars, printed_eq_4_9_lower_sign])
def test_eq_4_9(printed):
    assert with_verdict("fail", rows_of(as_function(printed, "printed"), CASE)) == {
        "smoothed_computed_covariance"
    }
    assert_sound(as_function(Equation49, "mended"), CASE)
