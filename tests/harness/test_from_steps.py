"""`from_steps`: a verdict on one update alone."""

import numpy as np
import pytest
from filters import kernels
from verdicts import assert_sound, core_cases

from srifcheck.cases import InputError, library
from srifcheck.harness import from_steps, verify
from srifcheck.harness.single_updates import high_precision

KERNELS = {
    ("covariance", "update"): kernels.kalman_update,
    ("covariance", "predict"): kernels.kalman_predict,
    ("factors", "update"): kernels.array_update,
    ("factors", "predict"): kernels.array_predict,
    ("information", "update"): kernels.srif_update,
    ("information", "predict"): kernels.srif_predict,
}
CASES = [
    *("general-all-features", "general-known-input", "general-full-rw", "general-far-mixed-units"),
    *("general-empty-epochs", "general-no-prior", "epoch-state-white-noise", "nearly-equal-rows-1e-4"),
]
HARD = [
    *("bierman-epsilon-1e-10", "nearly-equal-rows-1e-10", "general-loud-noise", "general-faint-memory"),
    *("general-known-start", "general-exact-state", "general-repeated-constraint", "general-format-2"),
    *("general-states-without-priors", "general-zero-prediction", "general-tiny-states"),
    "exact-beside-small-variance-1e-9",
]
each_kernel = pytest.mark.parametrize(("form", "role"), KERNELS)


def adapter(form, role, step):
    inverts_phi = (form, role) == ("information", "predict")
    return from_steps(form, algorithm="dyer-mcreynolds" if inverts_phi else None, **{role: step})


@each_kernel
def test_a_sound_update_passes_alone(form, role):
    rows = assert_sound(adapter(form, role, KERNELS[form, role]), CASES)
    passed = {row.case for row in rows if row.verdict == "pass" and row.output == "covariance"}
    assert passed >= set(CASES) - {"general-no-prior", "epoch-state-white-noise"}


@pytest.mark.slow
@each_kernel
def test_a_sound_update_passes_the_small_cases_alone(form, role):
    assert_sound(adapter(form, role, KERNELS[form, role]), core_cases())


@each_kernel
def test_a_slight_fault_in_any_argument_fails(form, role):
    step = KERNELS[form, role]
    for place in range(step.__code__.co_argcount):

        def faulty(*arguments, place=place):
            return step(*(array * (1 + 1e-9 * (k == place)) for k, array in enumerate(arguments)))

        report = verify(adapter(form, role, faulty), "general-noise-mean", jobs=1)
        assert {row.verdict for row in report.failures} == {"fail"}, place


def test_the_supplied_steps_on_a_root_are_as_accurate_as_an_srif():
    run = from_steps("factors", update=high_precision.update_root, algorithm="srif")
    run.accepts = ["all"]
    assert_sound(run, HARD)


@pytest.mark.parametrize(("form", "role"), [("covariance", "predict"), ("information", "update")])
def test_a_supplied_step_takes_every_feature(form, role):
    run = adapter(form, role, KERNELS[form, role])
    run.accepts = ["all"]
    rows = assert_sound(run, HARD)
    assert len({row.case for row in rows if row.verdict == "pass"}) >= 6


def test_an_update_is_given_rows_and_an_upper_triangle_and_may_overwrite_them():
    def update(R, z, A, y):
        assert len(y) and not np.tril(R, -1).any()
        result = kernels.srif_update(R, z, A, y)
        for array in (R, z, A, y):
            array.fill(np.nan)
        return result

    assert_sound(from_steps("information", update=update), CASES)


def test_a_root_may_have_more_columns_than_rows():
    run = from_steps("factors", predict=lambda x, S, F, Q_root: (F @ x, np.hstack([F @ S, Q_root])))
    assert_sound(run, CASES)


def test_white_noise_goes_only_to_a_time_update_that_takes_a_singular_phi():
    run = from_steps("information", predict=kernels.srif_predict)
    assert "add singular-transition to run.accepts" in str(verify(run, "epoch-state-white-noise", jobs=1))
    run.accepts.append("singular-transition")
    assert "Singular matrix" in str(verify(run, "epoch-state-white-noise", jobs=1))


@pytest.mark.parametrize(
    ("update", "said"),
    [
        (lambda x, P, H, R, z: None, "update returned NoneType, not the pair x, P"),
        (lambda x, P, H, R, z: (x, P, z), "update returned 3 values, not the pair x, P"),
        (lambda x, P, H, R, z: (P, x), "update returned x with the shape (3, 3), not (3,)"),
        (lambda x, P, H, R, z: (x, "P"), "update returned P that is not an array of real numbers"),
        (lambda x, P, H, R, z: (x, P * np.nan), "NaN"),
    ],
)
def test_what_a_step_returns_is_checked(update, said):
    report = verify(from_steps("covariance", update=update), "general-plain", jobs=1)
    assert report.exit_status == 1 and said.lower() in " ".join(str(report).lower().split())


@pytest.mark.parametrize(
    ("form", "options", "said"),
    [
        ("factor", {"update": print}, "did you mean 'factors'"),
        ("factors", {}, "give update=, predict= or both"),
        ("factors", {"predict": "f.py:predict"}, "predict: must be a function, not str"),
        ("factors", {"update": print, "algorithm": "qr"}, "from_steps: algorithm"),
    ],
)
def test_bad_arguments_are_refused(form, options, said):
    with pytest.raises(InputError, match=said):
        from_steps(form, **options)


def test_what_bench_times_is_the_users_step_on_the_same_numbers_and_nothing_else(monkeypatch):
    given = []

    def update(x, P, H, R, z):
        given.append(P.tobytes())
        x[:], P[:] = kernels.kalman_update(x, P, H, R, z)
        return x, P

    case = library.load("general-plain")
    run = from_steps("covariance", update=update)
    timed = run.prepare(case)
    monkeypatch.setattr(high_precision, "flint", None)
    outputs = [timed(), timed()][-1]
    assert given == given[: case.n_epochs] * 3
    monkeypatch.undo()
    np.testing.assert_array_equal(outputs["covariance"], run(case)["covariance"])
