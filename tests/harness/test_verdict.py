import numpy as np
import pytest
from verdicts import findings

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.outputs import OUTPUTS, Index
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.harness.reports.markdown import as_markdown
from srifcheck.harness.running.loading import load_implementation
from srifcheck.reference import solve
from srifcheck.reference.measures.error_norms import ROOTS

CASE = synthetic_case(1, n_p=1, n_y=2, dynamics="epoch-state", actual=True, name="small")
numpy_srif = load_implementation("numpy")


def changed(output, change):
    """A filter that gives one true output, after `change`."""
    return lambda case: {output: change(solve(case).outputs[output].copy())}


def row_of(output, change, case=CASE, **options):
    return next(
        row for row in verify(changed(output, change), case, **options).results if row.output == output
    )


def put(index, value):
    def change(array):
        array[index] = value(array[index]) if callable(value) else value
        return array

    return change


@pytest.mark.parametrize("output", [name for name in OUTPUTS if OUTPUTS[name].measure not in ROOTS])
def test_one_entry_wrong_in_the_11th_digit_fails_and_is_named(output):
    true = solve(CASE).outputs[output]
    index = (1, 2, 1)[: true.ndim]
    row = row_of(output, put(index, lambda value: value + 1e-11 * (abs(value) + 1)))
    is_by_row = OUTPUTS[output].index is Index.ROW
    epoch = CASE.epoch[1] if is_by_row else 1
    assert (row.verdict, row.epoch, row.true_value) == ("fail", epoch, true[index])
    assert row.value != row.true_value and row.ratio > 30 and 9 < row.digits < 12 < row.attainable_digits
    last = "y1" if output.endswith(("sensitivity", "perturbation")) else "x0"
    components = (
        ["[1] (row 1)", "[1, 2] (row 1, x1)"] if is_by_row else [None, "[2] (x1)", f"[2, 1] (x1, {last})"]
    )
    assert row.component == components[true.ndim - 1]
    assert row_of(output, lambda array: array).verdict == "pass"


def test_digits_follow_the_stated_measure():
    true = solve(CASE).outputs
    sigma = np.sqrt(np.diag(true["covariance"][2]))
    changes = {
        "estimate": put((2, 0), lambda x: x + 1e-6 * (abs(x) + sigma[0])),
        "covariance": put((2, 0, 3), lambda P: P + 1e-6 * sigma[0] * sigma[3]),
        "residual_sum": put(2, lambda total: total + 1e-6 * max(total, 1)),
    }
    assert [row_of(*item).digits for item in changes.items()] == pytest.approx([6, 6, 6])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (put((1, 1), np.nan), "is nan"),
        (put((0, 0), -np.inf), "is -inf"),
        (lambda array: array[:-1], "has shape (2, 5), but should have (3, 5)"),
        (lambda array: array[-1], "has shape (5,), but should have (3, 5)"),
        (lambda array: array + 0j, "holds complex numbers"),
        (lambda array: [array[0], array[1, :2]], "its rows differ in length"),
        (lambda array: np.full(array.shape, "1.5"), "holds the text '1.5', where numbers are needed"),
        (lambda array: np.ma.masked_array(array, mask=True), "is nan"),
    ],
)
def test_malformed_outputs_fail(change, message):
    row = row_of("estimate", change)
    assert (row.verdict, row.message) == ("fail", message)


def test_epochs_before_the_state_is_determined_are_not_judged():
    case = synthetic_case(1, n_x=3, rows=(1, 1, 1, 1), prior="none")
    assert row_of("estimate", put(slice(2), 1e9), case).verdict == "pass"
    assert row_of("estimate", put(2, np.nan), case).verdict == "fail"
    assert row_of("smoothed_estimate", put(0, np.nan), case).verdict == "fail"


def test_where_rounding_leaves_no_digit_nothing_passes():
    hopeless = Case(A=[[1, 1], [1, 1 + 2.0**-52]], z=[1, 2])
    for run in (numpy_srif, lambda case: {"estimate": np.zeros((1, 2))}):
        report = verify(run, hopeless)
        assert {row.verdict for row in report.results} <= {"undecidable", "unsupported"}
        assert report.exit_status == 2 and not report


def test_a_hopeless_epoch_does_not_hide_a_fault_at_another():
    case = Case(A=[[1, 1], [1, 1 + 2.0**-52], [1, -1]], z=[1, 2, 3], epoch=[0, 0, 1], n_epochs=3)
    passing = row_of("estimate", put(0, 7.0), case)
    assert (passing.verdict, passing.message) == (
        "pass",
        "rounding leaves no digit to judge at 1 of 3 epochs",
    )
    assert row_of("estimate", put((1, 0), lambda x: x + 1e-9), case).verdict == "fail"


def test_what_was_not_returned_is_reported_and_never_passes():
    report = verify(changed("estimate", np.copy), CASE)
    assert [row.output for row in report.results if row.verdict == "pass"] == ["estimate"]
    assert report.passed and "never returned: smoothed outputs, consider analysis" in str(report)
    assert verify(lambda case: {}, CASE).exit_status == 2
    assert verify(changed("sensitivity", np.copy), synthetic_case(1)).exit_status == 2


@pytest.mark.parametrize(
    ("returned", "message"),
    [({"estimates": 1}, "did you mean 'estimate'"), (None, "returned NoneType"), ((1, 2), "returned tuple")],
)
def test_a_misspelt_name_or_no_mapping_is_an_error(returned, message):
    report = verify(lambda case: returned, CASE)
    assert report.exit_status == 1
    assert all(row.verdict == "error" and message in row.message for row in report.results)


def test_min_digits_replaces_the_attainable_standard():
    def blurred(array):
        return array * (1 + 1e-8)

    assert row_of("covariance", blurred, min_digits=7).verdict == "pass"
    assert row_of("covariance", blurred, min_digits=9).verdict == "fail"
    assert row_of("covariance", put(0, np.nan), min_digits=1).verdict == "fail"
    assert not verify(numpy_srif, "nearly-equal-rows-1e-10", min_digits=10).passed


def test_single_precision_rounds_the_inputs_and_the_budget():
    def narrow(case):
        assert (case.A.astype(np.float32) == case.A).all()
        return {name: value.astype(np.float32) for name, value in numpy_srif(case).items()}

    report = verify(narrow, CASE, precision="single")
    assert {row.verdict for row in report.results} == {"pass"}
    assert all(5 < row.attainable_digits < 7.3 for row in report.results)
    assert row_of("estimate", lambda array: array.astype(np.float16), precision="single").verdict == "fail"
    assert row_of("estimate", lambda array: array.astype(np.float32)).verdict == "fail"


def test_a_case_outside_the_range_of_float32_is_undecidable():
    report = verify(numpy_srif, ["general-huge-states", "general-tiny-states"], precision="single", jobs=1)
    assert {row.verdict for row in report.results} == {"undecidable"}


def test_a_known_failure_is_excused_only_where_declared_and_flagged_once_it_passes():
    wrong = changed("estimate", lambda array: array + 1e-3)
    report = verify(wrong, CASE, known={"sm*:estimate": "the reason"})
    assert not report.failures and report.results[0].verdict == "known" and "the reason" in str(report)
    assert verify(wrong, CASE, known={"small:covariance": "the reason", "other": "the reason"}).failures
    assert "now clearly passes" in verify(numpy_srif, CASE, known={"small": "the reason"}).notes[0]
    assert not verify(numpy_srif, library.names()[0], known={"*": "fails cases that were not run"}).notes
    with pytest.raises(InputError, match="needs its numerical reason"):
        verify(wrong, CASE, known={"small": ""})


def test_a_crash_or_a_wrong_shape_cannot_be_declared():
    assert verify(lambda case: 1 / 0, CASE, known={"*": "a reason"}).exit_status == 1
    assert verify(changed("estimate", np.ravel), CASE, known={"*": "a reason"}).exit_status == 1


def decaying(n_epochs):
    """Its variance is too small for a float from epoch 3 on."""
    return Case(name="decaying", R0=[[1]], z0=[1], A=[[1]], z=[1], n_epochs=n_epochs, Phi=1e-60)


def test_a_pass_needs_most_epochs_judged_and_numbers_at_the_rest():
    assert row_of("estimate", lambda array: array, decaying(5)).verdict == "pass"
    assert row_of("estimate", lambda array: array, decaying(6)).verdict == "undecidable"
    assert row_of("estimate", put(4, np.nan), decaying(5)).verdict == "undecidable"


def test_the_headline_names_an_implementation_that_checked_nothing():
    def idle(case):
        return {}

    assert "Nothing was checked of idle" in str(verify([numpy_srif, idle], CASE))


def test_a_name_in_the_headline_stays_text_in_markdown():
    def idle(case):
        return {}

    idle.__name__ = idle.__qualname__ = "<b>idle</b>"
    assert " of `<b>idle</b>:` " in as_markdown(findings([numpy_srif, idle], CASE)).splitlines()[0]
