"""The step functions, driven as a user drives them."""

import dataclasses

import numpy as np
import pytest
from agreement import SOLUTION, assert_passes, outputs_of
from numpy.testing import assert_allclose, assert_array_equal
from verdicts import assert_sound, small_cases, with_verdict

from srifcheck.cases import InputError
from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.strategies import random_case
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.implementations.numpy import (
    InformationArray,
    epoch_state_time_update,
    measurement_update,
    run,
    smoothing_step,
    solve,
    time_update,
)


def problem(dynamics, **changes):
    settings = {"n_p": 2, "n_x": 2, "n_y": 2, "rows": (6, 0, 3, 1), "prior": "dense", "noise_mean": True}
    return synthetic_case(2, dynamics=dynamics, **settings | changes)


CASES = {
    "constant": problem("constant"),
    "general": problem("general"),
    "general-no-prior": problem("general", prior="none"),
    "general-no-noise": problem("general", n_w=0),
    "general-mixed-units": rescaled(problem("general"), [60, -60, 14, -40, 0, 40], 24),
    "epoch-state": problem("epoch-state"),
    "epoch-state-white-singular-prior": problem("epoch-state", n_white=1, prior="singular"),
    "epoch-state-no-x": problem("epoch-state", n_x=0),
    "epoch-state-no-y": problem("epoch-state", n_y=0),
    "one-state": problem("general", n_p=0, n_x=1, n_y=0),
}


def mapped(info, case, j):
    if case.M is not None:
        return epoch_state_time_update(info, case.M[j], case.Vp[j], case.Rw[j], case.zw[j])
    if case.Phi is not None:
        return time_update(info, case.Phi[j], case.G[j], case.Rw[j], case.zw[j])
    return time_update(info, np.eye(case.n))


def one_at_a_time(case):
    info, arrays, steps = InformationArray.from_rows(case.parameters, case.R0, case.z0), [], []
    for j in range(case.n_epochs):
        if j:
            info, step = mapped(info, case, j - 1)
            steps.append(step)
        for i in np.flatnonzero(case.epoch == j):
            info = measurement_update(info, case.A[i], case.z[i], case.sigma[i])
        arrays.append(info)
    filtered = [solve(info, case.n_y) for info in arrays]
    smoothed = [filtered[-1]]
    for step in reversed(steps):
        smoothed.insert(0, smoothing_step(smoothed[0], step))
    return arrays, filtered, smoothed


def y_root(case):
    """From the part of the state that the prior bounds."""
    bounded = case.R0.any(axis=0)
    return np.linalg.inv(np.linalg.qr(case.R0[:, bounded]).R[-case.n_y :, -case.n_y :])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_one_observation_at_a_time(case):
    arrays, filtered, smoothed = one_at_a_time(case)
    outputs = outputs_of(arrays, ["residual_sum"])
    for prefix, solutions in ("", filtered), ("smoothed_", smoothed):
        outputs |= outputs_of(solutions, SOLUTION, prefix)
        if case.has_y_prior:
            for name in "consider_covariance", "perturbation":
                outputs[prefix + name] = np.array([getattr(each, name)(y_root(case)) for each in solutions])
    assert_passes(outputs, case)


def test_run_passes_every_output_of_the_small_cases():
    assert with_verdict("pass", assert_sound(run, small_cases())) == set(OUTPUTS)


@pytest.mark.parametrize("seeds", [range(30), pytest.param(range(30, 500), marks=pytest.mark.slow)], ids=str)
def test_run_passes_random_cases(seeds):
    assert_sound(run, [random_case(seed) for seed in seeds])


def test_the_three_priors():
    x0, P0 = [1.0, -2.0], [[4.0, 1.0], [1.0, 3.0]]
    prior = InformationArray.from_covariance(["a", "b"], x0, P0)
    repeated = InformationArray.from_rows(["a", "b"], np.tile(prior.R / 2, (4, 1)), np.tile(prior.z / 2, 4))
    measured = measurement_update(InformationArray.empty(["a", "b"]), prior.R, prior.z)
    for info in prior, repeated, measured:
        assert_allclose(solve(info).estimate, x0, rtol=1e-14)
        assert_allclose(solve(info).covariance, P0, rtol=1e-14)


INFO = InformationArray.from_covariance(["p", "x", "y"], [1, 2, 3], np.eye(3))
EMPTY = InformationArray.empty(INFO.names)
LATER, STEP = epoch_state_time_update(INFO, 0.5, [[1.0]], 2.0)


def test_no_rows_change_nothing():
    assert_array_equal(measurement_update(INFO, np.zeros((0, 3)), []).rows, INFO.rows)


def held_arrays(value):
    for field in vars(value).values():
        if isinstance(field, np.ndarray):
            yield field
        elif dataclasses.is_dataclass(field):
            yield from held_arrays(field)


def test_results_are_immutable_and_share_nothing_with_the_arguments():
    given = R, z, G, Vp, one = np.eye(3), np.ones(3), np.eye(3, 1), np.ones((1, 1)), np.ones(1)
    before, info = [array.copy() for array in given], InformationArray(INFO.names, R, z)
    results = [info, measurement_update(info, R, z, z), solve(info, 1), smoothing_step(solve(LATER), STEP)]
    results += [*time_update(info, R, G, one, one), *epoch_state_time_update(info, one, Vp, one, one)]
    for array, copy in zip([*given, info.R, info.z], [*before, *before[:2]], strict=True):
        assert_array_equal(array, copy)
    for result in results:
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.names = ()
        for array in held_arrays(result):
            assert not any(np.shares_memory(array, argument) for argument in given)
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.setflags(write=True)


REFUSALS = [
    ("names: .* different", lambda: InformationArray.empty(["a", "a"])),
    ("names: .* different", lambda: InformationArray.empty(3)),
    ("names: .* at least one", lambda: InformationArray.empty([])),
    ("R: must be upper triangular", lambda: InformationArray(INFO.names, np.ones((3, 3)), INFO.z)),
    ("residual_sum: .* negative", lambda: InformationArray(INFO.names, INFO.R, INFO.z, -1)),
    ("residual_sum: .* finite", lambda: InformationArray(INFO.names, INFO.R, INFO.z, np.nan)),
    ("z0: has shape", lambda: InformationArray.from_rows(INFO.names, np.eye(3), [1, 2])),
    ("P0: singular", lambda: InformationArray.from_covariance(INFO.names, 0, np.ones((3, 3)))),
    (r"A: has shape \(2,\), but any × 3", lambda: measurement_update(INFO, [1, 2], 0)),
    ("A: holds the text", lambda: measurement_update(INFO, ["1", "2", "3"], 0)),
    ("A: holds complex", lambda: measurement_update(INFO, [1j, 2, 3], 0)),
    ("z: has shape", lambda: measurement_update(INFO, np.eye(3), 0)),
    ("z: .* finite", lambda: measurement_update(INFO, [1, 2, 3], np.nan)),
    ("sigma: .* positive", lambda: measurement_update(INFO, [1, 2, 3], 0, 0)),
    ("Phi: has shape", lambda: time_update(INFO, np.eye(2))),
    ("Phi: singular", lambda: time_update(INFO, np.ones((3, 3)))),
    ("G: has shape", lambda: time_update(INFO, np.eye(3), np.eye(2))),
    ("Rw: has shape", lambda: time_update(INFO, np.eye(3), np.eye(3), np.eye(2))),
    ("Rw: a full matrix must be", lambda: time_update(INFO, np.eye(3), np.eye(3), np.ones((3, 3)))),
    ("Rw: .* positive", lambda: epoch_state_time_update(INFO, 0.5, [[1]], -1)),
    ("M: has shape", lambda: epoch_state_time_update(INFO, [0.5, 0.5], [[1]], 1)),
    ("Vp: .* only 3 parameters", lambda: epoch_state_time_update(INFO, 0.5, np.eye(2), 1)),
    ("the data do not determine the earlier p;", lambda: epoch_state_time_update(EMPTY, 0, [[1]], 1)),
    ("the data do not determine y;", lambda: solve(measurement_update(EMPTY, np.eye(2, 3), [1, 1]))),
    ("the data do not", lambda: solve(measurement_update(EMPTY, np.arange(9).reshape(3, 3) / 10, [1, 1, 1]))),
    ("n_y: .* from 0 to 3", lambda: solve(INFO, 4)),
    ("n_y: .* whole number", lambda: solve(INFO, 1.5)),
    ("y_root: has shape", lambda: solve(INFO, 1).consider_covariance([1, 1])),
    ("y_root: .* positive", lambda: solve(INFO, 1).perturbation(-1)),
    ("y_root: its rows differ", lambda: solve(INFO, 2).perturbation([[1, 0], [1]])),
    ("n_y: .* this step changes them", lambda: smoothing_step(solve(LATER, 2), STEP)),
    ("n_y: .* changes them", lambda: smoothing_step(solve(INFO, 1), time_update(INFO, 2 * np.eye(3))[1])),
    ("step: its parameters", lambda: smoothing_step(solve(InformationArray(["a"], [[1]], [0])), STEP)),
]


@pytest.mark.parametrize(("message", "call"), REFUSALS)
def test_a_bad_argument_is_named(message, call):
    with pytest.raises(InputError, match=f"^{message}"):
        call()
