import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm
from verdicts import assert_sound, cheapest_first, small_cases

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.outputs import OUTPUTS, Measure
from srifcheck.cases.strategies import random_case
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.implementations import numpy as plain
from srifcheck.implementations import tuned
from srifcheck.implementations.tuned.tall import is_tall

pytest.importorskip("numba", reason="needs the 'fast' extra")


NOT_GIVEN = {
    *("actual_covariance", "smoothed_actual_covariance", "residual", "smoothed_residual"),
    *("predicted_estimate", "predicted_covariance", "innovation", "innovation_variance", "gain"),
    *("log_likelihood", "smoothed_lag_covariance", "schmidt_estimate", "schmidt_covariance"),
}


def comparable(name, value):
    """A root is not unique, but its square is."""
    if OUTPUTS[name].measure is Measure.COVARIANCE_ROOT:
        return value @ value.swapaxes(1, 2)
    if OUTPUTS[name].measure is Measure.INFORMATION_ROOT:
        return value.swapaxes(1, 2) @ value
    return value


def assert_close(found, expected):
    assert found.keys() == expected.keys() - NOT_GIVEN
    for name in found:
        ours, theirs = (comparable(name, outputs[name]) for outputs in (found, expected))
        np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-11, err_msg=name)


def test_it_passes_the_small_cases_with_every_output_that_it_gives():
    rows = assert_sound(tuned.run, [case for case in small_cases() if not case.features])
    assert all((row.verdict == "unsupported") == (row.output in NOT_GIVEN) for row in rows)


@pytest.mark.slow
def test_it_passes_the_whole_library():
    assert_sound(tuned.run, cheapest_first())


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_it_passes_random_cases(count):
    assert_sound(tuned.run, map(random_case, range(count)))


@pytest.mark.parametrize("dynamics", ["constant", "epoch-state", "general"])
def test_sizes_on_both_sides_of_every_vector_width(dynamics):
    rng = np.random.default_rng(5)
    for seed in range(60):
        n_p, n_x, n_y, n_w = (int(size) for size in rng.choice([0, 1, 3, 7, 8, 9, 15, 16, 17, 25], 4))
        rows = tuple(rng.choice([0, 1, 23, 24, 25, 49, 200], 3))
        sizes = {"n_p": n_p, "n_x": max(n_x, 1), "n_y": n_y, "n_w": n_w, "rows": rows}
        case = synthetic_case(seed, dynamics=dynamics, correlated=seed % 4 == 0, noise_mean=True, **sizes)
        expected = plain.run(case)
        assert_close(tuned.run(case), expected)
        few = tuned.run(case, sensitivities=False)
        assert_close(few, {name: expected[name] for name in few})
        assert len(few) == 5


def stepped(steps, case):
    """The filter and smoother of a case, by the step functions of one implementation."""
    form, trail = case.information_form(), []
    info = steps.InformationArray.from_rows(case.parameters, case.R0, case.z0)
    for j in range(case.n_epochs):
        info = steps.measurement_update(info, form.A[j], form.z[j])
        if j < case.n_epochs - 1:
            update, model = steps.time_update, (form.Phi[j], form.G[j])
            if case.M is not None:
                update, model = steps.epoch_state_time_update, (case.M[j], case.Vp[j])
            info, step = update(info, *model, form.Rw[j], form.zw[j])
            trail.append(step)
    solution = steps.solve(info, case.n_y)
    for step in reversed(trail):
        solution = steps.smoothing_step(solution, step)
    names = ("estimate", "covariance", "computed_estimate", "computed_covariance", "sensitivity")
    return {name: getattr(solution, name) for name in names} | {"residual_sum": info.residual_sum}


@pytest.mark.parametrize("dynamics", ["epoch-state", "general"])
@pytest.mark.parametrize("sizes", [(0, 1, 0), (2, 3, 2), (9, 8, 17)])
def test_the_steps_are_those_of_numpy(dynamics, sizes):
    named = dict(zip(("n_p", "n_x", "n_y"), sizes, strict=True))
    case = synthetic_case(1, rows=(1, 0, 30, 700), dynamics=dynamics, noise_mean=True, **named)
    assert_close(stepped(tuned, case), stepped(plain, case))


def test_a_few_heavy_rows_do_not_swamp_many_light_ones():
    case = synthetic_case(1, n_x=4, rows=(500,), dynamics="constant")
    report = assert_sound(tuned.run, case.replace(sigma=np.where(np.arange(500) == 250, 1e-12, case.sigma)))
    assert next(row.digits for row in report if row.output == "covariance") > 13


@pytest.mark.parametrize("prior", ["dense", "none"])
@pytest.mark.parametrize("exponent", [600, -600])
def test_many_rows_give_the_same_bits_in_units_whose_squares_are_out_of_range(prior, exponent):
    case = synthetic_case(1, n_x=30, rows=(700,), dynamics="constant", prior=prior)
    exponents = np.resize([exponent, 0], case.n)
    arrays = []
    for each in case, rescaled(case, exponents):
        assert is_tall(each.A, each.sigma)
        info = tuned.InformationArray.from_rows(each.parameters, each.R0, each.z0)
        arrays.append(tuned.measurement_update(info, each.A, each.z, each.sigma))
    usual, scaled = arrays
    np.testing.assert_array_equal(np.ldexp(scaled.R, exponents), usual.R)
    np.testing.assert_array_equal(scaled.z, usual.z)


@pytest.mark.parametrize("weight", [0, 1e-200, 1e-5, 1, 1e5])
def test_many_rows_on_a_prior_of_any_weight_with_a_parameter_that_they_leave_out(weight):
    case = synthetic_case(1, n_x=14, rows=(450,), dynamics="constant")
    A = np.asfortranarray(case.A * (np.arange(case.n) != 3))
    assert is_tall(A, case.sigma)
    info = tuned.InformationArray.from_rows(case.parameters, weight * case.R0, weight * case.z0)
    found = tuned.measurement_update(info, A, case.z, case.sigma)
    rows = np.vstack([info.rows, np.column_stack([A, case.z]) / case.sigma[:, None]])
    expected = rows.T @ rows
    expected[-1, -1] -= found.residual_sum
    np.testing.assert_allclose(found.rows.T @ found.rows, expected, rtol=1e-13, atol=1e-11)
    assert abs(found.R[3, 3]) == abs(info.R[3, 3])


def test_the_pass_about_the_smoothed_estimate_gains_digits():
    ours, theirs = (
        next(row.digits for row in assert_sound(run, "gnss-positioning") if row.output == "residual_sum")
        for run in (tuned.run, plain.run)
    )
    assert ours > theirs + 1


@pytest.mark.parametrize("damping", [10, 16, 20, 25])
def test_a_nominal_that_is_further_than_zero_is_not_used(damping):
    Phi = expm(np.array([[0, 1], [0, -damping]]))
    keys = {"x0": [0, 1], "P0": np.eye(2), "A": [[1, 0]] * 4, "z": [0.3, 0.9, 0.2, -0.4], "epoch": range(4)}
    assert_sound(tuned.run, Case(**keys, Phi=Phi, Q=0.01 * np.eye(2)))


def test_the_covariance_root_is_right_in_thin_directions():
    """This case's root fails by its thin directions if each row of R⁻¹ is solved for, and not each column."""
    assert_sound(tuned.run, random_case(933))


def test_bad_arguments_are_refused():
    info = tuned.InformationArray.empty(["p", "x"])
    with pytest.raises(InputError, match="A: every entry must be finite"):
        tuned.measurement_update(info, [1, np.nan], 0)
    with pytest.raises(InputError, match="do not determine the earlier p"):
        tuned.epoch_state_time_update(info, 0, [[0.0]], 2.0)


def test_an_undetermined_epoch_is_not_a_number_and_spoils_no_other():
    outputs = tuned.run(library.load("general-no-prior-one-measurement"))
    assert not np.isfinite(outputs["covariance"][0]).any()
    np.testing.assert_allclose(outputs["smoothed_estimate"].ravel(), [3, 6, 18])


def test_without_numba_it_names_the_extra_and_still_passes():
    script = """
import sys
sys.modules["numba"] = None
from srifcheck.harness import verify
from srifcheck.implementations import tuned
assert verify([tuned.run, lambda case: tuned.run(case, sensitivities=False)], "*-all-features", jobs=1)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("tuned runs on LAPACK alone") == 1
    assert "'fast' extra" in done.stderr
