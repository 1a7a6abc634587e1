"""Where a covariance filter's budget cannot decide, each step is judged from its previous output."""

from fractions import Fraction

import numpy as np
import pytest
from filters.sound_algorithms import SOUND_BY_ALGORITHM
from filters.unbudgeted import COVARIANCE_FORMS
from hard_problems import relative_positioning, stored, two_sensors, wide_prior, with_noise_off
from verdicts import assert_sound, claiming, rows_of

from srifcheck.cases import library
from srifcheck.harness import verify
from srifcheck.harness.running.loading import load_implementation
from srifcheck.reference import solve
from srifcheck.reference.steps.extended import Extended

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

JOSEPH = COVARIANCE_FORMS["joseph-inverse"]
BY_INVERSE = COVARIANCE_FORMS["short-inverse"]
WITH_PREDICTIONS = COVARIANCE_FORMS["short-khp-lu"]
ORBIT = library.load("low-orbit-short-arc")


def judged(run, case, **options):
    rows = verify(run, case, jobs=1, **options).results
    return {row.output: row for row in rows if row.verdict != "unsupported"}


def test_an_extended_product_keeps_what_float64_cancels():
    rng = np.random.default_rng(0)
    left = rng.standard_normal((1, 4, 4)) * 10.0 ** rng.integers(-30, 30, (1, 4, 1))
    right = np.linalg.inv(left)
    product = Extended.of(left) @ Extended.of(right)
    exact, high, low = (np.vectorize(Fraction)(a[0]) for a in (left, product.high, product.low))
    error = (high + low - exact @ np.vectorize(Fraction)(right[0])).astype(float)
    assert (np.abs(error) < 2.0**-75 * (np.abs(left) @ np.abs(right))[0]).all()


def test_josephs_form_passes_after_a_prior_that_the_short_form_cannot_take():
    rows = judged(JOSEPH, wide_prior(), algorithm="kalman")
    assert {(row.verdict, row.basis) for row in rows.values()} == {("pass", "steps")}
    assert min(row.digits for row in rows.values()) > 15
    np.testing.assert_allclose(solve(wide_prior()).outputs["estimate"][-1], [65 / 32, 223 / 240], rtol=1e-14)


def test_a_wrong_estimate_fails_where_the_budget_has_no_verdict():
    def one_sensor_weighs_double(case):
        return WITH_PREDICTIONS(case.replace(sigma=case.sigma * np.resize([1, 0.7], len(case.z))))

    assert {row.verdict for row in judged(WITH_PREDICTIONS, two_sensors(), algorithm="kalman").values()} == {
        "pass"
    }
    row = judged(one_sensor_weighs_double, two_sensors(), algorithm="kalman")["estimate"]
    assert (row.verdict, row.basis, row.first_epoch) == ("fail", "steps", 1)
    assert "one step from its own previous output gives" in row.message


@pytest.mark.parametrize("run", [BY_INVERSE, JOSEPH], ids=lambda run: run.__name__)
def test_a_stored_result_gets_a_verdict_and_its_digits(run):
    case = relative_positioning()
    rows = judged(stored(run(case)), case, algorithm="kalman")
    assert (rows["covariance"].verdict, rows["covariance"].basis) == ("pass", "steps")
    assert rows["covariance"].digits > (7 if run is JOSEPH else 1)
    assert 0 < rows["estimate"].sigmas < 0.1


@pytest.mark.parametrize(
    ("case", "key"), [(ORBIT, "Q"), (ORBIT, "R"), (relative_positioning(), "R")], ids=str
)
def test_noise_that_is_off_by_a_thousandth_is_placed_at_its_epoch(case, key):
    row = judged(stored(with_noise_off(JOSEPH, key, 11)(case)), case, algorithm="kalman")["covariance"]
    assert (row.verdict, row.first_epoch) == ("fail", 11)


@pytest.mark.parametrize(("key", "step"), [("Q", "time"), ("R", "measurement")])
@pytest.mark.parametrize("algorithm", ["short-form", "srif"])
def test_the_predictions_show_which_update_went_wrong(algorithm, key, step):
    rows = judged(with_noise_off(WITH_PREDICTIONS, key, 2), "general-plain", algorithm=algorithm)
    assert (rows["covariance"].first_epoch, rows["covariance"].step) == (2, step)
    assert f"first wrong at epoch 2, in the {step} update" in str(
        verify(with_noise_off(WITH_PREDICTIONS, key, 2), "general-plain", algorithm=algorithm, jobs=1)
    )


@pytest.mark.parametrize(("epoch", "step"), [(0, "measurement"), (2, None)])
def test_without_them_only_the_case_can_show_it(epoch, step):
    row = judged(with_noise_off(JOSEPH, "R", epoch), "general-plain", algorithm="joseph")["covariance"]
    assert (row.first_epoch, row.step) == (epoch, step)


def test_a_recorded_run_has_its_steps_checked_even_inside_its_budget():
    case = relative_positioning()
    outputs = JOSEPH(case)
    outputs["estimate"] = np.array(outputs["estimate"])
    outputs["estimate"][20] += 1e-6
    assert judged(stored(outputs), case, algorithm="joseph")["estimate"].verdict == "pass"
    row = judged(stored(outputs), case.replace(tier="recorded"), algorithm="joseph")["estimate"]
    assert (row.verdict, row.basis, row.first_epoch) == ("fail", "steps", 20)


@pytest.mark.parametrize("algorithm", ["short-form", "joseph"])
def test_an_explicit_inverse_is_named_as_the_cause(algorithm):
    report = verify(BY_INVERSE, relative_positioning(), algorithm=algorithm, jobs=1)
    assert report.failures and "It behaves like a covariance filter that inverts S" in str(report)


@pytest.mark.parametrize("name", [name for name in COVARIANCE_FORMS if name.startswith("short")])
def test_the_short_form_fails_as_joseph(name):
    assert verify(COVARIANCE_FORMS[name], "bierman-epsilon-1e-4", algorithm="joseph", jobs=1).failures


@pytest.mark.parametrize("run", [load_implementation("numpy"), SOUND_BY_ALGORITHM["ud-bierman-thornton"]])
def test_a_better_algorithm_than_was_declared_is_not_blamed(run):
    rows = assert_sound(claiming("kalman", run), ["mars-approach", "wide-weights", "nearly-equal-rows-1e-10"])
    assert "undecidable" not in {row.verdict for row in rows if row.output in ("estimate", "covariance")}


def test_a_sound_filter_with_no_digit_is_told_so_and_what_would_do():
    rows = [
        row for row in rows_of(WITH_PREDICTIONS, "loose-prior-precise-data") if row.output == "covariance"
    ]
    assert (rows[0].verdict, rows[0].basis) == ("undecidable", None) and rows[0].digits < 1
    assert "the code is sound" in rows[0].message and "a UD filter would keep" in rows[0].message


def test_numbers_that_turn_to_nan_after_a_sound_step_fail():
    case = two_sensors()
    outputs = {name: np.array(values) for name, values in JOSEPH(case).items()}
    outputs["covariance"][9:] = np.nan
    row = judged(stored(outputs), case, algorithm="kalman")["covariance"]
    assert (row.verdict, row.first_epoch) == ("fail", 9)


@pytest.mark.parametrize("run", [BY_INVERSE, JOSEPH], ids=lambda run: run.__name__)
def test_a_filter_may_take_an_epochs_rows_in_any_order(run):
    def last_row_first(case):
        order = np.lexsort((-np.arange(len(case.z)), case.epoch))
        outputs = run(case.replace(A=case.A[order], z=case.z[order], sigma=case.sigma[order]))
        return {name: outputs[name] for name in ("estimate", "covariance")}

    rows = judged(last_row_first, library.load("wide-weights"), algorithm=run.algorithm)
    assert {row.verdict for row in rows.values()} == {"undecidable"}
