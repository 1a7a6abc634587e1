"""The loop port, on the structures that its skips, shifts and packed storage could get wrong."""

import math

import numpy as np
import pytest
from filters.faults_errata import by_time_constants, printed
from verdicts import assert_sound, rows_of, small_cases, with_verdict

from srifcheck.cases.case import Case
from srifcheck.cases.outputs import SMOOTHED
from srifcheck.cases.strategies import random_case
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations.appendix_b import driver, mapping, measurement, run, solutions


def epoch_state(seed=1, **changes):
    settings = {"n_p": 2, "n_x": 2, "n_y": 2, "rows": (2, 0, 5, 3), "noise_mean": True} | changes
    return synthetic_case(seed, dynamics="epoch-state", **settings)


def test_passes_the_small_cases_on_all_that_the_listings_give():
    both = ["estimate", "covariance", "computed_estimate", "computed_covariance", "sensitivity"]
    both += ["consider_covariance", "perturbation"]
    expected = {*both, *map(SMOOTHED.get, both), "residual_sum", "information_root"}
    assert with_verdict("pass", assert_sound(run, small_cases())) == expected


@pytest.mark.parametrize("factor", [-1e6, 1 + 1e-4])
def test_a_wrong_smoothed_covariance_fails_even_where_the_listings_lose_digits(factor):
    def faulty_port(case):
        outputs = run(case)
        return outputs | {"smoothed_covariance": outputs["smoothed_covariance"] * factor}

    faulty_port.algorithm = run.algorithm
    assert with_verdict("fail", rows_of(faulty_port, random_case(111))) == {"smoothed_covariance"}


def test_general_dynamics_are_out_of_scope():
    with pytest.raises(NotImplementedError, match="epoch-state"):
        run(synthetic_case(1))


def test_constant_state_with_p():
    assert_sound(run, synthetic_case(1, n_p=2, n_y=1, dynamics="constant", prior="dense"))


@pytest.mark.parametrize("n_d", range(4))
def test_only_the_first_nd_of_p_drive_x(n_d):
    case = epoch_state(n_p=3, n_d=n_d, n_white=1)
    S, _, _ = driver.reduced(case.R0, case.z0, case.q)
    assert len(driver.map_forward(case, S, 0).Vp) == n_d
    assert_sound(run, case)


def test_a_zero_column_of_vp_before_a_dynamic_one():
    case = epoch_state(n_p=3)
    assert_sound(run, case.replace(Vp=case.Vp * [0, 1, 0]))


@pytest.mark.parametrize("seed", range(30))
def test_sparse_singular_priors_and_late_columns(seed):
    """Skipped columns leave rows behind, whose information must still count once the column fills."""
    rng, case = np.random.default_rng(seed), epoch_state(seed, rows=(2, 1, 0, 2, 7, 1))
    R0 = rng.integers(-3, 4, (6, 6)) * (rng.random((6, 6)) < 0.35)
    A = case.A * ((rng.random(case.A.shape) < 0.4) | (case.epoch >= 4)[:, None])
    assert_sound(run, case.replace(R0=R0, A=A))


def test_the_y_prior_is_the_marginal_where_the_columns_of_x_are_dependent():
    R0 = np.array([[0.1, 0.2, 0.7, 0.3], [0.7, 1.4, -0.4, 1.1], [0.3, 0.6, 0.9, -0.8], [0, 0, 0, 0]])
    case = epoch_state(n_p=1, n_x=1).replace(R0=R0)
    assert {"consider_covariance", "smoothed_perturbation"} <= with_verdict("pass", assert_sound(run, case))


def test_undetermined_epochs_are_nan():
    results = run(epoch_state(prior="none", rows=(0, 7, 2)))
    assert np.isnan(results["estimate"][0]).all()
    assert np.isfinite(results["estimate"][1:]).all()
    assert np.isfinite(results["smoothed_covariance"]).all()


def test_a_white_p_that_nothing_determines_gives_nan():
    case = Case(n_p=1, A=[[1.0]], z=[1.0], epoch=[1], M=[[0.0]], Rw=[[1.0]])
    assert np.isnan(run(case)["smoothed_estimate"][0]).all()


def test_rounding_residue_that_underflows_counts_as_a_zero_column():
    """Few rows and no prior: later pivots are the rounding errors of earlier ones, down to the subnormals."""
    shape = {"n_x": 0, "n_y": 36, "rows": (3, 40), "dynamics": "constant", "prior": "none"}
    cases = [synthetic_case(seed, name=f"seed-{seed}", **shape) for seed in range(8)]
    exact_zero_only = printed(measurement.reduce_y, {"not sigma < UNDERFLOW": "sigma != 0"})
    broken = [case for case in cases if np.isnan(exact_zero_only(case)["estimate"][-1]).any()]
    assert broken
    assert_sound(run, broken)


def test_a_negative_m_takes_the_stable_sign():
    case = epoch_state()
    case = case.replace(M=-case.M, Rw=case.Rw * 1e5)
    assert "estimate" in with_verdict("fail", rows_of(printed(mapping.propagate, {"lam > 0": "False"}), case))
    assert "estimate" in with_verdict("pass", rows_of(run, case))


def test_the_covariance_needs_the_factor_of_py_where_the_y_are_correlated():
    case = synthetic_case(1, n_x=2, n_y=2, rows=(6, 6), dynamics="constant")
    A = case.A.copy()
    A[:, -1] = A[:, -2] + A[:, -1] * 2.0**-20  # The data see the two y almost alike.
    case = case.replace(A=A, R0=case.R0 * 2.0**-24)
    by_full_py = printed(
        solutions.widened,
        {
            "forward_substitute(Py.R, row)": "[accumulate(0.0, row, column) for column in Py.full]",
            "factor[I], factor[J]": "factor[I], SEN[J]",
            "back_substitute(Py.R, row)": "row",
        },
    )
    full, factored = ({row.output: row.ratio for row in rows_of(each, case)} for each in (by_full_py, run))
    assert full["covariance"] > 10 * factored["covariance"]
    assert_sound(run, case)


def test_the_time_update_from_tau_and_dt():
    def arrays(step, *terms):
        S = np.random.default_rng(0).normal(size=(5, 5)).tolist()
        return step(S, 3, *terms, [[0.5]], [2.0, 3.0], [0.1, 0.2]), S

    assert arrays(mapping.time_update, [30.0, 0.0], 60.0) == arrays(mapping.propagate, [math.exp(-2), 0.0])
    assert_sound(by_time_constants, epoch_state(n_white=1))


def test_ry_is_the_packed_triangle_of_the_y_array():
    case = synthetic_case(1, n_x=1, n_y=3, rows=(6,), dynamics="constant")
    _, Ry, residual_sum = driver.reduced(case.A, case.z, 1)
    T = np.abs(np.linalg.qr(np.column_stack([case.A, case.z]), mode="r"))[1:, 1:]
    np.testing.assert_allclose(np.abs([*Ry, math.sqrt(residual_sum)]), T.T[np.tril_indices(4)], atol=1e-14)


def test_the_smoother_leaves_the_lower_triangle_alone():
    poisoned = printed(solutions.covariance, {"[[0.0] * I +": "[[1e400] * I +"})
    expected = run(epoch_state())
    for name, value in poisoned(epoch_state()).items():
        np.testing.assert_array_equal(value, expected[name])


def test_passes_the_nist_regressions(shared_data):
    assert len({row.case for row in assert_sound(run, shared_data / "nist")}) == 11
